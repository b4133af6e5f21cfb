import {
  add,
  cross,
  directionOf,
  type Mat3,
  type Pose,
  radians,
  scale,
  sub,
  toRoom,
  unit,
  type Vec3,
  wrap,
} from "../../model/geometry.js";
import type { Pair } from "../../plot/axis.js";

/** A rectangle of the room, in metres. */
export interface View {
  readonly centre: Pair;
  /** Half its width and half its height. */
  readonly half: Pair;
}

/** √χ² for 95 % in two dimensions. */
const SIGMAS_95 = Math.sqrt(-2 * Math.log(0.05));

/**
 * The ellipse that holds the receiver 95 % of the time, seen along the third axis.
 *
 * @param axes which room axes lie across and up the view
 * @returns the long and the short radius in metres, and the long one's angle from across towards up
 */
export function errorEllipse(covariance: Mat3, [across, up]: Pair): { radiiM: Pair; turnRad: number } {
  const [a, b, c] = [covariance[across][across], covariance[across][up], covariance[up][up]];
  const [mean, spread] = [(a + c) / 2, Math.hypot((a - c) / 2, b)];
  const radius = (variance: number) => SIGMAS_95 * Math.sqrt(Math.max(0, variance));
  return { radiiM: [radius(mean + spread), radius(mean - spread)], turnRad: Math.atan2(2 * b, a - c) / 2 };
}

/** A direction in a panel's frame, and the root mean square angle by which it errs. */
export interface Bearing {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
  readonly sigmaDeg: number;
}

const CONE_RAYS = 24;

/**
 * The cone that holds a bearing 95 % of the time, seen along the third axis.
 *
 * @returns the far ends of its one edge, its middle and its other edge, in the room
 */
export function bearingWedge(panel: Pose, bearing: Bearing, [across, up]: Pair, lengthM: number): Vec3[] {
  const [azimuthRad, elevationRad] = [bearing.azimuthDeg, bearing.elevationDeg].map(radians);
  const middle = directionOf({ azimuthRad, elevationRad });
  const downward = directionOf({ azimuthRad, elevationRad: elevationRad + Math.PI / 2 });
  const sideways = cross(middle, downward);
  const spread = Math.tan(Math.min(1, (SIGMAS_95 * radians(bearing.sigmaDeg)) / Math.SQRT2));
  const endOf = (direction: Vec3) => toRoom(panel, scale(unit(direction), lengthM));
  const angleOf = (end: Vec3) => Math.atan2(sub(end, panel.position)[up], sub(end, panel.position)[across]);
  const turnOf = (end: Vec3) => wrap(angleOf(end) - angleOf(endOf(middle)), 2 * Math.PI);
  const rim = Array.from({ length: CONE_RAYS }, (_, i) => {
    const roundRad = (2 * Math.PI * i) / CONE_RAYS;
    const outward = add(scale(downward, Math.cos(roundRad)), scale(sideways, Math.sin(roundRad)));
    return endOf(add(middle, scale(outward, spread)));
  }).sort((a, b) => turnOf(a) - turnOf(b));
  return [rim[0], endOf(middle), rim[CONE_RAYS - 1]];
}

/**
 * A view of all points at equal scale on both axes. The present view is kept while it holds them and they fill enough
 * of it, so that the axes do not swim.
 *
 * @param aspect width over height
 * @param fill the share of a new view that the points span
 */
export function viewOf(points: readonly Pair[], aspect: number, present?: View, fill = 0.7): View {
  const ends = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const [[left, right], [low, high]] = ends;
  const halfHeight = Math.max((right - left) / aspect, high - low, 0.2) / (2 * fill);
  const keeps =
    present &&
    Math.abs(present.half[0] / present.half[1] - aspect) < 1e-9 &&
    present.half[1] < 1.8 * halfHeight &&
    ends.every((both, axis) => both.every((end) => Math.abs(end - present.centre[axis]) < 0.9 * present.half[axis]));
  return keeps ? present : { centre: [(left + right) / 2, (low + high) / 2], half: [halfHeight * aspect, halfHeight] };
}

/** Where the panel faces, as a unit vector in the room. */
export const facingOf = (panel: Pose): Vec3 => panel.rotation[1];

/** The panel's outline in the room, enlarged if need be so that its longer side has `leastM`. */
export function panelOutline(panel: Pose & { elements: Pair; pitchM: Pair }, leastM: number): Vec3[] {
  const [width, height] = [0, 1].map((axis) => panel.elements[axis] * panel.pitchM[axis]);
  const half = Math.max(1, leastM / Math.max(width, height)) / 2;
  return [-1, 1, 1, -1, -1].map((x, i) => toRoom(panel, [x * half * width, 0, (i % 4 < 2 ? -1 : 1) * half * height]));
}
