import {
  add,
  apply,
  dot,
  type Mat3,
  mat3,
  norm,
  scale,
  sub,
  toPanel,
  toRoom,
  transpose,
  unit,
  type Vec3,
} from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import { geometryErrors, layoutOf } from "../position/layout.js";
import { predictDirect, predictSwitched } from "../position/terms.js";

/** What Sections IV-A to IV-C measure, with the errors that noise leaves in it. */
interface Measured {
  /** A unit vector in the panel's frame. */
  readonly direction: Vec3;
  /** The Fisher matrix of its cosines x and z: xx, xz, zz. */
  readonly directionInformation: Vec3;
  /** (τ_r − τ_b) c */
  readonly excessM: number;
  readonly directSigmaM: number;
  readonly reflectedSigmaM: number;
}

interface Located {
  readonly position: Vec3;
  readonly covariance: Mat3;
  readonly sigmaM: number;
  /** Of the clock bias × c. */
  readonly biasSigmaM: number;
}

/**
 * Section IV-D. With the transmitter at f in the panel's frame, the range r along the direction d solves
 * r + |f| − |r d − f| = excess. The paper descends to that root, which has the closed form
 *
 *   r = (|f|² − a²) / (2 (a + d·f)),   a = |f| − excess
 *
 * @returns undefined if no point on the ray has this excess
 */
export function locate(setup: Setup, measured: Measured): Located | undefined {
  const { bs, ris } = setup.testbed;
  const { direction, excessM, directSigmaM, reflectedSigmaM } = measured;
  const feed = toPanel(ris, bs.position);
  const a = norm(feed) - excessM;
  if (!(excessM > 0 && a + dot(direction, feed) > 0)) return undefined;
  const rangeM = (dot(feed, feed) - a * a) / (2 * (a + dot(direction, feed)));
  const local = scale(direction, rangeM);
  const fromFeed = unit(sub(local, feed));

  /** How the position and the clock bias × c move with the direction cosines, the excess and the direct path. */
  const response = (x: number, z: number, moreExcessM: number, moreDirectM: number) => {
    const sideways = scale([x, -(direction[0] * x + direction[2] * z) / direction[1], z], rangeM);
    const outwardM = (moreExcessM + dot(fromFeed, sideways)) / (1 - dot(fromFeed, direction));
    const move = add(sideways, scale(direction, outwardM));
    return [...apply(transpose(ris.rotation), move), moreDirectM - dot(fromFeed, move)];
  };
  // Four independent errors of one sigma each. The first two come from the Cholesky factor of the direction's matrix.
  const [xx, xz, zz] = measured.directionInformation;
  const zSigma = 1 / Math.sqrt(zz - (xz * xz) / xx);
  const errors = [
    response(1 / Math.sqrt(xx), 0, 0, 0),
    response((-xz / xx) * zSigma, zSigma, 0, 0),
    response(0, 0, reflectedSigmaM, 0),
    response(0, 0, -directSigmaM, directSigmaM),
  ];

  const position = toRoom(ris, local);
  const layout = { ...layoutOf(setup), receiver: position };
  const [direct, reflected] = [predictDirect(layout), predictSwitched(layout, 0)];
  for (const change of geometryErrors(setup)) {
    // This estimator does not use a shared clock.
    const [[directM], [reflectedM, x, z]] = [direct, reflected].map(({ slopes }) => slopes({ ...change, biasM: 0 }));
    errors.push(response(x, z, reflectedM - directM, directM));
  }
  /** Of two among x, y, z and the clock bias × c. */
  const covarianceOf = (i: number, j: number): number => errors.reduce((sum, moved) => sum + moved[i] * moved[j], 0);
  const covariance = mat3(covarianceOf);
  const sigmaM = Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]);
  if (!Number.isFinite(sigmaM)) return undefined;
  return { position, covariance, sigmaM, biasSigmaM: Math.sqrt(covarianceOf(3, 3)) };
}
