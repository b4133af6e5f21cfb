import { extname, resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { ArrayExport, companionsOf, type Selection, select } from "../../files/capture/export.js";
import { journalPath } from "../../files/capture/format.js";
import type { CaptureReader } from "../../files/capture/index.js";
import { Draft } from "../../files/draft.js";
import { refuseExisting } from "../../files/write.js";
import { InputError } from "../../model/errors.js";
import type { Setup } from "../../model/setup.js";
import { counted } from "../../model/words.js";
import { openCapture } from "../../setup/stored.js";
import { csvFormat, type FixFormat, JSON_LINES } from "../fix-files.js";
import { example, flags } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark } from "../output.js";
import { addPlaybackFlags, checkFrom, type PlaybackFlags, submitSaved, withPipeline } from "../playback.js";

const MOST_LABEL_COLUMNS = 100;

interface Flags extends PlaybackFlags {
  readonly out: readonly string[];
  readonly label?: Selection["labels"];
  readonly force?: boolean;
}

const formatOf = (path: string): string => extname(path).toLowerCase();

function addOutput(path: string, others: readonly string[] = []): readonly string[] {
  if ([".npy", ".mat", ".csv", ".jsonl"].includes(formatOf(path))) return [...new Set([...others, path])];
  throw new InvalidArgumentError("Expected a name ending in .npy or .mat (matrices), or .csv or .jsonl (fixes).");
}

function addLabel(text: string, others: Selection["labels"] = []): Selection["labels"] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name) return [...others, [name, value]];
  throw new InvalidArgumentError("Expected NAME=VALUE, such as name=A1.");
}

/** One pass over the journal: how many bursts are chosen, and what their labels are. */
function overview(capture: CaptureReader, selection: Selection): { count: number; csv: FixFormat } {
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
async function writeFixes(
  capture: CaptureReader,
  selection: Selection,
  setup: Setup,
  files: readonly { readonly path: string; readonly format: FixFormat }[],
  options: Flags,
  signal: AbortSignal,
): Promise<number> {
  const drafts: Draft[] = [];
  let written = 0;
  try {
    for (const { path, format } of files) {
      drafts.push(new Draft(path, { replace: options.force }));
      drafts.at(-1)?.write(format.head);
    }
    const publish = (result: Parameters<FixFormat["line"]>[0]): void => {
      for (const [at, draft] of drafts.entries()) draft.write(files[at].format.line(result));
      written++;
    };
    await withPipeline(setup, options.threads, { publish }, async (pipeline) => {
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

async function run(path: string, options: Flags): Promise<void> {
  const { capture, setup } = await openCapture(path, options, remark);
  const report = (file: string, content: string, bursts: number, beside: readonly string[] = []): void => {
    if (options.json) printJson({ file, content, bursts, beside });
    else
      print(
        `${file}: ${content} of ${counted(bursts, "burst")}${beside.length > 0 ? `, with ${beside.join(" and ")}` : ""}`,
      );
  };
  try {
    checkFrom(capture, options.from);
    const besideOf = (file: string): string[] => (formatOf(file) === ".npy" ? Object.values(companionsOf(file)) : []);
    for (const file of options.out.flatMap((out) => [out, ...besideOf(out)])) {
      if (resolve(file) === resolve(journalPath(capture.folder))) {
        throw new InputError("BAD_USAGE", `${file} is part of the capture.`, "Choose another name.");
      }
      if (!options.force) refuseExisting(file);
    }
    const selection = { from: options.from, most: options.bursts, labels: options.label };
    const { count, csv } = overview(capture, selection);
    const fixFiles = options.out.filter((file) => [".csv", ".jsonl"].includes(formatOf(file)));
    for (const file of options.out.filter((out) => !fixFiles.includes(out))) {
      const arrays = new ArrayExport(capture, selection, remark);
      if (formatOf(file) === ".npy") arrays.toNpy(file, { replace: options.force });
      else arrays.toMat(file, { replace: options.force });
      report(file, "matrices", count, besideOf(file));
    }
    if (fixFiles.length === 0) return;
    const files = fixFiles.map((file) => ({ path: file, format: formatOf(file) === ".csv" ? csv : JSON_LINES }));
    await unlessInterrupted(async (signal) => {
      const written = await writeFixes(capture, selection, setup, files, options, signal);
      for (const file of fixFiles) report(file, "fixes", written);
    });
  } finally {
    capture.close();
  }
}

export function define(command: Command): void {
  command
    .description("write a capture's matrices or fixes for NumPy, MATLAB or a spreadsheet")
    .requiredOption("--out <file>", "matrices as .npy or .mat, or fixes as .csv or .jsonl; can be repeated", addOutput)
    .option("--label <name=value>", "only the bursts with this label; can be repeated", addLabel);
  addPlaybackFlags(command)
    .addOption(flags.force())
    .addHelpText("after", example("rislab export day1 --out day1.mat --out fixes.csv"))
    .action(run);
}
