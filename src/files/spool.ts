import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { BinaryFile, type Bytes } from "./binary.js";
import { fileFailure } from "./failure.js";

const CHUNK_BYTES = 2 ** 16;

export function* chunksOf(bytes: Bytes, chunkBytes = CHUNK_BYTES): Generator<Buffer> {
  for (let at = 0; at < bytes.size; at += chunkBytes) yield bytes.read(at, chunkBytes);
}

/** Puts unpacked data in a temporary file, which lasts until it is closed. What `chunks` throws is passed on. */
export async function spool(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<BinaryFile> {
  const attempt = <Result>(step: () => Result): Result => {
    try {
      return step();
    } catch (error) {
      throw fileFailure("write", `a temporary file in ${tmpdir()} (TMPDIR)`, error);
    }
  };
  const folder = attempt(() => mkdtempSync(join(tmpdir(), "rislab-")));
  const path = join(folder, "unpacked");
  try {
    attempt(() => appendFileSync(path, ""));
    for await (const chunk of chunks) {
      attempt(() => appendFileSync(path, chunk));
      // A second Ctrl-C is heard only when the event loop turns.
      await setImmediate();
    }
    return new BinaryFile(path);
  } finally {
    // An open file stays readable without its name, and then not even a kill leaves it behind.
    rmSync(folder, { recursive: true, force: true });
  }
}
