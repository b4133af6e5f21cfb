import type { Bytes } from "./binary.js";

const CHUNK_BYTES = 2 ** 20;

/** How a file stores one real number. rislab itself runs on little-endian machines. */
export interface NumberType {
  /** Floating point, signed or unsigned. */
  readonly kind: "f" | "i" | "u";
  readonly bytes: number;
  readonly bigEndian: boolean;
}

type View = (buffer: ArrayBufferLike, at: number, count: number) => ArrayLike<number>;

const VIEWS: Readonly<Record<string, View>> = {
  f4: (buffer, at, count) => new Float32Array(buffer, at, count),
  f8: (buffer, at, count) => new Float64Array(buffer, at, count),
  i1: (buffer, at, count) => new Int8Array(buffer, at, count),
  i2: (buffer, at, count) => new Int16Array(buffer, at, count),
  i4: (buffer, at, count) => new Int32Array(buffer, at, count),
  i8: (buffer, at, count) => Float64Array.from(new BigInt64Array(buffer, at, count), Number),
  u1: (buffer, at, count) => new Uint8Array(buffer, at, count),
  u2: (buffer, at, count) => new Uint16Array(buffer, at, count),
  u4: (buffer, at, count) => new Uint32Array(buffer, at, count),
  u8: (buffer, at, count) => Float64Array.from(new BigUint64Array(buffer, at, count), Number),
};

export const isReadable = ({ kind, bytes }: NumberType): boolean => `${kind}${bytes}` in VIEWS;

/** The numbers in `bytes`, which must be aligned for the type. Big-endian bytes are swapped in place. */
function decodeNumbers(bytes: Buffer, type: NumberType): ArrayLike<number> {
  if (type.bigEndian && type.bytes === 2) bytes.swap16();
  if (type.bigEndian && type.bytes === 4) bytes.swap32();
  if (type.bigEndian && type.bytes === 8) bytes.swap64();
  return VIEWS[`${type.kind}${type.bytes}`](bytes.buffer, bytes.byteOffset, bytes.length / type.bytes);
}

/** Reads consecutive numbers into every `step`th entry of `target`. Native ones go straight there. */
export function readNumbers(
  file: Bytes,
  position: number,
  type: NumberType,
  target: Float32Array | Float64Array,
  step = 1,
): void {
  if (step === 1 && type.kind === "f" && type.bytes === target.BYTES_PER_ELEMENT && !type.bigEndian) {
    file.readInto(target, position);
    return;
  }
  const count = Math.ceil(target.length / step);
  const chunk = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, count * type.bytes));
  for (let done = 0; done < count; done += chunk.length / type.bytes) {
    const bytes = chunk.subarray(0, (count - done) * type.bytes);
    file.readInto(bytes, position + done * type.bytes);
    const numbers = decodeNumbers(bytes, type);
    if (step === 1) target.set(numbers, done);
    else for (let i = 0; i < numbers.length; i++) target[step * (done + i)] = numbers[i];
  }
}

/** Reads items of an array that starts at byte `start`, as (re, im) pairs. A complex item has its parts side by side. */
export function readItems(
  file: Bytes,
  start: number,
  { type, complex }: { readonly type: NumberType; readonly complex: boolean },
  first: number,
  target: Float32Array | Float64Array,
): void {
  if (!complex) target.fill(0);
  readNumbers(file, start + first * type.bytes * (complex ? 2 : 1), type, target, complex ? 1 : 2);
}

/** A shape as NumPy prints it. */
export const formatShape = (shape: readonly (number | string)[]): string =>
  `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;

export const product = (values: readonly number[]): number => values.reduce((total, value) => total * value, 1);

/**
 * Reorders the axes of a row-major array, as NumPy's `transpose` does.
 *
 * @param values complex as (re, im) pairs
 * @param order for each axis of the result, the axis of `shape` that it is
 */
export function permuted(
  values: Float32Array,
  shape: readonly number[],
  order: readonly number[],
  target: Float32Array = new Float32Array(values.length),
): Float32Array {
  let at = 0;
  const walk = (depth: number, start: number): void => {
    const axis = order[depth] ?? shape.length;
    const stride = 2 * product(shape.slice(axis + 1));
    for (let from = start, end = start + (shape[axis] ?? 1) * stride; from < end; from += stride) {
      if (depth < order.length - 1) walk(depth + 1, from);
      else {
        target[at++] = values[from];
        target[at++] = values[from + 1];
      }
    }
  };
  walk(0, 0);
  return target;
}

/** A column-major array (Fortran, MATLAB) of this shape as a row-major one. With the shape reversed, the way back. */
export const toRowMajor = (values: Float32Array, shape: readonly number[]): Float32Array =>
  permuted(values, shape.toReversed(), [...shape.keys()].reverse());
