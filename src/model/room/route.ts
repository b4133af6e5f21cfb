import { add, distance, norm, scale, sub, toPanel, toRoom, type Vec3 } from "../geometry.js";
import type { Testbed } from "../testbed/index.js";

const RECEIVER_SPACING_M = 0.5;
const NOT_WALKING = { path: undefined, velocity: undefined };

/** A place for each time. */
export type Route = (timeS: number) => Vec3;

/** Through these corners and back to the first, over and over. */
export function loopThrough(points: readonly Vec3[], speedMPerS: number): Route {
  const corners = [...points, points[0]];
  const legsM = corners.slice(1).map((corner, i) => distance(corner, corners[i]));
  const loopM = legsM.reduce((sum, leg) => sum + leg);
  if (loopM === 0) return () => points[0];
  return (timeS) => {
    let leftM = Math.max(0, timeS * speedMPerS) % loopM;
    let leg = 0;
    while (leg < legsM.length - 1 && leftM >= legsM[leg]) leftM -= legsM[leg++];
    return add(corners[leg], scale(sub(corners[leg + 1], corners[leg]), legsM[leg] && leftM / legsM[leg]));
  };
}

/** The middle of ue.region, else as far from the panel as the transmitter, on the other side and a little lower. */
function startOf({ sim, ue, ris, bs }: Testbed): Vec3 {
  if (sim.position) return sim.position;
  if (ue.region) return scale(add(ue.region.min, ue.region.max), 0.5);
  const feed = toPanel(ris, bs.position);
  return toRoom(ris, scale([feed[0] < 0 ? 0.57 : -0.57, 0.8, -0.18], norm(feed)));
}

/** How a receiver moves. `sim`'s own keys are the first one's, and each further one starts a step along the panel's x. */
export function walkOf(testbed: Testbed, index: number) {
  const { sim, ris, receivers } = testbed;
  const position = add(startOf(testbed), scale(ris.rotation[0], index * RECEIVER_SPACING_M));
  const { path, velocity } = index === 0 ? sim : NOT_WALKING;
  return {
    position,
    path,
    velocity,
    speedMPerS: sim.speedMPerS,
    ...(receivers && sim.receivers?.[receivers[index].name]),
  };
}
