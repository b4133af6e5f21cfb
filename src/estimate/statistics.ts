import { energyOf } from "../dsp/complex.js";
import { bestStep, fallOf, normalEquations } from "../dsp/least-squares.js";

/**
 * The mean power of `count` complex noise samples exceeds this multiple of the noise about once in a thousand times
 * (Wilson and Hilferty's cube, at 3.1 standard deviations).
 */
export function excessLimit(count: number): number {
  const spread = 1 / (9 * Math.max(1, count));
  return (1 - spread + 3.1 * Math.sqrt(spread)) ** 3;
}

/** Least squares of a real series on some others, over the entries where `live` is 1. */
export function regress(
  series: Float64Array,
  others: readonly Float64Array[],
  live: Uint8Array,
): { coefficients: number[]; variance: number; freedom: number } {
  const kept = (values: Float64Array): Float64Array => (live.includes(0) ? values.map((v, t) => v * live[t]) : values);
  const quadratic = normalEquations(others.map(kept), kept(series));
  const coefficients = bestStep(quadratic);
  const freedom = countOf(live) - others.length;
  return { coefficients, variance: (energyOf(kept(series)) - fallOf(quadratic, coefficients)) / freedom, freedom };
}

export function countOf(live: Uint8Array): number {
  let count = 0;
  for (let t = 0; t < live.length; t++) count += live[t];
  return count;
}

export const decibels = (ratio: number): number => 10 * Math.log10(ratio);

/** The median of a sum of `count` noise powers over its mean (Wilson and Hilferty). */
export const medianOverMean = (count: number): number => (1 - 1 / (9 * count)) ** 3;

/** The rms phase, over an even spread, of a ramp of one turn. */
export const RAMP_RAD = (2 * Math.PI) / Math.sqrt(12);
