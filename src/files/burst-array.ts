import type { ArrayLayout, ReadItems } from "./formats/arrays.js";
import { InterleavedBursts } from "./interleaved.js";
import { permuted, product } from "./numbers.js";

/** Reads one burst at a time from an array with its axes in any order. Memory does not depend on their number, K. */
export class BurstArray {
  /** The length of each axis, by its letter. */
  readonly sides: Readonly<Record<string, number>>;
  /** In one burst. */
  readonly items: number;
  /** The axes of one burst as the file has them, slowest first, without those of length 1. */
  private readonly stored: readonly string[];
  /** How many items of a burst lie side by side. */
  private readonly run: number;
  private readonly interleaved?: InterleavedBursts;

  /**
   * @param axes a letter for each axis of the array. Those that it lacks have length 1.
   * @param wanted the axes of a burst as it is given back: by default H hops, N subcarriers and T profiles
   */
  constructor(
    private readonly read: ReadItems,
    { shape, columnMajor }: ArrayLayout,
    axes: string,
    private readonly wanted = "HNT",
  ) {
    const sides = Object.fromEntries([...`K${wanted}`].map((axis) => [axis, shape[axes.indexOf(axis)] ?? 1]));
    const order = (columnMajor ? [...axes].reverse() : [...axes]).filter((axis) => sides[axis] > 1);
    this.sides = sides;
    this.stored = order.filter((axis) => axis !== "K");
    this.items = product(this.stored.map((axis) => sides[axis]));
    this.run = product(order.slice(order.indexOf("K") + 1).map((axis) => sides[axis]));
    if (this.run === 1 && sides.K > 1) this.interleaved = new InterleavedBursts(read, sides.K, this.items);
  }

  /**
   * A row-major array with its axes as wanted takes one read and no copy.
   *
   * @param target its first entries get the burst, row-major, complex as (re, im) pairs
   */
  readInto(index: number, target: Float32Array = new Float32Array(2 * this.items)): Float32Array {
    const { items, run, stored, sides } = this;
    if (!Number.isInteger(index) || index < 0 || index >= sides.K || target.length < 2 * items) {
      throw new RangeError(`Cannot read burst ${index} of ${sides.K} into ${target.length} numbers.`);
    }
    const order = [...this.wanted].map((axis) => stored.indexOf(axis)).filter((at) => at >= 0);
    const inOrder = !this.interleaved && order.every((from, to) => from === to);
    const values = this.interleaved?.burst(index) ?? (inOrder ? target : new Float32Array(2 * items));
    for (let done = 0; !this.interleaved && done < items; done += run) {
      this.read(done * sides.K + index * run, values.subarray(2 * done, 2 * (done + run)));
    }
    const shape = stored.map((axis) => sides[axis]);
    return inOrder ? target : permuted(values, shape, order, target);
  }
}
