import { energyOf, multiply, powerAt } from "../dsp/complex.js";
import { createDft, type Dft } from "./dft.js";
import { moments } from "./moments.js";
import type { Waveform } from "./waveform.js";

/** Noise alone passes this with a chance of exp(−22) at each sample, and the header then turns it away. */
const THRESHOLD = 22;
const GLANCE_SAMPLES = 64;

/**
 * Finds the sync chirp s, of M samples, by its normalised matched filter:
 *
 *   Λ[i] = M·|Σₘ r[i+m] conj(s[m])|² / (‖s‖² · Σₘ |r[i+m] − r̄|²)
 *
 * s has its mean removed, so a DC offset changes nothing. A carrier offset moves a chirp's peak but hardly lowers it.
 */
export class SyncFinder {
  /** One search covers this many places. */
  readonly hop: number;
  private readonly syncSamples: number;
  private readonly template: Float32Array;
  private readonly dft: Dft;

  constructor({ sync, searchSamples, symbolSamples }: Waveform) {
    this.syncSamples = sync.length / 2;
    this.hop = searchSamples - this.syncSamples - Math.ceil(symbolSamples / 4);
    this.dft = createDft(searchSamples);
    const { re, im, variance } = moments(sync);
    this.dft.input.set(sync.map((value, i) => (value - (i % 2 ? im : re)) / Math.sqrt(variance) / searchSamples));
    this.dft.run();
    this.template = this.dft.output.slice();
  }

  /** Whether no stretch of `block` is louder than `power`, judged from a few of its samples. */
  isQuiet(block: Float32Array, power: number): boolean {
    const length = 2 * (this.syncSamples >> 1);
    const stride = Math.max(1, Math.floor(length / 2 / GLANCE_SAMPLES));
    for (let at = 0; at + length <= block.length; at += length) {
      if (!(moments(block.subarray(at, at + length), stride).variance < power)) return false;
    }
    return true;
  }

  /**
   * @param block [searchSamples] complex as (re, im) pairs
   * @returns where the chirp starts, if that is in the first `hop` samples
   */
  find(block: Float32Array): number | undefined {
    const { syncSamples } = this;
    const { input, output: correlation, run } = this.dft;
    input.set(block);
    run();
    multiply(input, this.template, correlation, -1);
    run();
    const first = block.subarray(0, 2 * syncSamples);
    const mean = moments(first);
    const roundingFloor = 1e-9 * energyOf(block);
    let sumRe = mean.re * syncSamples;
    let sumIm = mean.im * syncSamples;
    let power = energyOf(first);
    let best = THRESHOLD;
    let bestAt = this.hop;
    for (let i = 0, next = syncSamples; 2 * next < block.length; i++, next++) {
      const spread = power - (sumRe * sumRe + sumIm * sumIm) / syncSamples + roundingFloor;
      if (powerAt(correlation, i) > best * spread && spread > 0) {
        best = powerAt(correlation, i) / spread;
        bestAt = i;
      }
      sumRe += block[2 * next] - block[2 * i];
      sumIm += block[2 * next + 1] - block[2 * i + 1];
      power += block[2 * next] ** 2 + block[2 * next + 1] ** 2 - block[2 * i] ** 2 - block[2 * i + 1] ** 2;
    }
    return bestAt < this.hop ? bestAt : undefined;
  }
}
