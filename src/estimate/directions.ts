import { beamwidthsOf } from "../model/beams.js";
import { toPanel, unit, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";

/** Directions tried along a blind axis. */
export const SWEEP: readonly number[] = Array.from({ length: 41 }, (_, i) => Math.sin(((i - 20) / 41) * Math.PI));

/** The unit vector in front of the panel that is nearest to these cosines, in the panel's frame. */
export function directionFrom(cosX: number, cosZ: number): Vec3 {
  const shrink = Math.min(1, 0.9999 / Math.hypot(cosX, cosZ));
  const [x, z] = [cosX * shrink, cosZ * shrink];
  return [x, Math.sqrt(1 - x * x - z * z), z];
}

/** How far a direction lies from the one into which the panel mirrors the transmitter. */
export function beamwidthsOffSpecular(testbed: Testbed, cosX: number, cosZ: number): number {
  const [x, , z] = unit(toPanel(testbed.ris, testbed.bs.position));
  const [widthX, widthZ] = beamwidthsOf(testbed);
  return Math.hypot((cosX + x) / widthX, (cosZ + z) / widthZ);
}
