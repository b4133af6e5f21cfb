import { KERNELS_BASE64 } from "./kernels.generated.js";

/** The `byteOffset` of an array of the same workspace. */
type At = number;

/**
 * The SIMD kernels of ./assembly. Values are single precision, complex as (re, im) pairs unless called real, and
 * matrices are row-major. `columns`, `elements` and `count` are multiples of 4 unless said otherwise.
 */
export interface Kernels {
  /** out[t] = Σᵣ weights[r]·matrix[r, t], for rows that start `stride` entries apart. */
  combineRows(out: At, weights: At, matrix: At, rows: number, stride: number, columns: number): void;
  /** matrix[r, t] += left[r]·right[t] */
  addOuter(matrix: At, left: At, right: At, rows: number, columns: number): void;
  /** out[r, t] = matrix[r, t]·gains[t]·steps[t]^r. It overwrites `gains`. */
  rampColumns(out: At, matrix: At, gains: At, steps: At, rows: number, columns: number): void;
  /** means[r] = the mean of row r where mask[t] is (1, 1); out[r, t] = matrix[r, t] − means[r] there, else 0. */
  splitMeans(means: At, out: At, matrix: At, mask: At, rows: number, columns: number): void;
  /** Real out[r] = Σₜ |matrix[r, t]|² */
  rowPowers(out: At, matrix: At, rows: number, columns: number): void;
  /** out[i] = a[i]·b[i] */
  multiply(out: At, a: At, b: At, count: number): void;
  /** out[i] = values[i]·factors[i], with real factors. */
  scaleEach(out: At, values: At, factors: At, count: number): void;
  /** values[i] *= factor */
  scaleAll(values: At, count: number, factor: number): void;
  /** Real out[i] += |values[i]|² */
  addPowers(out: At, values: At, count: number): void;
  /** Real out[i] = |values[i]|²·weights[i], with real weights. Returns the largest. */
  weighPowers(out: At, values: At, weights: At, count: number): number;
  /** The largest magnitude among real values. */
  largest(values: At, count: number): number;
  /** The first i ≥ from with real values[i] > level, or `count`, which may be any number. */
  nextAbove(values: At, from: number, count: number, level: number): number;
  /** out[c, r] = matrix[order[r], c] for an even number of rows and any number of columns. `order` is Int32. */
  gatherTransposed(out: At, matrix: At, order: At, rows: number, stride: number, columns: number): void;
  /** out[r, t] = weights[r]·matrix[r, t] for t < 4, with real weights and rows that start `stride` entries apart. */
  gatherFour(out: At, matrix: At, weights: At, rows: number, stride: number): void;
  /** In place, Σᵣ matrix[r, t]·exp(+j2π rk/rows) lands in row bitReversal(rows)[k]. See `fillTwiddles`. */
  transformColumns(matrix: At, twiddles: At, rows: number, columns: number): void;
  /** Int16 out[i] = round(values[i]·factor) */
  quantise(out: At, values: At, count: number, factor: number): void;
  /** Int8 coarse[i] = round(values[i]·factor), and Int8 fine[i] = round(254 × what that leaves). */
  quantiseTwice(coarse: At, fine: At, values: At, count: number, factor: number): void;
  /**
   * out[v, r] = Σₘ profiles[r, m]·vectors[v, m] for any `count` of vectors and a multiple of 4 rows. `profiles` is
   * Int8 and `vectors` Int16. `scratch` is twice the size of `vectors`.
   */
  applyProfiles(out: At, profiles: At, vectors: At, scratch: At, rows: number, elements: number, count: number): void;
  /** out[m] = Σᵣ weights[r]·profiles[r, m], with Int16 weights and Int8 profiles. */
  sumProfiles(out: At, profiles: At, weights: At, rows: number, elements: number): void;
  /** out[i] = exp(j2π·turnsPerUnit·lengths[i]), with real lengths. */
  phasors(out: At, lengths: At, count: number, turnsPerUnit: number): void;
  /**
   * From the real rows x, z, δ₀ of `layout`, the real rows δ₀ + δ, ∂δ/∂cosX, ∂δ/∂cosZ and ∂δ/∂κ, where
   * δ = |s/κ − q| − 1/κ is the detour of element q = (x, 0, z) toward direction s at range 1/κ.
   */
  detours(out: At, layout: At, count: number, cosX: number, cosZ: number, curvature: number): void;
}

const PAGE_BYTES = 65_536;
const LINE_BYTES = 64;
let compiled: WebAssembly.Module | undefined;

/** V8 reserves 10 GB of addresses for each memory, however small, unless it checks every access itself. */
function memoryOf(pages: number): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages });
  } catch (cause) {
    const remedy = 'Under "ulimit -v", set NODE_OPTIONS=--disable-wasm-trap-handler.';
    throw new RangeError(`There is no room for ${pages * PAGE_BYTES} bytes of WebAssembly memory. ${remedy}`, {
      cause,
    });
  }
}

/**
 * Zeroed arrays in a memory of their own, with the kernels that work on it. Each is followed by a spare cache line,
 * which a kernel may read.
 *
 * @param lengths of each array, in 4-byte values
 */
export function workspace<Name extends string, Exports = Kernels>(
  lengths: Readonly<Record<Name, number>>,
): Record<Name, Float32Array> & { readonly kernels: Exports } {
  compiled ??= new WebAssembly.Module(Buffer.from(KERNELS_BASE64, "base64"));
  const entries = Object.entries<number>(lengths);
  const room = (length: number): number => LINE_BYTES * (Math.ceil((4 * length) / LINE_BYTES) + 1);
  // The first page is the compiler's, for constants.
  const bytes = entries.reduce((sum, [, length]) => sum + room(length), PAGE_BYTES);
  const memory = memoryOf(Math.ceil(bytes / PAGE_BYTES));
  let end = PAGE_BYTES;
  const arrays = entries.map(([name, length]) => {
    const array = new Float32Array(memory.buffer, end, length);
    end += room(length);
    return [name, array];
  });
  return { ...Object.fromEntries(arrays), kernels: new WebAssembly.Instance(compiled, { env: { memory } }).exports };
}

export const roundUpToFour = (count: number): number => 4 * Math.ceil(count / 4);

/** What `transformColumns` needs for as many rows as this array has complex entries. */
export function fillTwiddles(twiddles: Float32Array): void {
  for (let i = 0; i < twiddles.length; i += 2) {
    twiddles[i] = Math.cos((2 * Math.PI * i) / twiddles.length);
    twiddles[i + 1] = Math.sin((2 * Math.PI * i) / twiddles.length);
  }
}

/** Each index below a power of two, with its bits reversed. The table is its own inverse. */
export function bitReversal(size: number): Int32Array {
  const table = new Int32Array(size);
  for (let i = 1; i < size; i++) table[i] = (table[i >> 1] >> 1) | (i & 1 ? size >> 1 : 0);
  return table;
}
