import { dotReal } from "./complex.js";

export type Square = readonly (readonly number[])[];

/** Near a point, a step x lowers a sum of squares by 2·scoreᵀx − xᵀ·hessian·x. */
export interface Quadratic {
  readonly hessian: Square;
  readonly score: readonly number[];
}

export const dotOf = (a: readonly number[], b: readonly number[]): number => {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
};

export const applyTo = (matrix: Square, x: readonly number[]): number[] => matrix.map((row) => dotOf(row, x));

export const fallOf = ({ hessian, score }: Quadratic, step: readonly number[]): number =>
  2 * dotOf(score, step) - dotOf(step, applyTo(hessian, step));

/** JᵀJ and Jᵀr, from the columns of J. */
export function normalEquations(columns: readonly Float64Array[], residual: Float64Array): Quadratic {
  const lower = columns.map((column, i) => columns.slice(0, i + 1).map((other) => dotReal(column, other)));
  const hessian = lower.map((row, i) => lower.map((other, j) => (j <= i ? row[j] : other[i])));
  return { hessian, score: columns.map((column) => dotReal(column, residual)) };
}

/** An unknown counts as undetermined when the others explain all but this share of its information. */
const RANK_TOLERANCE = 1e-12;

let scratch = new Float64Array(0);

/**
 * Gauss–Jordan elimination of the positive semi-definite n × n matrix in `a`, which its diagonal follows. It skips
 * undetermined unknowns, which library factorisations refuse, and needs no scaling of the units.
 */
function eliminate(a: Float64Array, n: number): boolean {
  let fullRank = true;
  for (let k = 0; k < n; k++) {
    const pivot = a[k * n + k];
    const usable = pivot > RANK_TOLERANCE * a[n * n + k] && pivot > 0;
    fullRank &&= usable;
    const factor = usable ? 1 / pivot : 0;
    a[k * n + k] = 1;
    for (let j = 0; j < n; j++) a[k * n + j] *= factor;
    for (let i = 0; i < n; i++) {
      if (i === k) continue;
      const share = a[i * n + k];
      a[i * n + k] = 0;
      for (let j = 0; j < n; j++) a[i * n + j] -= share * a[k * n + j];
    }
  }
  return fullRank;
}

/** The inverse in the unknowns that are determined. Flat storage keeps the loops fast for every kind of array. */
function inverseOf(hessian: Square): { inverse: number[][]; fullRank: boolean } {
  const n = hessian.length;
  if (scratch.length < n * n + n) scratch = new Float64Array(n * n + n);
  for (let i = 0; i < n; i++) {
    scratch.set(hessian[i], i * n);
    scratch[n * n + i] = scratch[i * n + i];
  }
  const fullRank = eliminate(scratch, n);
  return { inverse: hessian.map((row, i) => row.map((_, j) => scratch[i * n + j])), fullRank };
}

/** The inverse, or undefined if some unknown is undetermined. */
export function invert(hessian: Square): number[][] | undefined {
  const { inverse, fullRank } = inverseOf(hessian);
  return fullRank ? inverse : undefined;
}

export const withDiagonal = (hessian: Square, added: readonly number[]): number[][] =>
  hessian.map((row, i) => row.map((value, j) => (i === j ? value + added[i] : value)));

/** The step that lowers it most. Undetermined unknowns stay where they are. */
export const bestStep = ({ hessian, score }: Quadratic): number[] => applyTo(inverseOf(hessian).inverse, score);

export const largestFall = (quadratic: Quadratic): number => dotOf(quadratic.score, bestStep(quadratic));

/** The quadratic in the first `count` unknowns when the others always take their best values (Schur's complement). */
export function marginal({ hessian, score }: Quadratic, count: number): Quadratic {
  const { inverse } = inverseOf(hessian.slice(count).map((row) => row.slice(count)));
  const links = hessian.slice(0, count).map((row) => row.slice(count));
  const follows = links.map((link) => applyTo(inverse, link));
  return {
    hessian: links.map((_, i) => links.map((link, j) => hessian[i][j] - dotOf(follows[i], link))),
    score: links.map((_, i) => score[i] - dotOf(follows[i], score.slice(count))),
  };
}

/** Columns lₖ with Σₖ lₖlₖᵀ = covariance. One that would be zero is left out. */
export function choleskyColumns(covariance: Square): number[][] {
  const columns: number[][] = [];
  for (const [k, row] of covariance.entries()) {
    const rest = row.map((value, i) => columns.reduce((left, column) => left - column[k] * column[i], value));
    if (rest[k] > RANK_TOLERANCE * row[k]) columns.push(rest.map((value) => value / Math.sqrt(rest[k])));
  }
  return columns;
}
