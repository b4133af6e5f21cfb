import { median, peakOffset } from "../../dsp/complex.js";
import { nextPowerOfTwo } from "../../dsp/fft.js";
import { bitReversal, fillTwiddles, type Kernels } from "../../dsp/kernels.js";
import { medianOverMean } from "../statistics.js";
import { EARLIEST_PATH_SHARE } from "../thresholds.js";
import type { Gate } from "./gate.js";

/** A first look at a burst, from four of its columns. */
export interface ProbeResult {
  /** The earliest strong path, modulo the gate's period. Absent when nothing stands out of the noise. */
  readonly pathM?: number;
  /** From it to the last path that could be the direct one, if the earliest is crosstalk. */
  readonly spanM?: number;
  /** Whether that path shows in a single column, so that it can serve as each column's phase reference. */
  readonly perColumn: boolean;
  /** About the largest power of a sample of Y, and that of its noise, which is known to `noiseError` of itself. */
  readonly power: number;
  readonly noise: number;
  readonly noiseError: number;
}

type ProbeArray = "window" | "sample" | "sampleTwiddles" | "samplePowers";

const COLUMNS = 4;
const LONGEST_ECHO_M = 100;
/** Crosstalk comes up to this much before the direct path, and up to this much stronger. */
const CROSSTALK = { leadM: 60, power: 10 ** (28 / 10) };
const NOISE_SAMPLES = 256;

export class Probe {
  private readonly order: Int32Array;

  /** The arrays that a probe needs in the memory that holds Y, for `workspace`. */
  static needs(subcarriers: number): Record<ProbeArray, number> {
    const size = nextPowerOfTwo(1.3 * subcarriers);
    return { window: subcarriers, sample: 2 * COLUMNS * size, sampleTwiddles: 2 * size, samplePowers: size };
  }

  constructor(
    private readonly memory: Record<ProbeArray | "y", Float32Array> & { readonly kernels: Kernels },
    private readonly symbols: number,
    private readonly gate: Gate,
  ) {
    const { window, sampleTwiddles, samplePowers } = memory;

    fillTwiddles(sampleTwiddles);
    this.order = bitReversal(samplePowers.length);
    // Hann's window with unit energy: its sidelobes are too low to pass for a path or to hide the noise.
    const height = Math.sqrt(8 / 3 / window.length);
    for (let n = 0; n < window.length; n++) window[n] = height * Math.sin((Math.PI * (n + 0.5)) / window.length) ** 2;
  }

  run(): ProbeResult {
    const { symbols } = this;
    const { y, window, sample, kernels } = this.memory;
    const count = Math.min(COLUMNS, symbols);
    const middle = y.byteOffset + 8 * ((symbols - count) >> 1);
    kernels.gatherFour(sample.byteOffset, middle, window.byteOffset, window.length, symbols);
    for (let n = 0; count < COLUMNS && n < window.length; n++)
      sample.fill(0, 2 * (COLUMNS * n + count), 2 * COLUMNS * (n + 1));
    const few = this.scan(count);
    if (few.pathM !== undefined) return few;

    sample.fill(0);
    for (let n = 0; n < window.length; n++) {
      let re = 0;
      let im = 0;
      for (let at = 2 * n * symbols, end = at + 2 * symbols; at < end; at += 2) {
        re += y[at];
        im += y[at + 1];
      }
      sample[2 * COLUMNS * n] = (re * window[n]) / Math.sqrt(symbols);
      sample[2 * COLUMNS * n + 1] = (im * window[n]) / Math.sqrt(symbols);
    }
    const all = this.scan(1);
    return { ...(few.power === 0 ? all : few), pathM: all.pathM, perColumn: false };
  }

  /** The delay profile Σₜ |Σₙ wₙ Y[n, t] exp(j2π nk/L)|² of the `count` windowed columns in `sample`. */
  private scan(count: number): ProbeResult {
    const { order } = this;
    const { window, sample: columns, sampleTwiddles: twiddles, samplePowers: powers, kernels } = this.memory;
    const subcarriers = window.length;
    const power = kernels.largest(columns.byteOffset, 2 * COLUMNS * subcarriers) ** 2 * subcarriers;
    if (!(power > 0 && power < Number.POSITIVE_INFINITY)) return { perColumn: false, power, noise: 0, noiseError: 1 };
    // Powers of Y as it comes could leave single precision's range.

    kernels.scaleAll(columns.byteOffset, COLUMNS * subcarriers, 1 / Math.sqrt(power));
    columns.fill(0, 2 * COLUMNS * subcarriers);
    const size = order.length;
    kernels.transformColumns(columns.byteOffset, twiddles.byteOffset, size, COLUMNS);
    kernels.rowPowers(powers.byteOffset, columns.byteOffset, size, COLUMNS);

    // In bit-reversed order, the first entries are evenly spaced delays.
    const floor = median(powers.subarray(0, NOISE_SAMPLES)) / medianOverMean(count);
    const seen = {
      power,
      noise: (power * floor) / count,
      noiseError: 1.4 / Math.sqrt(count * Math.min(NOISE_SAMPLES, subcarriers / 2)),
    };
    const strongest = kernels.largest(powers.byteOffset, size);
    const level = (floor * (Math.log(size) + 10 + 2.5 * count)) / count;
    if (!(strongest > level)) return { ...seen, perColumn: false };
    const at = (k: number): number => powers[order[k & (size - 1)]];
    const peak = order[powers.indexOf(strongest)];
    const reach = size * Math.min(0.5, Math.max(LONGEST_ECHO_M, this.gate.toM) / this.gate.periodM);
    const strong = Math.max(level, EARLIEST_PATH_SHARE * strongest);
    let k = peak - Math.floor(reach);
    while (k < peak && !(at(k) > strong && at(k) >= at(k - 1) && at(k) >= at(k + 1))) k++;
    const offset = peakOffset(Math.log(at(k - 1)), Math.log(at(k)), Math.log(at(k + 1))) || 0;
    const stepM = this.gate.periodM / size;
    let last = k + Math.floor(Math.min(size / 2, CROSSTALK.leadM / stepM));
    while (last > k && !(at(last) > Math.max(level, strongest / CROSSTALK.power) && at(last) > at(last - 1))) last--;
    return { ...seen, pathM: (k + offset) * stepM, spanM: (last - k) * stepM, perColumn: true };
  }
}
