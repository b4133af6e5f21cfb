import { narrowedTo } from "../../model/bench.js";
import { apply, distance, dot, type Mat3, mat3, scale, sub, unit, type Vec3, vec3 } from "../../model/geometry.js";
import { lowest } from "../../model/statistics.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { Paths, SwitchedPath } from "../paths/paths.js";
import { DISAGREEMENT, MOST_SIGMAS, VAGUEST_RANGE } from "../thresholds.js";
import { disagreementLimit, type Hypothesis, termsOf } from "./hypotheses.js";
import { ORIGIN } from "./layout.js";
import type { Locator, Place } from "./locator.js";

/** A hypothesis that determines a position. */
export interface Solution extends Hypothesis {
  readonly position: Vec3;
  readonly inRegion: boolean;
  readonly covariance: Mat3;
  /** The part of it that is not noise. */
  readonly shared: Mat3;
  readonly biasM: number;
  readonly biasVarianceM2: number;
  /** The factor on the covariance for surplus measurements that disagree. */
  readonly disagreement: number;
}

/** A path that is widened more than this is no match for the finer ones of a shared clock. */
const CLEAN_WIDENING = 2;

/** With a shared clock the direct path is a surplus measurement. It is used if it agrees: a cable's leak may pass for it. */
function fused(
  locator: Locator,
  { direct }: Paths,
  hypothesis: Hypothesis,
  place: Place,
): Hypothesis & { place: Place } {
  const alone = { ...hypothesis, place };
  if (!direct || !locator.sharedClock) return alone;
  if (hypothesis.readings.some(({ widenedBy }) => widenedBy >= CLEAN_WIDENING)) return alone;
  const both = locator.descend(termsOf({ ...hypothesis, direct }), place);
  return both.cost - place.cost < DISAGREEMENT ? { ...hypothesis, direct, place: both } : alone;
}

/** Undefined if the position is too vague to report. */
export function solutionOf(locator: Locator, paths: Paths, hypothesis: Hypothesis): Solution | undefined {
  if (!hypothesis.place) return undefined;
  const fromPanel = ({ panel }: SwitchedPath): number =>
    distance(locator.declared.panels[panel].position, hypothesis.place?.layout.receiver ?? ORIGIN);
  const testbed = narrowedTo(locator.setup.testbed, lowest(hypothesis.readings, fromPanel).panel);
  const used = fused(locator, paths, hypothesis, hypothesis.place);
  const uncertainty = locator.uncertaintyOf(termsOf(used), used.place);
  if (!uncertainty) return undefined;
  const { total, noise } = uncertainty;
  const { receiver, biasM } = used.place.layout;
  const { cost, surplus } = hypothesis.place;
  const disagreement = cost > disagreementLimit(surplus) ? cost / Math.max(2, surplus - hypothesis.readings.length) : 1;
  const covariance = unbent(
    testbed,
    receiver,
    mat3((i, j) => disagreement * total[i][j]),
  );
  if (!covariance) return undefined;
  const inside = intoRegion(testbed, receiver, covariance);
  return {
    ...{ ...used, covariance, biasM, disagreement },
    position: inside ?? receiver,
    inRegion: inside !== undefined,
    shared: mat3((i, j) => disagreement * total[i][j] - noise[i][j]),
    biasVarianceM2: testbed.clock.biasS === undefined ? disagreement * total[3][3] + (paths.timingVarianceM2 ?? 0) : 0,
  };
}

/**
 * Makes room in a linear covariance for the geometry's curves. Undefined when the position is too vague to report.
 * - The delays measure 1/range, so the truth lies beyond the estimate more often than a Gaussian allows: the
 *   covariance grows by 1/(1 − σ/r)².
 * - A well-measured distance is a sphere, which leaves its tangent plane by about σ²/r at σ to the side.
 */
export function unbent(testbed: Testbed, position: Vec3, covariance: Mat3): Mat3 | undefined {
  const { ris, bs } = testbed;
  const trace = covariance[0][0] + covariance[1][1] + covariance[2][2];
  const [fromPanel, fromBs] = [ris.position, bs.position].map((centre) => {
    const [out, rangeM] = [unit(sub(position, centre)), distance(position, centre)];
    const along = Math.max(0, dot(out, apply(covariance, out)));
    const sag = vec3((i) => (covariance[i][i] > 0 ? (out[i] * (trace - along)) / rangeM : 0));
    return { rangeM, along, sag };
  });
  if (!(Math.sqrt(trace) < VAGUEST_RANGE * fromPanel.rangeM)) return undefined;
  const factor = 1 / (1 - Math.sqrt(fromPanel.along) / fromPanel.rangeM) ** 2;
  const spheres = testbed.clock.biasS === undefined ? [fromPanel] : [fromPanel, fromBs];
  return mat3((i, j) =>
    spheres.reduce((sum, { sag }) => sum + sag[i] * sag[j], (factor * (covariance[i][j] + covariance[j][i])) / 2),
  );
}

/** The likeliest point of `ue.region`, or undefined if the region is too many standard deviations away. */
function intoRegion(testbed: Testbed, position: Vec3, covariance: Mat3): Vec3 | undefined {
  const { region } = testbed.ue;
  if (!region) return position;
  const beyond = (point: Vec3, i: number): number =>
    point[i] - Math.max(region.min[i], Math.min(region.max[i], point[i]));
  let point = position;
  for (let i = 0; i < 3; i++) {
    if (Math.abs(beyond(position, i)) > MOST_SIGMAS * Math.sqrt(covariance[i][i])) return undefined;
    if (beyond(point, i) !== 0) point = sub(point, scale(covariance[i], beyond(point, i) / covariance[i][i]));
  }
  return vec3((i) => point[i] - beyond(point, i));
}
