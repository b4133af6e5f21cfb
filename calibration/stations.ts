import { bestStep, invert, withDiagonal } from "../src/dsp/least-squares.js";
import type { Blindness, SwitchedPath } from "../src/estimate/paths/paths.js";
import { type Layout, layoutOf } from "../src/estimate/position/layout.js";
import { offsetOf, termOf } from "../src/estimate/position/terms.js";
import { createSurveyor } from "../src/estimate/survey.js";
import type { Observation, Segment } from "../src/model/burst.js";
import { InputError } from "../src/model/errors.js";
import { toPanel, type Vec3 } from "../src/model/geometry.js";
import type { Setup } from "../src/model/setup.js";
import { stateDelayS } from "../src/model/state-delay.js";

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

/** The station with only some of each burst's hops. */
export function narrowedStation(station: Station, keep: (segments: readonly Segment[]) => Segment[]): Station {
  const narrowed = (read: ReadBurst) => async () => {
    const burst = await read();
    return { ...burst, segments: keep(burst.segments) };
  };
  return { ...station, bursts: station.bursts.map(narrowed) };
}

export interface Value {
  readonly value: number;
  readonly variance: number;
  /** The variance that noise alone would give. */
  readonly noise: number;
}

/** What one burst says of one panel's path. A panel that is blind along an axis has no cosine there. */
export interface PanelValues {
  /** With the clock bias and all of the panel's delay, in metres. */
  readonly length: Value;
  /** The part of that delay which the panel's description implies, where the burst has states. */
  readonly stateDelayM: number;
  readonly cosineX?: Value;
  readonly cosineZ?: Value;
  readonly misfit: number;
}

export interface Measured {
  readonly read: ReadBurst;
  readonly direct?: Value;
  readonly panels: readonly (PanelValues | undefined)[];
}

/** How firmly the surveyed point holds each observable: the length not at all, the cosines faintly, the curvature fully. */
const SURVEYED_WEIGHTS = [0, 1, 1, 1e9];

/** @param isCalibrated the extractor then counts the states' delay in the length, and otherwise takes it out */
function valuesOf(
  path: SwitchedPath & { blind: Blindness },
  surveyed: Layout,
  stateDelayM: number,
  isCalibrated: boolean,
): PanelValues {
  const { values: offset } = offsetOf(termOf(path), surveyed);
  const hessian = withDiagonal(path.quadratic.hessian, SURVEYED_WEIGHTS);
  const score = path.quadratic.score.map((value, i) => value + SURVEYED_WEIGHTS[i] * offset[i]);
  const [step, covariance] = [bestStep({ hessian, score }), invert(hessian)];
  const [length, cosineX, cosineZ] = [isCalibrated ? 0 : stateDelayM, 0, 0].map((added, i): Value => {
    const variance = covariance?.[i][i] ?? Number.POSITIVE_INFINITY;
    return { value: path.at[i] + step[i] + added, variance, noise: variance / path.widenedBy };
  });
  const [blindX, blindZ] = path.blind;
  return { length, stateDelayM, ...(!blindX && { cosineX }), ...(!blindZ && { cosineZ }), misfit: path.misfit };
}

export interface Visit {
  readonly station: Station;
  /** The bursts in which the reflection was found. */
  readonly measured: readonly Measured[];
  /** Why there are none. */
  readonly failure?: string;
}

export async function measureStations(setup: Setup, stations: readonly Station[]): Promise<Visit[]> {
  const { testbed } = setup;
  const survey = createSurveyor(setup);
  const visits: Visit[] = [];
  for (const station of stations) {
    const surveyed = { ...layoutOf(setup), receiver: station.position };
    const faced = surveyed.panels.map((panel) => toPanel(panel, station.position)[1] > 0);
    const measured: Measured[] = [];
    let failure = "It does not lie in front of the panel: look for a typing error.";
    for (const read of faced.includes(true) ? station.bursts : []) {
      const burst = await read();
      if (burst.segments.length === 0) continue;
      const found = survey(burst, station.position);
      if ("status" in found) {
        failure = found.reason;
        continue;
      }
      const panels = found.panels.map((path, panel) => {
        if ("status" in path) failure = path.reason;
        if ("status" in path || !faced[panel]) return undefined;
        const stateDelayM = testbed.speedOfLight * stateDelayS(testbed, burst.segments[0].profiles[panel]);
        return valuesOf(path, surveyed, stateDelayM, setup.corrections?.panelDelayS !== undefined);
      });
      const direct = found.direct && {
        value: found.direct.lengthM,
        variance: found.direct.varianceM2,
        noise: found.direct.varianceM2 / found.direct.widenedBy,
      };
      if (panels.some(Boolean)) measured.push({ read, direct, panels });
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
