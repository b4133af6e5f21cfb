import { inverse, Matrix } from "ml-matrix";
import { median } from "../../src/dsp/complex.js";
import { distance, toPanel, type Vec3 } from "../../src/model/geometry.js";
import { roomOf } from "../../src/model/room/layout.js";
import { passage } from "../../src/model/room/rays.js";
import { indices, lowest, mean } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { candidatesFor } from "./candidates.js";
import { expectedOf, gradientOf, type PerChannel, perChannel, type Quantity } from "./channels.js";
import { priorCovariance } from "./fit.js";
import { type Changes, directionsAt, layoutAt, type Model, modelOf } from "./model.js";
import { stationsOf } from "./readings.js";
import type { Solution } from "./solve.js";

/** What one point typically gives on each channel, before any has been measured. */
const TYPICAL_SIGMAS: PerChannel = { path: 0.01, direct: 0.01, lag: 0.01, cosineX: 0.002, cosineZ: 0.002 };
/** Keeps a coordinate that no channel sees from making the inverse singular. */
const WIDEST_M = 100;

interface Place {
  readonly position: Vec3;
  /** ∂channels/∂changes, each in its own standard deviations. */
  readonly slopes: Matrix;
  /** ∂fix/∂changes */
  readonly effect: Matrix;
}

function placesAt(model: Model, changes: Changes, positions: readonly Vec3[], sigmas: PerChannel): Place[] {
  const { testbed } = model;
  const [layout, directions] = [layoutAt(model, changes), directionsAt(model, changes)];
  const [{ region }, room] = [testbed.ue, roomOf(testbed)];
  const pinned = Matrix.diag(
    indices(3).map((i) => (region && region.min[i] === region.max[i] ? 1e12 : WIDEST_M ** -2)),
  );
  return positions.flatMap((position) => {
    // A panel is measured as much worse than the strongest one as its path is weaker.
    const gains = layout.panels.map((pose) => {
      const [feedM, rangeM] = [distance(layout.transmitter, pose.position), distance(pose.position, position)];
      return toPanel(pose, position)[1] > 0 ? passage(room, pose.position, position) / (feedM * rangeM) : 0;
    });
    const quantities = layout.panels.flatMap((_, panel): Quantity[] => {
      const length = panel > 0 && testbed.clock.biasS === undefined ? "lag" : "path";
      const channels = gains[panel] > 0 ? ([length, "cosineX", "cosineZ"] as const) : [];
      return channels.map((channel) => ({ channel, panel }));
    });
    if (quantities.length === 0) return [];
    const expected = quantities.map((quantity) => expectedOf(testbed, layout, position, quantity));
    const weights = Matrix.diag(
      quantities.map(({ channel, panel }) => gains[panel] / Math.max(...gains) / sigmas[channel]),
    );
    const slopes = weights.mmul(new Matrix(expected.map(({ slope }) => directions.map(slope))));
    const moves = weights.mmul(new Matrix(expected.map(gradientOf)));
    const effect = inverse(moves.transpose().mmul(moves).add(pinned)).mmul(moves.transpose()).mmul(slopes);
    return [{ position, slopes, effect }];
  });
}

/** The covariance after one more point: C − C Jᵀ (I + J C Jᵀ)⁻¹ J C. */
function afterVisiting(covariance: Matrix, { slopes }: Place): Matrix {
  const shared = slopes.mmul(covariance);
  const innovation = shared.mmul(slopes.transpose()).add(Matrix.eye(slopes.rows));
  return Matrix.sub(covariance, shared.transpose().mmul(inverse(innovation)).mmul(shared));
}

/** The position error that the calibration's uncertainty causes, as a geometric mean over the places. */
function typicalErrorM(covariance: Matrix, places: readonly Place[]): number {
  const variances = places.map(({ effect }) => effect.mmul(covariance).mul(effect).sum());
  return Math.exp(mean(variances.map((variance) => Math.log(Math.max(variance, 1e-18)))) / 2);
}

function bestPlace(covariance: Matrix, places: readonly Place[], taken: readonly Vec3[], apartM: number) {
  const open = places.filter(({ position }) => taken.every((other) => distance(position, other) > apartM));
  return open.length ? lowest(open, (place) => typicalErrorM(afterVisiting(covariance, place), places)) : undefined;
}

/** Where one more point would shrink the calibration's share of the position error most, and by what factor. */
export function nextPoint(model: Model, solution: Solution): { position: Vec3; gain: number } | undefined {
  const { readings, widening, changes, covariance } = solution;
  const taken = stationsOf(readings).map(({ position }) => position);
  const rangeM = median(taken.map((position) => distance(position, model.testbed.ris.position)));
  const sigmas = perChannel((channel) => {
    const own = readings.filter((reading) => reading.channel === channel);
    return own.length > 0 ? widening[channel] * median(own.map(({ sigma }) => sigma)) : WIDEST_M;
  });
  const places = placesAt(model, changes, candidatesFor(model.testbed, rangeM), sigmas);
  const best = bestPlace(covariance, places, taken, rangeM / 10);
  if (!best) return undefined;
  const gain = typicalErrorM(covariance, places) / typicalErrorM(afterVisiting(covariance, best), places);
  return { position: best.position, gain };
}

/** Up to `count` further points for a survey, each the one that adds most to those before it. */
export function planSurvey(declared: Testbed, count: number, taken: readonly Vec3[] = []): Vec3[] {
  const model = modelOf(declared);
  const rangeM = distance(declared.bs.position, declared.ris.position);
  const [visited, places] = [taken, candidatesFor(declared, rangeM)].map((positions) =>
    placesAt(model, model.unchanged, positions, TYPICAL_SIGMAS),
  );
  const plan: Vec3[] = [];
  for (let covariance = visited.reduce(afterVisiting, priorCovariance(model)); plan.length < count; ) {
    const best = bestPlace(covariance, places, [...taken, ...plan], rangeM / 10);
    if (!best) break;
    plan.push(best.position);
    covariance = afterVisiting(covariance, best);
  }
  return plan;
}
