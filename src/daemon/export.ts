import { extname, resolve } from "node:path";
import { ArrayExport, companionsOf, type Selection, select } from "../files/capture/export.js";
import { journalPath } from "../files/capture/format.js";
import type { CaptureReader } from "../files/capture/index.js";
import { Draft } from "../files/draft.js";
import { refuseExisting } from "../files/write.js";
import { InputError } from "../model/errors.js";
import type { Setup } from "../model/setup.js";
import { csvFormat, type FixFormat, JSON_LINES } from "./fix-files.js";
import { submitSaved, withPipeline } from "./playback.js";

const MOST_LABEL_COLUMNS = 100;

export interface ExportJob {
  readonly capture: CaptureReader;
  readonly setup: Setup;
  readonly selection: Selection;
  readonly out: readonly string[];
  readonly replace?: boolean;
  readonly threads?: number;
  readonly remark: (sentence: string) => void;
  readonly signal: AbortSignal;
}

export const formatOf = (path: string): string => extname(path).toLowerCase();

/** One pass over the journal: how many bursts are chosen, and what their labels are. */
function overview({ capture, selection, remark }: ExportJob): { count: number; csv: FixFormat } {
  const names = new Set<string>();
  let [count, beyondAscii] = [0, false];
  for (const { labels = {} } of select(capture, selection, remark)) {
    count++;
    beyondAscii ||= /\P{ASCII}/u.test(JSON.stringify(labels));
    for (const name of Object.keys(labels)) if (names.size < MOST_LABEL_COLUMNS) names.add(name);
  }
  names.delete("resetTracker");
  if (count > 0) return { count, csv: csvFormat([...names], beyondAscii) };
  const wanted = selection.labels?.map((label) => label.join("=")).join(" and ");
  throw new InputError(
    "BAD_USAGE",
    `No burst of ${capture.folder} has ${wanted}.`,
    '"rislab inspect" lists its labels.',
  );
}

/** Estimates the bursts once for all the files. Resolves to the number of fixes. */
async function writeFixes(job: ExportJob, paths: readonly string[], csv: FixFormat): Promise<number> {
  const { capture, selection, setup, replace, threads, remark, signal } = job;
  const files = paths.map((path) => ({ path, format: formatOf(path) === ".csv" ? csv : JSON_LINES }));
  const drafts: Draft[] = [];
  let written = 0;
  try {
    for (const { path, format } of files) {
      drafts.push(new Draft(path, { replace }));
      drafts.at(-1)?.write(format.head);
    }
    const publish = (result: Parameters<FixFormat["line"]>[0]): void => {
      for (const [at, draft] of drafts.entries()) draft.write(files[at].format.line(result));
      written++;
    };
    await withPipeline(setup, threads, { publish }, async (pipeline) => {
      for (const { index } of select(capture, selection)) {
        signal.throwIfAborted();
        const damage = await submitSaved(pipeline, capture, index);
        if (damage) remark(`${damage} It gets no fix.`);
      }
    });
    for (const draft of drafts) draft.finish();
    return written;
  } finally {
    for (const draft of drafts) draft.discard();
  }
}

/** Writes each file in the format that its name ends in, and tells of it once it is whole. */
export async function* exportCapture(job: ExportJob) {
  const { capture, selection, out, replace, remark } = job;
  const besideOf = (file: string): string[] => (formatOf(file) === ".npy" ? Object.values(companionsOf(file)) : []);
  for (const file of out.flatMap((path) => [path, ...besideOf(path)])) {
    if (resolve(file) === resolve(journalPath(capture.folder))) {
      throw new InputError("BAD_USAGE", `${file} is part of the capture.`, "Choose another name.");
    }
    if (!replace) refuseExisting(file);
  }
  const { count, csv } = overview(job);
  const fixFiles = out.filter((file) => [".csv", ".jsonl"].includes(formatOf(file)));
  for (const file of out.filter((path) => !fixFiles.includes(path))) {
    new ArrayExport(capture, selection, remark)[formatOf(file) === ".npy" ? "toNpy" : "toMat"](file, { replace });
    yield { file, content: "matrices", bursts: count, beside: besideOf(file) };
  }
  const bursts = fixFiles.length > 0 ? await writeFixes(job, fixFiles, csv) : 0;
  for (const file of fixFiles) yield { file, content: "fixes", bursts, beside: [] };
}
