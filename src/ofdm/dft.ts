import { multiply, phasors } from "../dsp/complex.js";
import { fft, ifft, nextPowerOfTwo } from "../dsp/fft.js";
import { bitReversal, fillTwiddles, workspace } from "../dsp/kernels.js";

/** The kernels work on at least 4 × 4 values. */
const SHORTEST_SPLIT = 16;

/** output[k] = Σₙ input[n] exp(+j2π nk/L), in single precision. Both are [L] complex as (re, im) pairs. */
export interface Dft {
  readonly input: Float32Array;
  readonly output: Float32Array;
  /** Leaves nothing of use in `input`. */
  run(): void;
}

/** Bailey's four steps on the SIMD kernels: with L = R·C, transform the columns, turn each value, then the rows. */
function splitDft(length: number): Dft {
  const rows = 2 ** Math.floor(Math.log2(length) / 2);
  const columns = length / rows;
  const { kernels, input, output, ...tables } = workspace({
    input: 2 * length,
    output: 2 * length,
    turns: 2 * length,
    rowTwiddles: 2 * rows,
    columnTwiddles: 2 * columns,
    orders: 2 * rows + columns,
  });
  const rowOrder = bitReversal(rows);
  const orders = [...rowOrder, ...bitReversal(columns), ...rowOrder.keys()];
  new Int32Array(input.buffer, tables.orders.byteOffset, orders.length).set(orders);
  tables.turns.set(phasors(length, (i) => (2 * Math.PI * rowOrder[Math.floor(i / columns)] * (i % columns)) / length));
  fillTwiddles(tables.rowTwiddles);
  fillTwiddles(tables.columnTwiddles);
  const [first, second, order] = [input.byteOffset, output.byteOffset, tables.orders.byteOffset];
  const run = (): void => {
    kernels.transformColumns(first, tables.rowTwiddles.byteOffset, rows, columns);
    kernels.multiply(first, first, tables.turns.byteOffset, length);
    kernels.gatherTransposed(second, first, order, rows, columns, columns);
    kernels.transformColumns(second, tables.columnTwiddles.byteOffset, columns, rows);
    // Two more transposes undo the bit reversal.
    kernels.gatherTransposed(first, second, order + 4 * rows, columns, rows, rows);
    kernels.gatherTransposed(second, first, order + 4 * (rows + columns), rows, columns, columns);
  };
  return { input, output, run };
}

/** Bluestein's convolution, for any length: nk = (n² + k² − (k−n)²)/2. */
function chirpDft(length: number): Dft {
  const size = nextPowerOfTwo(2 * length);
  const chirp = phasors(length, (n) => (Math.PI * ((n * n) % (2 * length))) / length);
  const [kernel, padded, spectrum] = [0, 1, 2].map(() => new Float64Array(2 * size));
  for (let n = 1 - length; n < length; n++) {
    padded[2 * ((n + size) % size)] = chirp[2 * Math.abs(n)];
    padded[2 * ((n + size) % size) + 1] = -chirp[2 * Math.abs(n) + 1];
  }
  fft(kernel, padded);
  const [input, output] = [new Float32Array(2 * length), new Float32Array(2 * length)];
  const run = (): void => {
    multiply(padded.fill(0), input, chirp);
    fft(spectrum, padded);
    multiply(spectrum, spectrum, kernel);
    ifft(padded, spectrum);
    multiply(output, padded, chirp);
  };
  return { input, output, run };
}

export const createDft = (length: number): Dft =>
  length >= SHORTEST_SPLIT && length === nextPowerOfTwo(length) ? splitDft(length) : chirpDft(length);
