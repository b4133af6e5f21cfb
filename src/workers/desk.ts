import { DefaultEstimator } from "../estimate/default-estimator.js";
import { createEstimator, type Estimator } from "../estimate/estimator.js";
import { PathExtractor } from "../estimate/paths/extractor.js";
import type { BurstSource } from "../files/source.js";
import type { Observation } from "../model/burst.js";
import { noFix } from "../model/fix.js";
import type { Setup } from "../model/setup.js";
import { listPaths, type Path } from "./path-list.js";
import type { Estimate } from "./protocol.js";

/** One thread's estimator, which follows the codebook from burst to burst. */
export class Desk {
  private readonly estimator: Estimator;
  private extractor?: PathExtractor;

  constructor(private readonly setup: Setup) {
    this.estimator = createEstimator(setup);
  }

  estimate(burst: Observation, withDiagnostics = false): Estimate {
    const { estimator } = this;
    const fix = estimator.estimate(burst);
    const paths = estimator instanceof DefaultEstimator ? estimator.paths : undefined;
    return {
      fix,
      ...(withDiagnostics && { diagnostics: estimator.diagnostics?.() }),
      ...(paths && paths.panels.length > 1 && { paths }),
    };
  }

  listPaths(burst: Observation): Path[] {
    this.extractor ??= new PathExtractor(this.setup);
    const found = this.extractor.extract(burst);
    return "status" in found ? [] : listPaths(this.setup, found.paths);
  }

  /** Reads a stored burst straight into the estimator's memory. */
  estimateStored(source: BurstSource, index: number): Estimate {
    const burst = source.read(index, (profiles) => this.estimator.inputFor?.(profiles));
    if ("damage" in burst) return { fix: noFix("bad-data", burst.damage) };
    return { ...this.estimate(burst), receiver: burst.receiver };
  }
}
