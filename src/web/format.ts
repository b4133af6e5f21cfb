import type { Message } from "../feed/messages.js";
import { counted, fixed as plainFixed } from "../model/words.js";

interface Unit {
  readonly name: string;
  /** How many of it make one SI unit. */
  readonly factor: number;
}

/** With a true minus sign, and none on a zero. */
export const fixed = (value: number, decimals: number): string => plainFixed(value, decimals).replace("-", "−");

/** Three figures, keeping trailing zeros so that a readout keeps its width. */
export function figures(value: number): string {
  const size = Math.abs(value);
  return fixed(value, size >= 99.95 ? 0 : size >= 9.995 ? 1 : 2);
}

export function lengthUnit(metres: number): Unit {
  if (metres >= 1000) return { name: "km", factor: 1e-3 };
  if (metres >= 1) return { name: "m", factor: 1 };
  return metres >= 0.01 ? { name: "cm", factor: 100 } : { name: "mm", factor: 1000 };
}

export function timeUnit(seconds: number): Unit {
  if (seconds >= 1e-3) return { name: "ms", factor: 1e3 };
  return seconds >= 1e-6 ? { name: "µs", factor: 1e6 } : { name: "ns", factor: 1e9 };
}

export function length(metres: number): string {
  const { name, factor } = lengthUnit(Math.abs(metres));
  return `${figures(metres * factor)} ${name}`;
}

function frequency(hertz: number): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(hertz) / 3)));
  return `${Number((hertz / 1000 ** power).toPrecision(4))} ${["", "k", "M", "G", "T"][power]}Hz`;
}

/** What the bench transmits on. With hops that is their whole span. */
export function band({ carrierHz, subcarriers, spacingHz, hopsHz }: Message<"hello">["ofdm"]): string {
  const widthHz = subcarriers * spacingHz;
  if (!hopsHz) return `${frequency(carrierHz)} · ${frequency(widthHz)} in ${subcarriers} subcarriers`;
  const span = [Math.min(...hopsHz) - widthHz / 2, Math.max(...hopsHz) + widthHz / 2].map(frequency).join(" to ");
  return `${span} · ${counted(hopsHz.length, "hop")} of ${frequency(widthHz)}`;
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export const place = (point: readonly number[]): string => `(${point.map((value) => fixed(value, 2)).join(", ")}) m`;

/** "lost-reply" becomes "Lost reply". */
export const inWords = (name: string): string => name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_]/g, " ");
