import { median } from "../src/dsp/complex.js";
import { createEstimator } from "../src/estimate/estimator.js";
import { distance, type Vec3, vec3 } from "../src/model/geometry.js";
import type { Setup } from "../src/model/setup.js";
import { indices } from "../src/model/statistics.js";
import type { Station } from "./stations.js";

const MOST_BURSTS_A_STATION = 8;
/** Up to this many points are left out one at a time, and more in GROUPS groups. */
const FEW_POINTS = 7;
const GROUPS = 4;

export interface Located {
  /** The median over the bursts, each without a fix counting as infinitely far. */
  readonly errorM: number;
  /** The median fix, if there was any. */
  readonly position?: Vec3;
}

export type Locations = ReadonlyMap<Station, Located>;

/** Runs the ordinary estimator, which knows nothing of the survey, on each station's bursts. */
export async function locate(setup: Setup, stations: readonly Station[]): Promise<Locations> {
  const estimator = createEstimator(setup);
  const located = new Map<Station, Located>();
  for (const station of stations) {
    const [errors, positions] = [[] as number[], [] as Vec3[]];
    for (const read of station.bursts.slice(0, MOST_BURSTS_A_STATION)) {
      const fix = estimator.estimate(await read());
      errors.push(fix.status === "ok" ? distance(fix.position, station.position) : Number.POSITIVE_INFINITY);
      if (fix.status === "ok") positions.push(fix.position);
    }
    const position = positions.length > 0 ? vec3((axis) => median(positions.map((at) => at[axis]))) : undefined;
    located.set(station, { errorM: median(errors), position });
  }
  return located;
}

/** Locates each station with a calibration made without it. One station alone leaves nothing to calibrate with. */
export async function locateHeldOut(
  stations: readonly Station[],
  calibrateWithout: (left: readonly Station[]) => Setup | Promise<Setup>,
): Promise<Locations> {
  const located = new Map<Station, Located>();
  if (stations.length < 2) return located;
  const groups = stations.length <= FEW_POINTS ? stations.length : GROUPS;
  for (const group of indices(groups)) {
    const left = stations.filter((_, i) => i % groups === group);
    for (const [station, at] of await locate(await calibrateWithout(left), left)) located.set(station, at);
  }
  return located;
}

export const medianErrorM = (located: Locations): number => median([...located.values()].map(({ errorM }) => errorM));
