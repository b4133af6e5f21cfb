import { spawn } from "node:child_process";
import { once } from "node:events";
import { posix } from "node:path";
import { pipeline, Readable } from "node:stream";
import { crc32, createGunzip } from "node:zlib";
import { Unzip, UnzipInflate } from "fflate";
import { extract } from "tar-stream";
import { codeOf, InputError, messageOf, RislabError } from "../../model/errors.js";
import { BinaryFile, type Bytes, partOf } from "../binary.js";
import { LIMITS, refuseOver } from "../limits.js";
import { leavesFolder } from "../names.js";
import { chunksOf, spool } from "../spool.js";

const TAR_BLOCK_BYTES = 512;
/** By their first bytes. Node 20 unpacks none of these itself. */
const UNPACKERS = { fd377a58: "xz", "425a68": "bzip2", "28b52ffd": "zstd" };
/** A zip file ends in a list of its files, which has the CRC-32 of each at this byte of its entry. */
const [ZIP_ENTRY, ZIP_CRC_AT] = ["PK\x01\x02", 16];
const LONGEST_ZIP_LIST = 2 ** 25;

/** The files of an archive by name, without the hidden twins that macOS adds. */
export interface Archive {
  readonly members: ReadonlyMap<string, Bytes>;
  close(): void;
}

interface Entry {
  readonly name: string;
  readonly start: number;
  readonly bytes: number;
}

const bad = (path: string, cause: string, remedy = "Copy or make the archive again."): InputError =>
  new InputError("BAD_ARCHIVE", `${path} ${cause}.`, remedy);

function checkEntry(path: string, count: number, ...names: readonly string[]): void {
  refuseOver(LIMITS.archiveEntries, count, "or more entries", path);
  const outside = names.find(leavesFolder);
  if (outside === undefined) return;
  const cause = `has the path ${JSON.stringify(outside)}, which leaves its folder`;
  throw bad(path, cause, "Make it again with paths inside one folder.");
}

async function listTar(path: string, file: Bytes): Promise<Entry[]> {
  const found: Entry[] = [];
  const entries = extract();
  const input = Readable.from(chunksOf(file, 2 ** 20));
  input.on("error", (error) => entries.destroy(error)).pipe(entries);
  try {
    let count = 0;
    for await (const entry of entries) {
      const { name, type, size = 0, linkname } = entry.header;
      checkEntry(path, ++count, name, linkname ?? "");
      const start = Number(Reflect.get(entry, "offset")) + TAR_BLOCK_BYTES;
      if (!(start + size <= file.size)) {
        throw bad(path, `claims ${size} bytes for ${JSON.stringify(name)}, but holds only ${file.size - start}`);
      }
      if (type === "file") found.push({ name, start, bytes: size });
      entry.resume();
    }
    return found;
  } finally {
    input.destroy();
  }
}

/** Gives the content of a zip file's files one after another, and lists them in `found`. fflate checks no checksum. */
function* unzipped(file: BinaryFile, found: Entry[]): Generator<Uint8Array> {
  const ready: Uint8Array[] = [];
  const checks = new Set<number>();
  let [total, count] = [0, 0];
  const unzip = new Unzip((entry) => {
    checkEntry(file.path, ++count, entry.name);
    let [bytes, crc] = [0, 0];
    entry.ondata = (error, data, isLast) => {
      if (error) throw error;
      ready.push(data);
      [total, bytes, crc] = [total + data.length, bytes + data.length, data.length > 0 ? crc32(data, crc) : crc];
      if (!isLast) return;
      found.push({ name: entry.name, start: total - bytes, bytes });
      checks.add(crc);
    };
    entry.start();
  });
  unzip.register(UnzipInflate);
  for (const chunk of chunksOf(file)) {
    unzip.push(chunk);
    yield* ready.splice(0);
  }
  unzip.push(new Uint8Array(), true);
  yield* ready;
  const list = file.read(Math.max(0, file.size - LONGEST_ZIP_LIST), LONGEST_ZIP_LIST);
  for (
    let at = list.indexOf(ZIP_ENTRY);
    at >= 0 && at + ZIP_CRC_AT + 4 <= list.length;
    at = list.indexOf(ZIP_ENTRY, at + 1)
  ) {
    checks.delete(list.readUInt32LE(at + ZIP_CRC_AT));
  }
  if (checks.size > 0 || found.length < count) throw new Error("a file in it fails its checksum");
}

async function* unpackedBy(program: string, file: BinaryFile): AsyncGenerator<Uint8Array> {
  const child = spawn(program, ["-dc"], { stdio: ["pipe", "pipe", "ignore"] });
  try {
    await once(child, "spawn");
    const closed = once(child, "close");
    // A program that stops reading says why with its exit code.
    pipeline(Readable.from(chunksOf(file)), child.stdin, () => {});
    yield* child.stdout;
    if ((await closed)[0] !== 0) throw new Error(`${program} could not unpack it`);
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    throw bad(
      file.path,
      `is packed with ${program}, which is not installed`,
      `Install ${program}, or unpack it first.`,
    );
  } finally {
    child.kill();
  }
}

async function* limited(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>, file: BinaryFile) {
  const mostBytes = Math.max(LIMITS.anyUnpackedBytes, LIMITS.packingRatio * file.size);
  let total = 0;
  for await (const chunk of chunks) {
    total += chunk.length;
    refuseOver(mostBytes, total, "or more bytes once unpacked", file.path);
    yield chunk;
  }
}

/** Opens a zip file or a tar file, plain or packed. A plain tar file is read in place, and others through a temporary file. */
export async function openArchive(path: string): Promise<Archive> {
  const packed = new BinaryFile(path);
  let file = packed;
  try {
    const start = packed.read(0, 4).toString("hex");
    const program = Object.entries(UNPACKERS).find(([magic]) => start.startsWith(magic))?.[1];
    const zipped: Entry[] | undefined = /^504b0(304|506)/.test(start) ? [] : undefined;
    const gunzipped = () => pipeline(Readable.from(chunksOf(packed)), createGunzip({ chunkSize: 2 ** 18 }), () => {});
    const chunks = zipped
      ? unzipped(packed, zipped)
      : start.startsWith("1f8b08")
        ? gunzipped()
        : program && unpackedBy(program, packed);
    if (chunks) file = await spool(limited(chunks, packed));
    const entries = (zipped ?? (await listTar(path, file))).filter(({ name }) => !/(^|\/)\._|\/$/.test(name));
    const named = entries.map(
      ({ name, start, bytes }) => [posix.normalize(name), partOf(file, `${name} in ${path}`, start, bytes)] as const,
    );
    return { members: new Map(named), close: () => file.close() };
  } catch (error) {
    file.close();
    throw error instanceof RislabError
      ? error
      : bad(path, `is not a whole archive (${messageOf(error).split(".")[0]})`);
  } finally {
    if (file !== packed) packed.close();
  }
}
