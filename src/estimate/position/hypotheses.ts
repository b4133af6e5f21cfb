import { bestStep, invert, withDiagonal } from "../../dsp/least-squares.js";
import { narrowedTo } from "../../model/bench.js";
import {
  apply,
  distance,
  dot,
  IDENTITY,
  mat3,
  modulo,
  norm,
  sub,
  toPanel,
  toRoom,
  vec3,
} from "../../model/geometry.js";
import { indices, sum } from "../../model/statistics.js";
import { directionFrom, SWEEP } from "../directions.js";
import { lagOf, type Paths, type StaticPath, type SwitchedPath } from "../paths/paths.js";
import { rangesM } from "../preprocess/gate.js";
import { excessLimit } from "../statistics.js";
import { DISAGREEMENT, MOST_SIGMAS, REFUSAL_NATS, REFUTING_NATS, RIVAL_NATS } from "../thresholds.js";
import { directionAt, type Layout, rangeAlong } from "./layout.js";
import type { Locator, Place } from "./locator.js";
import { type Term, termOf } from "./terms.js";

/** One way to read a burst, and where that puts the receiver. */
export interface Hypothesis {
  readonly readings: readonly SwitchedPath[];
  readonly direct?: StaticPath;
  /** Absent if only an infinite range fits. */
  readonly place?: Place;
  /** The place lies beyond where the readings' quadratics hold, so only their `snrAt` is known. */
  readonly strayed?: boolean;
  /** What it costs that some of the burst's paths are left out. */
  readonly refusalNats?: number;
}

/** A delay may seem this many cells too short or too long for the room. */
const MARGIN_CELLS = 3;
const MOST_PERIODS = 9;
const MOST_COMBINATIONS = 16;
const MOST_REFUSALS = 2;
const SAME_PLACE_M = 0.01;

/** The direct path's term, if there is one, comes last. */
export const termsOf = ({ readings, direct }: Hypothesis): Term[] =>
  [...readings, ...(direct ? [direct] : [])].map(termOf);

/** The places of all readings that are not far behind their panel's best. With a shared clock, the direct path is left for later. */
export function hypothesesOf(locator: Locator, paths: Paths): Hypothesis[] {
  const direct = locator.sharedClock ? undefined : paths.direct;
  const lagOfAll = (readings: readonly SwitchedPath[]): number => sum(readings.map((reading) => lagOf(paths, reading)));
  let combinations: SwitchedPath[][] = [[]];
  for (const panel of paths.panels) {
    if ("status" in panel) continue;
    combinations = combinations
      .flatMap((some) => panel.readings.map((reading) => [...some, reading]))
      .filter((some) => lagOfAll(some) < REFUTING_NATS + RIVAL_NATS)
      .sort((a, b) => lagOfAll(a) - lagOfAll(b))
      .filter((some, i) => some.length === 1 || i < MOST_COMBINATIONS);
  }
  return combinations.flatMap((readings) => monitored(locator, paths, { readings, direct }));
}

const agrees = ({ place }: Hypothesis): boolean => !!place && place.cost < disagreementLimit(place.surplus);

/** The χ² that so many surplus measurements exceed once in 1000 times. */
export const disagreementLimit = (surplus: number): number =>
  Math.max(DISAGREEMENT, surplus * excessLimit(surplus / 2));

/**
 * Integrity monitoring, as in GNSS: surplus measurements check each other. While they disagree, every way to refuse
 * one more path is tried. The verdict weighs those against each other.
 */
function monitored(locator: Locator, paths: Paths, whole: Hypothesis): Hypothesis[] {
  const placed = (each: Hypothesis): Hypothesis[] =>
    each.readings.length === 1 ? alongRay(locator, paths, each) : crossed(locator, each);
  const all = placed(whole);
  const droppable = whole.readings.length + (whole.direct ? 1 : 0);
  let refusals: number[][] = [[]];
  for (
    let found = all;
    whole.readings.length > 1 && !found.some(agrees) && refusals[0]?.length < MOST_REFUSALS;
    all.push(...found)
  ) {
    refusals = refusals.flatMap((some) =>
      indices(droppable)
        .filter((i) => i > (some.at(-1) ?? -1))
        .map((i) => [...some, i]),
    );
    found = refusals.flatMap((some) => {
      const readings = whole.readings.filter((_, i) => !some.includes(i));
      const direct = some.includes(whole.readings.length) ? undefined : whole.direct;
      const refusalNats = sum(some.map((i) => (i < whole.readings.length ? REFUSAL_NATS.panel : REFUSAL_NATS.direct)));
      return readings.length > 0 ? placed({ readings, direct, refusalNats }) : [];
    });
  }
  return all;
}

/** From the point nearest to all the panels' rays, or from wherever one of them has a range. */
function crossed(locator: Locator, hypothesis: Hypothesis): Hypothesis[] {
  const { declared } = locator;
  const rays = hypothesis.readings.map((reading) => {
    const pose = declared.panels[reading.panel];
    const direction = directionAt(declared, reading.panel, reading.best);
    const ray = sub(toRoom(pose, direction), pose.position);
    const rangeM = rangeAlong(declared, reading.panel, direction, reading.best[0], hypothesis.direct?.lengthM);
    const across = mat3((i, j) => IDENTITY[i][j] - ray[i] * ray[j]);
    return { across, toward: apply(across, pose.position), points: locator.pointsAlong(reading, direction, rangeM) };
  });
  const hessian = mat3((i, j) => sum(rays.map(({ across }) => across[i][j])));
  const [x, y, z] = bestStep({ hessian, score: vec3((i) => sum(rays.map(({ toward }) => toward[i]))) });
  return [
    {
      ...hypothesis,
      place: locator.placeFrom(termsOf(hypothesis), [[x, y, z], ...rays.flatMap(({ points }) => points)]),
    },
  ];
}

/** A hypothesis for each period of delay that fits the room, and for each place that a blind axis leaves open. */
function alongRay(locator: Locator, paths: Paths, hypothesis: Hypothesis): Hypothesis[] {
  const {
    readings: [reading],
    direct,
  } = hypothesis;
  // The curvature alone is no range to trust: any error of the panel's or the transmitter's bends it too.
  if (!direct && !locator.sharedClock && !locator.knowsCoordinate) return [hypothesis];
  const panel = paths.panels[reading.panel];
  const blind = "blind" in panel ? panel.blind : [];
  const terms = termsOf(hypothesis);
  const ahead = directionAt(locator.declared, reading.panel, reading.best);
  const [cosX, , cosZ] = ahead;
  const across = (cos: number): number[] => SWEEP.map((share) => share * Math.sqrt(1 - cos * cos));
  let directions = [ahead];
  if (blind[0]) directions = across(cosZ).map((cos) => directionFrom(cos, cosZ));
  if (blind[1]) directions = across(cosX).map((cos) => directionFrom(cosX, cos));

  const found: Hypothesis[] = [];
  const isNew = ({ layout }: Place): boolean =>
    found.every(({ place }) => !place || distance(place.layout.receiver, layout.receiver) > SAME_PLACE_M);
  for (const lengthM of lengthsOf(locator, paths, hypothesis)) {
    const places = directions.flatMap((direction) => {
      const rangeM = rangeAlong(locator.declared, reading.panel, direction, lengthM, direct?.lengthM);
      return locator.placeFrom(terms, locator.pointsAlong(reading, direction, rangeM)) ?? [];
    });
    for (const place of places) if (isNew(place)) found.push({ ...hypothesis, place });
    if (places.length === 0 && isNearInfinity(locator.declared, hypothesis, lengthM)) found.push(hypothesis);
  }
  return found;
}

/** The reading's length on each turn of the period that the room allows. */
function lengthsOf(
  { declared, setup, sharedClock }: Locator,
  { cellM }: Paths,
  { readings: [reading], direct }: Hypothesis,
): number[] {
  const { periodM, biasM, transmitter } = declared;
  const { position, delayM } = declared.panels[reading.panel];
  const feedM = distance(position, transmitter);
  if (!direct && !sharedClock) return [Number.NaN];
  // With a shared clock and no region, nothing but the period limits the range, and the first one is taken.
  const marginM = direct || setup.testbed.ue.region ? MARGIN_CELLS * cellM : 0;
  const [nearM, farM] = rangesM(narrowedTo(setup.testbed, reading.panel), periodM);
  const shortestM = delayM - (marginM || cellM / 2) + (direct ? direct.lengthM : biasM + feedM + nearM);
  const firstM = modulo(reading.best[0] - shortestM, periodM);
  const count = Math.ceil(((direct ? 2 * feedM : farM - nearM) + 2 * marginM - firstM) / periodM);
  return indices(Math.max(0, Math.min(MOST_PERIODS, count))).map((turn) => shortestM + firstM + turn * periodM);
}

/** No range gives the measured delay. Within the noise of an infinite range, the reading may still be the true one. */
function isNearInfinity(layout: Layout, { readings: [reading], direct }: Hypothesis, lengthM: number): boolean {
  if (!direct || !reading.inRegion) return Number.isNaN(lengthM);
  const panel = layout.panels[reading.panel];
  const feed = toPanel(panel, layout.transmitter);
  const variance = invert(withDiagonal(reading.quadratic.hessian, [0, 1, 1, 1]))?.[0][0] ?? 0;
  const marginM = MOST_SIGMAS * Math.sqrt(variance + direct.varianceM2);
  const excessM = lengthM - panel.delayM - direct.lengthM;
  return (
    excessM > -marginM && excessM < norm(feed) + dot(directionAt(layout, reading.panel, reading.best), feed) + marginM
  );
}
