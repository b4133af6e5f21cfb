import type { Measurement } from "../src/estimate/measurement.js";
import { createMeasurer } from "../src/estimate/measurement.js";
import type { Observation } from "../src/model/burst.js";
import { InputError } from "../src/model/errors.js";
import { toPanel, type Vec3 } from "../src/model/geometry.js";
import type { Profiles } from "../src/model/profiles.js";
import type { Setup } from "../src/model/setup.js";

/** A burst is read anew for each pass, so that a survey of any length fits in memory. */
export type ReadBurst = () => Observation | Promise<Observation>;

/** One surveyed point, and the bursts taken there. */
export interface Station {
  readonly position: Vec3;
  /** Its rows in the survey file, if there is one. */
  readonly rows: readonly number[];
  readonly bursts: readonly ReadBurst[];
}

export interface SurveyedBurst {
  readonly position: Vec3;
  readonly row?: number;
  readonly read: ReadBurst;
}

/** Bursts with equal coordinates share one station, because they share its survey error. */
export function groupStations(entries: readonly SurveyedBurst[]): Station[] {
  const stations = new Map<string, { position: Vec3; rows: number[]; bursts: ReadBurst[] }>();
  for (const { position, row, read } of entries) {
    const station = stations.get(position.join()) ?? { position, rows: [], bursts: [] };
    stations.set(position.join(), station);
    if (row !== undefined && station.rows.at(-1) !== row) station.rows.push(row);
    station.bursts.push(read);
  }
  checkPointCount(stations.size);
  return [...stations.values()];
}

/** Whether any profile varies along x, and along z. Beams swept in one plane say nothing of the angle across it. */
function axesSensed({ elements: [nx, nz], values }: Profiles): readonly [boolean, boolean] {
  const varies = (stride: number, length: number): boolean =>
    values.some((value, at) => Math.floor(at / stride) % length > 0 && Math.abs(value - values[at - stride]) > 1e-4);
  return [nx > 1 && varies(2 * nz, nx), nz > 1 && varies(2, nz)];
}

export interface Measured {
  readonly read: ReadBurst;
  readonly measurement: Measurement;
  /** Which of its two cosines mean anything. */
  readonly sensed: readonly [boolean, boolean];
}

export interface Visit {
  readonly station: Station;
  /** The bursts in which the reflection was found. */
  readonly measured: readonly Measured[];
  /** Why there are none. */
  readonly failure?: string;
}

export async function measureStations(setup: Setup, stations: readonly Station[]): Promise<Visit[]> {
  const estimator = createMeasurer(setup);
  const visits: Visit[] = [];
  for (const station of stations) {
    if (toPanel(setup.testbed.ris, station.position)[1] <= 0) {
      visits.push({
        station,
        measured: [],
        failure: "It does not lie in front of the panel: look for a typing error.",
      });
      continue;
    }
    const measured: Measured[] = [];
    let failure: string | undefined;
    for (const read of station.bursts) {
      const burst = await read();
      const measurement = estimator.measure(burst, station.position);
      if (measurement.status === "measured")
        measured.push({ read, measurement, sensed: axesSensed(burst.segments[0].profiles[0]) });
      else failure = measurement.reason;
    }
    visits.push({ station, measured, failure: measured.length > 0 ? undefined : failure });
  }
  return visits;
}

const MOST_POINTS = 1000;

export function checkPointCount(count: number): void {
  if (count <= MOST_POINTS) return;
  throw new InputError(
    "OVER_LIMIT",
    `The survey has ${count} different points, and the limit is ${MOST_POINTS}.`,
    "A dozen that are well spread are enough.",
  );
}
