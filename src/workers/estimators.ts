import type { Observation } from "../model/burst.js";
import { Desk } from "./desk.js";
import { type AnySetup, OwnEstimator } from "./own.js";
import type { Estimate } from "./protocol.js";

export interface OpenEstimator {
  estimate(burst: Observation): Promise<Estimate>;
  close(): Promise<void>;
}

/** The setup's estimator, for one burst after another: ours on the calling thread, or the user's in its own process. */
export function openEstimator(setup: AnySetup): OpenEstimator {
  if (setup.own) {
    const own = new OwnEstimator(setup.testbed, setup.own);
    return { estimate: async (burst) => ({ fix: await own.estimate(burst) }), close: () => own.close() };
  }
  const desk = new Desk(setup);
  return { estimate: async (burst) => desk.estimate(burst), close: async () => {} };
}
