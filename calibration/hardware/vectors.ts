import { addScaled, type Complex, energyOf, extendBasis, fillTone, inner, scaled } from "../../src/dsp/complex.js";
import { applyTo, invert, normalEquations } from "../../src/dsp/least-squares.js";

/** Complex numbers as (re, im) pairs. */
export type Vector = Float64Array;

export const size = (a: Complex): number => Math.hypot(a[0], a[1]);
export const plus = (a: Complex, b: Complex): Complex => [a[0] + b[0], a[1] + b[1]];
export const minus = (a: Complex, b: Complex): Complex => [a[0] - b[0], a[1] - b[1]];
export const product = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
export const conjugate = (a: Complex): Complex => [a[0], -a[1]];
export const ratio = (a: Complex, b: Complex): Complex => product(a, [b[0] / size(b) ** 2, -b[1] / size(b) ** 2]);
export const phaseOf = (a: Complex): number => Math.atan2(a[1], a[0]);
export const phasor = (rad: number): Complex => [Math.cos(rad), Math.sin(rad)];
export const entry = (v: ArrayLike<number>, i: number): Complex => [v[2 * i], v[2 * i + 1]];

export function vectorOf(length: number, value: (i: number) => Complex): Vector {
  const v = new Float64Array(2 * length);
  for (let i = 0; i < length; i++) {
    const z = value(i);
    v[2 * i] = z[0];
    v[2 * i + 1] = z[1];
  }
  return v;
}

/** The factor on `shape` that comes nearest to `v`. */
export const coefficient = (shape: Vector, v: Vector): Complex => ratio(inner(shape, v), [energyOf(shape), 0]);

export const over = (a: Vector, b: Vector): Vector => vectorOf(a.length / 2, (i) => ratio(entry(a, i), entry(b, i)));
export const ones = (length: number): Vector => vectorOf(length, () => [1, 0]);
export const meanOf = (v: Vector): Complex => coefficient(ones(v.length / 2), v);
export const centred = (v: Vector): Vector => addScaled(v.slice(), ones(v.length / 2), ...minus([0, 0], meanOf(v)));

/** Each entry times its distance from the middle: the shape that a small delay adds to a response. */
export const ramped = (v: Vector): Vector => v.map((value, i) => value * ((i >> 1) - (v.length / 2 - 1) / 2));

/** exp(j·slope·n), with n counted from the middle. */
export const phaseRamp = (length: number, slopeRad: number): Vector =>
  fillTone(new Float64Array(2 * length), 1, (-slopeRad * (length - 1)) / 2, slopeRad);

/** What is left of `v` outside the span of an orthonormal basis. */
export function outside(v: Vector, basis: readonly Vector[]): Vector {
  return basis.reduce((rest, unit) => addScaled(rest, unit, ...minus([0, 0], inner(unit, rest))), v.slice());
}

/** Gram–Schmidt. A vector that the earlier ones span is dropped. */
export function orthonormal(vectors: readonly Vector[]): Vector[] {
  const basis: Vector[] = [];
  for (const v of vectors) extendBasis(basis, v);
  return basis;
}

interface Regression {
  readonly coefficients: readonly Complex[];
  /** The root mean square error of each, judged from what the fit leaves. */
  readonly sigmas: readonly number[];
  /** Complex equations beyond the unknowns. */
  readonly freedom: number;
}

/** Complex least squares, target ≈ Σⱼ coefficientⱼ·columnⱼ, solved as a real problem of twice the size. Undefined if the columns are dependent. */
export function regress(columns: readonly Vector[], target: Vector): Regression | undefined {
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
