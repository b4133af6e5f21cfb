import type { EstimatorName } from "../model/setup.js";
import type { Marker } from "../plot/index.js";

export const ESTIMATOR_STYLES: Readonly<Record<EstimatorName, { label: string; marker: Marker }>> = {
  default: { label: "RMSE, rislab", marker: "ring" },
  paper: { label: "RMSE, the paper's estimator", marker: "cross" },
};
