/** [x, y, z] in metres, or a direction. */
export type Vec3 = readonly [number, number, number];
/** Three rows. */
export type Mat3 = readonly [Vec3, Vec3, Vec3];

export interface Pose {
  readonly position: Vec3;
  /** R: a point p is at s = R (p − position) in the panel's frame. */
  readonly rotation: Mat3;
}

export const IDENTITY: Mat3 = [
  [1, 0, 0],
  [0, 1, 0],
  [0, 0, 1],
];

export const add = (a: Vec3, b: Vec3): Vec3 => [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
export const sub = (a: Vec3, b: Vec3): Vec3 => [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
export const scale = (a: Vec3, factor: number): Vec3 => [a[0] * factor, a[1] * factor, a[2] * factor];
export const dot = (a: Vec3, b: Vec3): number => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const norm = (a: Vec3): number => Math.sqrt(dot(a, a));
export const distance = (a: Vec3, b: Vec3): number => norm(sub(a, b));
export const unit = (a: Vec3): Vec3 => scale(a, 1 / norm(a));
export const cross = (a: Vec3, b: Vec3): Vec3 => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];

export const vec3 = (entry: (axis: number) => number): Vec3 => [entry(0), entry(1), entry(2)];
export const mat3 = (entry: (row: number, column: number) => number): Mat3 => [
  vec3((column) => entry(0, column)),
  vec3((column) => entry(1, column)),
  vec3((column) => entry(2, column)),
];
export const traceOf = (m: Mat3): number => m[0][0] + m[1][1] + m[2][2];
export const transpose = (m: Mat3): Mat3 => mat3((row, column) => m[column][row]);
export const apply = (m: Mat3, v: Vec3): Vec3 => [dot(m[0], v), dot(m[1], v), dot(m[2], v)];
export const multiply = (a: Mat3, b: Mat3): Mat3 => mat3((i, j) => dot(a[i], [b[0][j], b[1][j], b[2][j]]));

export const degrees = (angleRad: number): number => (angleRad * 180) / Math.PI;
export const radians = (angleDeg: number): number => (angleDeg * Math.PI) / 180;

/** s = R (p − position). The panel lies in its own x–z plane and faces +y. */
export const toPanel = (pose: Pose, point: Vec3): Vec3 => apply(pose.rotation, sub(point, pose.position));
export const toRoom = (pose: Pose, local: Vec3): Vec3 => add(pose.position, apply(transpose(pose.rotation), local));

interface Angles {
  /** atan2(s₂, s₁): π/2 is straight ahead. */
  readonly azimuthRad: number;
  /** From the panel's +z axis: π/2 is level with the panel. */
  readonly elevationRad: number;
}

export function anglesOf(local: Vec3): Angles {
  return { azimuthRad: Math.atan2(local[1], local[0]), elevationRad: Math.acos(local[2] / norm(local)) };
}

export function directionOf({ azimuthRad, elevationRad }: Angles): Vec3 {
  const level = Math.sin(elevationRad);
  return [level * Math.cos(azimuthRad), level * Math.sin(azimuthRad), Math.cos(elevationRad)];
}

/** exp([ω]×): the right-handed turn by |ω| radians about ω. */
export function rotationOf(omega: Vec3): Mat3 {
  const angle = norm(omega);
  if (angle === 0) return IDENTITY;
  const axis = unit(omega);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return mat3((i, j) => cos * IDENTITY[i][j] + sin * cross(axis, IDENTITY[j])[i] + (1 - cos) * axis[i] * axis[j]);
}

/** The value congruent to `value` modulo `period` that lies nearest to zero. */
export const wrap = (value: number, period: number): number => value - period * Math.round(value / period);

/** The remainder in [0, period). */
export const modulo = (value: number, period: number): number => ((value % period) + period) % period;
