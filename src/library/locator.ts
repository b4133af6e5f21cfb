import { z } from "zod";
import { createEstimator } from "../estimate/estimator.js";
import { PathExtractor } from "../estimate/paths/extractor.js";
import type { Paths as Evidence } from "../estimate/paths/paths.js";
import { locate } from "../estimate/position/locate.js";
import { type Track, Tracker } from "../estimate/track/index.js";
import type { Observation } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import type { Fix, NoFix } from "../model/fix.js";
import { ESTIMATOR_NAMES, type EstimatorName, type Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { validate } from "../model/validate.js";
import { readSetup } from "../setup/read.js";
import { listPaths, type Path } from "../workers/path-list.js";

export interface EstimatorOptions {
  readonly estimator?: EstimatorName;
  /** The path of a file written by `rislab calibrate`. */
  readonly calibration?: string;
}

/** The steps from a burst to a track. They run on the calling thread. */
export interface Locator {
  /** The direct path, then each panel's best reading and its rivals. Empty if there are none: `locate` says why. */
  extract(burst: Observation): readonly Path[];
  /** From a list that `extract` returned, as it is. It does not see the burst again. */
  locate(paths: readonly Path[]): Fix;
  /** Both steps, by the chosen estimator. It may try a place against the burst, so near a panel it does better. */
  estimate(burst: Observation): Fix;
  /** Adds a burst's fix to its receiver's track. There is none while the fixes fail. */
  track(fix: Fix, burst: { readonly timeS: number; readonly receiver?: string }): Track | undefined;
}

/** Only the command line runs a user's program. */
export function setupOf(testbed: Testbed, { estimator, calibration }: EstimatorOptions): Setup {
  validate(z.enum(ESTIMATOR_NAMES).optional(), estimator, "The estimator");
  return readSetup({ testbed, estimator, calibration });
}

/** Make one for each bench and keep it. It follows the codebook from burst to burst. */
export function createLocator(testbed: Testbed, options: EstimatorOptions = {}): Locator {
  const setup = setupOf(testbed, options);
  const [estimator, extractor] = [createEstimator(setup), new PathExtractor(setup)];
  /** The information matrices behind each list, which are no part of the library's promise. */
  const evidence = new WeakMap<readonly Path[], Evidence | NoFix>();
  const trackers = new Map<string | undefined, Tracker>();
  return {
    extract(burst) {
      const found = extractor.extract(burst);
      const paths = Object.freeze(
        "status" in found ? [] : listPaths(setup, found.paths).map((path) => Object.freeze(path)),
      );
      evidence.set(paths, "status" in found ? found : found.paths);
      return paths;
    },
    locate(paths) {
      const found = evidence.get(paths);
      if (found) return "status" in found ? found : locate(setup, found);
      throw new InputError("BAD_VALUE", "These paths are not from this locator.", "Pass what its extract returned.");
    },
    estimate: (burst) => estimator.estimate(burst),
    track(fix, { timeS, receiver }) {
      const tracker = trackers.get(receiver) ?? new Tracker(setup.testbed);
      trackers.set(receiver, tracker);
      return tracker.update(fix, timeS);
    },
  };
}
