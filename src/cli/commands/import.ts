import { statSync } from "node:fs";
import { setImmediate } from "node:timers/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import { readBoard } from "../../../drivers/ris/index.js";
import { isCapture, refuseCapture } from "../../files/capture/index.js";
import { writeWholeCapture } from "../../files/capture/whole.js";
import { fileFailure } from "../../files/failure.js";
import { readProfiles } from "../../files/formats/npy.js";
import { naturalOrder } from "../../files/import/folders.js";
import type { Import, ImportRequest } from "../../files/import/importer.js";
import { annotate, type InputKind, inputKind } from "../../files/import/index.js";
import { AXES, type Axes, importMatrices, readMatProfiles } from "../../files/import/matrices.js";
import { importRecordings } from "../../files/import/recordings.js";
import { importSweeps } from "../../files/import/sweeps.js";
import { readTestbed } from "../../files/testbed.js";
import { makeCodebook } from "../../model/codebook.js";
import { InputError } from "../../model/errors.js";
import { hertzIn } from "../../model/hertz.js";
import type { Testbed } from "../../model/testbed/index.js";
import { counted } from "../../model/words.js";
import { example, flags, wholeNumber } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark, shellWord } from "../output.js";

interface Flags {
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
  readonly json?: boolean;
}

const ONLY_FOR = [
  ["parameter", "sweeps"],
  ["band", "sweeps"],
  ["variable", "matrices"],
  ["axes", "matrices"],
  ["channel", "recordings"],
] as const;

/** "3.5GHz:3.65GHz", "3.5-3.65 GHz", "3.5e9:3.65e9" or "all". */
function band(text: string): readonly [number, number] {
  if (text === "all") return [0, Number.MAX_VALUE];
  const [, low, lowUnit, high, highUnit] =
    /^([\d.]+(?:e\+?\d+)?)([a-z]*)(?:[:,-]|\.\.)([\d.]+(?:e\+?\d+)?)([a-z]*)$/i.exec(text.replaceAll(" ", "")) ?? [];
  const inHz = (value: string, unit: string): number => Number(value) * (hertzIn(unit || "Hz") ?? Number.NaN);
  const [lowHz, highHz] = [inHz(low, lowUnit || highUnit), inHz(high, highUnit)];
  if (lowHz < highHz) return [lowHz, highHz];
  throw new InvalidArgumentError('Expected LOW:HIGH, such as 3.5GHz:3.65GHz, or "all".');
}

function open(kind: InputKind, request: ImportRequest, options: Flags): Import {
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
): Promise<Pick<ImportRequest, "profiles" | "profilesSource">> {
  const isMat = (name: string): boolean => /\.mat$/i.test(name);
  const { elements } = testbed.ris;
  const profilesSource = path ?? (paths.length === 1 ? paths.find(isMat) : undefined);
  if (profilesSource !== undefined) {
    const profiles = isMat(profilesSource)
      ? await readMatProfiles(profilesSource, elements, remark)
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
  remark("Without --profiles, the panel is taken to have shown the testbed's codebook.");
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
  throw new InputError("BAD_USAGE", `${path} is a capture already.`, `Try "rislab inspect ${shellWord(path)}".`);
}

async function* until<Item>(signal: AbortSignal, items: AsyncIterable<Item>): AsyncGenerator<Item> {
  for await (const item of items) {
    // Reading is synchronous, and Ctrl-C is heard only when the event loop turns.
    await setImmediate(undefined, { signal });
    yield item;
  }
}

async function run(inputs: readonly string[], options: Flags, signal: AbortSignal): Promise<void> {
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
  const { profiles, profilesSource } = await findProfiles(kind, paths, testbed, options.profiles);
  const imported = open(kind, { paths, testbed, profiles, profilesSource, note: remark }, options);
  const header = { testbed: imported.testbed, description: `Imported from ${imported.description}` };
  const annotated = until(signal, annotate(imported, profiles, options.survey));
  const bursts = await writeWholeCapture(options.out, header, annotated, { replace: options.force });
  const { ofdm } = imported.testbed;
  if (options.json) printJson({ folder: options.out, bursts, profiles: profiles.count, ofdm });
  else {
    print(`${header.description}.`);
    print(
      `${options.out} holds ${counted(bursts, "burst")} of ${ofdm.subcarriers} subcarriers by ${profiles.count} profiles. Next: rislab estimate ${shellWord(options.out)}`,
    );
  }
}

export function define(command: Command): void {
  command
    .description("make a capture from analyser sweeps, MATLAB or NumPy matrices, or raw SigMF recordings")
    .argument("<inputs...>", "folders or files of sweeps (.csv, .sNp, .ts); .mat or .npy; .sigmf-meta or .sigmf")
    .addOption(flags.testbed().makeOptionMandatory())
    .option("--profiles <file>", "the profiles that were on the panel, as .npy or .mat, shape (T, nx, nz)")
    .requiredOption("--out <folder>", "the capture to write")
    .option("--survey <file>", "ground truth: a table with x, y and z, one row for each burst")
    .option("--parameter <name>", "sweeps: the S-parameter of the link, such as S21")
    .option("--band <low:high>", 'sweeps: the points to use, or "all" (default: the testbed\'s subcarriers)', band)
    .option("--as-given", "keep the inputs in the order typed, and do not sort them by name")
    .option("--variable <name>", ".mat: the variable that holds the bursts")
    .addOption(new Option("--axes <order>", ".mat: its axes, of N subcarriers, T profiles and K bursts").choices(AXES))
    .option("--channel <n>", "SigMF: which channel, from 0", wholeNumber(0))
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText(
      "after",
      example(
        "rislab import sweeps/ --testbed testbed.json --profiles P.npy --parameter S21 --band 3.5GHz:3.65GHz --out day1",
        "rislab import bursts.mat --testbed testbed.json --survey points.csv --out day2",
      ),
    )
    .action((inputs: string[], options: Flags) => unlessInterrupted((signal) => run(inputs, options, signal)));
}
