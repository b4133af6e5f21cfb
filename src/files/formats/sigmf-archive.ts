import { createReadStream } from "node:fs";
import { posix } from "node:path";
import { extract } from "tar-stream";
import { InputError, messageOf, RislabError } from "../../model/errors.js";
import type { BinaryFile } from "../binary.js";
import { LIMITS, refuseOver } from "../limits.js";

const BLOCK_BYTES = 512;

/** Where a file lies within another. */
export interface Member {
  readonly start: number;
  readonly bytes: number;
}

const leavesFolder = (name: string): boolean => /^([\\/]|[a-z]:)/i.test(name) || name.split(/[\\/]/).includes("..");

/** Finds the files of a tar archive by name. Nothing is unpacked: they are read in place. */
export async function listArchive(file: BinaryFile): Promise<Map<string, Member>> {
  const bad = (cause: string, remedy = "Copy or make the archive again."): InputError =>
    new InputError("BAD_ARCHIVE", `${file.path} ${cause}.`, remedy);
  if (/^(1f8b|fd377a58|504b0304|425a68|28b52ffd)/.test(file.read(0, 4).toString("hex"))) {
    throw bad("is compressed, and a SigMF archive is a plain tar file", "Unpack it first.");
  }
  const members = new Map<string, Member>();
  const entries = extract();
  const input = createReadStream(file.path, { highWaterMark: 2 ** 20 });
  input.on("error", (error) => entries.destroy(error)).pipe(entries);
  try {
    let count = 0;
    for await (const entry of entries) {
      refuseOver(LIMITS.archiveEntries, ++count, "or more entries", file.path);
      const { name, type, size = 0, linkname } = entry.header;
      const start = Number(Reflect.get(entry, "offset")) + BLOCK_BYTES;
      const outside = [name, linkname ?? ""].find(leavesFolder);
      if (outside)
        throw bad(
          `has the path ${JSON.stringify(outside)}, which leaves its folder`,
          "Make it again with paths inside one folder.",
        );
      if (!(start + size <= file.size)) {
        throw bad(`claims ${size} bytes for ${JSON.stringify(name)}, but holds only ${file.size - start}`);
      }
      if (type === "file") members.set(posix.normalize(name), { start, bytes: size });
      entry.resume();
    }
    return members;
  } catch (error) {
    throw error instanceof RislabError ? error : bad(`is not a whole tar archive (${messageOf(error).split(".")[0]})`);
  } finally {
    input.destroy();
  }
}
