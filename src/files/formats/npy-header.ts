import { InputError } from "../../model/errors.js";
import type { Bytes } from "../binary.js";
import { formatShape, isReadable, type NumberType, product } from "../numbers.js";
import type { ArrayLayout } from "./arrays.js";

const MAGIC = "\x93NUMPY";
const LONGEST_HEADER = 2 ** 16;
const SAVE_AGAIN = "Save it with numpy.save(path, array.astype(numpy.complex64)).";

export interface NpyHeader extends ArrayLayout {
  readonly complex: boolean;
  /** Of the real part, and of the imaginary part if there is one. */
  readonly type: NumberType;
  readonly itemBytes: number;
  readonly dataStart: number;
}

const bad = (path: string, cause: string, remedy = SAVE_AGAIN, code = "BAD_NPY"): InputError =>
  new InputError(code, `${path} ${cause}.`, remedy);

function notNpy(path: string, start: string): InputError {
  if (start === "") return bad(path, "is empty");
  if (start.startsWith("PK"))
    return bad(path, "is a zip or .npz archive, not one .npy array", 'Make a capture of it with "rislab import".');
  if (start.startsWith("MATLAB")) return bad(path, "is a MATLAB file", 'Make a capture of it with "rislab import".');
  if (start.startsWith("version http")) return bad(path, "is a Git LFS pointer", 'Get the data with "git lfs pull".');
  return bad(path, "is not a NumPy .npy file");
}

function parseType(path: string, descr: string): Pick<NpyHeader, "complex" | "type" | "itemBytes"> {
  const [, order, letter, size] = /^([<>=|]?)([cfiub])(\d+)$/.exec(descr) ?? [];
  const complex = letter === "c";
  const kind = complex || letter === "f" ? "f" : letter === "i" ? "i" : "u";
  const type = { kind, bytes: Number(size) / (complex ? 2 : 1), bigEndian: order === ">" } as const;
  if (!isReadable(type))
    throw bad(path, `holds items of type ${descr}, not numbers in single or double precision`, SAVE_AGAIN, "NPY_TYPE");
  return { complex, type, itemBytes: Number(size) };
}

/** Reads the header of format 1, 2 or 3, and checks that the file holds all that it claims. */
export function readNpyHeader(file: Bytes): NpyHeader {
  const { path, size } = file;
  const start = file.read(0, 12);
  if (start.length < 12 || start.toString("latin1", 0, 6) !== MAGIC) throw notNpy(path, start.toString("latin1"));
  if (start[6] < 1 || start[6] > 3) throw bad(path, `has .npy format ${start[6]}, and rislab reads 1 to 3`);
  const [textStart, textLength] = start[6] === 1 ? [10, start.readUInt16LE(8)] : [12, start.readUInt32LE(8)];
  const dataStart = textStart + textLength;
  if (dataStart > size || textLength > LONGEST_HEADER) {
    throw bad(path, `claims a header of ${textLength} bytes, in a file of ${size}`);
  }
  const text = file.read(textStart, textLength).toString("latin1");
  const descr = /["']descr["']\s*:\s*["']([^"']{1,40})["']/.exec(text)?.[1];
  const order = /["']fortran_order["']\s*:\s*(True|False)/.exec(text)?.[1];
  const sides = /["']shape["']\s*:\s*\(([\d\s,L]{0,400})\)/.exec(text)?.[1];
  if (!descr || !order || sides === undefined)
    throw bad(path, "does not describe a plain array of numbers", SAVE_AGAIN, "NPY_TYPE");
  const shape = (sides.match(/\d+/g) ?? []).map(Number);
  const items = parseType(path, descr);
  const claimed = product(shape) * items.itemBytes;
  if (!(claimed <= size - dataStart)) {
    throw bad(
      path,
      `claims shape ${formatShape(shape)}, which takes ${claimed} bytes, but holds only ${size - dataStart}`,
      "It was cut short: copy or save it again.",
    );
  }
  if (file.read(dataStart + claimed, 6).toString("latin1") === MAGIC) {
    throw bad(path, "holds several arrays, one after another", "Join them with numpy.stack, and save once.");
  }
  return { shape, columnMajor: order === "True", dataStart, ...items };
}

/** The header of an array in C order, padded so that the data starts on a multiple of 64. */
export function encodeNpyHeader(shape: readonly number[], descr: string): Buffer {
  const text = `{'descr': '${descr}', 'fortran_order': False, 'shape': ${formatShape(shape)}, }`;
  const length = 64 * Math.ceil((text.length + 11) / 64) - 10;
  const header = Buffer.from(`${MAGIC}\x01\x00\x00\x00${text.padEnd(length - 1)}\n`, "latin1");
  header.writeUInt16LE(length, 8);
  return header;
}
