import { type Change, changed, type Layout, layoutOf, ORIGIN } from "../../src/estimate/position/layout.js";
import {
  add,
  anglesOf,
  apply,
  cross,
  directionOf,
  dot,
  IDENTITY,
  norm,
  radians,
  scale,
  sub,
  toPanel,
  toRoom,
  transpose,
  unit,
  type Vec3,
  vec3,
} from "../../src/model/geometry.js";
import { indices } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";

/**
 * The unknowns of every bench, as changes from the declared one, in radians and metres. The transmitter is described
 * from the first panel, so that one point settles its two angles whatever else stays unknown.
 */
export const UNKNOWN = { azimuth: 0, elevation: 1, range: 2, clockBias: 7 } as const;
export type Changes = readonly number[];

/** Where a panel's unknowns stand: as in `Corrections.geometryCovariance`, but for the first panel's turn. */
export function unknownsOf(panel: number): { turn: number[]; delay: number; shift: number[] } {
  const first = panel === 0 ? 3 : 4 + 7 * panel;
  const three = (from: number): number[] => [from, from + 1, from + 2];
  return { turn: three(first), delay: first + 3, shift: three(panel === 0 ? 8 : first + 4) };
}

/** What a tape measure leaves uncertain, one standard deviation. A cable may have any length. */
const TURN_SIGMA_RAD = radians(5);
export const PLACE_SIGMA_M = 0.3;
const PANEL_DELAY_SIGMA_M = 0.5;
const CLOCK_SIGMA_M = 1000;

/** A bench as it is declared, and what may differ from that. */
export interface Model {
  readonly testbed: Testbed;
  readonly declared: Layout;
  /** One zero for each unknown. */
  readonly unchanged: Changes;
  /** Whether the panels' positions are among the unknowns. */
  readonly shifts: boolean;
}

/**
 * A single panel's centre is the origin of the survey, unless the testbed states a tolerance for it.
 *
 * @param delaysM the delay that each panel is declared to have
 */
export function modelOf(testbed: Testbed, delaysM: readonly number[] = []): Model {
  const layout = layoutOf({ testbed });
  const panels = layout.panels.map((panel, i) => ({ ...panel, delayM: delaysM[i] ?? 0 }));
  const shifts = panels.length > 1 || Boolean(testbed.tolerance?.panelM);
  const count = shifts ? 1 + unknownsOf(panels.length - 1).shift[2] : 1 + UNKNOWN.clockBias;
  return { testbed, declared: { ...layout, panels }, unchanged: Array(count).fill(0), shifts };
}

const vectorAt = (changes: Changes, unknowns: readonly number[]): Vec3 => vec3((axis) => changes[unknowns[axis]] ?? 0);

export function layoutAt({ declared }: Model, changes: Changes): Layout {
  const panels = declared.panels.map((_, panel) => {
    const { turn, delay, shift } = unknownsOf(panel);
    return { turn: vectorAt(changes, turn), delayM: changes[delay], position: vectorAt(changes, shift) };
  });
  const layout = changed(declared, [{ panels, biasM: changes[UNKNOWN.clockBias] }], [1]);
  const feed = toPanel(declared.panels[0], declared.transmitter);
  const { azimuthRad, elevationRad } = anglesOf(feed);
  const direction = directionOf({
    azimuthRad: azimuthRad + changes[UNKNOWN.azimuth],
    elevationRad: elevationRad + changes[UNKNOWN.elevation],
  });
  return { ...layout, transmitter: toRoom(layout.panels[0], scale(direction, norm(feed) + changes[UNKNOWN.range])) };
}

/** How a unit more of each unknown changes the layout at these changes. */
export function directionsAt(model: Model, changes: Changes): Change[] {
  const layout = layoutAt(model, changes);
  const feed = toPanel(layout.panels[0], layout.transmitter);
  const inRoom = (local: Vec3): Vec3 => apply(transpose(layout.panels[0].rotation), local);
  const level = cross([0, 0, 1], feed);
  const directions: Change[] = [];
  directions[UNKNOWN.azimuth] = { transmitter: inRoom(level) };
  directions[UNKNOWN.elevation] = { transmitter: inRoom(cross(unit(level), feed)) };
  directions[UNKNOWN.range] = { transmitter: inRoom(unit(feed)) };
  directions[UNKNOWN.clockBias] = { biasM: model.testbed.clock.biasS === undefined ? 0 : 1 };
  for (const panel of indices(layout.panels.length)) {
    const unknowns = unknownsOf(panel);
    const only = (own: NonNullable<Change["panels"]>[number], transmitter = ORIGIN): Change => ({
      panels: layout.panels.map((_, i) => (i === panel ? own : undefined)),
      transmitter: panel === 0 ? transmitter : ORIGIN,
    });
    const omega = vectorAt(changes, unknowns.turn);
    directions[unknowns.delay] = only({ delayM: 1 });
    for (const [i, axis] of IDENTITY.entries()) {
      // The left Jacobian of exp([ω]×), to second order.
      const turn = add(axis, add(scale(cross(omega, axis), 1 / 2), scale(cross(omega, cross(omega, axis)), 1 / 6)));
      directions[unknowns.turn[i]] = only({ turn }, inRoom(cross(feed, turn)));
      if (model.shifts) directions[unknowns.shift[i]] = only({ position: axis }, axis);
    }
  }
  return directions;
}

/** A value in standard deviations, and its slope in each unknown. */
export interface Row {
  readonly value: number;
  readonly slopes: readonly number[];
}

/** How unlikely the changes are before any burst: independent terms. */
export function priorRows(model: Model, changes: Changes): Row[] {
  const { declared, testbed } = model;
  const direct = (unknown: number, sigma: number): Row => ({
    value: changes[unknown] / sigma,
    slopes: changes.map((_, j) => Number(j === unknown) / sigma),
  });
  const shiftSigmaM = (declared.panels.length === 1 && testbed.tolerance?.panelM) || PLACE_SIGMA_M;
  const ofPanels = declared.panels.flatMap((_, panel) => {
    const { turn, delay, shift } = unknownsOf(panel);
    return [
      ...turn.map((j) => direct(j, TURN_SIGMA_RAD)),
      direct(delay, PANEL_DELAY_SIGMA_M),
      ...(model.shifts ? shift.map((j) => direct(j, shiftSigmaM)) : []),
    ];
  });
  const feed = sub(declared.transmitter, declared.panels[0].position);
  const acrossSigmaM = Math.max(PLACE_SIGMA_M, norm(feed) * TURN_SIGMA_RAD);
  const inSigmas = (move: Vec3): Vec3 => {
    const along = scale(unit(feed), dot(move, unit(feed)));
    return add(scale(along, 1 / PLACE_SIGMA_M), scale(sub(move, along), 1 / acrossSigmaM));
  };
  const moved = inSigmas(sub(layoutAt(model, changes).transmitter, declared.transmitter));
  const moves = directionsAt(model, changes).map(({ transmitter = ORIGIN }) => inSigmas(transmitter));
  const ofTransmitter = moved.map((value, axis) => ({ value, slopes: moves.map((move) => move[axis]) }));
  return [...ofPanels, ...ofTransmitter, direct(UNKNOWN.clockBias, CLOCK_SIGMA_M)];
}

/** What the testbed's `tolerance` says of each unknown, one standard deviation; 0 where it says nothing. */
export function tolerancesOf({ testbed, declared, unchanged }: Model): number[] {
  const { panelDeg = 0, panelM = 0, bsM = 0, delayM = 0 } = testbed.tolerance ?? {};
  const sigmas = [...unchanged];
  const rangeM = Math.hypot(bsM, panelM);
  const angleRad = Math.hypot(rangeM / norm(sub(declared.transmitter, declared.panels[0].position)), radians(panelDeg));
  if (bsM > 0) sigmas[UNKNOWN.range] = rangeM;
  if (bsM > 0 && panelDeg > 0) sigmas[UNKNOWN.azimuth] = sigmas[UNKNOWN.elevation] = angleRad;
  for (const { turn, delay, shift } of indices(declared.panels.length).map(unknownsOf)) {
    for (const j of turn) sigmas[j] = radians(panelDeg);
    for (const j of declared.panels.length > 1 ? shift : []) sigmas[j] = panelM;
    sigmas[delay] = delayM;
  }
  return sigmas;
}
