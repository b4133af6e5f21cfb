import { energyOf, inner } from "../dsp/complex.js";
import { wrap } from "../model/geometry.js";
import { adjustAll, ColumnWriter } from "./columns.js";
import type { Demodulator } from "./demodulator.js";
import { layoutOf } from "./frame.js";
import { FreeRunningColumns } from "./free-running.js";
import type { FrameHeader } from "./header.js";
import { type Lock, PAUSE } from "./preamble.js";

const FRESH_VALUES = 2 ** 17;
/** The timing moves by a sample once the neighbouring lag matches this much better: at about 0.6 samples of slip. */
const SLIP_RATIO = 1.3;
/** How much of the training's channel the closing symbols must show. A panel that moved meanwhile may change it. */
const CLOSING_SHARE = { confirmed: 0.7, triggered: 0.3, free: 0.3, timing: 0.3 };
const SIGMAS = 5;

export interface Body {
  /** Row-major [N, T], or [N] for a "confirmed" frame, complex as (re, im) pairs. */
  readonly y: Float32Array;
  /** False if samples went missing, or were put in, between the training and the closing symbols. */
  readonly intact: boolean;
  /** What the training symbols left of the carrier offset, in subcarriers. It is taken out of `y`. */
  readonly restOffset: number;
}

/** |Σₙ h[n] conj(reference[n])| with h as it is, a sample earlier and a sample later; then the first sum itself. */
function matches(channel: Float32Array, reference: Float32Array, ramp: Float64Array): readonly number[] {
  let [re, im, reCos, imCos, reSin, imSin] = [0, 0, 0, 0, 0, 0];
  for (let i = 0; i < channel.length; i += 2) {
    const productRe = channel[i] * reference[i] + channel[i + 1] * reference[i + 1];
    const productIm = channel[i + 1] * reference[i] - channel[i] * reference[i + 1];
    re += productRe;
    im += productIm;
    reCos += productRe * ramp[i];
    imCos += productIm * ramp[i];
    reSin += productRe * ramp[i + 1];
    imSin += productIm * ramp[i + 1];
  }
  const [late, early] = [Math.hypot(reCos + imSin, imCos - reSin), Math.hypot(reCos - imSin, imCos + reSin)];
  return [Math.hypot(re, im), late, early, re, im];
}

/** By how much a series of complex values turns from one to the next. Each longer lag refines the one before. */
function turnOf(series: Float32Array): number {
  let turnRad = 0;
  for (let lag = 1; 3 * lag <= series.length; lag *= 2) {
    const [re, im] = inner(series.subarray(0, -2 * lag), series.subarray(2 * lag));
    turnRad += wrap(Math.atan2(im, re) - lag * turnRad, 2 * Math.PI) / lag;
  }
  return turnRad;
}

/**
 * Demodulates a frame's body as its samples come, following the slip of the sample clock to about a sample.
 * Yields the index up to which it needs the buffer filled.
 *
 * @param release tells which samples are done with
 */
export function* readBody(
  demodulator: Demodulator,
  frame: { header: FrameHeader; lock: Lock; sharedClock: boolean; release(index: number): void },
): Generator<number, Body> {
  const { waveform } = demodulator;
  const { header, lock, sharedClock } = frame;
  const { windows, symbolsPerWindow, spacing, closingAt } = layoutOf(waveform, header);
  const stepped = header.sync === "confirmed";
  const writer = new ColumnWriter(waveform.subcarriers, stepped ? 1 : header.columns);
  const { y } = writer;
  // The first column would otherwise fault in every page of Y at once.
  for (let at = 0; at < y.length; at += FRESH_VALUES) {
    y.fill(0, at, at + FRESH_VALUES);
    yield PAUSE;
  }
  const free =
    header.sync === "free" && new FreeRunningColumns(demodulator, header, sharedClock ? undefined : lock.reference);
  const channel = new Float32Array(2 * waveform.subcarriers);
  const matchNoise = SIGMAS * Math.sqrt(lock.channelNoise * energyOf(lock.reference));
  // A reflection as strong as the direct path can cancel the match at every lag, and that is no slip.
  const leastMatch = Math.max(matchNoise, lock.signalEnergy / 2);
  const gains = new Float32Array(2 * windows);
  let [slip, middleSlip] = [0, 0];

  function* demodulate(at: number, symbols: number): Generator<number, readonly number[]> {
    frame.release(lock.start + at + slip - 1);
    yield lock.start + at + slip + symbols * waveform.symbolSamples + 1;
    const read = (): readonly number[] => {
      const tuning = { ...lock.tuning, origin: lock.tuning.origin + slip };
      demodulator.channel(lock.start + at + slip, symbols, tuning, channel);
      return matches(channel, lock.reference, demodulator.sampleRamp);
    };
    const match = read();
    const [now, late, early] = match;
    if (sharedClock || stepped || !(Math.max(late, early) > Math.max(SLIP_RATIO * now, leastMatch))) return match;
    slip += late > early ? 1 : -1;
    return read();
  }

  for (let w = 0; w < windows; w++) {
    const slipBefore = slip;
    const match = yield* demodulate(header.bodyAt + Math.round(w * spacing), symbolsPerWindow);
    gains.set(match.slice(-2), 2 * w);
    if (free) free.add(channel, slip !== slipBefore);
    else writer.add(channel);
    if (w === windows >> 1) middleSlip = slip;
  }
  const [closing] = yield* demodulate(closingAt, waveform.syncSymbols);
  if (free) free.finish(writer);
  const radPerSample = sharedClock ? 0 : turnOf(gains) / spacing;
  adjustAll(waveform, y, middleSlip, -radPerSample * header.stepSamples);
  // With a shared clock there may be no direct path, and then a panel that ends on another pattern leaves nothing to compare.
  const expected =
    (free || header.sync === "timing") && sharedClock ? 0 : CLOSING_SHARE[header.sync] * lock.signalEnergy;
  const intact = closing >= expected - matchNoise / Math.sqrt(waveform.syncSymbols);
  return { y, intact, restOffset: (radPerSample * waveform.symbolSamples) / (2 * Math.PI) };
}
