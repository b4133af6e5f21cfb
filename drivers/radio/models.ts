import { InputError } from "../../src/model/errors.js";
import { formatHz } from "../../src/model/hertz.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { endsOf, type RadioEnd } from "../../src/model/testbed/radio.js";
import { sampleRateOf } from "../../src/ofdm/numerology.js";

/** What is known of a radio before it is opened, from the sources of its driver. The flowgraph asks it the rest. */
interface Model {
  readonly name: string;
  readonly device: RadioEnd["device"];
  /** Any one of these in the device string names it. */
  readonly args: readonly string[];
  /** Absent where a daughterboard decides. */
  readonly carriersHz?: readonly [number, number];
  /** Either the highest rate, or the master clocks that a rate must divide, the usual one first. */
  readonly ratesHz: number | readonly number[];
  readonly halfDuplex?: boolean;
  /** About the highest rate that its cable carries without gaps. */
  readonly streamHz?: number;
}

const AD936X_HZ = 61.44e6;
const usrp = (name: string, args: string, ratesHz: Model["ratesHz"], carriersHz?: Model["carriersHz"]): Model => ({
  name: `USRP ${name}`,
  device: "uhd",
  args: args.split(" "),
  ratesHz,
  carriersHz,
});

const MODELS: readonly Model[] = [
  usrp("B2xx", "type=b200 product=b200 product=b210 product=b200mini product=b205mini", AD936X_HZ, [70e6, 6e9]),
  usrp("E3xx", "type=e3xx product=e320", AD936X_HZ, [70e6, 6e9]),
  usrp("X3x0", "type=x300 product=x300 product=x310", [200e6, 184.32e6]),
  usrp("N310", "product=n300 product=n310", [125e6, 122.88e6, 153.6e6], [1e6, 6e9]),
  usrp("N320", "product=n320 product=n321", [245.76e6, 200e6, 250e6], [1e6, 6e9]),
  usrp("X410", "type=x4xx product=x410", [245.76e6, 250e6], [1e6, 8e9]),
  {
    name: "Pluto",
    device: "soapy",
    args: ["driver=plutosdr"],
    carriersHz: [70e6, 6e9],
    ratesHz: AD936X_HZ,
    streamHz: 5e6,
  },
  { name: "LimeSDR", device: "soapy", args: ["driver=lime"], carriersHz: [100e3, 3.8e9], ratesHz: AD936X_HZ },
  { name: "bladeRF", device: "soapy", args: ["driver=bladerf"], carriersHz: [47e6, 6e9], ratesHz: 2 * AD936X_HZ },
  {
    name: "HackRF",
    device: "soapy",
    args: ["driver=hackrf"],
    carriersHz: [1e6, 7.25e9],
    ratesHz: 20e6,
    halfDuplex: true,
  },
];

/** The value of one key in a device string such as "type=b200, serial=7". */
export const argOf = ({ args = "" }: RadioEnd, key: string): string | undefined =>
  new RegExp(`(?:^|,)\\s*${key}\\s*=\\s*([^,\\s]+)`).exec(args)?.[1];

function modelOf(end: RadioEnd): Model | undefined {
  const key = ["product", "type", "driver"].find((each) => argOf(end, each));
  const arg = key && `${key}=${argOf(end, key)?.toLowerCase()}`;
  return MODELS.find(({ device, args }) => device === end.device && args.includes(arg ?? ""));
}

/** To begin a sentence with. */
export const radioName = (end: RadioEnd): string =>
  `The ${modelOf(end)?.name ?? "radio"}${end.args ? ` (${end.args})` : ""}`;

const divides = (clockHz: number, rateHz: number): boolean =>
  Math.abs(clockHz / rateHz / Math.round(clockHz / rateHz) - 1) < 1e-6;

/** The master clocks that are left to choose from. */
function clocksOf(end: RadioEnd, ratesHz: readonly number[]): readonly number[] {
  const given = Number(argOf(end, "master_clock_rate"));
  return given > 0 ? [given] : ratesHz;
}

/** The device string, with the master clock that the rate needs where that is not the model's usual one. */
export function deviceArgs(end: RadioEnd, rateHz: number): string {
  const { args = "" } = end;
  const { ratesHz = 0 } = modelOf(end) ?? {};
  if (typeof ratesHz === "number" || argOf(end, "master_clock_rate")) return args;
  const clockHz = ratesHz.find((each) => divides(each, rateHz)) ?? ratesHz[0];
  return clockHz === ratesHz[0] ? args : `${args},master_clock_rate=${clockHz}`;
}

function refusal(end: RadioEnd, problem: string, remedy: string): InputError {
  return new InputError("RADIO_MODEL", `The ${modelOf(end)?.name} in ${end.section}.args ${problem}.`, remedy);
}

function checkCarriers({ ofdm }: Testbed, end: RadioEnd): void {
  const [lowHz, highHz] = modelOf(end)?.carriersHz ?? [0, Number.POSITIVE_INFINITY];
  const outside = (ofdm.hopsHz ?? [ofdm.carrierHz]).find((hz) => hz < lowHz || hz > highHz);
  if (outside === undefined) return;
  throw refusal(
    end,
    `tunes from ${formatHz(lowHz)} to ${formatHz(highHz)}, and ${ofdm.hopsHz ? "a hop" : "ofdm.carrierHz"} is at ${formatHz(outside)}`,
    `Keep ${ofdm.hopsHz ? "the hops" : "the carrier"} within that range, or use another radio.`,
  );
}

/** Throws an InputError for a hop that one of the radios is known not to reach. */
export function checkHopRange(testbed: Testbed): void {
  if (testbed.ofdm.hopsHz) for (const end of endsOf(testbed)) checkCarriers(testbed, end);
}

/** Throws an InputError for what the model cannot do, and returns warnings of what it may not. */
export function checkModel(testbed: Testbed, end: RadioEnd): string[] {
  const model = modelOf(end);
  if (!model) return [];
  if (model.halfDuplex && end.transmits && end.receives) {
    throw refusal(end, "cannot receive while it transmits", 'Use two radios, and list the second in "receivers".');
  }
  checkCarriers(testbed, end);
  const { name, ratesHz, streamHz = Number.POSITIVE_INFINITY } = model;
  const rateHz = sampleRateOf(testbed);
  const nearest =
    typeof ratesHz === "number"
      ? [Math.min(ratesHz, rateHz)]
      : clocksOf(end, ratesHz).map((clockHz) => clockHz / Math.max(1, Math.round(clockHz / rateHz)));
  const [madeHz] = nearest.sort((a, b) => Math.abs(a - rateHz) - Math.abs(b - rateHz));
  if (Math.abs(madeHz / rateHz - 1) > 1e-6) {
    const spacingHz = (testbed.ofdm.spacingHz * madeHz) / rateHz;
    throw refusal(
      end,
      `cannot sample at ${formatHz(rateHz)}`,
      `The nearest that it can is ${formatHz(madeHz)}: set radio.sampleRateHz to ${madeHz} and ofdm.spacingHz to ${spacingHz}.`,
    );
  }
  if (rateHz <= streamHz) return [];
  return [`Over USB 2 a ${name} leaves gaps above about ${formatHz(streamHz)}, and frames that meet one are lost.`];
}
