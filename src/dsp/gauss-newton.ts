import { bestStep, fallOf, type Quadratic } from "./least-squares.js";

/** A point of a least-squares problem: its sum of squares, and how a step changes that. */
export interface Linearised {
  readonly cost: number;
  readonly quadratic: Quadratic;
}

export interface Descent<Point> {
  /** The point that a step leads to, or undefined where the problem forbids it. */
  move(from: Point, step: readonly number[]): Point | undefined;
  /** Whether the step, which promises to lower the cost by `fall`, is not worth taking. */
  isSettled(fall: number, step: readonly number[], at: Point): boolean;
  /** A step's length, in units of the longest that the linear model can be trusted for. */
  lengthOf?(step: readonly number[]): number;
  /** Those that are refused count too. */
  readonly mostSteps: number;
}

const SHRINK = 3;

/** Gauss–Newton. A step that does not lower the cost is tried again shorter, so the result is never worse than the start. */
export function gaussNewton<Point extends Linearised>(start: Point, descent: Descent<Point>): Point {
  let now = start;
  for (let steps = 0, trust = 1; steps < descent.mostSteps; steps++) {
    const step = bestStep(now.quadratic);
    if (descent.isSettled(fallOf(now.quadratic, step), step, now)) break;
    const share = trust / Math.max(1, descent.lengthOf?.(step) ?? 1);
    const next = descent.move(
      now,
      step.map((size) => share * size),
    );
    if (next && next.cost < now.cost) [now, trust] = [next, Math.min(1, trust * Math.sqrt(SHRINK))];
    else trust /= SHRINK;
  }
  return now;
}
