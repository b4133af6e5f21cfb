import { applyTo, bestStep, dotOf, fallOf, invert, type Quadratic, type Square } from "../dsp/least-squares.js";
import { add, distance, dot, norm, scale, sub, toPanel, toRoom, unit, type Vec3, vec3 } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";
import { calibrationSlopes } from "./calibration-slopes.js";
import { type Blindness, directionFrom, SWEEP } from "./sky.js";

/**
 * What a burst says of x = (c·τ_r, cosX, cosZ, curvature, c·τ_b): χ²(x) is a constant less fallOf(quadratic, x − at).
 * Without a direct path the last row and column are zero.
 */
export interface Evidence {
  readonly at: readonly number[];
  readonly quadratic: Quadratic;
}

export interface Place {
  readonly position: Vec3;
  readonly biasM: number;
  /** The x of this place. */
  readonly predicted: readonly number[];
  /** Its fallOf the evidence. */
  readonly gain: number;
  /** 4 × 4, of the position and the bias: from the burst, and from the calibration. Absent if they are undetermined. */
  readonly covariance?: { readonly burst: Square; readonly survey?: Square };
}

const MOST_STEPS = 30;
const FARTHEST_M = 1e6;

/** From the two paths to a position and a clock bias, by weighted least squares. */
export class Placer {
  /** Which of x, y, z and bias are unknown. */
  readonly free: readonly number[];
  private readonly feed: Vec3;
  private readonly panelM: number;
  private readonly sharedBiasM?: number;

  constructor(
    private readonly setup: Setup,
    private readonly blind: Blindness,
  ) {
    const { ris, bs, ue, clock, speedOfLight } = setup.testbed;
    this.feed = toPanel(ris, bs.position);
    this.panelM = speedOfLight * (setup.corrections?.panelDelayS ?? 0);
    this.sharedBiasM = clock.biasS === undefined ? undefined : speedOfLight * clock.biasS;
    const axes = [0, 1, 2].filter((i) => !ue.region || ue.region.min[i] < ue.region.max[i]);
    this.free = this.sharedBiasM === undefined ? [...axes, 3] : axes;
  }

  /** The best place from each start: one, unless an axis is blind. None if no range fits. */
  places(evidence: Evidence): Place[] {
    const [, cosX, cosZ] = evidence.at;
    const across = (cos: number): number[] => SWEEP.map((share) => share * Math.sqrt(Math.max(0, 1 - cos * cos)));
    let directions = [directionFrom(cosX, cosZ)];
    if (this.blind[0]) directions = across(cosZ).map((cos) => directionFrom(cos, cosZ));
    if (this.blind[1]) directions = across(cosX).map((cos) => directionFrom(cosX, cos));
    return directions.flatMap((direction) => {
      const starts = this.starts(evidence, direction).map((start) =>
        this.placeAt(evidence, start, this.biasFor(evidence, start)),
      );
      const best = starts.sort((a, b) => b.gain - a.gain)[0];
      return best ? [this.descend(evidence, best)] : [];
    });
  }

  /** The range that c·τ_r and c·τ_b give along a direction. It is negative if none does. */
  rangeM(reflectedM: number, directM: number, direction: Vec3): number {
    const feedM = norm(this.feed);
    if (this.sharedBiasM !== undefined) return reflectedM - this.sharedBiasM - this.panelM - feedM;
    // |p − p_b| = r + a, squared, is linear in r.
    const a = feedM - (reflectedM - this.panelM - directM);
    return (feedM ** 2 - a ** 2) / (2 * (a + dot(direction, this.feed)));
  }

  /** The largest c(τ_r − τ_b) in a direction, reached at an infinite range. */
  longestExcessM(direction: Vec3): number {
    return norm(this.feed) + dot(direction, this.feed) + this.panelM;
  }

  /** Gauss–Newton from a nearby place, halving each step that does not gain. */
  descend(evidence: Evidence, start: Pick<Place, "position" | "biasM">): Place {
    const { ris } = this.setup.testbed;
    let now = this.placeAt(evidence, start.position, start.biasM);
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      const { quadratic } = this.linearise(evidence, now);
      const step = bestStep(quadratic);
      const whole = [0, 1, 2, 3].map((i) => step[this.free.indexOf(i)] ?? 0);
      let next: Place | undefined;
      for (let share = 1; share > 1e-3 && !next; share /= 2) {
        const position = vec3((i) => now.position[i] + share * whole[i]);
        const tried = this.placeAt(evidence, position, now.biasM + share * whole[3]);
        if (tried.gain > now.gain && toPanel(ris, position)[1] > 0 && norm(position) < FARTHEST_M) next = tried;
      }
      now = next ?? now;
      if (!next || fallOf(quadratic, step) < 1e-3) break;
    }
    return { ...now, covariance: this.covarianceAt(evidence, now) };
  }

  /** Ranges that the delays, the known coordinates or the curvature give along one direction. */
  private starts({ at }: Evidence, direction: Vec3): Vec3[] {
    const { ris, ue } = this.setup.testbed;
    const byDelay = this.rangeM(at[0], at[4], direction);
    const ray = sub(toRoom(ris, direction), ris.position);
    const known = (i: number): number | undefined => (this.free.includes(i) ? undefined : ue.region?.min[i]);
    const byPlanes = [0, 1, 2].map((i) => ((known(i) ?? Number.NaN) - ris.position[i]) / ray[i]);
    return [byDelay, ...byPlanes, 1 / at[3]]
      .filter((rangeM) => rangeM > 1e-3 && rangeM < FARTHEST_M)
      .map((rangeM) => add(ris.position, scale(ray, rangeM)))
      .map((point) => vec3((i) => known(i) ?? point[i]));
  }

  private biasFor({ at }: Evidence, position: Vec3): number {
    return this.sharedBiasM ?? at[4] - distance(position, this.setup.testbed.bs.position);
  }

  private placeAt({ at, quadratic }: Evidence, position: Vec3, biasM: number): Place {
    const { ris, bs, wavefront } = this.setup.testbed;
    const local = toPanel(ris, position);
    const rangeM = norm(local);
    const predicted = [
      norm(this.feed) + rangeM + this.panelM + biasM,
      local[0] / rangeM,
      local[2] / rangeM,
      wavefront === "plane" ? 0 : 1 / rangeM,
      distance(position, bs.position) + biasM,
    ];
    const offset = predicted.map((value, i) => value - at[i]);
    return { position, biasM, predicted, gain: fallOf(quadratic, offset) };
  }

  /** The evidence as a quadratic in the free unknowns, and JᵀW, from the Jacobian J of x. */
  private linearise({ at, quadratic }: Evidence, { position, predicted }: Place) {
    const { ris, bs } = this.setup.testbed;
    const rangeM = distance(position, ris.position);
    const [out, fromBs] = [unit(sub(position, ris.position)), unit(sub(position, bs.position))];
    const columns = this.free.map((i) =>
      i === 3
        ? [1, 0, 0, 0, 1]
        : [
            out[i],
            (ris.rotation[0][i] - predicted[1] * out[i]) / rangeM,
            (ris.rotation[2][i] - predicted[2] * out[i]) / rangeM,
            -out[i] / rangeM ** 2,
            fromBs[i],
          ],
    );
    const weighted = columns.map((column) => applyTo(quadratic.hessian, column));
    const offset = predicted.map((value, i) => value - at[i]);
    const score = columns.map((column, i) => dotOf(column, quadratic.score) - dotOf(weighted[i], offset));
    return { quadratic: { hessian: weighted.map((row) => applyTo(columns, row)), score }, weighted };
  }

  /** (JᵀWJ)⁻¹, and S Σ Sᵀ with S = (JᵀWJ)⁻¹ JᵀW G, where G is how x follows the calibration's eight errors. */
  private covarianceAt(evidence: Evidence, place: Place): Place["covariance"] {
    const { quadratic, weighted } = this.linearise(evidence, place);
    const inverse = invert(quadratic.hessian);
    if (!inverse) return undefined;
    const embed = (matrix: Square): Square =>
      [0, 1, 2, 3].map((i) => [0, 1, 2, 3].map((j) => matrix[this.free.indexOf(i)]?.[this.free.indexOf(j)] ?? 0));
    const uncertain = this.setup.corrections?.geometryCovariance;
    if (!uncertain) return { burst: embed(inverse) };
    const follows = calibrationSlopes(this.setup.testbed, place.position).map((column) =>
      applyTo(inverse, applyTo(weighted, column)),
    );
    const rows = inverse.map((_, i) => follows.map((column) => column[i]));
    return { burst: embed(inverse), survey: embed(rows.map((row) => applyTo(rows, applyTo(uncertain, row)))) };
  }
}
