import { lowest, robustSigma } from "../../src/model/statistics.js";
import type { Station } from "../stations.js";
import { CHANNELS, isCosine } from "./channels.js";
import { costOf, type Fit, fitGeometry, residualsOf, rowsOf, varianceAlong, worstScatter } from "./fit.js";
import { type Model, priorRows } from "./model.js";
import { type Reading, stationsOf, without } from "./readings.js";

const SUSPECT_SIGMAS = 3;
const OUTLIER_SIGMAS = 6;
/** With more points than this, none has the leverage to capture the fit. */
const FEW_POINTS = 8;

/** A fit that the majority of the points decides. Among few points, it is also started without each in turn. */
export function consensus(model: Model, readings: readonly Reading[]): Fit {
  const stations = stationsOf(readings);
  const omitted = stations.length > 1 && stations.length <= FEW_POINTS ? stations.map((station) => [station]) : [];
  const fits = [[], ...omitted].map((left) => fitGeometry(model, without(readings, left), { widening: "median" }));
  return lowest(fits, (fit) => costOf(model, readings, fit));
}

/**
 * How far a station lies from what a fit predicts for it, in standard deviations, on its worst channel. A blocked direct
 * path says nothing against the survey, so that channel does not count.
 */
function normalisedInnovation(model: Model, readings: readonly Reading[], station: Station, fit: Fit): number {
  const own = readings.filter((reading) => reading.station === station && reading.channel !== "direct");
  const sigmas = rowsOf(model, own, fit.changes).map(({ value, slopes }, i) => {
    const variance = (own[i].sigma * fit.widening[own[i].channel]) ** 2 + varianceAlong(fit.covariance, slopes);
    return Math.abs(value) / Math.sqrt(variance);
  });
  return Math.max(...sigmas);
}

/** Whether a station that the others contradict lies in the right direction, and only at the wrong range. */
export function isOnItsRay(model: Model, readings: readonly Reading[], station: Station, fit: Fit): boolean {
  const directions = readings.filter((reading) => reading.station === station && isCosine(reading.channel));
  return directions.length > 0 && normalisedInnovation(model, directions, station, fit) < SUSPECT_SIGMAS;
}

/** The stations that the others contradict. Suspects are set aside together, so that one cannot hide another. */
export function findOutliers(model: Model, readings: readonly Reading[], agreed: Fit): Station[] {
  const stations = stationsOf(readings);
  let suspects = stations
    .map((station) => ({ station, sigmas: normalisedInnovation(model, readings, station, agreed) }))
    .filter(({ sigmas }) => sigmas > SUSPECT_SIGMAS)
    .sort((a, b) => b.sigmas - a.sigmas)
    .slice(0, stations.length >> 1)
    .map(({ station }) => station);
  while (suspects.length > 0) {
    const fit = fitGeometry(model, without(readings, suspects), { start: agreed.changes });
    const confirmed = suspects.filter(
      (station) => normalisedInnovation(model, readings, station, fit) > OUTLIER_SIGMAS,
    );
    if (confirmed.length === suspects.length) break;
    suspects = confirmed;
  }
  return suspects;
}

const WORST_PRIOR_SIGMAS = 7;
const WORST_WIDENING = 4;

/** Whether a bench near the declared one explains the readings, to within what a poor panel in a poor room allows. */
export function isPlausible(model: Model, readings: readonly Reading[], fit: Fit): boolean {
  const residuals = residualsOf(model, readings, fit.changes);
  const scattered = CHANNELS.some((channel) => {
    const worst = worstScatter(model.testbed, channel);
    const shares = readings.flatMap((reading, i) =>
      reading.channel === channel ? [residuals[i] / Math.max(worst, WORST_WIDENING * reading.sigma)] : [],
    );
    return shares.length > 0 && robustSigma(shares) > 1;
  });
  const priorSigmas = Math.hypot(...priorRows(model, fit.changes).map(({ value }) => value));
  return !scattered && priorSigmas < WORST_PRIOR_SIGMAS * Math.sqrt(model.declared.panels.length);
}
