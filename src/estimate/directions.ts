import type { Vec3 } from "../model/geometry.js";

/** Directions tried along a blind axis. */
export const SWEEP: readonly number[] = Array.from({ length: 41 }, (_, i) => Math.sin(((i - 20) / 41) * Math.PI));

/** The unit vector in front of the panel that is nearest to these cosines, in the panel's frame. */
export function directionFrom(cosX: number, cosZ: number): Vec3 {
  const shrink = Math.min(1, 0.9999 / Math.hypot(cosX, cosZ));
  const [x, z] = [cosX * shrink, cosZ * shrink];
  return [x, Math.sqrt(1 - x * x - z * z), z];
}
