import { existsSync, readdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Burst } from "../../model/burst.js";
import { fileFailure } from "../failure.js";
import { type BurstNotes, type CaptureHeader, dataPath, journalPath, metaPath, STREAMS } from "./format.js";
import { lockFolder } from "./lock.js";
import { syncFolder } from "./log.js";
import { CaptureWriter, refuseCapture } from "./writer.js";

/** Bursts wait for one flush until they hold this many bytes, or are this many. */
const BATCH_BYTES = 2 ** 25;
const BATCH_BURSTS = 1000;

type Bursts = AsyncIterable<Burst & BurstNotes> | Iterable<Burst & BurstNotes>;

async function fill(folder: string, header: CaptureHeader, bursts: Bursts, signal?: AbortSignal): Promise<number> {
  const writer = await CaptureWriter.open(folder, header, "replace");
  try {
    let batch: (Burst & BurstNotes)[] = [];
    let bytes = 0;
    const save = (): Promise<unknown> => Promise.all(batch.map((burst) => writer.append(burst, burst)));
    for await (const burst of bursts) {
      // Reading is synchronous, and Ctrl-C is heard only when the event loop turns.
      await setImmediate(undefined, { signal });
      bytes += burst.segments.reduce((sum, { y }) => sum + y.byteLength, burst.samples?.byteLength ?? 0);
      if (batch.push(burst) < BATCH_BURSTS && bytes < BATCH_BYTES) continue;
      await save();
      [batch, bytes] = [[], 0];
    }
    await save();
  } finally {
    await writer.close();
  }
  return writer.count;
}

/**
 * Writes a capture whole or not at all: if `bursts` throws, the folder stays as it was.
 *
 * @returns the number of bursts
 */
export async function writeWholeCapture(
  folder: string,
  header: CaptureHeader,
  bursts: Bursts,
  { replace, signal }: { replace?: boolean; signal?: AbortSignal } = {},
): Promise<number> {
  const existed = existsSync(folder);
  const unlock = await lockFolder(folder);
  const draft = join(folder, ".rislab-draft");
  try {
    if (!replace) refuseCapture(folder);
    const count = await fill(draft, header, bursts, signal);
    // The matrices' metadata is what makes a folder a capture: it goes first and comes back last.
    rmSync(metaPath(folder, "matrices"), { force: true });
    renameSync(journalPath(draft), journalPath(folder));
    for (const stream of STREAMS.toReversed()) {
      for (const path of [dataPath, metaPath]) {
        if (existsSync(path(draft, stream))) renameSync(path(draft, stream), path(folder, stream));
        else rmSync(path(folder, stream), { force: true });
      }
    }
    await syncFolder(folder);
    return count;
  } catch (error) {
    throw fileFailure("write", folder, error);
  } finally {
    rmSync(draft, { recursive: true, force: true });
    unlock();
    if (!existed && readdirSync(folder).length === 0) rmdirSync(folder);
  }
}
