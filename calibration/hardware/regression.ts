import { addScaled, type Complex, energyOf, entry, minus, scaled } from "../../src/dsp/complex.js";
import { applyTo, invert, normalEquations } from "../../src/dsp/least-squares.js";

interface Regression {
  readonly coefficients: readonly Complex[];
  /** The root mean square error of each, judged from what the fit leaves. */
  readonly sigmas: readonly number[];
  /** Complex equations beyond the unknowns. */
  readonly freedom: number;
}

/** Complex least squares, target ≈ Σⱼ coefficientⱼ·columnⱼ, solved as a real problem of twice the size. Undefined if the columns are dependent. */
export function regress(columns: readonly Float64Array[], target: Float64Array): Regression | undefined {
  const { hessian, score } = normalEquations(
    columns.flatMap((column) => [column, scaled(column, 0, 1)]),
    target,
  );
  const spread = invert(hessian);
  if (!spread) return undefined;
  const solved = applyTo(spread, score);
  const coefficients = columns.map((_, j) => entry(solved, j));
  const rest = columns.reduce(
    (left, column, j) => addScaled(left, column, ...minus([0, 0], coefficients[j])),
    target.slice(),
  );
  const freedom = target.length / 2 - columns.length;
  const sigmas = columns.map((_, j) => Math.sqrt((spread[2 * j][2 * j] * energyOf(rest)) / freedom));
  return { coefficients, sigmas, freedom };
}

const FALSE_ALARM = 1e-4;

/** The number of its sigmas that a coefficient exceeds by chance once in 10,000: P(F > x) = (1 + x/ν)^−ν. */
export const chanceSigmas = ({ freedom }: Regression): number =>
  Math.sqrt(freedom * (FALSE_ALARM ** (-1 / freedom) - 1));
