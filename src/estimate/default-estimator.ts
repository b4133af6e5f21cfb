import type { Observation } from "../model/burst.js";
import type { Diagnostics, Fix } from "../model/fix.js";
import type { Profiles } from "../model/profiles.js";
import type { Setup } from "../model/setup.js";
import { sum } from "../model/statistics.js";
import type { Estimator } from "./interface.js";
import { type Extraction, PathExtractor } from "./paths/extractor.js";
import type { Paths, SwitchedPath } from "./paths/paths.js";
import { type Hypothesis, hypothesesOf, termsOf } from "./position/hypotheses.js";
import { type Locator, locatorsFor } from "./position/locator.js";
import { offsetOf, termOf } from "./position/terms.js";
import { decide } from "./position/verdict.js";

const MOST_REFINEMENTS = 6;

/** Burst → extract → Paths → locate → Fix. */
export class DefaultEstimator implements Estimator {
  /** Of the last burst. */
  paths?: Paths;
  private readonly extractor: PathExtractor;
  private readonly locatorFor: (paths: Paths) => Locator;

  constructor(setup: Setup) {
    this.extractor = new PathExtractor(setup);
    this.locatorFor = locatorsFor(setup);
  }

  estimate(burst: Observation): Fix {
    const extraction = this.extractor.extract(burst);
    this.paths = "status" in extraction ? undefined : extraction.paths;
    if ("status" in extraction) return extraction;
    const locator = this.locatorFor(extraction.paths);
    const hypotheses = hypothesesOf(locator, extraction.paths).map((each) =>
      this.triedOnData(locator, extraction, each),
    );
    return decide(locator, extraction.paths, hypotheses);
  }

  diagnostics(): Diagnostics | undefined {
    return this.extractor.diagnostics();
  }

  inputFor([{ count }]: readonly Profiles[]): Float32Array {
    return this.extractor.inputFor(count);
  }

  /** Asks the data again wherever the geometry moves a path farther than its quadratic holds. */
  private triedOnData(locator: Locator, extraction: Extraction, start: Hypothesis): Hypothesis {
    let now = start;
    for (let round = 0; now.place && round < MOST_REFINEMENTS; round++) {
      const { place } = now;
      const readings = now.readings.map((reading) => {
        const [lengthM, cosX, cosZ, curvature] = offsetOf(termOf(reading), place.layout).values.map(
          (offset, i) => reading.at[i] + offset,
        );
        return extraction.refine(reading, [lengthM, cosX, cosZ, curvature]) ?? reading;
      });
      if (readings.every((reading, i) => reading === now.readings[i])) return { ...now, strayed: false };
      const explained = (all: readonly SwitchedPath[]): number => sum(all.map(({ snrAt }) => snrAt));
      if (round > 0 && explained(readings) <= explained(now.readings)) break;
      now = { ...now, readings, strayed: true, place: locator.descend(termsOf({ ...now, readings }), place) };
    }
    return now;
  }
}
