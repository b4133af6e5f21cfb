import { createReadStream, existsSync, mkdtempSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { pack } from "tar-stream";
import { Draft } from "../draft.js";
import { fileFailure } from "../failure.js";
import { dataPath, journalPath, metaPath, STREAMS } from "./format.js";
import type { CaptureReader } from "./reader.js";
import { type Selection, select, wholeBursts } from "./select.js";
import { writeWholeCapture } from "./whole.js";

/** Every file that a capture in this folder may have. The matrices come last, for tools that show one recording. */
export const filesOf = (folder: string): string[] => [
  journalPath(folder),
  ...STREAMS.toReversed().flatMap((stream) => [dataPath(folder, stream), metaPath(folder, stream)]),
];

async function writeTar(draft: Draft, name: string, paths: readonly string[], signal: AbortSignal): Promise<void> {
  const tar = pack();
  const fill = async (): Promise<void> => {
    tar.entry({ name, type: "directory" });
    for (const path of paths) {
      const entry = tar.entry({ name: `${name}/${basename(path)}`, size: statSync(path).size });
      await pipeline(createReadStream(path), entry, { signal });
    }
    tar.finalize();
  };
  const drain = async (): Promise<void> => {
    for await (const chunk of tar) if (chunk instanceof Uint8Array) draft.write(chunk);
  };
  await Promise.all([fill(), drain()]).finally(() => tar.destroy());
}

/**
 * Writes the chosen bursts as a capture of their own, in a SigMF archive.
 *
 * @returns their number
 */
export async function writeArchive(
  path: string,
  capture: CaptureReader,
  selection: Selection,
  { replace, signal, warn }: { replace?: boolean; signal: AbortSignal; warn: (sentence: string) => void },
): Promise<number> {
  const draft = new Draft(path, { replace });
  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(dirname(path), ".rislab-"));
    const bursts = wholeBursts(capture, select(capture, selection), warn);
    const count = await writeWholeCapture(folder, capture.meta, bursts, { signal });
    await writeTar(draft, basename(path).replace(/(?<=.)\.sigmf$/i, ""), filesOf(folder).filter(existsSync), signal);
    draft.finish();
    return count;
  } catch (error) {
    signal.throwIfAborted();
    throw fileFailure("write", path, error);
  } finally {
    draft.discard();
    if (folder) rmSync(folder, { recursive: true, force: true });
  }
}
