import { multiply, powerAt } from "../dsp/complex.js";
import { modulo } from "../model/geometry.js";
import { argmax } from "../model/statistics.js";
import { SyncFinder } from "./finder.js";
import { delayRamp } from "./numerology.js";
import { SampleBuffer } from "./sample-buffer.js";
import { PILOT_RMS, type Waveform } from "./waveform.js";

/** What must be taken out of the samples. */
export interface Tuning {
  /** The index that counts as zero delay for the frame's first sample. */
  readonly origin: number;
  /** ε: the carrier offset, in subcarriers. */
  readonly offset: number;
  readonly dcRe: number;
  readonly dcIm: number;
}

/** Turns windows of received pilots into channels. Its tables and scratch space serve any number of frames. */
export class Demodulator {
  readonly finder: SyncFinder;
  /** What a delay of one sample does to each subcarrier. */
  readonly sampleRamp: Float64Array;
  readonly buffer = new SampleBuffer();
  /** The largest I or Q demodulated since this was last set to zero. */
  peak = 0;

  constructor(readonly waveform: Waveform) {
    this.finder = new SyncFinder(waveform);
    this.sampleRamp = delayRamp(waveform, 1);
  }

  /** The variance of one symbol's channel on a subcarrier, for noise of this variance in each sample. */
  channelNoise(sampleNoise: number): number {
    return (sampleNoise * this.waveform.subcarriers) / (this.waveform.symbolSamples * PILOT_RMS ** 2);
  }

  /**
   * R[k] = Σᵢ (r[i] − dc) exp(−j2π (k + ε + gridShift)(i − origin)/L) over whole symbols from `at`. The pilot is
   * periodic, so the window may start anywhere, and all its symbols share one transform.
   *
   * @returns R, [L] complex as (re, im) pairs, valid until the next call
   */
  spectrum(at: number, symbols: number, { origin, offset, dcRe, dcIm }: Tuning): Float32Array {
    const { symbolSamples, gridShift, dft } = this.waveform;
    const samples = this.buffer.view(at, symbols * symbolSamples);
    const folded = dft.input.fill(0);
    const stepRad = (-2 * Math.PI * (offset + gridShift)) / symbolSamples;
    const stepCos = Math.cos(stepRad);
    const stepSin = Math.sin(stepRad);
    let cos = Math.cos(stepRad * (at - origin));
    let sin = Math.sin(stepRad * (at - origin));
    let peak = this.peak;
    // Folding backwards turns the transform's sign.
    let to = 2 * modulo(origin - at, symbolSamples);
    for (let i = 0; i < samples.length; i += 2) {
      if (Math.abs(samples[i]) > peak) peak = Math.abs(samples[i]);
      if (Math.abs(samples[i + 1]) > peak) peak = Math.abs(samples[i + 1]);
      const re = samples[i] - dcRe;
      const im = samples[i + 1] - dcIm;
      folded[to] += re * cos - im * sin;
      folded[to + 1] += re * sin + im * cos;
      to = (to === 0 ? folded.length : to) - 2;
      const turned = cos * stepCos - sin * stepSin;
      sin = cos * stepSin + sin * stepCos;
      cos = turned;
    }
    this.peak = peak;
    dft.run();
    return dft.output;
  }

  /** The channel on each subcarrier, Rₙ/(Pₙ·L·symbols), [N] complex as (re, im) pairs. */
  channel(
    at: number,
    symbols: number,
    tuning: Tuning,
    out: Float32Array = new Float32Array(2 * this.waveform.subcarriers),
  ): Float32Array {
    const { subcarriers, symbolSamples, pilot } = this.waveform;
    const bins = this.spectrum(at, symbols, tuning);
    const scale = subcarriers / (PILOT_RMS ** 2 * symbolSamples * symbols);
    for (let n = 0; n < subcarriers; n++) {
      const bin = 2 * this.waveform.binOf(n);
      out[2 * n] = scale * (bins[bin] * pilot[2 * n] + bins[bin + 1] * pilot[2 * n + 1]);
      out[2 * n + 1] = scale * (bins[bin + 1] * pilot[2 * n] - bins[bin] * pilot[2 * n + 1]);
    }
    return out;
  }

  /**
   * The channel against delay, Σₙ hₙ exp(j2π nd/L). With `reference`, that of
   * h·conj(reference): their cross-correlation.
   *
   * @returns [L] complex as (re, im) pairs, for delays d of 0…L−1 samples, valid until the next call
   */
  delayProfile(channel: Float32Array, reference?: Float32Array): Float32Array {
    const { input, output, run } = this.waveform.dft;
    if (reference) multiply(input, channel, reference, -1);
    else input.set(channel);
    input.fill(0, channel.length);
    run();
    return output;
  }

  /** By how many whole samples `channel` lags `reference`, modulo L. */
  lagOf(channel: Float32Array, reference: Float32Array): number {
    const profile = this.delayProfile(channel, reference);
    return argmax(this.waveform.symbolSamples, (delay) => powerAt(profile, delay));
  }
}
