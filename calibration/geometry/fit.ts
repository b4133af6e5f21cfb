import { inverse, Matrix } from "ml-matrix";
import { median } from "../../src/dsp/complex.js";
import { gaussNewton } from "../../src/dsp/gauss-newton.js";
import { normalEquations } from "../../src/dsp/least-squares.js";
import { wrap } from "../../src/model/geometry.js";
import { indices, lowest, robustSigma, sum } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import {
  CHANNELS,
  type Changes,
  geometryOf,
  jacobian,
  type PerChannel,
  perChannel,
  periodsOf,
  predict,
  priorTerms,
  UNCHANGED,
  UNKNOWN,
  UNKNOWNS,
} from "./model.js";
import type { Reading } from "./readings.js";

export const EVERY_UNKNOWN: readonly number[] = indices(UNKNOWNS);

/** What a poor panel in a poor room can add to each channel's error. */
export const WORST_SCATTER: PerChannel = { path: 0.5, direct: 0.15, cosineX: 0.06, cosineZ: 0.06 };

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
  /** Of the changes, 8 × 8, with zeros for those that were held. */
  readonly covariance: Matrix;
}

interface FitOptions {
  /** The unknowns that may change; all by default. */
  readonly free?: readonly number[];
  /** Fixed factors, or how to find them: "median" ignores up to half of the readings, "mean" (default) none. */
  readonly widening?: PerChannel | "median" | "mean";
  readonly start?: Changes;
}

export function predictions(declared: Testbed, readings: readonly Omit<Reading, "value" | "sigma">[], at: Changes) {
  const geometry = geometryOf(declared, at);
  return readings.map(({ station, channel }) => predict(geometry, station.position)[channel]);
}

/** Measured minus predicted. */
export function residualsOf(declared: Testbed, readings: readonly Reading[], changes: Changes): number[] {
  const periods = periodsOf(declared);
  const expected = predictions(declared, readings, changes);
  return readings.map(({ value, channel }, i) => wrap(value - expected[i], periods[channel]));
}

/** −2 ln(posterior), up to a constant. */
export function costOf(declared: Testbed, readings: readonly Reading[], fit: Omit<Fit, "covariance">): number {
  const losses = residualsOf(declared, readings, fit.changes).map((residual, i) => {
    const widening = fit.widening[readings[i].channel];
    return lossOf(residual / (widening * readings[i].sigma)) + 2 * Math.log(widening);
  });
  return sum(losses) + sum(priorTerms(declared, fit.changes).map((term) => term * term));
}

/** The covariance of the changes before any burst. */
export function priorCovariance(declared: Testbed): Matrix {
  const slopes = new Matrix(jacobian((changes) => priorTerms(declared, changes), UNCHANGED));
  return inverse(slopes.transpose().mmul(slopes));
}

/** aᵀ C a */
export const varianceAlong = (covariance: Matrix, a: readonly number[]): number =>
  sum(a.map((left, i) => left * sum(a.map((right, j) => right * covariance.get(i, j)))));

/** A cable may be many resolution cells long, so its delay starts from the value that most paths agree on. */
function startingChanges(declared: Testbed, readings: readonly Reading[]): Changes {
  const paths = readings.filter(({ channel }) => channel === "path");
  if (declared.clock.biasS === undefined || paths.length === 0) return UNCHANGED;
  const late = residualsOf(declared, paths, UNCHANGED);
  const period = periodsOf(declared).path;
  const biasM = lowest(late.slice(0, 15), (centre) => robustSigma(late.map((value) => wrap(value - centre, period))));
  return UNCHANGED.with(UNKNOWN.clockBias, biasM);
}

/** @param leverages the share of each reading that the fit absorbs */
function wideningOf(readings: readonly Reading[], residuals: number[], leverages: number[], how: "median" | "mean") {
  return perChannel((channel) => {
    const own = indices(readings.length).filter((i) => readings[i].channel === channel);
    if (own.length === 0) return 1;
    const z = own.map((i) => residuals[i] / readings[i].sigma);
    const freedom = Math.max(0.5, sum(own.map((i) => 1 - leverages[i])));
    const squares = how === "median" ? robustSigma(z) ** 2 * z.length : sum(z.map((value) => value * value));
    // Without a limit, a bench far from the declared one would pass for noise among few points.
    const widest = WORST_SCATTER[channel] / 2 / median(own.map((i) => readings[i].sigma));
    return Math.max(1, Math.min(widest, Math.sqrt(squares / freedom)));
  });
}

/** The cost at some changes, and its slope in the free unknowns with each reading weighted by how well it fits. */
function linearise(
  declared: Testbed,
  readings: readonly Reading[],
  free: readonly number[],
  fit: Omit<Fit, "covariance">,
) {
  const { changes, widening } = fit;
  const residuals = residualsOf(declared, readings, changes);
  const roots = readings.map(({ sigma, channel }, i) => {
    const widened = sigma * widening[channel];
    return Math.sqrt(weightOf(residuals[i] / widened)) / widened;
  });
  const outputs = (at: Changes) => [...predictions(declared, readings, at), ...priorTerms(declared, at)];
  const rows = jacobian(outputs, changes).map((row, i) => row.map((slope) => slope * (roots[i] ?? 1)));
  const targets = [...residuals.map((r, i) => r * roots[i]), ...priorTerms(declared, changes).map((term) => -term)];
  const columns = free.map((j) => Float64Array.from(rows, (row) => row[j]));
  const quadratic = normalEquations(columns, Float64Array.from(targets));
  return { changes, rows, quadratic, cost: costOf(declared, readings, fit) };
}

/** The most probable changes. The widening depends on them, so the two are found in turn. */
export function fitGeometry(declared: Testbed, readings: readonly Reading[], options: FitOptions = {}): Fit {
  const { free = EVERY_UNKNOWN, widening: how = "mean" } = options;
  const spread = Matrix.eye(UNKNOWNS).subMatrixColumn([...free]);
  let changes = options.start ?? startingChanges(declared, readings);
  const wideningAt = (leverages: number[]) =>
    typeof how === "string" ? wideningOf(readings, residualsOf(declared, readings, changes), leverages, how) : how;
  for (let round = 1, widening = wideningAt(readings.map(() => 0)); ; round++) {
    const pointAt = (at: Changes) => linearise(declared, readings, free, { changes: at, widening });
    const best = gaussNewton(pointAt(changes), {
      move: (from, step) => pointAt(from.changes.map((value, j) => value + (step[free.indexOf(j)] ?? 0))),
      isSettled: (fall) => fall < SETTLED_FALL,
      mostSteps: MOST_STEPS,
    });
    changes = best.changes;
    const covariance = spread.mmul(inverse(new Matrix([...best.quadratic.hessian]))).mmul(spread.transpose());
    const next = wideningAt(readings.map((_, i) => varianceAlong(covariance, best.rows[i])));
    const steady = CHANNELS.every((channel) => Math.abs(next[channel] / widening[channel] - 1) < STEADY_SHARE);
    if (steady || round === MOST_ROUNDS) return { changes, widening, covariance };
    widening = next;
  }
}
