import { nextPowerOfTwo } from "../../dsp/fft.js";
import { wavelengthM } from "../../model/band.js";
import { apply, toPanel, transpose, unit, type Vec3, wrap } from "../../model/geometry.js";
import type { Profiles } from "../../model/profiles.js";
import type { Testbed } from "../../model/testbed/index.js";
import { directionFrom, SWEEP } from "../directions.js";
import type { Blindness } from "./paths.js";

/** The search grid along one of the panel's axes, in direction cosines. */
export interface Axis {
  readonly size: number;
  /** λ/pitch: directions this far apart are grating lobes of each other. */
  readonly period: number;

  /** A single row senses nothing along this axis, and nor do profiles that never vary along it. */
  readonly blind: boolean;
  /** The cosine that stands for all others on a blind axis: the mirror direction, where such profiles reflect most. */
  readonly rest: number;
}

export type Cosines = readonly [number, number];
const OVERSAMPLING = 2;
/** Noise can carry a faint path at a grazing angle this far beyond the unit circle, and it must not be lost there. */
const STRAY_BEAMWIDTHS = 0.25;
const MOST_STRAY = 0.2;
/** Small grids cost little, and the few beams of a small panel have narrow peaks. */
const SMALLEST_GRID = 64;
export function blindnessOf({ values, elements: [nx, nz] }: Profiles): Blindness {
  const repeats = (step: number, span: number): boolean =>
    values.every((value, i) => i % span < step || Math.abs(value - values[i - step]) < 1e-4);
  return [repeats(2 * nz, 2 * nx * nz), repeats(2, 2 * nz)];
}

/** Which directions exist, and which of them lead into `ue.region`. */
export class DirectionGrid {
  readonly axes: readonly [Axis, Axis];
  /** About a step of the grid, and the radius in cosines out to which directions are searched. */
  private readonly tolerance: number;
  private readonly limit: number;

  /** @param slack how far beyond the unit circle a direction may seem to lie, as when the panel's pose is wrong */
  constructor(
    private readonly testbed: Testbed,
    blind: Blindness,
    slack = 0,
  ) {
    const feed = unit(toPanel(testbed.ris, testbed.bs.position));
    const axis = (i: 0 | 1): Axis => {
      const count = testbed.ris.elements[i];
      const period = wavelengthM(testbed) / testbed.ris.pitchM[i];
      const size = count === 1 ? 4 : nextPowerOfTwo(Math.max(SMALLEST_GRID, OVERSAMPLING * count));
      return { size, period, blind: blind[i], rest: blind[i] && count > 1 ? -feed[2 * i] : 0 };
    };
    this.axes = [axis(0), axis(1)];
    this.tolerance = Math.max(...this.axes.map(({ period, size, blind }) => (blind ? 0.04 : (0.75 * period) / size)));
    const beamwidths = this.axes.map(({ period, blind }, i) => (blind ? 0 : period / testbed.ris.elements[i]));
    this.limit = 1 + slack + Math.max(this.tolerance, Math.min(MOST_STRAY, STRAY_BEAMWIDTHS * Math.max(...beamwidths)));
  }

  /** Whether this direction, or a grating lobe of it, exists. */
  exists(cosX: number, cosZ: number): boolean {
    const [x, z] = [wrap(cosX, this.axes[0].period), wrap(cosZ, this.axes[1].period)];
    return x * x + z * z <= this.limit * this.limit;
  }

  get hasRegion(): boolean {
    return this.testbed.ue.region !== undefined;
  }

  /** The grating lobes of a direction that exist, itself among them. Those in the region come first, from straight ahead. */
  lobes(cosines: Cosines): Cosines[] {
    const { limit } = this;
    const [xs, zs] = this.axes.map(({ period, blind }, i) => {
      if (blind) return [0];
      const nearest = wrap(cosines[i], period);
      const lobes = [nearest];
      for (let k = 1; k <= 8 && k * period - Math.abs(nearest) <= limit; k++) {
        lobes.push(nearest - k * period, nearest + k * period);
      }
      return lobes;
    });
    const [xRest, zRest] = this.axes.map(({ rest }) => rest);
    const lobes: Cosines[] = [];
    for (const x of xs) for (const z of zs) if (x * x + z * z <= limit * limit) lobes.push([x + xRest, z + zRest]);
    const rank = (lobe: Cosines): number => Math.hypot(...lobe) + (lobes.length > 1 && !this.reaches(lobe) ? 10 : 0);
    return lobes.sort((a, b) => rank(a) - rank(b));
  }

  /** Whether a ray in this direction, give or take a step of the grid, meets `ue.region`. */
  reaches([cosX, cosZ]: Cosines): boolean {
    if (!this.testbed.ue.region) return true;
    const xs = this.axes[0].blind ? SWEEP : [cosX];
    const zs = this.axes[1].blind ? SWEEP : [cosZ];
    return xs.some((x) => zs.some((z) => this.meetsRegion(directionFrom(x, z))));
  }

  /** Is there a range r > 0 with min − ε·r ≤ p_r + r·u ≤ max + ε·r in each coordinate? */
  private meetsRegion(local: Vec3): boolean {
    const { ris, ue } = this.testbed;
    if (!ue.region) return true;
    const ray = apply(transpose(ris.rotation), local);
    const give = this.tolerance * (1 + (1 - local[1]) * 2);
    let [nearM, farM] = [1e-3, Number.POSITIVE_INFINITY];
    const require = (slope: number, atLeastM: number): void => {
      if (slope > 0) nearM = Math.max(nearM, atLeastM / slope);
      else farM = Math.min(farM, atLeastM > 0 ? 0 : atLeastM / (slope - 1e-30));
    };
    for (let i = 0; i < 3; i++) {
      require(ray[i] + give, ue.region.min[i] - ris.position[i]);
      require(give - ray[i], ris.position[i] - ue.region.max[i]);
    }
    return nearM <= farM;
  }
}
