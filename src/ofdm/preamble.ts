import { energyOf, inner, powerAt } from "../dsp/complex.js";
import { modulo, wrap } from "../model/geometry.js";
import { argmax } from "../model/statistics.js";
import type { Demodulator, Tuning } from "./demodulator.js";
import { moments } from "./moments.js";
import type { Waveform } from "./waveform.js";

/** How far from its first guess the whole part of the carrier offset is checked, in subcarriers. */
const EDGE_SEARCH = 16;

/** What a frame's silence, sync chirp and training symbols tell. */
export interface Lock {
  /** The index of the frame's first sample, by the strongest path. */
  readonly start: number;
  readonly tuning: Tuning;
  /** In subcarriers. With a shared clock `tuning` leaves it in. */
  readonly measuredOffset: number;
  /** The training symbols' channel, [N] complex as (re, im) pairs. */
  readonly reference: Float32Array;
  /** ‖reference‖² without its noise. */
  readonly signalEnergy: number;
  /** Noise variance in a sample, and in one symbol's channel on a subcarrier. */
  readonly sampleNoise: number;
  readonly channelNoise: number;
}

/** Readers yield the index of the next sample that they need. This one needs none, and lets other work run. */
export const PAUSE = Number.NEGATIVE_INFINITY;

/** The first of the training symbols that are used, half a symbol clear of the sync chirp. */
const trainingFrom = ({ trainingAt, symbolSamples }: Waveform, start: number): number =>
  start + trainingAt + (symbolSamples >> 1);

/**
 * The carrier offset ε in subcarriers. Its fraction is the turn of the strongest path from one training symbol to the
 * next. It also advances the rising sync chirp by ε·S·L/N samples and delays the falling pilot by ε·L/N, so the
 * distance between their peaks gives its whole part.
 */
function* measureOffset(demodulator: Demodulator, at: number, tuning: Tuning): Generator<number, number> {
  const { subcarriers, symbolSamples, syncSymbols } = demodulator.waveform;
  const profiles: Float32Array[] = [];
  for (let i = 0; i <= syncSymbols; i++) {
    profiles.push(demodulator.delayProfile(demodulator.channel(at + i * symbolSamples, 1, tuning)).slice());
    yield PAUSE;
  }
  const peak = argmax(symbolSamples, (delay) => profiles.reduce((sum, profile) => sum + powerAt(profile, delay), 0));
  let [re, im] = [0, 0];
  for (let i = 1; i < profiles.length; i++) {
    const turn = inner(profiles[i - 1].subarray(2 * peak, 2 * peak + 2), profiles[i].subarray(2 * peak));
    re += turn[0];
    im += turn[1];
  }
  const fraction = Math.atan2(im, re) / (2 * Math.PI);
  const coarse = (wrap(peak, symbolSamples) * subcarriers) / ((syncSymbols + 1) * symbolSamples);
  return fraction + Math.round(coarse - fraction);
}

/**
 * Under two paths of like strength the chirps may peak on different ones. So the band's edges have the last word:
 * this is the shift, in subcarriers, that takes in clearly more of the received energy.
 */
function edgeShift(demodulator: Demodulator, spectrum: Float32Array, binNoise: number): number {
  const { subcarriers, symbolSamples } = demodulator.waveform;
  const power = (n: number): number => powerAt(spectrum, modulo(n - (subcarriers >> 1), symbolSamples));
  const reach = Math.min(EDGE_SEARCH, (symbolSamples - subcarriers) >> 1);
  let [best, bestGain] = [0, 0];
  for (const side of [-1, 1]) {
    let gain = 0;
    for (let shift = 1; shift <= reach; shift++) {
      gain += side > 0 ? power(subcarriers - 1 + shift) - power(shift - 1) : power(-shift) - power(subcarriers - shift);
      const clearGain = gain - 12 * Math.sqrt(shift) * binNoise;
      if (clearGain > bestGain) [best, bestGain] = [side * shift, clearGain];
    }
  }
  return best;
}

/**
 * Delays count from the frame's arrival.
 *
 * @param rough the frame's start as the sync chirp gave it
 * @param sharedClock both ends share their clock, so there is no carrier offset to remove
 */
export function* lockOn(demodulator: Demodulator, rough: number, sharedClock?: boolean): Generator<number, Lock> {
  const { subcarriers, symbolSamples, syncSymbols, syncAt } = demodulator.waveform;
  const { buffer, waveform } = demodulator;
  // The silence, without the transmitter's turn-on at its start or an earlier, weaker path at its end.
  const quietAt = Math.max(buffer.start, rough + (syncAt >> 3));
  const quiet = moments(buffer.view(quietAt, rough + syncAt - (syncAt >> 2) - quietAt));
  const symbols = syncSymbols + 1;
  const untuned = { origin: rough, offset: 0, dcRe: quiet.re, dcIm: quiet.im };

  const guess = yield* measureOffset(demodulator, trainingFrom(waveform, rough), untuned);
  const spectrum = demodulator.spectrum(trainingFrom(waveform, rough), symbols, { ...untuned, offset: guess });
  const measuredOffset = guess + edgeShift(demodulator, spectrum, quiet.variance * symbolSamples * symbols);
  const offset = sharedClock ? 0 : measuredOffset;
  const advance = Math.round((offset * syncSymbols * symbolSamples) / subcarriers);
  const start = rough + Math.max(-symbolSamples, Math.min(symbolSamples, advance));

  yield PAUSE;
  const tuning = { ...untuned, origin: start, offset };
  const reference = demodulator.channel(trainingFrom(waveform, start), symbols, tuning);
  const channelNoise = demodulator.channelNoise(quiet.variance);
  const signalEnergy = Math.max(0, energyOf(reference) - (subcarriers * channelNoise) / symbols);
  return { start, tuning, measuredOffset, reference, signalEnergy, sampleNoise: quiet.variance, channelNoise };
}

/** The same lock with delays that count from this index, at which the frame was sent. */
export function countingFrom(demodulator: Demodulator, lock: Lock, origin: number): Lock {
  const { waveform } = demodulator;
  const tuning = { ...lock.tuning, origin };
  const reference = demodulator.channel(trainingFrom(waveform, lock.start), waveform.syncSymbols + 1, tuning);
  return { ...lock, tuning, reference };
}

/** Each header symbol's value: the delay at which it best matches the training symbols. */
export function* readHeaderSymbols(demodulator: Demodulator, lock: Lock): Generator<number, number[]> {
  const { waveform } = demodulator;
  const channel = new Float32Array(2 * waveform.subcarriers);
  const delays = Array.from({ length: 2 ** waveform.bitsPerSymbol }, (_, value) => waveform.delayOf(value));
  const values: number[] = [];
  for (let i = 0; i < waveform.headerSymbols; i++) {
    yield PAUSE;
    demodulator.channel(lock.start + waveform.headerAt + i * waveform.symbolSamples, 1, lock.tuning, channel);
    const profile = demodulator.delayProfile(channel, lock.reference);
    values.push(argmax(delays.length, (value) => powerAt(profile, delays[value])));
  }
  return values;
}
