import { applyCalibration } from "../../calibration/apply.js";
import { type Calibration, readCalibration } from "../../calibration/file.js";
import { readTestbed } from "../files/testbed.js";
import type { Testbed } from "../model/testbed/index.js";
import type { AnySetup } from "../workers/own.js";
import { chooseEstimator } from "./estimator.js";

export interface SetupFlags {
  /** A file, a preset's name, or a testbed that is already read, as from a capture. */
  readonly testbed: string | Testbed;
  /** A file, or a calibration that is already read. */
  readonly calibration?: string | Calibration;
  /** One of ours, a JavaScript module or a program. */
  readonly estimator?: string;
}

export interface SetupSources {
  readonly setup: AnySetup;
  /** The testbed before calibration: what a bench is opened with, and what a capture stores. */
  readonly declared: Testbed;
  readonly calibration?: Calibration;
}

/** Reads what --testbed, --calibration and --estimator name. */
export function readSetupSources(flags: SetupFlags): SetupSources {
  const declared = typeof flags.testbed === "string" ? readTestbed(flags.testbed) : flags.testbed;
  const path = typeof flags.calibration === "string" ? flags.calibration : undefined;
  const calibration = typeof flags.calibration === "string" ? readCalibration(flags.calibration) : flags.calibration;
  const setup = calibration ? applyCalibration(declared, calibration, path) : { testbed: declared };
  return { setup: { ...setup, ...chooseEstimator(flags.estimator) }, declared, calibration };
}

export const readSetup = (flags: SetupFlags): AnySetup => readSetupSources(flags).setup;
