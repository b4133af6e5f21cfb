import { lowest, robustSigma } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { Station } from "../stations.js";
import { costOf, type Fit, fitGeometry, predictions, residualsOf, varianceAlong, WORST_SCATTER } from "./fit.js";
import { jacobian, priorTerms } from "./model.js";
import { type Reading, stationsOf, without } from "./readings.js";

const SUSPECT_SIGMAS = 3;
const OUTLIER_SIGMAS = 6;
/** With more points than this, none has the leverage to capture the fit. */
const FEW_POINTS = 8;

/** A fit that the majority of the points decides. Among few points, it is also started without each in turn. */
export function consensus(declared: Testbed, readings: readonly Reading[]): Fit {
  const stations = stationsOf(readings);
  const omitted = stations.length > 1 && stations.length <= FEW_POINTS ? stations.map((station) => [station]) : [];
  const fits = [[], ...omitted].map((left) => fitGeometry(declared, without(readings, left), { widening: "median" }));
  return lowest(fits, (fit) => costOf(declared, readings, fit));
}

/**
 * How far a station lies from what a fit predicts for it, in standard deviations, on its worst channel. A blocked direct
 * path says nothing against the survey, so that channel does not count.
 */
function normalisedInnovation(declared: Testbed, readings: readonly Reading[], station: Station, fit: Fit): number {
  const own = readings.filter((reading) => reading.station === station && reading.channel !== "direct");
  const slopes = jacobian((changes) => predictions(declared, own, changes), fit.changes);
  const sigmas = own.map(({ sigma, channel }, i) =>
    Math.sqrt((sigma * fit.widening[channel]) ** 2 + varianceAlong(fit.covariance, slopes[i])),
  );
  return Math.max(...residualsOf(declared, own, fit.changes).map((residual, i) => Math.abs(residual) / sigmas[i]));
}

/** The stations that the others contradict. Suspects are set aside together, so that one cannot hide another. */
export function findOutliers(declared: Testbed, readings: readonly Reading[], agreed: Fit): Station[] {
  const stations = stationsOf(readings);
  let suspects = stations
    .map((station) => ({ station, sigmas: normalisedInnovation(declared, readings, station, agreed) }))
    .filter(({ sigmas }) => sigmas > SUSPECT_SIGMAS)
    .sort((a, b) => b.sigmas - a.sigmas)
    .slice(0, stations.length >> 1)
    .map(({ station }) => station);
  while (suspects.length > 0) {
    const fit = fitGeometry(declared, without(readings, suspects), { start: agreed.changes });
    const confirmed = suspects.filter(
      (station) => normalisedInnovation(declared, readings, station, fit) > OUTLIER_SIGMAS,
    );
    if (confirmed.length === suspects.length) break;
    suspects = confirmed;
  }
  return suspects;
}

const WORST_PRIOR_SIGMAS = 7;
const WORST_WIDENING = 4;

/** Whether a bench near the declared one explains the readings, to within what a poor panel in a poor room allows. */
export function isPlausible(declared: Testbed, readings: readonly Reading[], fit: Fit): boolean {
  const residuals = residualsOf(declared, readings, fit.changes);
  const scattered = Object.entries(WORST_SCATTER).some(([channel, worst]) => {
    const shares = readings.flatMap((reading, i) =>
      reading.channel === channel ? [residuals[i] / Math.max(worst, WORST_WIDENING * reading.sigma)] : [],
    );
    return shares.length > 0 && robustSigma(shares) > 1;
  });
  return !scattered && Math.hypot(...priorTerms(declared, fit.changes)) < WORST_PRIOR_SIGMAS;
}
