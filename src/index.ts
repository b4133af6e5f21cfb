// The library's whole surface. What is exported here keeps working in every later release.

import { z } from "zod";
import { type Bounds, boundsAt as boundsWithOptions } from "./bounds/bounds.js";
import { Random } from "./dsp/random.js";
import { createEstimator as estimatorFor } from "./estimate/estimator.js";
import { checkTestbed } from "./files/testbed.js";
import { observationOf, type PanelSync } from "./model/burst.js";
import { channelTo, receive } from "./model/channel.js";
import { idealProfiles } from "./model/codebook.js";
import type { Fix } from "./model/fix.js";
import type { Vec3 } from "./model/geometry.js";
import { checkProfiles, type Profiles } from "./model/profiles.js";
import { ESTIMATOR_NAMES, type EstimatorName } from "./model/setup.js";
import type { Testbed, TestbedInput } from "./model/testbed/index.js";
import { point } from "./model/testbed/values.js";
import { validate } from "./model/validate.js";
import { readSetup } from "./setup/read.js";

export { readTestbed } from "./files/testbed.js";
export { RislabError } from "./model/errors.js";
export type { NoFix, PositionFix } from "./model/fix.js";
export type { Bounds, Fix, Profiles, Testbed, TestbedInput, Vec3 };

/** Checks the content of a testbed file, and fills in its defaults. */
export const parseTestbed = (content: TestbedInput): Testbed => checkTestbed(content, "The testbed");

/** The codebook that the testbed's `profiles` section describes, with continuous phases. */
export const makeProfiles = (testbed: Testbed): Profiles => idealProfiles(testbed);

/** The least error of any unbiased estimator for a receiver at `position`. */
export function boundsAt(testbed: Testbed, profiles: Profiles, position: Vec3): Bounds {
  checkProfiles(profiles, testbed.ris.elements);
  return boundsWithOptions(testbed, profiles, validate(point, position, "The position"));
}

/** One received matrix Y of the two-path model, with noise of unit variance: row-major [N, T], as (re, im) pairs. */
export function simulateBurst(
  testbed: Testbed,
  profiles: Profiles,
  position: Vec3,
  { seed = 1, clockBiasS = testbed.clock.biasS ?? 0 }: { readonly seed?: number; readonly clockBiasS?: number } = {},
): Float32Array {
  checkProfiles(profiles, testbed.ris.elements);
  return receive(channelTo(testbed, profiles, validate(point, position, "The position")), new Random(seed), clockBiasS);
}

export interface Estimator {
  /**
   * @param y row-major [N, T], complex as (re, im) pairs
   * @param timing how the panel kept step, "confirmed" by default; and when each column was on the air, [T] seconds
   */
  estimate(y: Float32Array, timing?: { readonly sync?: PanelSync; readonly columnTimesS?: Float64Array }): Fix;
}

export interface EstimatorOptions {
  readonly estimator?: EstimatorName;
  /** The path of a file written by `rislab calibrate`. */
  readonly calibration?: string;
}

const timingOf = (columns: number) =>
  z.strictObject({
    sync: z.enum(["confirmed", "triggered", "free"]).optional(),
    columnTimesS: z
      .instanceof(Float64Array)
      .refine((times) => times.length === columns && times.every(Number.isFinite), `${columns} times, one a profile`)
      .optional(),
  });

/** Make one for each codebook and keep it: it holds all that depends only on the profiles. */
export function createEstimator(testbed: Testbed, profiles: Profiles, options: EstimatorOptions = {}): Estimator {
  validate(z.enum(ESTIMATOR_NAMES).optional(), options.estimator, "The estimator");
  const estimator = estimatorFor(readSetup({ ...options, testbed }));
  checkProfiles(profiles, testbed.ris.elements);
  // Refuses a burst of a size that cannot be estimated now, and not at the first burst.
  estimator.inputFor?.([profiles]);
  return {
    estimate(y, timing = {}) {
      const { sync, columnTimesS } = validate(timingOf(profiles.count), timing, "The burst's timing");
      return estimator.estimate({ ...observationOf(testbed, profiles, y, columnTimesS), sync });
    },
  };
}
