import { type Complex, type Complexes, meanOf } from "../../dsp/complex.js";
import { roundUpToFour, workspace } from "../../dsp/kernels.js";
import { toPanel } from "../../model/geometry.js";
import { elementOffsetsM, legDetoursM } from "../../model/panel.js";
import type { Profiles } from "../../model/profiles.js";
import type { Testbed } from "../../model/testbed/index.js";

/** A wavefront that leaves the panel: its direction cosines along x and z, and 1/range. */
export interface Wavefront {
  readonly cosX: number;
  readonly cosZ: number;
  readonly curvature: number;
}

const BYTE_SCALE = 127;
const FINE_STEPS = 254;
const WORD_SCALE = 32_767;
/** The relative error of a response from the profiles' first bytes alone, which is 48 dB down. */
export const COARSE_ERROR = 0.004;
const VECTORS_AT_ONCE = 8;

/**
 * The panel's response to a wavefront, lit by the transmitter:
 *
 *   uₜ = Σₘ γₜₘ exp(−j2π f δₘ/c)
 *
 * Profiles are kept less their mean, which takes one more row, as a coarse and a fine byte for each part. Most work
 * reads only the coarse ones. Vectors over the elements are row-major [nx, nz rounded up to four].
 */
export class PanelModel {
  readonly elements: number;
  /** From the centre to a corner. */
  readonly radiusM: number;
  private readonly rows: number;
  private readonly memory;
  private scales = { profiles: 1, mean: 1 };

  constructor(
    private readonly testbed: Testbed,
    readonly symbols: number,
  ) {
    const [xs, zs] = [elementOffsetsM(testbed, 0), elementOffsetsM(testbed, 1)];
    const padded = roundUpToFour(zs.length);
    const elements = xs.length * padded;
    this.elements = elements;
    this.rows = roundUpToFour(symbols + 1);
    this.radiusM = Math.hypot(xs[0], zs[0]);
    this.memory = workspace({
      ...{
        coarse: (this.rows * elements) / 2,
        fine: (this.rows * elements) / 2,
        layout: 3 * elements,
        detours: 4 * elements,
      },
      ...{ steering: 2 * elements, vector: 2 * elements, weights: 2 * this.rows, rounded: this.rows },
      ...{ vectors: VECTORS_AT_ONCE * elements, scratch: 2 * VECTORS_AT_ONCE * elements },
      results: 2 * VECTORS_AT_ONCE * this.rows,
    });
    const feed = legDetoursM(testbed, toPanel(testbed.ris, testbed.bs.position));
    const { layout } = this.memory;
    for (let i = 0; i < xs.length; i++) {
      layout.fill(xs[i], i * padded, i * padded + zs.length);
      layout.set(zs, elements + i * padded);
      layout.set(feed.subarray(i * zs.length, (i + 1) * zs.length), 2 * elements + i * padded);
    }
  }

  load({ values, elements: [nx, nz] }: Profiles): void {
    const { coarse, fine, vector, steering: mean, weights, kernels } = this.memory;
    const { symbols, elements } = this;
    const fetch = (t: number): void => {
      const rows = elements === nx * nz ? 1 : nx;
      const length = (2 * nx * nz) / rows;
      for (let i = 0, at = t * rows * length; i < rows; i++, at += length) {
        vector.set(values.subarray(at, at + length), (2 * i * elements) / nx);
      }
    };
    const add = (to: Float32Array, from: Float32Array, factor: number): void => {
      weights.set([factor, 0]);
      kernels.addOuter(to.byteOffset, weights.byteOffset, from.byteOffset, 1, elements);
    };
    const store = (row: number, from: Float32Array, scale: number): void => {
      const at = 2 * row * elements;
      kernels.quantiseTwice(coarse.byteOffset + at, fine.byteOffset + at, from.byteOffset, elements, scale);
    };
    vector.fill(0);
    mean.fill(0);
    let largest = 0;
    for (let t = 0; t < symbols; t++) {
      fetch(t);
      add(mean, vector, 1 / symbols);
      largest = Math.max(largest, kernels.largest(vector.byteOffset, vector.length));
    }
    const largestMean = kernels.largest(mean.byteOffset, mean.length);
    this.scales = {
      profiles: BYTE_SCALE / (largest + largestMean || 1),
      mean: BYTE_SCALE / Math.max(largestMean, 1e-30),
    };
    for (let t = 0; t < symbols; t++) {
      fetch(t);
      add(vector, mean, -1);
      store(t, vector, this.scales.profiles);
    }
    store(symbols, mean, this.scales.mean);
  }

  /** Profile t less the mean. Like each vector below, it is valid until the next call. */
  profile(t: number): Float32Array {
    const { coarse, vector, rounded, kernels } = this.memory;
    new Int16Array(rounded.buffer, rounded.byteOffset, 8).fill(0)[2 * (t % 4)] = 1;
    const fourRows = coarse.byteOffset + 2 * (t - (t % 4)) * this.elements;
    kernels.sumProfiles(vector.byteOffset, fourRows, rounded.byteOffset, 4, this.elements);
    kernels.scaleAll(vector.byteOffset, this.elements, 1 / this.scales.profiles);
    return vector;
  }

  /** Σₜ conj(y[t])·(γₜ − mean), as a vector and the factor that it lacks. */
  correlate(y: Complexes): { vector: Float32Array; factor: number } {
    const { coarse, vector, weights, rounded, kernels } = this.memory;
    for (let i = 0; i < y.length; i += 2) {
      weights[i] = y[i];
      weights[i + 1] = -y[i + 1];
    }
    const scale = this.quantise(rounded.byteOffset, weights);
    kernels.sumProfiles(vector.byteOffset, coarse.byteOffset, rounded.byteOffset, this.rows, this.elements);
    return { vector, factor: 1 / (scale * this.scales.profiles) };
  }

  /** Computes δ toward a wavefront for `steering` and `respond`. Returns the largest |δ|. */
  aim({ cosX, cosZ, curvature }: Wavefront): number {
    const { detours, layout, kernels } = this.memory;
    kernels.detours(detours.byteOffset, layout.byteOffset, this.elements, cosX, cosZ, curvature);
    return kernels.largest(detours.byteOffset, this.elements);
  }

  /** exp(−j2π f δ/c) */
  steering(frequencyHz: number): Float32Array {
    const { detours, steering, kernels } = this.memory;
    kernels.phasors(steering.byteOffset, detours.byteOffset, this.elements, -frequencyHz / this.testbed.speedOfLight);
    return steering;
  }

  /** Σₘ exp(−j2π f δₘ/c): the response if every element reflected 1. */
  total(frequencyHz: number): Complex {
    const [nx, nz] = this.testbed.ris.elements;
    const [re, im] = meanOf(this.steering(frequencyHz));
    // The padding lies at the centre, where the steering is 1.
    return [this.elements * (re - 1) + nx * nz, this.elements * im];
  }

  /**
   * Responses, each [T] complex, in one pass over the profiles.
   *
   * @param wanted for each a frequency, and 0 for u itself, or 1, 2 or 3 for its derivative by cosX, cosZ or curvature
   * @param plane "fine" gives the correction that the profiles' second bytes add
   */
  respond(wanted: readonly (readonly [number, number])[], plane: "coarse" | "fine" = "coarse"): Float64Array[] {
    if (wanted.length > VECTORS_AT_ONCE) {
      return [wanted.slice(0, VECTORS_AT_ONCE), wanted.slice(VECTORS_AT_ONCE)].flatMap((part) =>
        this.respond(part, plane),
      );
    }
    const { detours, steering, vector, vectors, scratch, results, kernels } = this.memory;
    const { elements, rows, symbols } = this;
    const scales = wanted.map(([hz, by], v) => {
      if (hz !== wanted[v - 1]?.[0]) this.steering(hz);
      if (by)
        kernels.scaleEach(vector.byteOffset, steering.byteOffset, detours.byteOffset + 4 * by * elements, elements);
      return (
        (plane === "fine" ? FINE_STEPS : 1) *
        this.quantise(vectors.byteOffset + 4 * v * elements, by ? vector : steering)
      );
    });
    const [out, from] = [results.byteOffset, this.memory[plane].byteOffset];
    kernels.applyProfiles(out, from, vectors.byteOffset, scratch.byteOffset, rows, elements, wanted.length);
    return wanted.map(([hz, by], v) => {
      const start = 2 * v * rows;
      const each = 1 / (scales[v] * this.scales.profiles);
      const meanRe = results[start + 2 * symbols] / (scales[v] * this.scales.mean);
      const meanIm = results[start + 2 * symbols + 1] / (scales[v] * this.scales.mean);
      const wavenumber = (2 * Math.PI * hz) / this.testbed.speedOfLight;
      const response = new Float64Array(2 * symbols);
      for (let i = 0; i < response.length; i += 2) {
        const re = each * results[start + i] + meanRe;
        const im = each * results[start + i + 1] + meanIm;
        response[i] = by ? wavenumber * im : re;
        response[i + 1] = by ? -wavenumber * re : im;
      }
      return response;
    });
  }

  private quantise(out: number, values: Float32Array): number {
    const { kernels } = this.memory;
    const scale = WORD_SCALE / Math.max(kernels.largest(values.byteOffset, values.length), 1e-30);
    kernels.quantise(out, values.byteOffset, values.length / 2, scale);
    return scale;
  }
}
