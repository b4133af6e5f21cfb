import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, posix } from "node:path";
import { filesOf } from "../capture/archive.js";
import { CaptureReader } from "../capture/index.js";
import { fileFailure } from "../failure.js";
import type { Archive } from "../formats/archive.js";
import { chunksOf } from "../spool.js";

const COPY_BYTES = 2 ** 24;

/** The capture that an archive holds, as `rislab export` writes one, unpacked to a temporary folder until it is closed. */
export function archivedCapture({ members }: Archive): { capture: CaptureReader; close(): void } | undefined {
  const journals = [...members.keys()].filter((name) => posix.basename(name) === "bursts.jsonl");
  if (journals.length !== 1) return undefined;
  const folder = mkdtempSync(join(tmpdir(), "rislab-"));
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  try {
    for (const name of filesOf(".")) {
      const bytes = members.get(posix.join(posix.dirname(journals[0]), name));
      if (bytes) writeFileSync(join(folder, name), "");
      for (const chunk of bytes ? chunksOf(bytes, COPY_BYTES) : []) appendFileSync(join(folder, name), chunk);
    }
    const capture = new CaptureReader(folder);
    const close = (): void => {
      capture.close();
      remove();
    };
    return { capture, close };
  } catch (error) {
    remove();
    throw fileFailure("write", folder, error);
  }
}
