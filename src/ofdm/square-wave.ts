import { energyOf, entry, inner, median, multiply, peakOffset, powerAt, ratio } from "../dsp/complex.js";
import { argmax, indices } from "../model/statistics.js";
import type { Demodulator } from "./demodulator.js";

/** The rate is sought within this share of the expected one. */
const REACH = 0.15;
/** So many delays, those that change most, are searched. The rest of the direct path's own jitter fits among them. */
const DELAYS = 32;
/** Trial rates to a cycle over the whole frame. */
const OVERSAMPLING = 8;
/** A line must stand this far over the spectrum's median. Noise alone does so in under one frame in 10⁴. */
const LEAST_SNR = 14;
/** Of the lines that stand this far out, the strongest is the reflection's own. */
const CLEAN_SNR = 100;
/** The tapered estimate's standard deviation is this many cycles over the frame, divided by the root of that SNR. */
const SIGMA_CYCLES = 0.55;

export interface SquareWave {
  /** Cycles from one column to the next, and the standard deviation of that. */
  readonly rate: number;
  readonly sigma: number;
}

const hann = (i: number, count: number): number => Math.sin((Math.PI * (i + 0.5)) / count) ** 2;

/** Each column's delay profile, over its gain along the mean column unless the gains are known to be equal. */
function profilesOf(demodulator: Demodulator, y: Float32Array, steadyGain: boolean, tapered: boolean): Float32Array[] {
  const { subcarriers } = demodulator.waveform;
  const count = y.length / 2 / subcarriers;
  const taper = indices(subcarriers).map((n) => (tapered ? hann(n, subcarriers) : 1));
  const mean = new Float32Array(2 * subcarriers);
  const columns = indices(count).map((t) => {
    const column = new Float32Array(mean.length);
    for (let i = 0; i < column.length; i++) {
      column[i] = taper[i >> 1] * y[2 * ((i >> 1) * count + t) + (i & 1)];
      mean[i] += column[i] / count;
    }
    return column;
  });
  const factors = new Float32Array(mean.length);
  return columns.map((column) => {
    const [re, im] = steadyGain ? [1, 0] : ratio([energyOf(mean), 0], inner(mean, column));
    for (let i = 0; i < factors.length; i++) factors[i] = i & 1 ? im : re;
    return demodulator.delayProfile(multiply(column, column, factors)).slice();
  });
}

/** The delays at which the profile changes most over `lag` columns. */
function restlessDelays(profiles: readonly Float32Array[], lag: number): number[] {
  const change = new Float32Array(profiles[0].length);
  const changes = new Float64Array(change.length / 2);
  for (let t = lag; t < profiles.length; t++) {
    for (let i = 0; i < change.length; i++) change[i] = profiles[t][i] - profiles[t - lag][i];
    for (let delay = 0; delay < changes.length; delay++) changes[delay] += powerAt(change, delay);
  }
  return indices(changes.length)
    .sort((a, b) => changes[b] - changes[a])
    .slice(0, DELAYS);
}

/** |Z(f)|² + |Z(−f)|² of a complex series, without its mean and tapered. A real wave times any gain has both lines. */
function spectrumOf(values: readonly (readonly [number, number])[]): (rate: number) => number {
  const parts = [0, 1].map((part) => {
    const mean = values.reduce((total, value) => total + value[part], 0) / values.length;
    return Float64Array.from(values, (value, t) => (value[part] - mean) * hann(t, values.length));
  });
  return (rate) => {
    // Goertzel's recurrence gives a real series' power at one frequency.
    const twiceCos = 2 * Math.cos(2 * Math.PI * rate);
    let power = 0;
    for (const series of parts) {
      let last = 0;
      let before = 0;
      for (let t = 0; t < series.length; t++) {
        const next = series[t] + twiceCos * last - before;
        before = last;
        last = next;
      }
      power += last * last + before * before - twiceCos * last * before;
    }
    return power;
  };
}

/**
 * The rate at which a panel alternates between two patterns, from columns that follow each other without a gap. It
 * needs no geometry: the alternation is a line in the spectrum over time, at the reflection's delay.
 *
 * @param y row-major [N, T], complex as (re, im) pairs
 * @param expected in cycles a column, at most 1/6
 * @param steadyGain the radio's gain and phase do not wander, as with a shared clock
 * @returns undefined if no line stands out of the noise
 */
export function findSquareWave(
  demodulator: Demodulator,
  y: Float32Array,
  expected: number,
  steadyGain: boolean,
): SquareWave | undefined {
  const delays = restlessDelays(profilesOf(demodulator, y, steadyGain, true), Math.round(0.5 / expected));
  // The pilot is a chirp, so a taper over the band is one over each column's time, and would misplace the switching.
  const profiles = profilesOf(demodulator, y, steadyGain, false);
  const count = profiles.length;
  const spacing = 1 / (OVERSAMPLING * count);
  const trials = 2 * Math.ceil((REACH * expected) / spacing) + 1;
  const rateAt = (trial: number): number => expected + (trial - (trials - 1) / 2) * spacing;
  const lines = delays.map((delay) => {
    const power = spectrumOf(profiles.map((profile) => entry(profile, delay)));
    const best = argmax(trials, (trial) => power(rateAt(trial)));
    const [before, peak, after] = [-1, 0, 1].map((side) => power(rateAt(best + side)));
    const snr = before < peak && after < peak ? peak / median(indices(count >> 1).map((k) => power(k / count))) : 0;
    return { snr, peak, rate: rateAt(best + peakOffset(Math.log(before), Math.log(peak), Math.log(after))) };
  });
  // A column in which the panel switches spills over all delays. That spill can be a clean line too, but a weak and biased one.
  const leastSnr = Math.max(LEAST_SNR, Math.min(CLEAN_SNR, Math.max(...lines.map((line) => line.snr)) / 2));
  const { snr, rate } = lines[argmax(lines.length, (i) => (lines[i].snr > leastSnr ? lines[i].peak : 0))];
  return snr > LEAST_SNR ? { rate, sigma: SIGMA_CYCLES / Math.sqrt(snr) / count } : undefined;
}
