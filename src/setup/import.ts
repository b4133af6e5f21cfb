import { statSync } from "node:fs";
import { readBoard } from "../../drivers/ris/index.js";
import { isCapture, refuseCapture } from "../files/capture/index.js";
import { writeWholeCapture } from "../files/capture/whole.js";
import { fileFailure } from "../files/failure.js";
import { readProfiles } from "../files/formats/npy.js";
import { naturalOrder } from "../files/import/folders.js";
import type { Import, ImportRequest } from "../files/import/importer.js";
import { annotate, type InputKind, inputKind } from "../files/import/index.js";
import { type Axes, importMatrices, readMatProfiles } from "../files/import/matrices.js";
import { importRecordings } from "../files/import/recordings.js";
import { importSweeps } from "../files/import/sweeps.js";
import { readTestbed } from "../files/testbed.js";
import { makeCodebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";

export interface ImportOptions {
  readonly testbed: string;
  readonly out: string;
  readonly profiles?: string;
  readonly survey?: string;
  readonly parameter?: string;
  readonly band?: readonly [number, number];
  readonly asGiven?: boolean;
  readonly variable?: string;
  readonly axes?: Axes;
  readonly channel?: number;
  readonly force?: boolean;
}

const ONLY_FOR = [
  ["parameter", "sweeps"],
  ["band", "sweeps"],
  ["variable", "matrices"],
  ["axes", "matrices"],
  ["channel", "recordings"],
] as const;

function open(kind: InputKind, request: ImportRequest, options: ImportOptions): Import {
  if (kind === "matrices") return importMatrices(request, options);
  if (kind === "recordings") return importRecordings(request, options.channel);
  return importSweeps(request, { ...options, bandHz: options.band });
}

/** Without --profiles: those in the one .mat file, or for a raw recording those that `run` loads for this testbed. */
async function findProfiles(
  kind: InputKind,
  paths: readonly string[],
  testbed: Testbed,
  path: string | undefined,
  note: ImportRequest["note"],
): Promise<Pick<ImportRequest, "profiles" | "profilesSource">> {
  const isMat = (name: string): boolean => /\.mat$/i.test(name);
  const { elements } = testbed.ris;
  const profilesSource = path ?? (paths.length === 1 ? paths.find(isMat) : undefined);
  if (profilesSource !== undefined) {
    const profiles = isMat(profilesSource)
      ? await readMatProfiles(profilesSource, elements, note)
      : readProfiles(profilesSource, elements);
    return { profiles, profilesSource };
  }
  if (kind !== "recordings" || testbed.profiles.adaptive) {
    throw new InputError(
      "BAD_USAGE",
      "A capture holds the profiles that were on the panel.",
      "Name their file with --profiles.",
    );
  }
  note("Without --profiles, the panel is taken to have shown the testbed's codebook.");
  const { profiles } = makeCodebook(testbed, readBoard(testbed).reflection);
  return { profiles, profilesSource: "the testbed's codebook" };
}

function checkInput(path: string): void {
  let isFolder: boolean;
  try {
    isFolder = statSync(path).isDirectory();
  } catch (error) {
    throw fileFailure("read", path, error);
  }
  if (!isFolder || !isCapture(path)) return;
  throw new InputError("BAD_USAGE", `${path} is a capture already.`, 'Try "rislab inspect" on it.');
}

/** Makes a capture, whole or not at all. */
export async function importData(
  inputs: readonly string[],
  options: ImportOptions,
  note: ImportRequest["note"],
  signal: AbortSignal,
) {
  for (const path of inputs) checkInput(path);
  const kind = inputKind(inputs);
  const misplaced = ONLY_FOR.find(([flag, only]) => options[flag] !== undefined && only !== kind);
  if (misplaced) {
    throw new InputError(
      "BAD_USAGE",
      `--${misplaced[0]} is for ${misplaced[1]}, and these are ${kind}.`,
      "Leave it out.",
    );
  }
  if (!options.force) refuseCapture(options.out);
  const testbed = readTestbed(options.testbed);
  const paths = options.asGiven ? inputs : inputs.toSorted(naturalOrder);
  const { profiles, profilesSource } = await findProfiles(kind, paths, testbed, options.profiles, note);
  const imported = open(kind, { paths, testbed, profiles, profilesSource, note }, options);
  const header = { testbed: imported.testbed, description: `Imported from ${imported.description}` };
  const annotated = annotate(imported, profiles, options.survey);
  const bursts = await writeWholeCapture(options.out, header, annotated, { replace: options.force, signal });
  return { ...header, bursts, profiles: profiles.count };
}
