import { add, distance, dot, scale, sub, type Vec3, vec3 } from "../geometry.js";
import type { Material } from "../testbed/sim-room.js";
import { type Box, isInside, type Room, type Scatterer } from "./layout.js";

/** Relative permittivities from ITU-R P.2040, Table 3. Their losses change a reflection by under 2%. */
const PERMITTIVITY: Readonly<Record<Material, number>> = {
  concrete: 5.24,
  brick: 3.91,
  plasterboard: 2.73,
  wood: 1.99,
  glass: 6.31,
  "ceiling-board": 1.48,
  metal: 1e12,
  absorber: 1,
};
/** A scatterer has a size, so its echo stops growing when an antenna comes nearer than this. */
const NEAREST_SCATTERER_M = 0.5;
/** Patterns are taken relative to the straight line's, or to this if that lies near a null. */
const LEAST_PATTERN = 0.3;
const PERSON_M2 = 0.5;
/** A person weakens a path through the chest by so much, and one that misses it by these lengths by 1/e of that. */
const [BODY_LOSS_DB, BODY_M]: [number, Vec3] = [12, [0.25, 0.25, 0.7]];

/** One way from a point to another. It multiplies frequency f by gain·exp(−j2π f·excessM/c), beside the straight way. */
export interface Ray {
  /** How much longer it is than the straight line. */
  readonly excessM: number;
  /** Real, and relative to the straight line in free space. */
  readonly gain: number;
  /** Where it seems to come from, seen from its end. */
  readonly source: Vec3;
  /** The sine of the angle at which it sets out, above or below the horizontal. */
  readonly slope: number;
}

const slopeOf = (from: Vec3, to: Vec3): number => Math.abs(to[2] - from[2]) / (distance(from, to) || 1);
const amplitudeOf = (lossDb: number): number => 10 ** (-lossDb / 20);

/** Fresnel's coefficient of a thick surface across this axis: for an upright field, or the mean power of any. */
function reflectionOff({ antennas }: Room, material: Material, axis: number, cosine: number): number {
  const permittivity = PERMITTIVITY[material];
  if (permittivity === 1) return 0;
  const root = Math.sqrt(permittivity - 1 + cosine ** 2);
  const [across, along] = [cosine, permittivity * cosine].map((term) => (term - root) / (term + root));
  if (antennas === "dipoles") return axis === 2 ? along : across;
  return -Math.sqrt((across ** 2 + along ** 2) / 2);
}

function crosses({ min, max }: Box, from: Vec3, to: Vec3): boolean {
  let [enters, leaves] = [0, 1];
  for (let axis = 0; axis < 3; axis++) {
    const step = to[axis] - from[axis] || Number.EPSILON;
    const [a, b] = [(min[axis] - from[axis]) / step, (max[axis] - from[axis]) / step];
    [enters, leaves] = [Math.max(enters, Math.min(a, b)), Math.min(leaves, Math.max(a, b))];
  }
  // A line that only ends on a face does not pass through.
  return leaves - enters > 1e-9;
}

/** What the obstacles leave of a path through these corners. */
export function passage(room: Room | undefined, ...corners: readonly Vec3[]): number {
  let lossDb = 0;
  for (const obstacle of room?.obstacles ?? []) {
    for (let i = 1; i < corners.length; i++)
      if (crosses(obstacle, corners[i - 1], corners[i])) lossDb += obstacle.lossDb;
  }
  return amplitudeOf(lossDb);
}

const between = (from: Vec3, to: Vec3, share: number): Vec3 => add(from, scale(sub(to, from), share));

/** Mirrored in its walls, the room tiles space. This is the point of the room that `point` is an image of. */
function folded({ min, max }: Box, point: Vec3): Vec3 {
  return vec3((axis) => {
    const size = max[axis] - min[axis];
    const along = point[axis] - min[axis];
    return min[axis] + Math.abs(along - 2 * size * Math.round(along / (2 * size)));
  });
}

/** The echo from the image of `from` in the tile that lies `tile` rooms away along each axis. */
function wallEcho(room: Room, from: Vec3, to: Vec3, tile: Vec3): Ray {
  const { min, max } = room;
  const size = sub(max, min);
  const source = vec3(
    (axis) => tile[axis] * size[axis] + (tile[axis] % 2 ? min[axis] + max[axis] - from[axis] : from[axis]),
  );
  const [lengthM, straightM] = [distance(source, to), distance(from, to)];
  const shares: number[] = [];
  let gain = straightM / lengthM;
  for (let axis = 0; axis < 3; axis++) {
    for (let wall = Math.min(1, tile[axis] + 1); wall <= Math.max(0, tile[axis]); wall++) {
      const material = axis < 2 ? room.walls : wall % 2 ? room.ceiling : room.floor;
      gain *= reflectionOff(room, material, axis, Math.abs(to[axis] - source[axis]) / lengthM);
      shares.push((min[axis] + wall * size[axis] - source[axis]) / (to[axis] - source[axis] || 1));
    }
  }
  const corners = shares.sort((a, b) => a - b).map((share) => folded(room, between(source, to, share)));
  return {
    excessM: lengthM - straightM,
    gain: gain * passage(room, from, ...corners, to),
    source,
    slope: slopeOf(source, to),
  };
}

function wallEchoes(room: Room, from: Vec3, to: Vec3): Ray[] {
  const rays: Ray[] = [];
  for (let x = -room.bounces; x <= room.bounces; x++) {
    for (let y = -room.bounces; y <= room.bounces; y++) {
      for (let z = -room.bounces; z <= room.bounces; z++) {
        const bounces = Math.abs(x) + Math.abs(y) + Math.abs(z);
        if (bounces > 0 && bounces <= room.bounces) rays.push(wallEcho(room, from, to, [x, y, z]));
      }
    }
  }
  return rays;
}

/** One bounce off each face of an obstacle that both ends can see themselves in. */
function obstacleEchoes(room: Room, from: Vec3, to: Vec3): Ray[] {
  return room.obstacles.flatMap(({ material, ...box }) =>
    [0, 1, 2].flatMap((axis) => {
      const face = from[axis] < box.min[axis] ? box.min[axis] : box.max[axis];
      const outward = face === box.min[axis] ? -1 : 1;
      if ((from[axis] - face) * outward <= 0 || (to[axis] - face) * outward <= 0) return [];
      const source = vec3((each) => (each === axis ? 2 * face - from[each] : from[each]));
      const hit = between(source, to, (face - source[axis]) / (to[axis] - source[axis]));
      const corner = vec3((each) => (each === axis ? face : hit[each]));
      if (!isInside(box, corner)) return [];
      const [lengthM, straightM] = [distance(source, to), distance(from, to)];
      const gain =
        reflectionOff(room, material, axis, Math.abs(to[axis] - source[axis]) / lengthM) *
        passage(room, from, corner, to);
      return [{ excessM: lengthM - straightM, gain: (gain * straightM) / lengthM, source, slope: slopeOf(source, to) }];
    }),
  );
}

/** The bistatic radar equation: √(σ/4π)/(d₁d₂), where the straight line has 1/d. */
function scattered(room: Room | undefined, { position, crossSectionM2 }: Scatterer, from: Vec3, to: Vec3): Ray {
  const [firstM, secondM, straightM] = [distance(from, position), distance(position, to), distance(from, to)];
  const spreadM2 = Math.max(NEAREST_SCATTERER_M, firstM) * Math.max(NEAREST_SCATTERER_M, secondM);
  const gain = (Math.sqrt(crossSectionM2 / (4 * Math.PI)) * straightM) / spreadM2;
  return {
    excessM: firstM + secondM - straightM,
    gain: gain * passage(room, from, position, to),
    source: position,
    slope: slopeOf(from, position),
  };
}

/** The field of an upright half-wave dipole. */
const dipole = (slope: number): number => (slope < 1 ? Math.cos((Math.PI / 2) * slope) / Math.sqrt(1 - slope ** 2) : 0);

/** The rays as the antennas at both ends weigh them. `facing` makes the far end a panel. */
function weighed(room: Room | undefined, rays: Ray[], from: Vec3, to: Vec3, facing?: Vec3): Ray[] {
  if (room?.antennas === "isotropic" || rays.length === 0) return rays;
  const arriving = (source: Vec3): number =>
    facing ? Math.max(0, dot(facing, sub(source, to)) / (distance(source, to) || 1)) : dipole(slopeOf(source, to));
  const straight = Math.max(LEAST_PATTERN, dipole(slopeOf(from, to))) * Math.max(LEAST_PATTERN, arriving(from));
  return rays.map((ray) => ({ ...ray, gain: (ray.gain * dipole(ray.slope) * arriving(ray.source)) / straight }));
}

/**
 * Every way but the straight one, by walls, floor, ceiling, obstacles and furniture.
 *
 * @param facing of the panel at `to`, if one stands there
 */
export function roomEchoes(room: Room | undefined, from: Vec3, to: Vec3, facing?: Vec3): Ray[] {
  if (!room) return [];
  const furniture = room.scatterers.map((scatterer) => scattered(room, scatterer, from, to));
  return weighed(
    room,
    [...wallEchoes(room, from, to), ...obstacleEchoes(room, from, to), ...furniture],
    from,
    to,
    facing,
  );
}

export function peopleEchoes(
  room: Room | undefined,
  people: readonly Vec3[],
  from: Vec3,
  to: Vec3,
  facing?: Vec3,
): Ray[] {
  const rays = people.map((position) => scattered(room, { position, crossSectionM2: PERSON_M2 }, from, to));
  return weighed(room, rays, from, to, facing);
}

/** What people who stand in or near the straight line leave of it. */
export function shadeOf(people: readonly Vec3[], from: Vec3, to: Vec3): number {
  let lossDb = 0;
  for (const chest of people) {
    const [start, end] = [from, to].map((point) => vec3((axis) => (point[axis] - chest[axis]) / BODY_M[axis]));
    const along = sub(end, start);
    const nearest = between(start, end, Math.min(1, Math.max(0, -dot(start, along) / dot(along, along))));
    lossDb += BODY_LOSS_DB * Math.exp(-dot(nearest, nearest));
  }
  return amplitudeOf(lossDb);
}
