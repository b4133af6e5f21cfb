import { bestStep, fallOf, invert, type Quadratic, withDiagonal } from "../dsp/least-squares.js";
import { apply, distance, dot, type Mat3, mat3, scale, sub, unit, type Vec3, vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import type { DirectPath } from "./direct.js";
import type { Evidence, Place, Placer } from "./place.js";
import { type Path, type Reflection, type ReflectionFitter, unknownsOf } from "./reflection.js";
import type { Scene } from "./scene.js";
import { type Candidate, wideningOf } from "./search.js";
import { directionFrom, type Sky } from "./sky.js";

/** A candidate path, turned into a place if it has one. */
export type Solution = {
  readonly candidate: Candidate;
  /** The energy that it explains once the geometry has had its say. */
  readonly explained: number;
} & (
  | { readonly kind: "impossible" | "undetermined" }
  | {
      readonly kind: "inside" | "outside";
      readonly position: Vec3;
      readonly covariance: Mat3;
      readonly biasM: number;
      readonly biasVariance: number;
      /** The factor on the covariance for all that fits worse than noise. */
      readonly widenedBy: number;
      readonly usesDirect: boolean;
    }
);

/** χ² beyond which surplus measurements count as disagreeing: once in a thousand for two of them. */
const DISAGREEMENT = 13.8;
/** A range whose standard deviation exceeds this share of it cannot be told from infinity. */
const VAGUEST_RANGE = 1 / 4;
const REGION_SIGMAS = 4;
const MOST_ROUNDS = 6;

/** Turns the paths of one burst into places. */
export class Solver {
  constructor(
    private readonly testbed: Testbed,
    private readonly placer: Placer,
    private readonly sky: Sky,
    private readonly scene: Scene,
    private readonly fitter: ReflectionFitter,
    private readonly direct?: DirectPath,
  ) {}

  /** @param turns how many periods of delay to add */
  evidence(reflection: Reflection, turns: number, direct?: DirectPath): Evidence {
    const { originM, noise, folded } = this.scene;
    const { cellM, periodM } = folded.gate;
    const perUnit = [1 / cellM, 1, 1, 1];
    const weight = 2 / (noise * wideningOf(reflection));
    const { hessian, score } = reflection.quadratic;
    const [cells, ...front] = unknownsOf(reflection.at);
    return {
      at: [originM + cells * cellM + turns * periodM, ...front, originM + (direct?.cells ?? 0) * cellM],
      quadratic: {
        hessian: [
          ...hessian.map((row, i) => [...row.map((value, j) => weight * value * perUnit[i] * perUnit[j]), 0]),
          [0, 0, 0, 0, direct ? 1 / (direct.variance * cellM ** 2) : 0],
        ],
        score: [...score.map((value, i) => weight * value * perUnit[i]), 0],
      },
    };
  }

  /** One solution for each period of delay within the gate, and for each place that a single row leaves open. */
  solve(candidate: Candidate): Solution[] {
    const { gate } = this.scene.folded;
    const { reflection } = candidate;
    const lengthM = reflection.best.cells * gate.cellM;
    // With a shared clock and no region, nothing but the period limits the range, and the first one is taken.
    const unlimited = gate.originM !== undefined && !this.testbed.ue.region;
    const first = Math.ceil(((unlimited ? -gate.cellM / 2 : gate.fromM - gate.cellM) - lengthM) / gate.periodM);
    const last = unlimited ? first : Math.min(first + 8, Math.floor((gate.toM + gate.cellM - lengthM) / gate.periodM));
    const solutions: Solution[] = [];
    for (let turns = first; turns <= last; turns++) {
      const places = this.placer.places(
        this.evidence(reflection, turns, gate.originM === undefined ? this.direct : undefined),
      );
      if (places.length === 0) solutions.push(this.unplaced(candidate, turns));
      const distinct = places.filter(
        (a, i) => !places.slice(0, i).some((b) => distance(a.position, b.position) < 0.01),
      );
      for (const place of distinct) solutions.push(this.settle(candidate, turns, place));
    }
    return solutions;
  }

  /** Linearises again wherever the geometry moves the path farther than the last linearisation holds. */
  private settle(candidate: Candidate, turns: number, start: Place): Solution {
    const { scene, fitter, placer } = this;
    const { gate } = scene.folded;
    let direct = gate.originM === undefined ? this.direct : undefined;
    let { reflection } = candidate;
    let place = start;
    let explained = 0;
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const [lengthM, cosX, cosZ, curvature] = place.predicted;
      const cells = (lengthM - scene.originM - turns * gate.periodM) / gate.cellM;
      const path: Path = { ...reflection.best, cells, cosX, cosZ, curvature };
      const rad = fitter.radBetween({ ...reflection.at, doppler: path.doppler }, path);
      if (fitter.isShort(rad / 2, reflection.explained / wideningOf(reflection))) {
        explained = reflection.explainedAt + (place.gain * scene.noise * wideningOf(reflection)) / 2;
        break;
      }
      const next = fitter.linearise(path, reflection.explained);
      if (next.explainedAt <= explained) break;
      [reflection, explained] = [next, next.explainedAt];
      place = placer.descend(this.evidence(reflection, turns, direct), place);
    }
    const disagreement = bestGain(this.evidence(reflection, turns, direct).quadratic) - place.gain;
    if (!direct && this.direct && !this.direct.unresolved && wideningOf(reflection) < 2) {
      // With a shared clock the direct path is a surplus measurement, and a cable's leak may pass for it.
      const fused = placer.descend(this.evidence(reflection, turns, this.direct), place);
      if (place.gain - fused.gain < DISAGREEMENT) [place, direct] = [fused, this.direct];
    }
    const base = {
      candidate: { ...candidate, reflection },
      explained: Math.min(explained, candidate.reflection.explained),
    };
    if (!place.covariance) return { ...base, kind: "undetermined" };

    const surplus = disagreement > DISAGREEMENT ? disagreement / 2 : 1;
    const { burst, survey } = place.covariance;
    const entry = (i: number, j: number): number => surplus * burst[i][j] + (survey?.[i][j] ?? 0);
    const covariance = this.unbent(place.position, mat3(entry));
    if (!covariance) return { ...base, kind: "undetermined" };
    const inside = this.intoRegion(place.position, covariance);
    return {
      ...base,
      kind: inside ? "inside" : "outside",
      position: inside ?? place.position,
      covariance,
      biasM: place.biasM,
      biasVariance: entry(3, 3),
      widenedBy: surplus * wideningOf(reflection),
      usesDirect: direct !== undefined,
    };
  }

  /** No range gives the measured delay. Within the noise of an infinite range, the path may still be the true one. */
  private unplaced(candidate: Candidate, turns: number): Solution {
    const { best, explained } = candidate.reflection;
    const { at, quadratic } = this.evidence(candidate.reflection, turns, this.direct);
    const variance = invert(withDiagonal(quadratic.hessian, [0, 1, 1, 1, 1e-6]))?.[0][0] ?? 0;
    const sigmaM = Math.sqrt(variance + (this.direct?.variance ?? 0) * this.scene.folded.gate.cellM ** 2);
    const excessM = at[0] - at[4];
    const longestM = this.placer.longestExcessM(directionFrom(best.cosX, best.cosZ));
    const possible = excessM > -5 * sigmaM && excessM < longestM + 5 * sigmaM;
    const reaches = this.sky.reaches([best.cosX, best.cosZ]);
    return { candidate, explained, kind: possible && reaches ? "undetermined" : "impossible" };
  }

  /**
   * Makes room in a linear covariance for the geometry's curves. Undefined when the position is too vague to report.
   * - The delays measure 1/range, so the truth lies beyond the estimate more often than a Gaussian allows: the
   *   covariance grows by 1/(1 − σ/r)².
   * - A well-measured distance is a sphere, which leaves its tangent plane by about σ²/r at σ to the side.
   */
  private unbent(position: Vec3, covariance: Mat3): Mat3 | undefined {
    const { ris, bs } = this.testbed;
    const trace = covariance[0][0] + covariance[1][1] + covariance[2][2];
    const [fromPanel, fromBs] = [ris.position, bs.position].map((centre) => {
      const [out, rangeM] = [unit(sub(position, centre)), distance(position, centre)];
      const along = Math.max(0, dot(out, apply(covariance, out)));
      const sag = vec3((i) => (covariance[i][i] > 0 ? (out[i] * (trace - along)) / rangeM : 0));
      return { rangeM, along, sag };
    });
    if (!(Math.sqrt(trace) < VAGUEST_RANGE * fromPanel.rangeM)) return undefined;
    const factor = 1 / (1 - Math.sqrt(fromPanel.along) / fromPanel.rangeM) ** 2;
    const spheres = this.testbed.clock.biasS === undefined ? [fromPanel] : [fromPanel, fromBs];
    return mat3((i, j) =>
      spheres.reduce((sum, { sag }) => sum + sag[i] * sag[j], (factor * (covariance[i][j] + covariance[j][i])) / 2),
    );
  }

  /** The likeliest point of `ue.region`, or undefined if the region is too many standard deviations away. */
  private intoRegion(position: Vec3, covariance: Mat3): Vec3 | undefined {
    const { region } = this.testbed.ue;
    if (!region) return position;
    const beyond = (point: Vec3, i: number): number =>
      point[i] - Math.max(region.min[i], Math.min(region.max[i], point[i]));
    let point = position;
    for (let i = 0; i < 3; i++) {
      if (Math.abs(beyond(position, i)) > REGION_SIGMAS * Math.sqrt(covariance[i][i])) return undefined;
      if (beyond(point, i) !== 0) point = sub(point, scale(covariance[i], beyond(point, i) / covariance[i][i]));
    }
    return vec3((i) => point[i] - beyond(point, i));
  }
}

const bestGain = (quadratic: Quadratic): number => fallOf(quadratic, bestStep(quadratic));
