import { addScaled, type Complex, extendBasis, inner, product, products, weighted } from "../../dsp/complex.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import type { Residual } from "../preprocess/decimated-channel.js";
import { countOf } from "../statistics.js";

/** A matrix of rank one: [B] and [T] complex. */
export interface Outer {
  readonly vector: Float64Array;
  readonly row: Float64Array;
}

export interface View {
  /** [T] complex. */
  readonly row: Float64Array;
  /** What is left of a column's noise, and of its complex degree of freedom, once free drifts are left out. */
  readonly noiseShare: number;
  readonly freedomShare: number;
}

/**
 * The few frequency vectors that span a reflection at one delay, its derivatives, and the drift that could be taken
 * for it. A matrix in this subspace is its [K, T] complex coefficients, so fits never touch the band again.
 */
export class Subspace {
  readonly basis: Float64Array[];
  readonly tone: Float64Array;
  private readonly rowLength: number;

  /**
   * @param span the shapes over the band that multiply the tone
   * @param live 1 for each column that counts
   */
  constructor(
    private readonly burst: AlignedBurst,
    cells: number,
    span: readonly Float64Array[],
    readonly live: Uint8Array,
  ) {
    const { channel, alignment, clutter } = burst;
    this.rowLength = 2 * channel.symbols;
    this.tone = channel.tone(cells);
    this.basis = [...(clutter?.basis ?? (alignment.anyFree ? alignment.axes : []))];
    for (const shape of span) extendBasis(this.basis, products(this.tone, shape));
  }

  /** Z, with all that is not the reflection's left out. */
  data(): Float64Array {
    const data = this.zeros();
    for (const [k, axis] of this.basis.entries()) data.set(this.burst.switched.project(axis), k * this.rowLength);
    if (this.live !== this.burst.channel.live) this.centre(data);
    return this.spared(data);
  }

  /** factor·Σᵢ vectorᵢ·rowᵢᵀ */
  sum(terms: readonly Outer[], factor: Complex = [1, 0]): Float64Array {
    const sum = this.zeros();
    for (const { vector, row } of terms) {
      for (const [k, axis] of this.basis.entries()) {
        const [re, im] = product(factor, inner(axis, vector));
        addScaled(sum, row, re, im, k * this.rowLength);
      }
    }
    return sum;
  }

  row(matrix: Float64Array, k: number): Float64Array {
    return matrix.subarray(k * this.rowLength, (k + 1) * this.rowLength);
  }

  /** Takes each row's mean out of a matrix, and returns the means. */
  centre(matrix: Float64Array): Float64Array {
    const { live, rowLength } = this;
    const count = countOf(live);
    const means = new Float64Array(2 * this.basis.length);
    for (let k = 0; k < this.basis.length; k++) {
      let re = 0;
      let im = 0;
      for (let t = 0, at = k * rowLength; t < live.length; t++, at += 2) {
        re += live[t] * matrix[at];
        im += live[t] * matrix[at + 1];
      }
      re /= count;
      im /= count;
      for (let t = 0, at = k * rowLength; t < live.length; t++, at += 2) {
        matrix[at] = live[t] * (matrix[at] - re);
        matrix[at + 1] = live[t] * (matrix[at + 1] - im);
      }
      means[2 * k] = re;
      means[2 * k + 1] = im;
    }
    return means;
  }

  /** A matrix as the fits see it: without what a free drift would swallow, and through the filter that quiets moving echoes. */
  spared(matrix: Float64Array): Float64Array {
    const rest = this.undrifted(matrix);
    return this.burst.clutter?.whitened(rest) ?? rest;
  }

  undrifted(matrix: Float64Array): Float64Array {
    const { free, anyFree } = this.burst.alignment;
    if (!anyFree) return matrix;
    const rest = matrix.slice();
    const clear = (start: number): void => {
      for (let i = 0; i < this.rowLength; i += 2) rest[start + i] = 0;
    };
    if (free.gain) clear(0);
    if (free.phase) clear(1);
    if (free.timing) clear(this.rowLength + 1);
    return rest;
  }

  /** A spared matrix as seen along the tone, and along its derivative by delay. */
  views(matrix: Float64Array): View[] {
    const { free } = this.burst.alignment;
    const freeParts = [Number(free.gain) + Number(free.phase), Number(free.timing)];
    const axes: Float64Array[] = [];
    for (const vector of [this.tone, weighted(this.tone, this.burst.channel.nu)]) {
      const axis = this.coefficientsOf(vector);
      extendBasis(axes, freeParts[0] === 2 ? axis.fill(0, 0, 2) : axis);
    }
    return axes.map((axis) => {
      const row = new Float64Array(this.rowLength);
      let halved = 0;
      for (let k = 0; k < this.basis.length; k++) {
        addScaled(row, this.row(matrix, k), axis[2 * k], -axis[2 * k + 1]);
        if (freeParts[k] === 1) halved += axis[2 * k] ** 2 + axis[2 * k + 1] ** 2;
      }
      // Its noise has variance 1/2 along one axis of the complex plane, and (1 − halved)/2 along the other.
      return { row, noiseShare: 1 - halved / 2, freedomShare: (2 - halved) ** 2 / (2 + 2 * (1 - halved) ** 2) };
    });
  }

  /** vᴴ·matrix for a vector over the band, [T] complex. */
  along(vector: Float64Array, matrix: Float64Array): Float64Array {
    const row = new Float64Array(this.rowLength);
    for (const [k, axis] of this.basis.entries()) addScaled(row, this.row(matrix, k), ...inner(vector, axis));
    return row;
  }

  addTo(residual: Residual, matrix: Float64Array, factor: number): void {
    for (const [k, axis] of this.basis.entries()) {
      residual.add(
        axis.map((value) => factor * value),
        this.row(matrix, k),
      );
    }
  }

  coefficientsOf(vector: Float64Array): Float64Array {
    const coefficients = new Float64Array(2 * this.basis.length);
    for (let k = 0; k < this.basis.length; k++) coefficients.set(inner(this.basis[k], vector), 2 * k);
    return coefficients;
  }

  /** The vector over the band that has these coefficients. */
  expand(coefficients: Float64Array): Float64Array {
    const vector = new Float64Array(this.tone.length);
    for (const [k, axis] of this.basis.entries()) addScaled(vector, axis, coefficients[2 * k], coefficients[2 * k + 1]);
    return vector;
  }

  private zeros(): Float64Array {
    return new Float64Array(this.basis.length * this.rowLength);
  }
}
