import type { ReadItems } from "./formats/arrays.js";

const CHUNK_ITEMS = 2 ** 17;
/** 64 MB of bursts are gathered in one pass over the file. */
const GATHERED_ITEMS = 2 ** 23;
/** Reading through a gap of fewer items than this costs less than another system call. */
const SHORT_GAP_ITEMS = 2 ** 10;

/** Reads a column-major array whose first axis counts the bursts: item i of burst k is item k + K·i of the file. */
export class InterleavedBursts {
  private readonly most: number;
  private values?: Float32Array;
  private first = -1;

  /**
   * @param count K
   * @param items in one burst
   */
  constructor(
    private readonly read: ReadItems,
    private readonly count: number,
    private readonly items: number,
    gatheredItems = GATHERED_ITEMS,
  ) {
    this.most = Math.min(count, Math.max(1, Math.floor(gatheredItems / items)));
  }

  /** The burst's items in the file's order, valid until the next call. */
  burst(index: number): Float32Array {
    this.values ??= new Float32Array(2 * this.most * this.items);
    const within = index % this.most;
    if (this.first !== index - within) this.gather(index - within, this.values);
    return this.values.subarray(2 * this.items * within, 2 * this.items * (within + 1));
  }

  private gather(first: number, values: Float32Array): void {
    const { count, items } = this;
    const wanted = Math.min(this.most, count - first);
    const runsAtOnce = count - wanted < SHORT_GAP_ITEMS ? Math.min(items, Math.ceil(CHUNK_ITEMS / count)) : 1;
    const chunk = new Float32Array(2 * ((runsAtOnce - 1) * count + wanted));
    this.first = -1;
    for (let item = 0; item < items; item += runsAtOnce) {
      const runs = Math.min(runsAtOnce, items - item);
      this.read(first + item * count, chunk.subarray(0, 2 * ((runs - 1) * count + wanted)));
      for (let k = 0; k < wanted; k++) {
        for (let run = 0, to = 2 * (k * items + item); run < runs; run++, to += 2) {
          values[to] = chunk[2 * (run * count + k)];
          values[to + 1] = chunk[2 * (run * count + k) + 1];
        }
      }
    }
    this.first = first;
  }
}
