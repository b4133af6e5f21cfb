import type { BurstPlan } from "../../../src/acquire/plan.js";
import { nextPowerOfTwo } from "../../../src/dsp/fft.js";
import { isTimed } from "../../../src/model/clock.js";
import { InputError } from "../../../src/model/errors.js";
import { formatHz } from "../../../src/model/hertz.js";
import type { Testbed } from "../../../src/model/testbed/index.js";
import { endsOf, type RadioEnd } from "../../../src/model/testbed/radio.js";
import { numerologyOf, sampleRateOf } from "../../../src/ofdm/numerology.js";
import { Waveform } from "../../../src/ofdm/waveform.js";
import { argOf, checkModel, deviceArgs, radioName } from "../models.js";
import { bindAddress, connectAddress, isLocal } from "./addresses.js";
import { codeOf, LOOPBACK_HZ, rowsOf } from "./blocks.js";
import { formatGrc } from "./grc.js";

/** Each buffer outlasts a pause of the computer this long, within these limits: 2 and 32 MiB. */
const [BUFFER_S, LEAST_BUFFER_SAMPLES, MOST_BUFFER_SAMPLES] = [0.1, 2 ** 18, 2 ** 22];

/** With no direct path, some profiles reflect too little to hold the gate open. It outlasts so many of them. */
const FAINT_STEPS = 16;

export interface EndFlowgraph {
  readonly end: RadioEnd;
  /** A file for GNU Radio Companion, with the testbed's settings in it. */
  readonly grc: string;
  /** What its user should know before it starts. */
  readonly warnings: readonly string[];
}

/**
 * The radio that `--end` names. With no name, the bench's only one.
 *
 * @param several whether no name may also mean all radios, if they are on this computer
 */
export function endsNamed(testbed: Testbed, name?: string, several = false): RadioEnd[] {
  if (testbed.radio.driver !== "gnuradio") {
    throw new InputError("BAD_VALUE", 'With radio.driver "command" there is no flowgraph.', "rislab starts radio.run.");
  }
  const ends = endsOf(testbed);
  const isHere = (end: RadioEnd): boolean => isLocal(end.receives ? end.rx : end.tx);
  if (name === undefined && (ends.length === 1 || (several && ends.every(isHere)))) return ends;
  const named = ends.filter((end) => end.name?.toLowerCase() === (name ?? "").toLowerCase());
  if (named.length > 0) return named;
  throw new InputError(
    "BAD_VALUE",
    name === undefined ? "Each radio of this testbed has a flowgraph of its own." : `The testbed has no end "${name}".`,
    testbed.receivers
      ? `Give --end and one of: ${ends.map((end) => end.name).join(", ")}.`
      : 'Its one radio transmits and receives: leave out --end, or list separate radios in "receivers".',
  );
}

function checkTiming(testbed: Testbed, { device, pps, reference, section }: RadioEnd): void {
  if (!isTimed(testbed)) return;
  const refuse = (why: string, remedy: string): never => {
    const key = testbed.radio.timed ? "radio.timed" : "clock.biasS";
    throw new InputError(
      "FLOWGRAPH_UNTIMED",
      `${key} needs timed bursts, and ${why}.`,
      `Remove that key, or ${remedy}.`,
    );
  };
  const useUhd = 'use a USRP with "device": "uhd"';
  if (device === "soapy") refuse("GNU Radio's SoapySDR blocks have none", useUhd);
  if (device === "loopback" && sampleRateOf(testbed) > LOOPBACK_HZ) {
    refuse(`the loopback keeps real time only up to ${formatHz(LOOPBACK_HZ)}`, useUhd);
  }
  if (testbed.receivers && !(pps && reference && reference !== "internal")) {
    refuse("separate radios then need one clock", `set ${section}.reference and ${section}.pps`);
  }
}

function checkDevice(end: RadioEnd): void {
  const { device, section } = end;
  if (device === "soapy" && !argOf(end, "driver")) {
    throw new InputError(
      "BAD_VALUE",
      "A SoapySDR flowgraph needs to know its driver.",
      `Set ${section}.args, such as "driver=lime". "SoapySDRUtil --find" lists what is plugged in.`,
    );
  }
  if (device === "loopback" && end.name) {
    throw new InputError("BAD_VALUE", "The loopback is one radio.", 'Remove "receivers" to try it.');
  }
  if (end.gated && !end.tags) {
    throw new InputError("BAD_VALUE", `${section}.gated needs tags to mark its pauses.`, "Set radio.tags to true.");
  }
}

/**
 * For the outlet: a symbol, a window as long as the training repeats itself, and what to pass on each side of it.
 * Before the training come the silence and the sync chirp. After it the header, which does not repeat, must be bridged.
 */
function gateOf(testbed: Testbed, { gated, tags, device, transmits }: RadioEnd, stepS: number): number[] | undefined {
  // With a shared clock, frames too faint for the gate are read at their time, which only the transmitter is told.
  const missesFaint = testbed.clock.biasS !== undefined && !(transmits && device === "uhd");
  if (!(gated ?? (tags && !missesFaint))) return undefined;
  const waveform = new Waveform(numerologyOf(testbed.ofdm, testbed.radio.sampleRateHz));
  const { symbolSamples, syncSymbols, headerAt, preambleSamples, searchSamples } = waveform;
  const window = (syncSymbols + 1) * symbolSamples;
  const faintSamples = Math.ceil(FAINT_STEPS * stepS * waveform.sampleRateHz);
  const after = Math.max(preambleSamples - headerAt + 2 * window, searchSamples, faintSamples);
  return [symbolSamples, window, headerAt + symbolSamples, after];
}

/**
 * The flowgraph of one radio. Throws an InputError for what that radio is known not to do.
 *
 * @param plan whether the transmitter must drive the board's trigger line, and how long a sequencer holds a profile
 */
export function flowgraphFor(testbed: Testbed, end: RadioEnd, plan?: Pick<BurstPlan, "sync" | "stepS">): EndFlowgraph {
  const triggered = plan?.sync === "triggered";
  checkTiming(testbed, end);
  checkDevice(end);
  const warnings = checkModel(testbed, end);
  const { subcarriers, spacingHz, carrierHz, hopsHz } = testbed.ofdm;
  const carriersHz = hopsHz ?? [carrierHz];
  const rateHz = sampleRateOf(testbed);
  const gate = end.receives ? gateOf(testbed, end, plan?.stepS ?? 0) : undefined;
  const usualSamples = Math.min(MOST_BUFFER_SAMPLES, Math.max(LEAST_BUFFER_SAMPLES, BUFFER_S * rateHz));
  const controlled = [testbed.radio, ...(testbed.receivers ?? [])].some(({ control }) => control === end.control);
  const sockets = {
    ...(end.transmits && { tx_address: connectAddress(end) }),
    ...(end.receives && { rx_address: bindAddress(end, "rx") }),
    control_address: hopsHz || controlled ? bindAddress(end, "control") : "",
  };
  const variables = {
    ...sockets,
    section: end.section,
    radio_name: radioName(end),
    device_args: deviceArgs(end, rateHz),
    ...(end.device === "soapy" && { soapy_driver: argOf(end, "driver") }),
    tagged: end.tags,
    samp_rate: rateHz,
    band_hz: subcarriers * spacingHz,
    carrier_hz: carriersHz[0],
    carrier_range_hz: [carriersHz[0], carriersHz[carriersHz.length - 1]],
    settle_s: end.settleS,
    reference: end.reference,
    pps: end.pps,
    // The outlet keeps what comes before a frame in its input, and needs several times that to work in.
    buffer_samples: nextPowerOfTwo(Math.max(usualSamples, 16 * (gate?.[2] ?? 0))),
    ...(end.transmits && { tx_gain_db: end.txGainDb, tx_antenna: end.txAntenna }),
    ...(end.transmits && { gpio_bank: end.gpioBank, gpio_pin: triggered ? end.gpioPin : -1 }),
    ...(end.receives && { rx_gain_db: end.rxGainDb, rx_antenna: end.rxAntenna, gate }),
  };
  if (triggered && end.transmits && end.device === "soapy") {
    warnings.push('SoapySDR drives no trigger line: set radio.switching to "free" or "stepped".');
  }
  for (const address of [sockets.rx_address, sockets.control_address]) {
    if (address && !isLocal(address)) warnings.push(`Anyone who reaches ${address} can use it: see docs/radios.md.`);
  }
  const title = `rislab, ${end.device}${end.name ? `: ${end.name}` : ""}`;
  const grc = formatGrc({ id: `rislab_${end.device}`, title, variables, rows: rowsOf(end), others: codeOf(end) });
  return { end, grc, warnings };
}
