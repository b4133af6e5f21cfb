import { InputError } from "../../model/errors.js";
import { type Draft, withDraft } from "../draft.js";
import { LIMITS } from "../limits.js";
import { product } from "../numbers.js";
import { VERSION } from "../package.js";

/** MATLAB's numbers for an array's class and for the type of its data. */
const KINDS = {
  complex64: { arrayClass: 7 | 0x800, type: 7, bytes: 4, parts: 2 },
  float64: { arrayClass: 6, type: 9, bytes: 8, parts: 1 },
  int16: { arrayClass: 10, type: 3, bytes: 2, parts: 1 },
  text: { arrayClass: 4, type: 17, bytes: 2, parts: 1 },
} as const;
const [INT8, INT32, UINT32, MATRIX] = [1, 5, 6, 14];

export interface MatArray {
  readonly name: string;
  readonly kind: keyof typeof KINDS;
  /** At least two sides. */
  readonly shape: readonly number[];
  /** Its values in column-major order. Complex ones are (re, im) pairs, and are asked for twice. */
  pieces(): Iterable<Float32Array | Float64Array | Int16Array | Uint16Array>;
}

/** JSON as text in ASCII, since MATLAB and SciPy disagree on the length of a character such as an emoji. */
export function matJson(name: string, value: unknown): MatArray {
  const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  const text = JSON.stringify(value).replace(/[^ -~]/g, escaped);
  const units = Uint16Array.from({ length: text.length }, (_, at) => text.charCodeAt(at));
  return { name, kind: "text", shape: [1, text.length], pieces: () => [units] };
}

const padding = (bytes: number): Buffer => Buffer.alloc((8 - (bytes % 8)) % 8);
const words = (...values: readonly number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);
const element = (type: number, data: Buffer): Buffer =>
  Buffer.concat([words(type, data.length), data, padding(data.length)]);

function half(pairs: ArrayLike<number>, part: number): Float32Array {
  const values = new Float32Array(pairs.length / 2);
  for (let i = 0; i < values.length; i++) values[i] = pairs[2 * i + part];
  return values;
}

function writeArray(draft: Draft, { name, kind, shape, pieces }: MatArray): void {
  const { arrayClass, type, bytes, parts } = KINDS[kind];
  const head = Buffer.concat([
    element(UINT32, words(arrayClass, 0)),
    element(INT32, words(...shape)),
    element(INT8, Buffer.from(name)),
  ]);
  const partBytes = product(shape) * bytes;
  const total = head.length + parts * (8 + partBytes + padding(partBytes).length);
  if (total > LIMITS.matBytes) {
    throw new InputError(
      "OVER_LIMIT",
      `${name} would take ${(total / 2 ** 30).toFixed(1)} GB in ${draft.path}, and a MAT file holds 2 GB in a variable.`,
      "Export it in parts with --from and --bursts, or as .npy.",
    );
  }
  draft.write(Buffer.concat([words(MATRIX, total), head]));
  for (let part = 0; part < parts; part++) {
    draft.write(words(type, partBytes));
    let written = 0;
    for (const piece of pieces()) {
      draft.write(parts === 2 ? half(piece, part) : piece);
      written += piece.length / parts;
    }
    if (written !== product(shape)) throw new RangeError(`${written} values do not fill ${name}.`);
    draft.write(padding(partBytes));
  }
}

/** Writes a level 5 MAT file piece by piece, whole or not at all. */
export function writeMat(path: string, arrays: readonly MatArray[], options: { replace?: boolean } = {}): void {
  withDraft(path, options, (draft) => {
    const title = `MATLAB 5.0 MAT-file, written by rislab ${VERSION}`.padEnd(116);
    draft.write(Buffer.from(`${title}${"\0".repeat(8)}\x00\x01IM`, "latin1"));
    for (const array of arrays) writeArray(draft, array);
  });
}
