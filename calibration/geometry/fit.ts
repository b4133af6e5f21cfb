import { inverse, Matrix } from "ml-matrix";
import { median } from "../../src/dsp/complex.js";
import { gaussNewton } from "../../src/dsp/gauss-newton.js";
import { normalEquations } from "../../src/dsp/least-squares.js";
import { bandwidthHz } from "../../src/model/band.js";
import { wrap } from "../../src/model/geometry.js";
import { indices, lowest, robustSigma, sum } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { CHANNELS, type Channel, expectedOf, isCosine, type PerChannel, perChannel, periodOf } from "./channels.js";
import { type Changes, directionsAt, layoutAt, type Model, priorRows, type Row, UNKNOWN } from "./model.js";
import type { Reading } from "./readings.js";

/** An echo within a delay cell of a path moves it by up to about this share of the cell. */
const ECHO_CELLS = 0.5;

/** What a poor panel in a poor room can add to a channel's error. */
export function worstScatter(testbed: Testbed, channel: Channel): number {
  if (isCosine(channel)) return 0.06;
  if (channel === "direct") return 0.15;
  return Math.max(0.5, (ECHO_CELLS * testbed.speedOfLight) / bandwidthHz(testbed));
}

const MOST_STEPS = 15;
const MOST_ROUNDS = 10;
/** A step of a hundredth of a standard deviation. */
const SETTLED_FALL = 1e-4;
const STEADY_SHARE = 0.02;
/** Errors follow Student's t with this many degrees of freedom, so that a wild reading loses its influence. */
const TAIL_DEGREES = 5;
const weightOf = (z: number): number => 1 / (1 + (z * z) / TAIL_DEGREES);
const lossOf = (z: number): number => TAIL_DEGREES * Math.log1p((z * z) / TAIL_DEGREES);

export interface Fit {
  readonly changes: Changes;
  /** By how much each channel scatters more than its readings claim: 1 or more. */
  readonly widening: PerChannel;
  /** Of the changes, with zeros for those that were held. */
  readonly covariance: Matrix;
}

interface FitOptions {
  /** The unknowns that may change; all by default. */
  readonly free?: readonly number[];
  /** Fixed factors, or how to find them: "median" ignores up to half of the readings, "mean" (default) none. */
  readonly widening?: PerChannel | "median" | "mean";
  readonly start?: Changes;
}

/** For each reading, measured minus predicted, and the prediction's slope in each of these unknowns. */
export function rowsOf(
  model: Model,
  readings: readonly Reading[],
  changes: Changes,
  unknowns = indices(changes.length),
): Row[] {
  const [layout, directions] = [layoutAt(model, changes), unknowns.length > 0 ? directionsAt(model, changes) : []];
  return readings.map((reading) => {
    const { value, slope } = expectedOf(model.testbed, layout, reading.station.position, reading);
    return {
      value: wrap(reading.value - value, periodOf(model.testbed, reading)),
      slopes: unknowns.map((j) => slope(directions[j])),
    };
  });
}

export const residualsOf = (model: Model, readings: readonly Reading[], changes: Changes): number[] =>
  rowsOf(model, readings, changes, []).map(({ value }) => value);

function costAt(
  readings: readonly Reading[],
  residuals: readonly Row[],
  priors: readonly Row[],
  widening: PerChannel,
): number {
  const losses = readings.map(
    ({ channel, sigma }, i) =>
      lossOf(residuals[i].value / (widening[channel] * sigma)) + 2 * Math.log(widening[channel]),
  );
  return sum(losses) + sum(priors.map(({ value }) => value * value));
}

/** −2 ln(posterior), up to a constant. */
export const costOf = (
  model: Model,
  readings: readonly Reading[],
  { changes, widening }: Omit<Fit, "covariance">,
): number => costAt(readings, rowsOf(model, readings, changes, []), priorRows(model, changes), widening);

/** The covariance of the changes before any burst. */
export function priorCovariance(model: Model): Matrix {
  const slopes = new Matrix(priorRows(model, model.unchanged).map((row) => row.slopes));
  return inverse(slopes.transpose().mmul(slopes));
}

/** aᵀ C a */
export const varianceAlong = (covariance: Matrix, a: readonly number[]): number =>
  sum(a.map((left, i) => left * sum(a.map((right, j) => right * covariance.get(i, j)))));

/** A cable may be many resolution cells long, so its delay starts from the value that most paths agree on. */
function startingChanges(model: Model, readings: readonly Reading[]): Changes {
  const paths = readings.filter(({ channel }) => channel === "path");
  if (model.testbed.clock.biasS === undefined || paths.length === 0) return model.unchanged;
  const late = residualsOf(model, paths, model.unchanged);
  const { periodM } = model.declared;
  const biasM = lowest(late.slice(0, 15), (centre) => robustSigma(late.map((value) => wrap(value - centre, periodM))));
  return model.unchanged.with(UNKNOWN.clockBias, biasM);
}

/** @param leverages the share of each reading that the fit absorbs */
function wideningOf(
  model: Model,
  readings: readonly Reading[],
  changes: Changes,
  leverages: number[],
  how: "median" | "mean",
) {
  const residuals = residualsOf(model, readings, changes);
  return perChannel((channel) => {
    const own = indices(readings.length).filter((i) => readings[i].channel === channel);
    if (own.length === 0) return 1;
    const z = own.map((i) => residuals[i] / readings[i].sigma);
    const freedom = Math.max(0.5, sum(own.map((i) => 1 - leverages[i])));
    const squares = how === "median" ? robustSigma(z) ** 2 * z.length : sum(z.map((value) => value * value));
    // Without a limit, a bench far from the declared one would pass for noise among few points.
    const widest = worstScatter(model.testbed, channel) / 2 / median(own.map((i) => readings[i].sigma));
    return Math.max(1, Math.min(widest, Math.sqrt(squares / freedom)));
  });
}

/** The cost at some changes, and its slope in the free unknowns with each reading weighted by how well it fits. */
function linearise(model: Model, readings: readonly Reading[], free: number[], fit: Omit<Fit, "covariance">) {
  const { changes, widening } = fit;
  const [residuals, priors] = [rowsOf(model, readings, changes, free), priorRows(model, changes)];
  const measured = residuals.map(({ value, slopes }, i): Row => {
    const sigma = readings[i].sigma * widening[readings[i].channel];
    const root = Math.sqrt(weightOf(value / sigma)) / sigma;
    return { value: root * value, slopes: slopes.map((slope) => root * slope) };
  });
  const rows = [
    ...measured,
    ...priors.map(({ value, slopes }) => ({ value: -value, slopes: free.map((j) => slopes[j]) })),
  ];
  const columns = free.map((_, j) => new Float64Array(rows.map(({ slopes }) => slopes[j])));
  const quadratic = normalEquations(columns, new Float64Array(rows.map(({ value }) => value)));
  return { changes, measured, quadratic, cost: costAt(readings, residuals, priors, widening) };
}

/** The most probable changes. The widening depends on them, so the two are found in turn. */
export function fitGeometry(model: Model, readings: readonly Reading[], options: FitOptions = {}): Fit {
  const { widening: how = "mean" } = options;
  const free = [...(options.free ?? model.unchanged.keys())];
  let changes = options.start ?? startingChanges(model, readings);
  const wideningAt = (leverages: number[]) =>
    typeof how === "string" ? wideningOf(model, readings, changes, leverages, how) : how;
  for (let round = 1, widening = wideningAt(readings.map(() => 0)); ; round++) {
    const pointAt = (at: Changes) => linearise(model, readings, free, { changes: at, widening });
    const best = gaussNewton(pointAt(changes), {
      move: (from, step) => pointAt(from.changes.map((value, j) => value + (step[free.indexOf(j)] ?? 0))),
      isSettled: (fall) => fall < SETTLED_FALL,
      mostSteps: MOST_STEPS,
    });
    changes = best.changes;
    const ofFree = inverse(new Matrix([...best.quadratic.hessian]));
    const next = wideningAt(best.measured.map(({ slopes }) => varianceAlong(ofFree, slopes)));
    const steady = CHANNELS.every((channel) => Math.abs(next[channel] / widening[channel] - 1) < STEADY_SHARE);
    if (steady || round === MOST_ROUNDS) {
      const spread = Matrix.eye(changes.length).subMatrixColumn(free);
      return { changes, widening, covariance: spread.mmul(ofFree).mmul(spread.transpose()) };
    }
    widening = next;
  }
}
