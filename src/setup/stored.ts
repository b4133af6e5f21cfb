import { existsSync } from "node:fs";
import { type Calibration, parseCalibration } from "../../calibration/file.js";
import type { CaptureReader } from "../files/capture/reader.js";
import { NpyBursts, readProfiles } from "../files/formats/npy.js";
import { checkBurstsFit } from "../files/shapes.js";
import { type BurstSource, captureSource, npySource } from "../files/source.js";
import { InputError } from "../model/errors.js";
import type { EstimatorName } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { readSetupSources, type SetupSources } from "./read.js";

export interface BurstFlags {
  readonly testbed?: string;
  readonly profiles?: string;
  /** False leaves out the calibration that a capture was recorded with. */
  readonly calibration?: string | false;
  readonly estimator?: EstimatorName;
}

const looksLikeCapture = (path: string): boolean =>
  existsSync(`${path}/.`) || /(\.sigmf(-meta|-data)?|bursts\.jsonl)$/.test(path);

/** What fixes the meaning of a capture's matrices. */
function layoutOf({ ofdm, ris }: Testbed): string {
  const [spacingHz, carrierHz] = [ofdm.spacingHz, ofdm.carrierHz].map((hz) => Number(hz.toPrecision(9)));
  return `${ofdm.subcarriers} subcarriers ${spacingHz} Hz apart around ${carrierHz} Hz, and ${ris.elements.join(" × ")} elements`;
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
  const sources = readSetupSources({ testbed, calibration, estimator: flags.estimator ?? meta.estimator });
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

/** Opens the bursts that a command names: a capture, or a .npy file with --testbed and --profiles. */
export async function openBursts(
  path: string,
  flags: BurstFlags,
  remark: (sentence: string) => void,
): Promise<SetupSources & { source: BurstSource }> {
  if (looksLikeCapture(path)) {
    const { capture, ...sources } = await openCapture(path, flags, remark);
    if (flags.profiles === undefined) return { ...sources, source: captureSource(capture) };
    capture.close();
    throw new InputError("BAD_USAGE", `The capture ${path} holds its own profiles.`, "Leave out --profiles.");
  }
  const bursts = NpyBursts.open(path);
  try {
    const { testbed, profiles: profilesPath, estimator } = flags;
    if (testbed === undefined || profilesPath === undefined) {
      const missing = [testbed === undefined && "--testbed", profilesPath === undefined && "--profiles"];
      throw new InputError(
        "BAD_USAGE",
        `${path} holds only matrices.`,
        `Add ${missing.filter(Boolean).join(" and ")}.`,
      );
    }
    const sources = readSetupSources({ testbed, calibration: flags.calibration || undefined, estimator });
    const { ofdm, ris } = sources.declared;
    const profiles = readProfiles(profilesPath, ris.elements);
    const profilesShape = [profiles.count, ...profiles.elements];
    checkBurstsFit({ source: path, shape: bursts.shape }, ofdm.subcarriers, {
      source: profilesPath,
      shape: profilesShape,
    });
    return {
      ...sources,
      source: npySource(bursts, profiles, { kind: "npy", path, profilesPath, carrierHz: ofdm.carrierHz }),
    };
  } catch (error) {
    bursts.close();
    throw error;
  }
}
