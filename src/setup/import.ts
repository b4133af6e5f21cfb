import { readBoard } from "../../drivers/ris/description.js";
import { type CaptureHeader, refuseCapture } from "../files/capture/index.js";
import { select, wholeBursts } from "../files/capture/select.js";
import { writeWholeCapture } from "../files/capture/whole.js";
import type { Archive } from "../files/formats/archive.js";
import { openArrays } from "../files/formats/array-files.js";
import type { ArrayFile } from "../files/formats/arrays.js";
import { isLoose } from "../files/formats/sigmf.js";
import { readSurvey, type SurveyOptions } from "../files/formats/survey.js";
import { annotate, type Pair } from "../files/import/annotate.js";
import {
  type CodebookSource,
  type Codebooks,
  codebookIn,
  openCodebooks,
  ownCodebooks,
} from "../files/import/codebooks.js";
import type { Import, ImportRequest } from "../files/import/importer.js";
import { findInputs, type InputKind, type Inputs } from "../files/import/inputs.js";
import { importMatrices, type MatrixChoices } from "../files/import/matrices.js";
import type { Note } from "../files/import/note.js";
import { Pairing } from "../files/import/pairing.js";
import { importRecordings, type RecordingChoices } from "../files/import/recordings.js";
import { importSweeps, type SweepChoices } from "../files/import/sweeps.js";
import { jsonIn } from "../files/import/variables.js";
import { readTestbed } from "../files/testbed.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import { makeCodebooks } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";
import { validate } from "../model/validate.js";
import { type CodebookFlags, codebookFiles } from "./codebooks.js";

export interface ImportOptions
  extends CodebookFlags,
    SweepChoices,
    MatrixChoices,
    RecordingChoices,
    Omit<SurveyOptions, "bursts"> {
  readonly testbed?: string;
  readonly out: string;
  readonly survey?: string;
  readonly byOrder?: boolean;
  readonly force?: boolean;
}

export interface Imported extends CaptureHeader {
  readonly bursts: number;
  /** T */
  readonly profiles: number;
  readonly pairing?: { readonly by: Pairing["by"]; readonly pairs: readonly Pair[] };
}

/** One import at work. */
interface Job extends Inputs {
  readonly options: ImportOptions;
  readonly note: Note;
  readonly signal: AbortSignal;
  /** What must be closed at its end. */
  readonly opened: { close?(): void }[];
}

const ONLY_FOR: readonly (readonly [keyof ImportOptions, ...InputKind[]])[] = [
  ["parameter", "sweeps"],
  ["format", "sweeps"],
  ["band", "sweeps", "matrices"],
  ["variable", "matrices"],
  ["axes", "matrices"],
  ["channel", "recordings"],
  ["intermediate", "recordings"],
];

const misuse = (problem: string, remedy: string): InputError => new InputError("BAD_USAGE", problem, remedy);

function checkFlags({ kind, options }: Job): void {
  const misplaced = ONLY_FOR.find(([flag, ...kinds]) => options[flag] !== undefined && !kinds.includes(kind));
  if (misplaced)
    throw misuse(
      `--${misplaced[0]} is for ${misplaced.slice(1).join(" and ")}, and these are ${kind}.`,
      "Leave it out.",
    );
  if (options.survey === undefined && (options.body ?? options.up ?? options.byOrder)) {
    throw misuse("--body, --up and --by-order are for a survey.", "Name its file with --survey.");
  }
}

/** The testbed of --testbed, or else the one in a .mat file that rislab exported, with its calibration. */
async function headerOf({ kind, paths, options }: Job): Promise<CaptureHeader> {
  if (options.testbed !== undefined) return { testbed: readTestbed(options.testbed) };
  const file = kind === "matrices" ? await openArrays(paths[0]) : undefined;
  try {
    const own = file && (await jsonIn(file, "testbed"));
    if (!file || !own)
      throw misuse(`${paths[0]} does not say where the panel and the transmitter stood.`, "Add --testbed.");
    return {
      testbed: validate(testbedSchema, own, `testbed in ${file.path}`),
      calibration: await jsonIn(file, "calibration"),
    };
  } finally {
    file?.close();
  }
}

/** Without --profiles or --states: those beside the bursts, or for a raw recording those that `run` loads for this testbed. */
async function codebooksOf(
  { kind, options, note, opened }: Job,
  testbed: Testbed,
): Promise<ImportRequest["codebooksFor"]> {
  const boardOf = (panel: number) => readBoard(narrowedTo(testbed, panel)).reflection;
  if (options.codebooks) {
    const sources: CodebookSource[] = [];
    for (const [panel, { path, reflections }] of codebookFiles(testbed, options).entries()) {
      const file = await openArrays(path);
      opened.push(file);
      sources.push({
        file,
        reflections,
        variable: codebookIn(file, reflections ? "states" : "profiles", testbed, panel),
      });
    }
    const codebooks = await openCodebooks(sources, testbed, note);
    return async () => codebooks;
  }
  return async (file?: ArrayFile): Promise<Codebooks> => {
    if (file && file.variables[0]?.name !== "")
      return openCodebooks(await ownCodebooks(file, testbed, boardOf), testbed, note);
    if (kind !== "recordings" || testbed.profiles.adaptive) {
      throw misuse(
        "A capture holds the profiles that were on the panel.",
        "Name their file with --profiles or --states.",
      );
    }
    note("Without --profiles or --states, the panel is taken to have shown the testbed's codebook.");
    const shown = makeCodebooks(testbed, [...benchOf(testbed).panels.keys()].map(boardOf)).map(
      ({ profiles }) => profiles,
    );
    return { count: shown[0].count, source: "the testbed's codebook", at: () => shown };
  };
}

/** Unpacks an archive that holds a capture, which needs nothing else. */
async function unpack(archive: Archive, { paths, options, note, signal, opened }: Job): Promise<Imported | undefined> {
  const archived = (await import("../files/import/archived.js")).archivedCapture(archive);
  if (!archived) return undefined;
  opened.push(archived);
  const { capture } = archived;
  if (options.survey !== undefined)
    throw misuse(`${paths[0]} holds a capture, which keeps its own truth.`, "Leave out --survey.");
  if (options.testbed ?? options.codebooks)
    note(`${paths[0]} holds a capture, whose own testbed and profiles are kept.`);
  if (capture.tornTail) note(capture.tornTail);
  const bursts = await writeWholeCapture(
    options.out,
    capture.meta,
    wholeBursts(capture, select(capture, {}, note), note),
    { replace: options.force, signal },
  );
  const [first] = wholeBursts(capture, capture.records(), () => {});
  const profiles = Math.max(0, ...(first?.segments ?? []).map((segment) => segment.profiles[0].count));
  return { testbed: capture.meta.testbed, description: `Unpacked from ${paths[0]}`, bursts, profiles };
}

async function convert(job: Job, archive?: Archive): Promise<Imported> {
  const { kind, paths, order, options, note, signal } = job;
  const own = await headerOf(job);
  const codebooksFor = await codebooksOf(job, own.testbed);
  let profiles = 0;
  const counting: typeof codebooksFor = async (file) => {
    const codebooks = await codebooksFor(file);
    profiles = Math.max(profiles, codebooks.count);
    return codebooks;
  };
  const request = { paths, testbed: own.testbed, codebooksFor: counting, note };
  const importer = { sweeps: importSweeps, matrices: importMatrices, recordings: importRecordings }[kind];
  const imported: Import = await importer(request, options, archive);
  job.opened.push(imported);
  const { testbed, sources, count } = imported;
  const header = { ...own, testbed, description: `Imported from ${imported.description}` };
  const { survey: path, byOrder, body, up } = options;
  const pairing =
    path === undefined
      ? undefined
      : new Pairing(readSurvey(path, { body, up, bursts: count }), path, sources, { byOrder, order, count });
  const survey = pairing && path !== undefined ? { path, pairing, pairs: [] } : undefined;
  const bursts = await writeWholeCapture(options.out, header, annotate(imported, note, survey), {
    replace: options.force,
    signal,
  });
  return { ...header, bursts, profiles, pairing: survey && { by: survey.pairing.by, pairs: survey.pairs } };
}

/** Makes a capture, whole or not at all. */
export async function importData(
  inputs: readonly string[],
  options: ImportOptions,
  note: Note,
  signal: AbortSignal,
): Promise<Imported> {
  const named = [options.survey ?? [], (options.codebooks ?? []).map(({ path }) => path)].flat();
  const job: Job = { ...findInputs(inputs, options.asGiven ?? false, named, note), options, note, signal, opened: [] };
  checkFlags(job);
  if (!options.force) refuseCapture(options.out);
  try {
    const { kind, paths } = job;
    if (kind !== "recordings" || paths.length > 1 || isLoose(paths[0])) return await convert(job);
    const archive = await (await import("../files/formats/archive.js")).openArchive(paths[0]);
    job.opened.push(archive);
    return (await unpack(archive, job)) ?? (await convert(job, archive));
  } finally {
    for (const opened of job.opened) opened.close?.();
  }
}
