import { type Complex, type Complexes, entry, fillTone, products } from "../../dsp/complex.js";
import { nextPowerOfTwo } from "../../dsp/fft.js";
import { bitReversal, fillTwiddles, roundUpToFour, workspace } from "../../dsp/kernels.js";
import type { Gate } from "./gate.js";
import { Probe } from "./probe.js";

/** Column t is exp(gain[t] + j·phase[t] − j2π ν·timing[t]) times what a steady radio would give. Timing is in cells. */
export type Drift = Record<"gain" | "phase" | "timing", Float64Array>;

/** A matrix over the decimated band and the columns, [B, T]. */
export interface SwitchedMatrix {
  /** vᴴZ, [T] complex. */
  project(vector: Float64Array): Float64Array;
  /** Σₜ |dᴴZ|² at each delay, in steps of 1/stepsPerCell from the origin. */
  spectrum(): Float64Array;
}

export interface Residual extends SwitchedMatrix {
  /** Z += vector·rowᵀ */
  add(vector: Float64Array, row: Complexes): void;
}

const OVERSAMPLING = 1.8;
/** Single-precision steps drift, so ramps start afresh after this many rows. */
const RAMP_ROWS = 256;

/**
 * One burst with its band decimated to the gate, as a static column and a switched matrix:
 *
 *   F[b, t] = Σₙ Y[n, t] exp(+j2π Δf (n·origin + (n − n_b)·middle)/c) / √L over the L subcarriers around n_b
 *   F with its drift undone = staticResponse·1ᵀ + Z, where each row of Z sums to zero
 *
 * Z holds nothing that the panel does not switch. Row b lies at ν = (b − (B−1)/2)/B of the band.
 */
export class DecimatedChannel {
  /** Y, row-major [N, T]. Reading a burst straight into it saves a copy. */
  readonly input: Float32Array;
  /** Z, as the last `split` left it. */
  readonly switched: SwitchedMatrix;
  readonly probe: Probe;
  readonly nu: Float64Array;
  /** Steps of a spectrum in one cell. */
  readonly stepsPerCell: number;
  staticResponse = new Float64Array(0);
  /** 1 for each column that counts, 0 for one that dropped out. */
  live: Uint8Array;
  private readonly columns: number;
  private readonly order: Int32Array;
  private readonly memory;

  /** @param inverseBand what to multiply each subcarrier by, [N] complex */
  constructor(
    readonly gate: Gate,
    subcarriers: number,
    readonly symbols: number,
    inverseBand?: Float64Array,
  ) {
    const { rows } = gate;
    const columns = roundUpToFour(symbols);
    const size = nextPowerOfTwo(OVERSAMPLING * rows);
    const [matrix, row] = [2 * rows * columns, 2 * columns];
    this.memory = workspace({
      ...Probe.needs(subcarriers),
      ...{
        y: 2 * subcarriers * symbols,
        weights: 2 * subcarriers,
        shaping: 2 * subcarriers,
        decimated: matrix,
        residual: matrix,
        switched: matrix,
      },
      ...{ delays: size * row, twiddles: 2 * size, powers: size, left: 2 * rows, right: row, steps: row, mask: row },
    });
    fillTwiddles(this.memory.twiddles);
    const { blockLength, firstSubcarrier, middleM, periodM } = gate;
    const stepRad = (2 * Math.PI * middleM) / periodM;
    const block = fillTone(new Float64Array(2 * blockLength), 1, (-stepRad * (blockLength - 1)) / 2, stepRad);
    const { shaping } = this.memory;
    for (let b = 0; b < rows; b++) shaping.set(block, 2 * (firstSubcarrier + b * blockLength));
    if (inverseBand) shaping.set(products(shaping, inverseBand));
    this.probe = new Probe(this.memory, symbols, gate);
    this.input = this.memory.y;
    this.switched = this.readerOf(this.memory.switched);
    this.columns = columns;
    this.order = bitReversal(size);
    this.stepsPerCell = size / rows;
    this.nu = Float64Array.from({ length: rows }, (_, b) => (b - (rows - 1) / 2) / rows);
    this.live = new Uint8Array(symbols);
  }

  /** A path `cells` after the origin: d[b] = exp(−j2π ν·cells)/√B. */
  tone(cells: number): Float64Array {
    const { rows } = this.gate;
    const rad = -2 * Math.PI * cells;
    return fillTone(new Float64Array(2 * rows), 1 / Math.sqrt(rows), rad * this.nu[0], rad / rows);
  }

  /** The one pass over Y. Returns the mean energy of a column, which is not finite if Y is not. */
  decimate(originM: number, scale: number): number {
    const { y, weights, decimated, powers, kernels } = this.memory;
    const { rows, blockLength, firstSubcarrier, periodM } = this.gate;
    const { symbols, columns } = this;
    fillTone(weights, scale / Math.sqrt(blockLength), 0, (2 * Math.PI * originM) / periodM);
    kernels.multiply(
      weights.byteOffset,
      weights.byteOffset,
      this.memory.shaping.byteOffset,
      roundUpToFour(weights.length / 2),
    );
    for (let b = 0, n = firstSubcarrier; b < rows; b++, n += blockLength) {
      const [out, from] = [decimated.byteOffset + 8 * b * columns, y.byteOffset + 8 * n * symbols];
      kernels.combineRows(out, weights.byteOffset + 8 * n, from, blockLength, symbols, columns);
    }
    this.live.fill(1);
    kernels.rowPowers(powers.byteOffset, decimated.byteOffset, rows, columns);
    let energy = 0;
    for (let b = 0; b < rows; b++) energy += powers[b];
    for (let i = 0; i < 2 * firstSubcarrier * symbols; i++) energy += 0 * y[i];
    for (let i = 2 * (firstSubcarrier + rows * blockLength) * symbols; i < y.length; i++) energy += 0 * y[i];
    return energy / columns;
  }

  /** Undoes a drift, and splits the result into `staticResponse` and Z. */
  split(drift?: Drift): void {
    const { decimated, switched, left, mask, kernels } = this.memory;
    for (let t = 0; t < this.symbols; t++) mask[2 * t] = mask[2 * t + 1] = this.live[t];
    if (drift) this.undo(drift);
    const from = drift ? switched : decimated;
    const { rows } = this.gate;
    kernels.splitMeans(left.byteOffset, switched.byteOffset, from.byteOffset, mask.byteOffset, rows, this.columns);
    this.staticResponse = new Float64Array(left);
  }

  /** A copy of Z to take paths out of, until the next is asked for. */
  residual(): Residual {
    const { switched, residual, left, right, kernels } = this.memory;
    residual.set(switched);
    return {
      ...this.readerOf(residual),
      add: (vector, row) => {
        left.set(vector);
        right.fill(0).set(row);
        kernels.addOuter(residual.byteOffset, left.byteOffset, right.byteOffset, this.gate.rows, this.columns);
      },
    };
  }

  /** √B·dᴴF of any column at any step of a spectrum, with its phase counted from the first row. Valid until the next spectrum. */
  columnsByDelay(): (step: number, t: number) => Complex {
    const { order, columns } = this;
    const { decimated, delays } = this.memory;
    this.spectrumOf(decimated);
    return (step, t) => entry(delays, columns * order[step & (order.length - 1)] + t);
  }

  private readerOf(matrix: Float32Array): SwitchedMatrix {
    const { left, right, kernels } = this.memory;
    return {
      spectrum: () => this.spectrumOf(matrix),
      project: (vector) => {
        for (let i = 0; i < left.length; i += 2) {
          left[i] = vector[i];
          left[i + 1] = -vector[i + 1];
        }
        const { columns } = this;
        kernels.combineRows(right.byteOffset, left.byteOffset, matrix.byteOffset, this.gate.rows, columns, columns);
        return new Float64Array(right.subarray(0, 2 * this.symbols));
      },
    };
  }

  private spectrumOf(matrix: Float32Array): Float64Array {
    const { delays, twiddles, powers, kernels } = this.memory;
    const { order, columns } = this;
    delays.set(matrix);
    delays.fill(0, matrix.length);
    kernels.transformColumns(delays.byteOffset, twiddles.byteOffset, order.length, columns);
    kernels.rowPowers(powers.byteOffset, delays.byteOffset, order.length, columns);
    const spectrum = new Float64Array(order.length);
    for (let k = 0; k < order.length; k++) spectrum[k] = powers[order[k]] / this.gate.rows;
    return spectrum;
  }

  private undo({ gain, phase, timing }: Drift): void {
    const { decimated, switched, right, steps, kernels } = this.memory;
    const { rows } = this.gate;
    right.fill(0);
    for (let b = 0; b < rows; b += RAMP_ROWS) {
      for (let t = 0; t < this.symbols; t++) {
        const size = this.live[t] ? Math.exp(-gain[t]) : 0;
        const rad = 2 * Math.PI * this.nu[b] * timing[t] - phase[t];
        right[2 * t] = size * Math.cos(rad);
        right[2 * t + 1] = size * Math.sin(rad);
        steps[2 * t] = Math.cos((2 * Math.PI * timing[t]) / rows);
        steps[2 * t + 1] = Math.sin((2 * Math.PI * timing[t]) / rows);
      }
      const at = 8 * b * this.columns;
      const [out, from, count] = [switched.byteOffset + at, decimated.byteOffset + at, Math.min(RAMP_ROWS, rows - b)];
      kernels.rampColumns(out, from, right.byteOffset, steps.byteOffset, count, this.columns);
    }
  }
}
