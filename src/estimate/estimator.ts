import type { EstimatorName, Setup } from "../model/setup.js";
import { DefaultEstimator } from "./default-estimator.js";
import type { Estimator } from "./interface.js";
import { PaperEstimator } from "./paper/index.js";

const ESTIMATORS: Record<EstimatorName, new (setup: Setup) => Estimator> = {
  default: DefaultEstimator,
  paper: PaperEstimator,
};

export type { Estimator };

export const createEstimator = (setup: Setup): Estimator => new ESTIMATORS[setup.estimator ?? "default"](setup);
