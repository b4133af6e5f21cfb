import { gaussNewton, type Linearised } from "../../dsp/gauss-newton.js";
import { applyTo, dotOf, invert, type Quadratic, type Square, withDiagonal } from "../../dsp/least-squares.js";
import { add, IDENTITY, norm, scale, sub, toPanel, toRoom, type Vec3, vec3 } from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import { lowest, sum } from "../../model/statistics.js";
import type { Paths, SwitchedPath } from "../paths/paths.js";
import { type Change, changed, geometryErrors, type Layout, layoutOf, ORIGIN } from "./layout.js";
import { offsetOf, sumOfTerms, type Term } from "./terms.js";

/** A layout that some terms lead to. Its cost counts the geometry's errors too. */
export interface Place extends Linearised {
  readonly layout: Layout;
  /** How many more values the terms have than there are free unknowns. */
  readonly surplus: number;
  /** Each term's χ². */
  readonly costs: readonly number[];
  /** For each unknown: 0 for a free one, and for an error of the geometry its size in standard deviations. */
  readonly errors: readonly number[];
}

/** Of the position and the clock bias × c, 4 × 4: in all, and from noise alone. */
export interface Uncertainty {
  readonly total: Square;
  readonly noise: Square;
}

const MOST_STEPS = 60;
const [NEAREST_M, FARTHEST_M] = [1e-3, 1e6];

/** Weighted least squares from terms to a position and a clock bias. A known height or a shared clock is one unknown less. */
export class Locator {
  readonly declared: Layout;
  readonly sharedClock: boolean;
  private readonly free: readonly Change[];
  readonly errors: readonly Change[];
  private readonly unknowns: readonly Change[];
  /** Each unknown's information before the burst. */
  private readonly priors: readonly number[];

  /** @param relative the lengths share an unknown error, so that even a shared clock is of no use */
  constructor(
    readonly setup: Setup,
    relative = false,
  ) {
    this.declared = layoutOf(setup);
    this.sharedClock = setup.testbed.clock.biasS !== undefined && !relative;
    const moves = IDENTITY.filter((_, axis) => this.known(axis) === undefined).map((receiver) => ({ receiver }));
    this.free = this.sharedClock ? moves : [...moves, { biasM: 1 }];
    this.errors = geometryErrors(setup);
    this.unknowns = [...this.free, ...this.errors];
    this.priors = this.unknowns.map((_, i) => Number(i >= this.free.length));
  }

  get knowsCoordinate(): boolean {
    return [0, 1, 2].some((axis) => this.known(axis) !== undefined);
  }

  /** The best place near the best of some points, or nothing if there are none. */
  placeFrom(terms: readonly Term[], points: readonly Vec3[]): Place | undefined {
    const starts = points.map((point) => {
      const layout = { ...this.declared, receiver: vec3((axis) => this.known(axis) ?? point[axis]) };
      const biasM = this.sharedClock ? layout.biasM : -offsetOf(terms[terms.length - 1], layout).values[0];
      return this.placeAt(
        terms,
        { ...layout, biasM },
        this.priors.map(() => 0),
      );
    });
    return starts.length > 0
      ? this.descend(
          terms,
          lowest(starts, ({ cost }) => cost),
        )
      : undefined;
  }

  /** The points along a ray from a panel that this range, the known coordinates and the curvature give. */
  pointsAlong({ panel, at: [, , , curvature] }: SwitchedPath, direction: Vec3, rangeM: number): Vec3[] {
    const pose = this.declared.panels[panel];
    const ray = sub(toRoom(pose, direction), pose.position);
    const byPlanes = [0, 1, 2].map((axis) => ((this.known(axis) ?? Number.NaN) - pose.position[axis]) / ray[axis]);
    return [rangeM, ...byPlanes, 1 / curvature]
      .filter((each) => each > NEAREST_M && each < FARTHEST_M)
      .map((each) => add(pose.position, scale(ray, each)));
  }

  descend(terms: readonly Term[], start: Place): Place {
    const isInFront = ({ panels, receiver }: Layout): boolean =>
      terms.every(({ panel }) => panel === undefined || toPanel(panels[panel], receiver)[1] > 0);
    return gaussNewton(this.placeAt(terms, start.layout, start.errors), {
      mostSteps: MOST_STEPS,
      isSettled: (fall) => fall < 1e-4,
      move: (from, step) => {
        const layout = changed(from.layout, this.unknowns, step);
        if (!isInFront(layout) || norm(layout.receiver) > FARTHEST_M) return undefined;
        return this.placeAt(
          terms,
          layout,
          from.errors.map((size, i) => size + this.priors[i] * step[i]),
        );
      },
    });
  }

  /** Undefined if the terms do not determine the place. */
  uncertaintyOf(terms: readonly Term[], { layout, quadratic }: Place): Uncertainty | undefined {
    const narrowed = terms.map((term) => {
      const hessian = term.quadratic.hessian.map((row) => row.map((value) => value * term.widenedBy));
      return { ...term, quadratic: { ...term.quadratic, hessian } };
    });
    const total = covarianceOf(quadratic, this.unknowns);
    return (
      total && { total, noise: covarianceOf(sumOfTerms(narrowed, layout, this.free).quadratic, this.free) ?? total }
    );
  }

  private known(axis: number): number | undefined {
    const { region } = this.setup.testbed.ue;
    return region && region.min[axis] === region.max[axis] ? region.min[axis] : undefined;
  }

  private placeAt(terms: readonly Term[], layout: Layout, errors: readonly number[]): Place {
    const { cost, costs, quadratic } = sumOfTerms(terms, layout, this.unknowns);
    const score = quadratic.score.map((value, i) => value - errors[i]);
    return {
      layout,
      errors,
      costs,
      surplus: sum(terms.map(({ at }) => at.length)) - this.free.length,
      cost: cost + dotOf(errors, errors),
      quadratic: { hessian: withDiagonal(quadratic.hessian, this.priors), score },
    };
  }
}

function covarianceOf({ hessian }: Quadratic, unknowns: readonly Change[]): Square | undefined {
  const inverse = invert(hessian);
  const rows = [0, 1, 2, 3].map((i) => unknowns.map(({ receiver = ORIGIN, biasM = 0 }) => [...receiver, biasM][i]));
  return inverse && rows.map((row) => applyTo(rows, applyTo(inverse, row)));
}

/** The locator that suits each burst's paths. */
export function locatorsFor(setup: Setup): (paths: Paths) => Locator {
  const [absolute, relative] = [new Locator(setup), new Locator(setup, true)];
  return ({ timingVarianceM2 }) => (timingVarianceM2 === undefined ? absolute : relative);
}
