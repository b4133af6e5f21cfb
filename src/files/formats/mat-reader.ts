import { createReadStream, createWriteStream, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { constants, createInflate, inflateSync } from "node:zlib";
import { codeOf, InputError } from "../../model/errors.js";
import { BinaryFile, openFor } from "../binary.js";
import { fileFailure } from "../failure.js";
import type { ReadItems } from "../interleaved.js";
import { LIMITS, refuseOver } from "../limits.js";
import { type NumberType, product, readNumbers } from "../numbers.js";

const HEADER_BYTES = 128;
const [MATRIX, COMPRESSED] = [14, 15];
const COMPLEX_FLAG = 0x800;
/** Classes 6 to 15 are double, single and the integers. */
const isNumeric = (arrayClass: number): boolean => arrayClass >= 6 && arrayClass <= 15;
/** By data type. MATLAB stores whole numbers in the smallest type that holds them, whatever the array's class. */
const STORED = [undefined, "i1", "u1", "i2", "u2", "i4", "u4", "f4", undefined, "f8", undefined, undefined, "i8", "u8"];
/** Holds a variable's flags, shape and name, packed or not. */
const HEAD_BYTES = 4096;
/** Deflate packs no tighter. */
const BEST_RATIO = 1032;
const SAVE_AGAIN = "In MATLAB or Octave, save it again with save(file, '-v7').";

/** A numeric variable of a MAT file. */
export interface MatVariable {
  readonly name: string;
  readonly shape: readonly number[];
  readonly complex: boolean;
  /** Makes its items readable, in MATLAB's column-major order. A packed one is unpacked to a temporary file. */
  open(): Promise<ReadItems>;
}

interface Element {
  readonly type: number;
  readonly start: number;
  readonly bytes: number;
  /** Where the next one starts. */
  readonly next: number;
}

/** MATLAB's level 5 format, which `save` writes with -v6 and, compressed, with -v7. */
export class MatFile {
  /** Its full numeric arrays. Text, cells, structs and sparse matrices are passed over. */
  readonly variables: MatVariable[] = [];
  private readonly bigEndian: boolean;
  private readonly unpacked: BinaryFile[] = [];

  static open(path: string): MatFile {
    return openFor(path, (file) => new MatFile(file));
  }

  private constructor(private readonly file: BinaryFile) {
    const header = file.read(0, HEADER_BYTES).toString("latin1");
    const mark = header.slice(124);
    if (["\x00\x02IM", "\x02\x00MI"].includes(mark) || header.startsWith("\x89HDF")) {
      throw this.bad("is a version 7.3 MAT file (HDF5), which rislab does not read");
    }
    if (!["\x00\x01IM", "\x01\x00MI"].includes(mark)) throw this.bad("is not a MAT file of version 5 to 7");
    this.bigEndian = mark.endsWith("MI");
    for (let at = HEADER_BYTES, count = 1; at + 8 <= file.size; count++) {
      refuseOver(LIMITS.archiveEntries, count, "or more variables", file.path);
      const element = this.elementIn(file, at, file.size);
      if (element.type === MATRIX || element.type === COMPRESSED) this.list(at, element);
      else throw this.bad(`is damaged at byte ${at}`);
      at = element.type === COMPRESSED ? element.start + element.bytes : element.next;
    }
  }

  close(): void {
    for (const file of [this.file, ...this.unpacked]) file.close();
  }

  private bad(cause: string): InputError {
    return new InputError("BAD_MAT", `${this.file.path} ${cause}.`, SAVE_AGAIN);
  }

  private word(bytes: Buffer, at: number): number {
    if (at + 4 > bytes.length) throw this.bad("is cut short or damaged");
    return this.bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
  }

  /** A tag has a type and a size. Up to four bytes of data may share its eight bytes. */
  private elementAt(bytes: Buffer, at: number, origin = 0): Element {
    const first = this.word(bytes, at);
    const small = first >>> 16 > 0;
    const [start, size] = small ? [origin + at + 4, first >>> 16] : [origin + at + 8, this.word(bytes, at + 4)];
    return { type: first & 0xffff, start, bytes: size, next: small ? start + 4 : start + 8 * Math.ceil(size / 8) };
  }

  private elementIn(file: BinaryFile, at: number, end: number): Element {
    const element = this.elementAt(file.read(at, 8), 0, at);
    if (element.start + element.bytes <= end) return element;
    throw this.bad(`claims ${element.bytes} bytes of data, but holds only ${Math.max(0, end - element.start)}`);
  }

  private headOf(at: number, element: Element): Buffer {
    if (element.type === MATRIX) return this.file.read(at, HEAD_BYTES);
    try {
      const packed = this.file.read(element.start, Math.min(element.bytes, HEAD_BYTES));
      return inflateSync(packed, { finishFlush: constants.Z_SYNC_FLUSH });
    } catch {
      throw this.bad(`has damaged compressed data at byte ${at}`);
    }
  }

  private list(at: number, element: Element): void {
    const head = this.headOf(at, element);
    const matrix = this.elementAt(head, 0);
    if (matrix.type !== MATRIX || matrix.bytes === 0) return;
    const flags = this.word(head, 16);
    if (!isNumeric(flags & 0xff)) return;
    const sides = this.elementAt(head, 24);
    const label = this.elementAt(head, sides.next);
    const shape = Array.from({ length: sides.bytes / 4 }, (_, axis) => this.word(head, sides.start + 4 * axis));
    const name = head.toString("latin1", label.start, label.start + label.bytes);
    const complex = (flags & COMPLEX_FLAG) !== 0;
    const length = matrix.start + matrix.bytes;
    const open = async (): Promise<ReadItems> => {
      refuseOver(LIMITS.matBytes, matrix.bytes, `bytes in ${name}`, this.file.path);
      if (product(shape) > matrix.bytes || matrix.bytes > BEST_RATIO * element.bytes) {
        throw this.bad(`claims that ${name} is ${shape.join(" × ")}, which is more than it holds`);
      }
      const [file, origin] = element.type === MATRIX ? [this.file, at] : [await this.unpack(element, length), 0];
      const real = this.elementIn(file, origin + label.next, origin + length);
      const parts = complex ? [real, this.elementIn(file, real.next, origin + length)] : [real];
      const types = parts.map((part) => this.typeOf(part, name, shape));
      return (first, target) => {
        if (!complex) target.fill(0);
        for (const [half, type] of types.entries()) {
          readNumbers(file, parts[half].start + first * type.bytes, type, target.subarray(half), 2);
        }
      };
    };
    if (name !== "") this.variables.push({ name, shape, complex, open });
  }

  private typeOf(part: Element, name: string, shape: readonly number[]): NumberType {
    const [letter, size] = STORED[part.type] ?? "";
    const kind = letter === "f" || letter === "i" ? letter : "u";
    if (Number(size) * product(shape) === part.bytes) return { kind, bytes: Number(size), bigEndian: this.bigEndian };
    throw this.bad(`claims that ${name} is ${shape.join(" × ")}, which does not match its ${part.bytes} bytes`);
  }

  private async unpack({ start, bytes }: Element, length: number): Promise<BinaryFile> {
    const scratch = mkdtempSync(join(tmpdir(), "rislab-mat-"));
    const path = join(scratch, "variable");
    const damaged = this.bad(`has damaged compressed data after byte ${start}`);
    async function* asClaimed(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      let seen = 0;
      for await (const chunk of chunks) {
        seen += chunk.length;
        if (seen > length + 8) throw damaged;
        yield chunk;
      }
      if (seen < length) throw damaged;
    }
    try {
      const packed = createReadStream(this.file.path, { start, end: start + bytes - 1 });
      await pipeline(packed, createInflate({ chunkSize: 2 ** 18 }), asClaimed, createWriteStream(path));
      const file = new BinaryFile(path);
      this.unpacked.push(file);
      return file;
    } catch (error) {
      throw codeOf(error)?.startsWith("Z_") ? damaged : fileFailure("write", path, error);
    } finally {
      // An open file stays readable without its name, and then not even a kill leaves it behind.
      rmSync(scratch, { recursive: true, force: true });
    }
  }
}
