import { extname, resolve } from "node:path";
import { ArrayExport } from "../files/capture/export.js";
import { journalPath } from "../files/capture/format.js";
import type { CaptureReader } from "../files/capture/index.js";
import { type Selection, select } from "../files/capture/select.js";
import { Draft } from "../files/draft.js";
import { refuseExisting } from "../files/write.js";
import { benchOf } from "../model/bench.js";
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
  /** Runs work that can stop tidily. Resolves to nothing if it was told to. */
  readonly interruptible: (work: (signal: AbortSignal) => Promise<number>) => Promise<number | undefined>;
}

export const formatOf = (path: string): string => extname(path).toLowerCase();

/** One pass over the journal: how many bursts are chosen, and what their labels are. */
function overview({ capture, selection, remark }: ExportJob): { count: number; csv: FixFormat } {
  const names = new Set<string>();
  let [count, beyondAscii, named] = [0, false, false];
  for (const { labels = {}, receiver } of select(capture, selection, remark)) {
    count++;
    beyondAscii ||= /\P{ASCII}/u.test(JSON.stringify([labels, receiver]));
    named ||= receiver !== undefined;
    for (const name of Object.keys(labels)) if (names.size < MOST_LABEL_COLUMNS) names.add(name);
  }
  names.delete("resetTracker");
  if (count > 0) return { count, csv: csvFormat([...names], beyondAscii, benchOf(capture.meta.testbed), named) };
  const wanted = (selection.labels ?? []).map((label) => label.join("="));
  if (selection.receiver !== undefined) wanted.unshift(`the receiver ${selection.receiver}`);
  throw new InputError(
    "BAD_USAGE",
    `No burst of ${capture.folder} has ${wanted.join(" and ")}.`,
    '"rislab inspect" lists its receivers and labels.',
  );
}

/** Estimates the bursts once for all the files. Resolves to the number of fixes. */
async function writeFixes(
  job: ExportJob,
  paths: readonly string[],
  csv: FixFormat,
  signal: AbortSignal,
): Promise<number> {
  const { capture, selection, setup, replace, threads, remark } = job;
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
  const { capture, selection, out, replace, remark, interruptible } = job;
  const [arrayFiles, archives, fixFiles] = [[".npy", ".mat"], [".sigmf"], [".csv", ".jsonl"]].map((formats) =>
    out.filter((file) => formats.includes(formatOf(file))),
  );
  const { count, csv } = overview(job);
  const arrays = arrayFiles.length > 0 ? new ArrayExport(capture, selection, remark) : undefined;
  const besideOf = (file: string): string[] => (arrays && formatOf(file) === ".npy" ? arrays.companionsOf(file) : []);
  for (const file of out.flatMap((path) => [path, ...besideOf(path)])) {
    if (resolve(file) === resolve(journalPath(capture.folder))) {
      throw new InputError("BAD_USAGE", `${file} is part of the capture.`, "Choose another name.");
    }
    if (!replace) refuseExisting(file);
  }
  for (const file of arrayFiles) {
    arrays?.[formatOf(file) === ".npy" ? "toNpy" : "toMat"](file, { replace });
    yield { file, content: "matrices", bursts: count, beside: besideOf(file) };
  }
  for (const file of archives) {
    const { writeArchive } = await import("../files/capture/archive.js");
    const bursts = await interruptible((signal) =>
      writeArchive(file, capture, selection, { replace, signal, warn: remark }),
    );
    if (bursts === undefined) return;
    yield { file, content: "archive", bursts, beside: [] };
  }
  const bursts =
    fixFiles.length > 0 ? await interruptible((signal) => writeFixes(job, fixFiles, csv, signal)) : undefined;
  if (bursts !== undefined) for (const file of fixFiles) yield { file, content: "fixes", bursts, beside: [] };
}
