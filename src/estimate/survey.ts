import type { Observation } from "../model/burst.js";
import type { NoFix } from "../model/fix.js";
import type { Vec3 } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";
import { lowest } from "../model/statistics.js";
import { PathExtractor } from "./paths/extractor.js";
import { type Blindness, leadOver, type StaticPath, type SwitchedPath } from "./paths/paths.js";
import { layoutOf } from "./position/layout.js";
import { predictSwitched } from "./position/terms.js";
import { REFUTING_NATS } from "./thresholds.js";

/** A reading near the surveyed point is preferred unless another is this much likelier. */
const PREFERENCE_NATS = REFUTING_NATS;

/** What a burst from a surveyed point says, before any geometry turns it into a position. Calibration fits these. */
export interface SurveyedPaths {
  readonly direct?: StaticPath;
  /** For each panel the reading nearest to the point, or why it has none. */
  readonly panels: readonly ((SwitchedPath & { readonly blind: Blindness }) | NoFix)[];
}

/** Searches bursts in all directions and over generous delays, as the declared geometry may be wrong. */
export function createSurveyor(setup: Setup): (burst: Observation, near: Vec3) => SurveyedPaths | NoFix {
  const extractor = new PathExtractor({ ...setup, testbed: { ...setup.testbed, ue: {} } }, true);
  return (burst, near) => {
    const extraction = extractor.extract(burst, near);
    if ("status" in extraction) return extraction;
    const { direct, panels } = extraction.paths;
    return {
      direct,
      panels: panels.map((panel, index) => {
        if ("status" in panel) return panel;
        const [, cosX, cosZ] = predictSwitched({ ...layoutOf(setup), receiver: near }, index).values;
        const likely = panel.readings.filter(({ snr }) => leadOver(panel.readings[0], snr) < PREFERENCE_NATS);
        return { ...lowest(likely, ({ best }) => Math.hypot(best[1] - cosX, best[2] - cosZ)), blind: panel.blind };
      }),
    };
  };
}
