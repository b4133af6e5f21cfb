// The library's whole surface. What is exported here keeps working in every later release.

import { z } from "zod";
import { type Bounds, boundsAt as boundsWithOptions } from "./bounds/bounds.js";
import { Random } from "./dsp/random.js";
import { createEstimator as estimatorFor } from "./estimate/estimator.js";
import { checkColumns } from "./estimate/interface.js";
import { checkTestbed } from "./files/testbed.js";
import { type EstimatorOptions, setupOf } from "./library/locator.js";
import { observationOf, type PanelSync } from "./model/burst.js";
import { channelTo, receive } from "./model/channel.js";
import { idealProfiles } from "./model/codebook.js";
import type { Fix } from "./model/fix.js";
import type { Vec3 } from "./model/geometry.js";
import { checkProfiles, type Profiles } from "./model/profiles.js";
import type { Testbed, TestbedInput } from "./model/testbed/index.js";
import { point } from "./model/testbed/values.js";
import { validate } from "./model/validate.js";

export type { Track } from "./estimate/track/index.js";
export { readTestbed } from "./files/testbed.js";
export { type Bench, type Burst, openBench } from "./library/bench.js";
export { type Capture, createCapture, type NewCapture, openCapture } from "./library/captures.js";
export { createLocator, type Locator } from "./library/locator.js";
export { RislabError } from "./model/errors.js";
export type { NoFix, PositionFix } from "./model/fix.js";
export type { Path } from "./workers/path-list.js";
export type { Bounds, EstimatorOptions, Fix, Profiles, Testbed, TestbedInput, Vec3 };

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
  const estimator = estimatorFor(setupOf(testbed, options));
  checkProfiles(profiles, testbed.ris.elements);
  checkColumns(testbed, profiles.count);
  return {
    estimate(y, timing = {}) {
      const { sync, columnTimesS } = validate(timingOf(profiles.count), timing, "The burst's timing");
      return estimator.estimate({ ...observationOf(testbed, profiles, y, columnTimesS), sync });
    },
  };
}
