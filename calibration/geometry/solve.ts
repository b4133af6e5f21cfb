import { inverse, Matrix } from "ml-matrix";
import { InputError } from "../../src/model/errors.js";
import { robustSigma } from "../../src/model/statistics.js";
import type { Status } from "../file.js";
import type { Station } from "../stations.js";
import { costOf, type Fit, fitGeometry, priorCovariance, residualsOf } from "./fit.js";
import { refuseMirrored, refuseWrongUnit } from "./mix-ups.js";
import { type Model, PLACE_SIGMA_M, tolerancesOf, UNKNOWN, unknownsOf } from "./model.js";
import { consensus, findOutliers, isPlausible } from "./outliers.js";
import { type Reading, without } from "./readings.js";

export interface Solution extends Fit {
  /** One for each unknown. */
  readonly statuses: readonly Status[];
  /** Those that took part. */
  readonly readings: readonly Reading[];
  readonly outliers: readonly Station[];
}

/** An unknown is determined when the points shrink its standard deviation to this share. */
const DETERMINED = 0.4;
/** Below this share the fit beats any tape measure, and replaces the declared value without further evidence. */
const SHARP = 0.1;
/** Any other is changed only if that lowers the cost by this much: three standard deviations. */
const NEEDED = 9;
const { azimuth, elevation, range, clockBias } = UNKNOWN;

/** The covariance about `fit`, from the fit with everything free and the testbed's tolerance of each value that is held. */
function covarianceAbout(model: Model, fit: Fit, whole: Fit, free: readonly number[]): Matrix {
  const information = inverse(whole.covariance);
  const held = tolerancesOf(model).map((sigma, j) => (sigma > 0 && !free.includes(j) ? sigma ** -2 : 0));
  const covariance = inverse(Matrix.add(information, Matrix.diag(held)));
  const best = covariance.mmul(information).mmul(Matrix.columnVector([...whole.changes]));
  const apart = Matrix.columnVector([...fit.changes]).sub(best);
  return covariance.add(apart.mmul(apart.transpose()));
}

/**
 * Changes what the readings determine or demand, and holds the rest as declared. The covariance is that of the fit with
 * everything free, plus the square of the distance from it, so it also covers what was held.
 */
export function solveDetermined(model: Model, readings: readonly Reading[], start?: Fit): Solution {
  const whole = fitGeometry(model, readings, { start: start?.changes });
  const prior = priorCovariance(model);
  // The cable's delay has no prior to speak of, so it is held to the standard of the other lengths.
  const before = prior.diag().with(clockBias, PLACE_SIGMA_M ** 2);
  const every = [...model.unchanged.keys()];
  const panels = model.declared.panels.map((_, panel) => unknownsOf(panel));
  const [turns, delays] = [panels.flatMap(({ turn: [x, y, z] }) => [z, x, y]), panels.map(({ delay }) => delay)];
  const shifts = model.shifts ? panels.flatMap(({ shift }) => shift) : [];
  const determined = (fit: Fit, j: number, share = DETERMINED): boolean =>
    fit.covariance.get(j, j) < share ** 2 * before[j];
  const fitOf = (free: readonly number[]): Fit => {
    const from = whole.changes.map((value, j) => (free.includes(j) ? value : 0));
    const options = { free: [...free, clockBias], start: from.with(clockBias, whole.changes[clockBias]) };
    return fitGeometry(model, readings, { ...options, widening: whole.widening });
  };

  const tolerances = tolerancesOf(model);
  const beatsTheTape = (j: number) => determined(whole, j, SHARP) || whole.covariance.get(j, j) < tolerances[j] ** 2;
  // Among several panels each pose is what the walk is for. A single panel's shift has the testbed's own prior.
  let free: number[] =
    panels.length > 1
      ? [range, ...turns, ...shifts].filter((j) => determined(whole, j))
      : [...[range, ...turns].filter(beatsTheTape), ...shifts];
  const withAngles = fitOf([...free, azimuth, elevation]);
  free.push(...[azimuth, elevation].filter((j) => determined(withAngles, j)));
  let fit = fitOf(free);
  const shortfall = (trial: Fit): number => costOf(model, readings, trial) - costOf(model, readings, whole);
  // What the points determine goes first, so that a neighbour does not take up its error.
  const candidates = [range, ...delays, azimuth, elevation, ...turns, ...shifts].sort(
    (a, b) => Number(determined(whole, b)) - Number(determined(whole, a)),
  );
  for (const j of candidates) {
    if (free.includes(j)) continue;
    const trial = fitOf([...free, j]);
    // A range held against even weak evidence would bend the two angles, which also change the path.
    if (shortfall(fit) - shortfall(trial) > (j === range ? 1 : NEEDED)) [free, fit] = [[...free, j], trial];
  }
  // Some errors yield only to two changes at once.
  if (shortfall(fit) > 2 * NEEDED) [free, fit] = [every.filter((j) => j !== clockBias), whole];
  if (model.testbed.clock.biasS !== undefined) free.push(clockBias);

  return {
    ...fit,
    covariance: covarianceAbout(model, fit, whole, free),
    statuses: every.map((j) => (free.includes(j) ? (determined(whole, j) ? "solved" : "joint") : "declared")),
    readings,
    outliers: [],
  };
}

/** An echo in the place of a blocked direct path is always too long, so it would bias the fit however little it weighs. */
const WIDEST_DIRECT_M = 1;

/**
 * The strongest static path need not be the direct one. Where a shared clock or a second panel can do without it, it is
 * used only if it fits as such.
 */
function agreedReadings(model: Model, all: readonly Reading[]): [readonly Reading[], Fit] {
  const fit = consensus(model, all);
  const count = (wanted: string) => all.filter(({ channel, panel }) => channel === wanted && panel === 0).length;
  const resting = model.testbed.clock.biasS !== undefined ? "direct" : model.declared.panels.length > 1 ? "path" : "";
  const others = all.filter(({ channel }) => channel !== resting);
  if (others.length === all.length) return [all, fit];
  const found = 2 * count(resting) > Math.max(count("path"), count("cosineX"));
  const paths = all.filter(({ channel }) => channel === "path");
  const isEcho = resting === "path" && robustSigma(residualsOf(model, paths, fit.changes)) > WIDEST_DIRECT_M;
  return found && !isEcho && isPlausible(model, all, fit) ? [all, fit] : [others, consensus(model, others)];
}

/** The whole geometric fit. Throws an InputError for a mirrored panel, or a survey that no nearby bench explains. */
export function solveGeometry(model: Model, all: readonly Reading[]): Solution {
  const [readings, agreed] = agreedReadings(model, all);
  refuseWrongUnit(model, readings, agreed);
  refuseMirrored(model, readings, agreed);
  const outliers = findOutliers(model, readings, agreed);
  const solution = solveDetermined(model, without(readings, outliers), agreed);
  if (!isPlausible(model, solution.readings, solution)) {
    throw new InputError(
      "SURVEY_DISAGREES",
      "The bursts do not fit the surveyed points for any bench near the declared one.",
      "Check that the survey's rows are in the order of the bursts, in the testbed's frame and in the unit that its " +
        "header names, that the profiles are the ones that were on the panel, and that the testbed is right to about 10° and 0.5 m.",
    );
  }
  return { ...solution, outliers };
}
