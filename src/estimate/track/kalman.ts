import { inverse, Matrix } from "ml-matrix";

/** A Gaussian belief about n values and their n rates of change. */
export interface Belief {
  /** [2n, 1]: the values, then the rates. */
  readonly mean: Matrix;
  /** As if every measurement's error were its own. It weighs and gates the measurements. */
  readonly covariance: Matrix;
  /** What motion and noise alone leave under those weights. The error that measurements share comes on top. */
  readonly fromNoise: Matrix;
}

/** R, [n, n]: in all, and the part that is new in each measurement. */
export interface MeasurementError {
  readonly total: Matrix;
  readonly noise: Matrix;
}

interface Correction {
  readonly belief: Belief;
  /** νᵀS⁻¹ν: chi-squared with n degrees of freedom if the measurement belongs to this belief. */
  readonly normalisedInnovation: number;
}

const sandwich = (a: Matrix, p: Matrix): Matrix => a.mmul(p).mmul(a.transpose());

/** The belief after one measurement, with rates of zero mean. */
export function firstBelief(
  values: readonly number[],
  error: MeasurementError,
  rateVariances: readonly number[],
): Belief {
  const zeros = values.map(() => 0);
  const [covariance, fromNoise] = [error.total, error.noise].map((r) =>
    Matrix.diag([...zeros, ...rateVariances]).setSubMatrix(r, 0, 0),
  );
  return { mean: Matrix.columnVector([...values, ...zeros]), covariance, fromNoise };
}

/**
 * Constant rates, disturbed by white noise of density q on each rate's derivative:
 *
 *   x ← F x,  P ← F P Fᵀ + Q,  F = [1 Δt; 0 1],  Q = q [Δt³/3 Δt²/2; Δt²/2 Δt]
 */
export function predict({ mean, covariance, fromNoise }: Belief, stepS: number, densities: readonly number[]): Belief {
  const n = densities.length;
  const f = Matrix.eye(2 * n);
  const q = Matrix.zeros(2 * n, 2 * n);
  for (const [i, density] of densities.entries()) {
    f.set(i, n + i, stepS);
    q.set(i, i, (density * stepS ** 3) / 3).set(n + i, n + i, density * stepS);
    q.set(i, n + i, (density * stepS ** 2) / 2).set(n + i, i, (density * stepS ** 2) / 2);
  }
  const ahead = (p: Matrix): Matrix => sandwich(f, p).add(q);
  return { mean: f.mmul(mean), covariance: ahead(covariance), fromNoise: ahead(fromNoise) };
}

/**
 * Takes in a measurement of the values, in Joseph's form, which keeps P positive when R is tiny:
 *
 *   S = H P Hᵀ + R,  K = P Hᵀ S⁻¹,  x ← x + K ν,  P ← (I − K H) P (I − K H)ᵀ + K R Kᵀ
 *
 * @param innovation ν, the measurement less the values expected, [n]
 * @param floor a variance added to S alone, so that values known exactly leave it invertible
 */
export function correct(
  prior: Belief,
  innovation: readonly number[],
  error: MeasurementError,
  floor: number,
): Correction {
  const n = innovation.length;
  const h = Matrix.eye(n, 2 * n);
  const nu = Matrix.columnVector([...innovation]);
  const cross = prior.covariance.mmul(h.transpose());
  const weight = inverse(
    h
      .mmul(cross)
      .add(error.total)
      .add(Matrix.eye(n, n, floor)),
  );
  const gain = cross.mmul(weight);
  const kept = Matrix.eye(2 * n).sub(gain.mmul(h));
  return {
    belief: {
      mean: gain.mmul(nu).add(prior.mean),
      covariance: sandwich(kept, prior.covariance).add(sandwich(gain, error.total)),
      fromNoise: sandwich(kept, prior.fromNoise).add(sandwich(gain, error.noise)),
    },
    normalisedInnovation: nu.transpose().mmul(weight).mmul(nu).get(0, 0),
  };
}
