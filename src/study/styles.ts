import type { Marker } from "../plot/index.js";

const OURS = new Map<string, { label: string; marker: Marker }>([
  ["default", { label: "RMSE, rislab", marker: "ring" }],
  ["paper", { label: "RMSE, the paper's estimator", marker: "cross" }],
]);
const OWN_MARKERS: readonly Marker[] = ["diamond", "square", "triangle"];

/** How an estimator is drawn. @param index its place among those compared */
export const styleOf = (estimator: string, index = 0) =>
  OURS.get(estimator) ?? { label: `RMSE, ${estimator}`, marker: OWN_MARKERS[index % OWN_MARKERS.length] };
