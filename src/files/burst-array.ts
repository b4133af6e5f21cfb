import { InterleavedBursts, type ReadItems } from "./interleaved.js";
import { permuted, product } from "./numbers.js";

/** How an array lies in its file. */
export interface ArrayLayout {
  readonly shape: readonly number[];
  /** Whether the first axis runs fastest, as in Fortran and MATLAB. */
  readonly columnMajor: boolean;
}

/** K bursts, H hops, N subcarriers and T profiles. */
export type Sides = Readonly<Record<"K" | "H" | "N" | "T", number>>;

/** @param axes a letter for each axis of `shape`; an axis that is not named has length 1 */
export function sidesOf(shape: readonly number[], axes: string): Sides {
  const [K, H, N, T] = [..."KHNT"].map((axis) => shape[axes.indexOf(axis)] ?? 1);
  return { K, H, N, T };
}

/** Reads one burst at a time from an array with its axes in any order. Memory does not depend on K. */
export class BurstArray {
  readonly sides: Sides;
  /** H·N·T */
  readonly items: number;
  /** The axes of one burst as the file has them, slowest first, without those of length 1. */
  private readonly stored: readonly string[];
  /** How many items of a burst lie side by side. */
  private readonly run: number;
  private readonly interleaved?: InterleavedBursts;

  constructor(
    private readonly read: ReadItems,
    { shape, columnMajor }: ArrayLayout,
    axes: string,
  ) {
    this.sides = sidesOf(shape, axes);
    const { K, H, N, T } = this.sides;
    const order = (columnMajor ? [...axes].reverse() : [...axes]).filter((axis) => this.length(axis) > 1);
    this.items = H * N * T;
    this.stored = order.filter((axis) => axis !== "K");
    this.run = product(order.slice(order.indexOf("K") + 1).map((axis) => this.length(axis)));
    if (this.run === 1 && K > 1) this.interleaved = new InterleavedBursts(read, K, this.items);
  }

  /**
   * A row-major array with axes K, H, N, T takes one read and no copy.
   *
   * @param target its first 2·H·N·T entries get Y, row-major [H, N, T], complex as (re, im) pairs
   */
  readInto(index: number, target: Float32Array): void {
    const { items, run, stored, sides } = this;
    if (!Number.isInteger(index) || index < 0 || index >= sides.K || target.length < 2 * items) {
      throw new RangeError(`Cannot read burst ${index} of ${sides.K} into ${target.length} numbers.`);
    }
    const order = [..."HNT"].map((axis) => stored.indexOf(axis)).filter((at) => at >= 0);
    const inOrder = !this.interleaved && order.every((from, to) => from === to);
    const values = this.interleaved?.burst(index) ?? (inOrder ? target : new Float32Array(2 * items));
    for (let done = 0; !this.interleaved && done < items; done += run) {
      this.read(done * sides.K + index * run, values.subarray(2 * done, 2 * (done + run)));
    }
    const shape = stored.map((axis) => this.length(axis));
    if (!inOrder) permuted(values, shape, order, target);
  }

  private length(axis: string): number {
    return this.sides[axis as keyof Sides];
  }
}
