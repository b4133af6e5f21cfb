import { Matrix } from "ml-matrix";
import type { PositionFix } from "../../model/fix.js";
import { traceOf, wrap } from "../../model/geometry.js";
import { type Belief, correct, firstBelief, type MeasurementError, predict } from "./kalman.js";

/** Two free-running crystals: up to some 20 ppm apart, and wandering by 1 ppb in a second. */
const DRIFT_VARIANCE = 10e-6 ** 2;
const WANDER = [1e-9 ** 2];
/** Bursts are stamped by the computer's clock, to about this. */
const STAMP_SIGMA_S = 1e-3;
const FLOOR_S2 = 1e-14 ** 2;
/** Five standard deviations. */
const INNOVATION_GATE = 25;
/** Any two biases lie on a line. */
const FIXES_TO_TRUST_DRIFT = 4;

export interface ClockState {
  /** Modulo 1/spacingHz, and within half of that of the latest fix's. */
  readonly clockBiasS: number;
  readonly clockBiasSigmaS: number;
  /** Seconds a second. Absent until several biases in a row lie on one line. */
  readonly clockDrift?: number;
}

/** The bias errs with the position, so fixes share as much of its error. */
const sharedVarianceOf = ({ clockBiasSigmaS, sharedCovariance, covariance }: PositionFix): number =>
  sharedCovariance ? (clockBiasSigmaS ** 2 * traceOf(sharedCovariance)) / traceOf(covariance) : 0;

function errorOf(fix: PositionFix): MeasurementError {
  const total = new Matrix([[fix.clockBiasSigmaS ** 2]]);
  return { total, noise: total.clone().sub(sharedVarianceOf(fix)) };
}

/**
 * Follows a clock bias that is known only modulo a period. A bias off the line starts the line again: radios step
 * their timing when they restart or lose samples, and that says nothing about where the receiver is.
 */
export class ClockFilter {
  private belief: Belief;
  private sharedS2: number;
  private fixes = 1;

  constructor(
    fix: PositionFix,
    private readonly periodS: number,
  ) {
    this.belief = ClockFilter.from(fix);
    this.sharedS2 = sharedVarianceOf(fix);
  }

  private static from(fix: PositionFix): Belief {
    return firstBelief([fix.clockBiasS], errorOf(fix), [DRIFT_VARIANCE]);
  }

  advance(stepS: number): void {
    this.belief = predict(this.belief, stepS, WANDER);
    // An error in the step's length moves the bias by the drift times that error.
    const { mean, covariance, fromNoise } = this.belief;
    const driftSquared = mean.get(1, 0) ** 2 + covariance.get(1, 1);
    for (const p of [covariance, fromNoise]) p.set(0, 0, p.get(0, 0) + driftSquared * STAMP_SIGMA_S ** 2);
  }

  update(fix: PositionFix): void {
    const [biasS, drift] = this.belief.mean.getColumn(0);
    const innovationS = wrap(fix.clockBiasS - biasS, this.periodS);
    this.sharedS2 = sharedVarianceOf(fix);
    const unwrapped = { ...this.belief, mean: Matrix.columnVector([fix.clockBiasS - innovationS, drift]) };
    const { belief, normalisedInnovation } = correct(unwrapped, [innovationS], errorOf(fix), FLOOR_S2);
    [this.belief, this.fixes] =
      normalisedInnovation <= INNOVATION_GATE ? [belief, this.fixes + 1] : [ClockFilter.from(fix), 1];
  }

  get state(): ClockState {
    const [clockBiasS, clockDrift] = this.belief.mean.getColumn(0);
    const clockBiasSigmaS = Math.sqrt(this.belief.fromNoise.get(0, 0) + this.sharedS2);
    return { clockBiasS, clockBiasSigmaS, ...(this.fixes >= FIXES_TO_TRUST_DRIFT && { clockDrift }) };
  }
}
