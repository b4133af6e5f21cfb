import { invert, withDiagonal } from "../../dsp/least-squares.js";
import { narrowedTo } from "../../model/bench.js";
import { distance, dot, modulo, norm, toPanel } from "../../model/geometry.js";
import { indices } from "../../model/statistics.js";
import { directionFrom, SWEEP } from "../directions.js";
import { type Blindness, leadOver, type Paths, type StaticPath, type SwitchedPath } from "../paths/paths.js";
import { rangesM } from "../preprocess/gate.js";
import { MOST_SIGMAS, REFUTING_NATS, RIVAL_NATS } from "../thresholds.js";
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
}

/** A delay may seem this many cells too short or too long for the room. */
const MARGIN_CELLS = 3;
const MOST_PERIODS = 9;
const SAME_PLACE_M = 0.01;

/** The direct path's term, if there is one, comes last. */
export const termsOf = ({ readings, direct }: Hypothesis): Term[] =>
  [...readings, ...(direct ? [direct] : [])].map(termOf);

/** The places of every reading that is not far behind the best. With a shared clock, the direct path is left for later. */
export function hypothesesOf(locator: Locator, paths: Paths): Hypothesis[] {
  const direct = locator.sharedClock ? undefined : paths.direct;
  return paths.panels.flatMap((panel) => {
    if ("status" in panel) return [];
    const contenders = panel.readings.filter((reading) => lagOf(paths, reading) < REFUTING_NATS + RIVAL_NATS);
    return contenders.flatMap((reading) => alongRay(locator, paths, { readings: [reading], direct }, panel.blind));
  });
}

/** By how many nats a reading that explains `snr` lies behind its panel's best. */
export function lagOf({ panels }: Paths, reading: SwitchedPath, snr = reading.snr): number {
  const panel = panels[reading.panel];
  const [top] = "readings" in panel ? panel.readings : [reading];
  return leadOver(top, snr) + reading.penalty - top.penalty;
}

/** A hypothesis for each period of delay that fits the room, and for each place that a blind axis leaves open. */
function alongRay(locator: Locator, paths: Paths, hypothesis: Hypothesis, blind: Blindness): Hypothesis[] {
  const {
    readings: [reading],
    direct,
  } = hypothesis;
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
  { declared, setup }: Locator,
  { cellM }: Paths,
  { readings: [reading], direct }: Hypothesis,
): number[] {
  const { periodM, biasM, transmitter } = declared;
  const { position, delayM } = declared.panels[reading.panel];
  const feedM = distance(position, transmitter);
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
  if (!direct || !reading.inRegion) return false;
  const panel = layout.panels[reading.panel];
  const feed = toPanel(panel, layout.transmitter);
  const variance = invert(withDiagonal(reading.quadratic.hessian, [0, 1, 1, 1]))?.[0][0] ?? 0;
  const marginM = MOST_SIGMAS * Math.sqrt(variance + direct.varianceM2);
  const excessM = lengthM - panel.delayM - direct.lengthM;
  return (
    excessM > -marginM && excessM < norm(feed) + dot(directionAt(layout, reading.panel, reading.best), feed) + marginM
  );
}
