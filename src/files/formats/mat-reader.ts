import { pipeline, Readable } from "node:stream";
import { constants, createInflate, inflateSync } from "node:zlib";
import { codeOf, InputError } from "../../model/errors.js";
import { BinaryFile, type Bytes, partOf } from "../binary.js";
import { LIMITS, refuseOver } from "../limits.js";
import { type NumberType, product, readNumbers } from "../numbers.js";
import { chunksOf, spool } from "../spool.js";
import { type ArrayFile, DEEPEST_FIELD, type ReadItems, type StoredArray } from "./arrays.js";

const HEADER_BYTES = 128;
const [MATRIX, COMPRESSED] = [14, 15];
const COMPLEX_FLAG = 0x800;
const [CELL, STRUCT, CHAR] = [1, 2, 4];
/** Classes 6 to 15 are double, single and the integers. */
const isNumeric = (arrayClass: number): boolean => arrayClass >= 6 && arrayClass <= 15;
/** By data type, the last two being text. MATLAB stores whole numbers in the smallest type that holds them. */
const STORED: Readonly<Record<number, string>> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
  16: "u1",
  17: "u2",
};
/** Holds a variable's flags, shape and name, packed or not. */
const HEAD_BYTES = 4096;
/** Deflate packs no tighter. */
const BEST_RATIO = 1032;
const SAVE_AGAIN = "In MATLAB or Octave, save it again with save(file, '-v7').";

/** Whether a file that starts with these 128 characters is of version 7.3. */
export const isHdf5 = (header: string): boolean =>
  ["\x00\x02IM", "\x02\x00MI"].includes(header.slice(124)) || header.startsWith("\x89HDF");

interface Element {
  readonly type: number;
  readonly start: number;
  readonly bytes: number;
  /** Where the next one starts. */
  readonly next: number;
}

/** What the first bytes of a matrix element say. */
interface Head {
  readonly arrayClass: number;
  readonly complex: boolean;
  readonly shape: readonly number[];
  readonly name: string;
  /** Counted from the element's first byte. */
  readonly dataStart: number;
  readonly length: number;
}

/** MATLAB's level 5 format, which `save` writes with -v6 and, compressed, with -v7. */
export class MatFile implements ArrayFile {
  /** Its full arrays, also within structs and cells. Objects and sparse matrices are passed over. */
  readonly variables: StoredArray[] = [];
  private bigEndian = false;
  private visited = 0;
  private readonly unpacked: BinaryFile[] = [];

  static async open(path: string): Promise<MatFile> {
    const mat = new MatFile(path, new BinaryFile(path));
    try {
      await mat.listAll();
      return mat;
    } catch (error) {
      mat.close();
      throw error;
    }
  }

  private constructor(
    readonly path: string,
    private readonly file: BinaryFile,
  ) {}

  close(): void {
    for (const file of [this.file, ...this.unpacked]) file.close();
  }

  private async listAll(): Promise<void> {
    const { file } = this;
    const mark = file.read(0, HEADER_BYTES).toString("latin1").slice(124);
    if (!["\x00\x01IM", "\x01\x00MI"].includes(mark)) throw this.bad("is not a MAT file of version 5 to 7.3");
    this.bigEndian = mark.endsWith("MI");
    for (let at = HEADER_BYTES, count = 1; at + 8 <= file.size; count++) {
      refuseOver(LIMITS.archiveEntries, count, "or more variables", this.path);
      const { type, start, bytes, next } = this.elementIn(file, at);
      if (type !== MATRIX && type !== COMPRESSED) throw this.bad(`is damaged at byte ${at}`);
      const stored =
        type === MATRIX ? partOf(file, this.path, at, start + bytes - at) : partOf(file, this.path, start, bytes);
      const head = this.headOf(type === MATRIX ? stored.read(0, HEAD_BYTES) : this.unpackedStart(stored, at));
      if (head?.name)
        await this.list(head, head.name, async () => (type === MATRIX ? stored : this.unpack(stored, head)), 0);
      at = type === COMPRESSED ? start + bytes : next;
    }
  }

  private bad(cause: string): InputError {
    return new InputError("BAD_MAT", `${this.path} ${cause}.`, SAVE_AGAIN);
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

  private elementIn(bytes: Bytes, at: number): Element {
    const element = this.elementAt(bytes.read(at, 8), 0, at);
    if (element.start + element.bytes <= bytes.size) return element;
    throw this.bad(`claims ${element.bytes} bytes of data, but holds only ${Math.max(0, bytes.size - element.start)}`);
  }

  private unpackedStart(packed: Bytes, at: number): Buffer {
    try {
      return inflateSync(packed.read(0, HEAD_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
    } catch {
      throw this.bad(`has damaged compressed data at byte ${at}`);
    }
  }

  private headOf(start: Buffer): Head | undefined {
    const matrix = this.elementAt(start, 0);
    if (matrix.type !== MATRIX || matrix.bytes === 0) return undefined;
    const flags = this.word(start, 16);
    const arrayClass = flags & 0xff;
    if (!isNumeric(arrayClass) && ![CELL, STRUCT, CHAR].includes(arrayClass)) return undefined;
    const sides = this.elementAt(start, 24);
    const label = this.elementAt(start, sides.next);
    return {
      arrayClass,
      complex: (flags & COMPLEX_FLAG) !== 0,
      shape: Array.from({ length: sides.bytes / 4 }, (_, axis) => this.word(start, sides.start + 4 * axis)),
      name: start.toString("latin1", label.start, label.start + label.bytes),
      dataStart: label.next,
      length: matrix.start + matrix.bytes,
    };
  }

  /** @param whole gives the matrix element, unpacking it if it must */
  private async list(head: Head, name: string, whole: () => Promise<Bytes>, depth: number): Promise<void> {
    const { arrayClass, shape, complex } = head;
    if (arrayClass !== CELL && arrayClass !== STRUCT) {
      const open = async (): Promise<ReadItems> => this.itemsOf(await whole(), head, name);
      this.variables.push({ name, shape, complex, columnMajor: true, isText: arrayClass === CHAR, open });
    } else if (depth < DEEPEST_FIELD) await this.listMembers(await whole(), head, name, depth);
  }

  /** A struct lists its fields' names, each padded to one length. Then come the fields of each element in turn. */
  private async listMembers(
    bytes: Bytes,
    { arrayClass, shape, dataStart }: Head,
    name: string,
    depth: number,
  ): Promise<void> {
    let [at, fields] = [dataStart, [""]];
    if (arrayClass === STRUCT) {
      const size = this.elementIn(bytes, at);
      const names = this.elementIn(bytes, size.next);
      const length = Math.max(1, this.word(bytes.read(size.start, 4), 0));
      const text = bytes.read(names.start, Math.min(names.bytes, length * LIMITS.archiveEntries)).toString("latin1");
      fields = Array.from(
        { length: text.length / length },
        (_, k) => text.slice(k * length, (k + 1) * length).split("\0")[0],
      );
      at = names.next;
    }
    const count = product(shape);
    for (let member = 0; member < count * fields.length && this.visited++ < LIMITS.archiveEntries; member++) {
      const element = this.elementIn(bytes, at);
      const inner = partOf(bytes, this.path, at, element.start + element.bytes - at);
      const head = this.headOf(inner.read(0, HEAD_BYTES));
      const index = Math.floor(member / fields.length) + 1;
      const place =
        arrayClass === CELL ? `{${index}}` : `${count > 1 ? `(${index})` : ""}.${fields[member % fields.length]}`;
      if (head) await this.list(head, name + place, async () => inner, depth + 1);
      at = element.next;
    }
  }

  private itemsOf(bytes: Bytes, { shape, complex, dataStart }: Head, name: string): ReadItems {
    const claim = `claims that ${name} is ${shape.join(" × ")}`;
    if (product(shape) > bytes.size) throw this.bad(`${claim}, which is more than it holds`);
    const real = this.elementIn(bytes, dataStart);
    const parts = (complex ? [real, this.elementIn(bytes, real.next)] : [real]).map((part) => {
      const [letter, size] = STORED[part.type] ?? "";
      const type: NumberType = {
        kind: letter === "f" || letter === "i" ? letter : "u",
        bytes: Number(size),
        bigEndian: this.bigEndian,
      };
      if (type.bytes * product(shape) === part.bytes) return { start: part.start, type };
      throw this.bad(`${claim}, which does not match its ${part.bytes} bytes`);
    });
    return (first, target) => {
      if (!complex) target.fill(0);
      for (const [half, { start, type }] of parts.entries()) {
        readNumbers(bytes, start + first * type.bytes, type, target.subarray(half), 2);
      }
    };
  }

  private async unpack(packed: Bytes, { name, shape, length }: Head): Promise<Bytes> {
    refuseOver(LIMITS.matBytes, length - 8, `bytes in ${name}`, this.path);
    if (length > BEST_RATIO * packed.size) {
      throw this.bad(`claims that ${name} is ${shape.join(" × ")}, which is more than it holds`);
    }
    const damaged = this.bad(`has damaged compressed data in ${name}`);
    async function* asClaimed(): AsyncGenerator<Buffer> {
      let seen = 0;
      for await (const chunk of pipeline(
        Readable.from(chunksOf(packed)),
        createInflate({ chunkSize: 2 ** 18 }),
        () => {},
      )) {
        seen += chunk.length;
        if (seen > length + 8) throw damaged;
        yield chunk;
      }
      if (seen < length) throw damaged;
    }
    const file = await spool(asClaimed()).catch((error: unknown) =>
      Promise.reject(codeOf(error)?.startsWith("Z_") ? damaged : error),
    );
    this.unpacked.push(file);
    return partOf(file, this.path, 0, length);
  }
}
