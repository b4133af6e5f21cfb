import { median } from "../../src/dsp/complex.js";
import { bandwidthHz } from "../../src/model/band.js";
import { benchOf } from "../../src/model/bench.js";
import {
  directionOf,
  distance,
  type Pose,
  radians,
  scale,
  toPanel,
  toRoom,
  unit,
  type Vec3,
  vec3,
} from "../../src/model/geometry.js";
import { isInside, roomOf } from "../../src/model/room/layout.js";
import { passage } from "../../src/model/room/rays.js";
import type { Testbed } from "../../src/model/testbed/index.js";

const AZIMUTHS_DEG = [35, 55, 75, 90, 105, 125, 145];
const ELEVATIONS_DEG = [72, 90, 108];
const RANGE_SHARES = [0.45, 0.8, 1.25];

type Span = readonly [number, number];

/** Where a person can put an antenna on a tripod: above the floor, and above a panel that hangs at chest height. */
const [ABOVE_FLOOR_M, ABOVE_PANEL_M]: readonly Span[] = [
  [0.5, 1.9],
  [-0.7, 0.5],
];
/** As a share of its range from the panel. Nearer to the transmitter, a radio's flaws on the direct path hide the reflection. */
const FROM_TRANSMITTER = 0.55;
/** From a wall or another panel. */
const CLEARANCE_M = 0.5;

/** Without a room, z counts from the floor if the whole bench stands well above zero, and otherwise from the panel. */
function reachableHeights(testbed: Testbed): Span {
  const heightsM = [testbed.bs, ...benchOf(testbed).panels].map(({ position }) => position[2]);
  const fromFloor = heightsM.every((z) => z >= ABOVE_FLOOR_M[0] && z < 10);
  const floorM = roomOf(testbed)?.min[2] ?? (fromFloor ? 0 : undefined);
  const [baseM, [low, high]] =
    floorM === undefined ? [testbed.ris.position[2], ABOVE_PANEL_M] : [floorM, ABOVE_FLOOR_M];
  return [baseM + low, baseM + high];
}

/** Beyond this from its normal, a panel's direction is poor and has rivals. */
const STEEPEST_RAD = radians(65);

function grazes(panel: Pose, point: Vec3): boolean {
  const [, cosine] = unit(toPanel(panel, point));
  return cosine > 0 && cosine < Math.cos(STEEPEST_RAD);
}

const clamp = (value: number, [low, high]: Span): number => Math.min(Math.max(value, low), high);

/**
 * A fan of round positions in front of each panel, where its path can be told from the direct one. They are at
 * heights that a person can reach, inside `sim.room` and, above all, inside `ue.region`.
 */
export function candidatesFor(testbed: Testbed, typicalRangeM: number): Vec3[] {
  const all = benchOf(testbed).panels.flatMap((ris) => fanOf(testbed, ris, typicalRangeM));
  return [...new Map(all.map((at) => [at.join(), at])).values()];
}

function fanOf(testbed: Testbed, ris: Pose, typicalRangeM: number): Vec3[] {
  const { bs, ue } = testbed;
  const [room, heights, { panels }] = [roomOf(testbed), reachableHeights(testbed), benchOf(testbed)];
  const stepM = Math.min(0.1, 10 ** Math.floor(Math.log10(typicalRangeM / 12)));
  const placed = (value: number, axis: number): number => {
    const indoors = room ? clamp(value, [room.min[axis] + CLEARANCE_M, room.max[axis] - CLEARANCE_M]) : value;
    const round = Number(
      (stepM * Math.round((axis === 2 ? clamp(indoors, heights) : indoors) / stepM)).toPrecision(12),
    );
    return ue.region ? clamp(round, [ue.region.min[axis], ue.region.max[axis]]) : round;
  };
  const all = AZIMUTHS_DEG.flatMap((az) =>
    ELEVATIONS_DEG.flatMap((el) =>
      RANGE_SHARES.map((share) => {
        const direction = directionOf({ azimuthRad: radians(az), elevationRad: radians(el) });
        const free = toRoom(ris, scale(direction, share * typicalRangeM));
        return vec3((axis) => placed(free[axis], axis));
      }),
    ),
  );
  const clear = all.filter(
    (at) =>
      toPanel(ris, at)[1] > 0 &&
      distance(at, bs.position) > FROM_TRANSMITTER * distance(bs.position, ris.position) &&
      panels.every(({ position }) => position === ris.position || distance(at, position) > CLEARANCE_M) &&
      (panels.length === 1 || !panels.some((pose) => grazes(pose, at))) &&
      !room?.obstacles.some((obstacle) => isInside(obstacle, at)) &&
      passage(room, ris.position, at) === 1,
  );
  const excessM = (at: Vec3): number =>
    distance(bs.position, ris.position) + distance(ris.position, at) - distance(at, bs.position);
  const leastM = Math.min(testbed.speedOfLight / bandwidthHz(testbed) / 2, median(clear.map(excessM)));
  return clear.filter((at) => excessM(at) >= leastM);
}
