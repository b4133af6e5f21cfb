import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, RislabError } from "../../model/errors.js";
import { dataPath } from "./format.js";
import { contentKey, segmentsIn } from "./journal.js";
import { isBeingWritten } from "./lock.js";
import { sha512Of } from "./log.js";
import type { CaptureReader } from "./reader.js";

const MOST_LISTED = 20;

export interface Inspection {
  readonly state: "closed" | "interrupted" | "recording";
  readonly bytes: number;
  /** Seconds since 1970. */
  readonly firstTimeS?: number;
  readonly lastTimeS?: number;
  /** The values of T. */
  readonly profileCounts: readonly number[];
  /** The fewest and the most segments in a burst. */
  readonly segments?: readonly [number, number];
  /** The number of bursts of each named receiver. */
  readonly receivers: Readonly<Record<string, number>>;
  /** How often the profiles differ from those of the burst before. */
  readonly profileChanges: number;
  readonly withStates: number;
  readonly withTruth: number;
  readonly withSamples: number;
  readonly labels: readonly string[];
  readonly damaged: number;
  /** The first few of those, each in a sentence. */
  readonly damage: readonly string[];
  /** "absent" in a capture that was not closed. */
  readonly sha512: "ok" | "mismatch" | "absent" | "unchecked";
}

/** Goes through the journal and, with `verify`, through every array and hash. */
export async function inspectCapture(capture: CaptureReader, verify: boolean): Promise<Inspection> {
  const { folder, meta } = capture;
  const [profileCounts, labels, damage] = [new Set<number>(), new Set<string>(), [] as string[]];
  const counts = { profileChanges: 0, withStates: 0, withTruth: 0, withSamples: 0, damaged: 0 };
  const hasSamples = existsSync(dataPath(folder, "samples"));
  let [firstTimeS, lastTimeS]: (number | undefined)[] = [];
  let segments: Inspection["segments"];
  let shownBefore: string | undefined;
  const receivers = new Map<string, number>();
  let y: Float32Array | undefined;
  for (let index = 0; index < capture.count; index++) {
    try {
      const record = capture.record(index);
      firstTimeS ??= record.timeS;
      lastTimeS = record.timeS;
      const listed = segmentsIn(record, meta.testbed);
      for (const { columns } of listed) profileCounts.add(columns);
      segments = [Math.min(segments?.[0] ?? Infinity, listed.length), Math.max(segments?.[1] ?? 0, listed.length)];
      const codebooks = listed.flatMap(({ panels }) => panels);
      const shown = [...new Set(codebooks.map(contentKey))].join(" ");
      if ((shownBefore ?? shown) !== shown) counts.profileChanges++;
      shownBefore = shown;
      if (codebooks.some(({ states }) => states)) counts.withStates++;
      if (record.receiver !== undefined) receivers.set(record.receiver, (receivers.get(record.receiver) ?? 0) + 1);
      if (record.truth) counts.withTruth++;
      if (record.samples && hasSamples) counts.withSamples++;
      for (const key of Object.keys(record.labels ?? {})) if (labels.size < MOST_LISTED) labels.add(key);
      if (!verify) continue;
      y = capture.read(index, () => y).segments[0].y;
      capture.samples(index);
    } catch (error) {
      if (!(error instanceof RislabError) || codeOf(error) !== "CAPTURE_DAMAGED") throw error;
      if (counts.damaged++ < MOST_LISTED) damage.push(error.problem);
    }
  }
  let sha512: Inspection["sha512"] = meta.sha512 === undefined ? "absent" : "unchecked";
  if (verify && meta.sha512 !== undefined) {
    sha512 = (await sha512Of(dataPath(folder, "matrices"))) === meta.sha512.toLowerCase() ? "ok" : "mismatch";
  }
  const files = readdirSync(folder).filter((name) => /\.sigmf-|^bursts\.jsonl$/.test(name));
  return {
    state: meta.bursts !== undefined ? "closed" : isBeingWritten(folder) ? "recording" : "interrupted",
    bytes: files.reduce((sum, name) => sum + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0), 0),
    firstTimeS,
    lastTimeS,
    profileCounts: [...profileCounts].sort((a, b) => a - b),
    segments,
    receivers: Object.fromEntries(receivers),
    labels: [...labels],
    ...counts,
    damage,
    sha512,
  };
}

/** A torn tail alone is no change: it was never reported as saved. */
export function refuseChanged({ folder, meta, count }: CaptureReader, { damaged, sha512 }: Inspection): void {
  if (damaged === 0 && sha512 !== "mismatch" && (meta.bursts ?? 0) <= count) return;
  const problem = `${folder} has changed since it was written; ${count - damaged} of its bursts can be read.`;
  throw new RislabError("CAPTURE_DAMAGED", problem, "Restore it from a copy, if you have one.");
}
