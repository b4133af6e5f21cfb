import { existsSync } from "node:fs";
import { type Calibration, parseCalibration } from "../../calibration/file.js";
import type { CaptureReader } from "../files/capture/reader.js";
import { NpyBursts } from "../files/formats/npy.js";
import { type BurstSource, captureSource, openNpySource } from "../files/source.js";
import { benchOf } from "../model/bench.js";
import { isTimed } from "../model/clock.js";
import { InputError } from "../model/errors.js";
import { ESTIMATOR_NAMES } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { type CodebookFlags, codebookFiles } from "./codebooks.js";
import { readSetupSources, type SetupSources } from "./read.js";

export interface BurstFlags extends CodebookFlags {
  readonly testbed?: string;
  /** False leaves out the calibration that a capture was recorded with. */
  readonly calibration?: string | false;
  readonly estimator?: string;
}

const looksLikeCapture = (path: string): boolean =>
  existsSync(`${path}/.`) || /(\.sigmf(-meta|-data)?|bursts\.jsonl)$/.test(path);

/** What fixes the meaning of a capture's matrices. */
function layoutOf(testbed: Testbed): string {
  const { ofdm } = testbed;
  const { panels, carriersHz } = benchOf(testbed);
  const [spacingHz, ...hopsHz] = [ofdm.spacingHz, ...carriersHz].map((hz) => Number(hz.toPrecision(9)));
  const sizes = panels.map(({ elements }) => elements.join(" × ")).join(" and ");
  return `${ofdm.subcarriers} subcarriers ${spacingHz} Hz apart around ${hopsHz.join(", ")} Hz, and ${sizes} elements`;
}

/** The recorded calibration belongs to the recorded testbed, so another testbed leaves it out. */
function setupFor(
  { folder, meta }: CaptureReader,
  flags: BurstFlags,
  remark: (sentence: string) => void,
): SetupSources {
  let calibration: string | Calibration | undefined = flags.calibration || undefined;
  if (flags.calibration === undefined && meta.calibration !== undefined) {
    if (flags.testbed === undefined) calibration = parseCalibration(meta.calibration, `The calibration in ${folder}`);
    else remark(`With --testbed, the calibration recorded in ${folder} is left out.`);
  }
  const testbed = flags.testbed ?? meta.testbed;
  // What a capture says must never start a program.
  const estimator = flags.estimator ?? ESTIMATOR_NAMES.find((name) => name === meta.estimator);
  const sources = readSetupSources({ testbed, calibration, estimator });
  if (layoutOf(sources.declared) === layoutOf(meta.testbed)) return sources;
  throw new InputError(
    "SHAPES_DISAGREE",
    `${flags.testbed} has ${layoutOf(sources.declared)}, but ${folder} was measured with ${layoutOf(meta.testbed)}.`,
    "Correct the testbed, or leave out --testbed to use the recorded one.",
  );
}

/** Opens a capture with the settings that it was recorded with, unless flags say otherwise. Reports a torn tail. */
export async function openCapture(
  path: string,
  flags: BurstFlags,
  remark: (sentence: string) => void,
): Promise<SetupSources & { capture: CaptureReader }> {
  const { CaptureReader } = await import("../files/capture/reader.js");
  const capture = new CaptureReader(path);
  try {
    if (capture.tornTail) remark(capture.tornTail);
    return { ...setupFor(capture, flags, remark), capture };
  } catch (error) {
    capture.close();
    throw error;
  }
}

/** Opens the bursts that a command names: a capture, or a .npy file with a testbed and codebooks. */
export async function openBursts(
  path: string,
  flags: BurstFlags,
  remark: (sentence: string) => void,
): Promise<SetupSources & { source: BurstSource; timed: boolean }> {
  const { codebooks } = flags;
  if (looksLikeCapture(path)) {
    const { capture, ...sources } = await openCapture(path, flags, remark);
    if (!codebooks)
      return { ...sources, source: captureSource(capture), timed: hasAbsoluteDelays(capture, sources.declared) };
    capture.close();
    const remedy = `Leave out --${codebooks[0].kind}.`;
    throw new InputError("BAD_USAGE", `The capture ${path} holds its own profiles.`, remedy);
  }
  const { testbed, estimator } = flags;
  if (testbed === undefined || !codebooks) {
    // A file that is missing, or is no array, is the greater mistake.
    if (!existsSync(path) || !/\.npy$/i.test(path)) NpyBursts.open(path).close();
    const missing = [testbed === undefined && "--testbed", !codebooks && "--profiles"];
    const remedy = `Add ${missing.filter(Boolean).join(" and ")}. State numbers go to --states in place of --profiles.`;
    throw new InputError("BAD_USAGE", `${path} holds only matrices.`, remedy);
  }
  const sources = readSetupSources({ testbed, calibration: flags.calibration || undefined, estimator });
  return {
    ...sources,
    timed: true,
    source: openNpySource(path, sources.declared, codebookFiles(sources.declared, { codebooks })),
  };
}

/** Whether a capture's delays compare from burst to burst. Only bursts that came through a radio say how they kept step. */
export function hasAbsoluteDelays(capture: CaptureReader, testbed: Testbed): boolean {
  const [first] = capture.records();
  return first?.sync === undefined || isTimed(testbed);
}
