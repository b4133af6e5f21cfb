import { Random } from "../../dsp/random.js";
import { benchOf, panelKey } from "../bench.js";
import { InputError } from "../errors.js";
import { add, distance, sub, type Vec3, vec3 } from "../geometry.js";
import type { Testbed } from "../testbed/index.js";
import { loopThrough, walkOf } from "./route.js";

/** From the bench to the walls, floor and ceiling of a room whose size is not given. */
const [BELOW_M, ABOVE_M]: readonly Vec3[] = [
  [2, 2, 0.7],
  [2, 2, 1.1],
];
/** A panel hangs this far from the wall behind it. */
const BEHIND_PANEL_M = 0.3;
const TALLEST_FURNITURE_M = 2;
/** Radar cross sections from a chair's to a cabinet's. */
const FURNITURE_M2 = [0.1, 1] as const;
/** Furniture and strollers keep this far from the transmitter and the panels, if the room lets them. */
const [CLEARANCE_M, PLACING_TRIES] = [1, 20];
const CHEST_HEIGHT_M = 1.2;
const STROLL_CORNERS = 4;
/** An echo that is longer than the straight path by this many of the room's diagonals is too weak to matter. */
const REACH_DIAGONALS = 1.5;
const [FURNITURE_STREAM, PEOPLE_STREAM] = [0xf0a, 0x9e0];

export interface Box {
  readonly min: Vec3;
  readonly max: Vec3;
}

export interface Scatterer {
  readonly position: Vec3;
  readonly crossSectionM2: number;
}

/** `sim.room` with its size worked out, and its furniture among the scatterers. It is plain data. */
export type Room = Box &
  Omit<NonNullable<Testbed["sim"]["room"]>, "min" | "max" | "furniture" | "seed" | "scatterers"> & {
    readonly scatterers: readonly Scatterer[];
  };

/** All that stands or walks around a bench. */
export interface Surroundings {
  readonly room?: Room;
  /** No echo is longer than its link's straight path by more. It is 0 in free space. */
  readonly reachM: number;
  /** Where each person's chest is. */
  peopleAt(timeS: number): Vec3[];
}

const fixturesOf = (testbed: Testbed): Vec3[] => [
  testbed.bs.position,
  ...benchOf(testbed).panels.map(({ position }) => position),
];

function boxAround(testbed: Testbed): Box {
  const walks = benchOf(testbed).receivers.map((_, index) => walkOf(testbed, index));
  const visited = walks.flatMap(({ position, path = [] }) => [position, ...path]);
  const places = [testbed.bs.position, ...visited, ...Object.values(testbed.ue.region ?? {})];
  const boxes = [
    ...places.map((at) => ({ min: sub(at, BELOW_M), max: add(at, ABOVE_M) })),
    ...benchOf(testbed).panels.map(({ position }) => ({
      min: sub(position, [BEHIND_PANEL_M, BEHIND_PANEL_M, BELOW_M[2]]),
      max: add(position, [BEHIND_PANEL_M, BEHIND_PANEL_M, ABOVE_M[2]]),
    })),
  ];
  return {
    min: vec3((axis) => boxes.reduce((least, { min }) => Math.min(least, min[axis]), Number.POSITIVE_INFINITY)),
    max: vec3((axis) => boxes.reduce((most, { max }) => Math.max(most, max[axis]), Number.NEGATIVE_INFINITY)),
  };
}

/** A random place between two heights above the floor. */
function placeIn({ min, max }: Box, heightsM: readonly number[], clearOf: readonly Vec3[], random: Random): Vec3 {
  const [lowest, highest] = heightsM.map((heightM) => Math.min(max[2], min[2] + heightM));
  for (let tries = 1; ; tries++) {
    const place = vec3((axis) => (axis < 2 ? random.between(min[axis], max[axis]) : random.between(lowest, highest)));
    if (tries === PLACING_TRIES || clearOf.every((other) => distance(place, other) > CLEARANCE_M)) return place;
  }
}

export const isInside = ({ min, max }: Box, point: Vec3): boolean =>
  point.every((at, axis) => at >= min[axis] && at <= max[axis]);

/** @param what such as "bs.position", which the message begins with */
export function refuseOutside(room: Box | undefined, point: Vec3, what: string): void {
  if (!room || isInside(room, point)) return;
  const [min, max] = [room.min, room.max].map((corner) => corner.map((at) => Number(at.toFixed(2))).join(", "));
  throw new InputError(
    "BAD_VALUE",
    `${what} at [${point.join(", ")}] is outside the simulated room, which reaches from [${min}] to [${max}].`,
    "Move it, or set sim.room.min and sim.room.max, in metres.",
  );
}

/** The testbed's `sim.room`, if it has one. Throws an InputError if the transmitter or a panel is outside it. */
export function roomOf(testbed: Testbed): Room | undefined {
  if (!testbed.sim.room) return undefined;
  const { min, max, furniture, seed, scatterers, ...rest } = testbed.sim.room;
  const box = min && max ? { min, max } : boxAround(testbed);
  const fixtures = fixturesOf(testbed);
  for (const [i, at] of fixtures.entries()) refuseOutside(box, at, `${i ? panelKey(testbed, i - 1) : "bs"}.position`);
  const random = new Random(seed, FURNITURE_STREAM);
  const pieces = Array.from({ length: furniture }, () => ({
    position: placeIn(box, [0, TALLEST_FURNITURE_M], fixtures, random),
    crossSectionM2: random.between(...FURNITURE_M2),
  }));
  return { ...box, ...rest, scatterers: [...scatterers, ...pieces] };
}

/** @param seed of the people who have no path */
export function surroundingsOf(testbed: Testbed, seed = 1): Surroundings {
  const { people = [] } = testbed.sim;
  const room = roomOf(testbed);
  const box = room ?? boxAround(testbed);
  const routes = people.map(({ path, speedMPerS }, index) => {
    const random = new Random(seed, PEOPLE_STREAM, index);
    const corner = (): Vec3 => placeIn(box, [CHEST_HEIGHT_M, CHEST_HEIGHT_M], fixturesOf(testbed), random);
    return loopThrough(path ?? Array.from({ length: STROLL_CORNERS }, corner), speedMPerS);
  });
  return {
    room,
    reachM: room || people.length > 0 ? REACH_DIAGONALS * distance(box.min, box.max) : 0,
    peopleAt: (timeS) => routes.map((route) => route(timeS)),
  };
}
