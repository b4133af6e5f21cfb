import { benchOf } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import { distance, dot, type Pose, radians, sub, unit, type Vec3 } from "../model/geometry.js";
import { indices, sum } from "../model/statistics.js";
import type { Pair } from "../plot/index.js";
import type { Scenario } from "./scenario.js";

const PLACES = 24;
/** A bound knows nothing of an element's pattern, so it would overrate a panel that is lit more steeply than this. */
const STEEPEST_FEED_RAD = radians(70);
/** From the transmitter and from the other panels. */
const CLEARANCE_M = 1;

/** Evenly spaced places along the floor's outline, at the first panel's height, each facing the floor. */
function posesAlong(floor: readonly Pair[], heightM: number): Pose[] {
  const walls = floor.map(([x, y], i) => {
    const [nextX, nextY] = floor[(i + 1) % floor.length];
    return { x, y, dx: nextX - x, dy: nextY - y, lengthM: Math.hypot(nextX - x, nextY - y) };
  });
  const inward = Math.sign(sum(walls.map(({ x, y, dx, dy }) => x * dy - y * dx)));
  const stepM = sum(walls.map(({ lengthM }) => lengthM)) / PLACES;
  const round = (value: number, digits: number): number => Number(value.toFixed(digits)) + 0;
  return walls.flatMap(({ x, y, dx, dy, lengthM }) => {
    const count = Math.round(lengthM / stepM);
    const [alongX, alongY] = [dx, dy].map((part) => round((inward * part) / lengthM, 6));
    return indices(count).map((i): Pose => {
      const share = (i + 0.5) / count;
      return {
        position: [round(x + share * dx, 2), round(y + share * dy, 2), heightM],
        rotation: [
          [alongX, alongY, 0],
          [0 - alongY, alongX, 0],
          [0, 0, 1],
        ],
      };
    });
  });
}

/** The bench with one more panel like its first, for each place on the floor's outline where one could hang. */
export function placements(scenario: Scenario, floor: readonly Pair[]): { pose: Pose; scenario: Scenario }[] {
  const { testbed, boards, files } = scenario;
  if (files) {
    const problem = "--add-panel needs a codebook for the new panel.";
    throw new InputError("BAD_USAGE", problem, "Leave out --states and --profiles.");
  }
  const { panels } = benchOf(testbed);
  const fixtures: Vec3[] = [testbed.bs.position, ...panels.map(({ position }) => position)];
  const usable = posesAlong(floor, testbed.ris.position[2]).filter(
    ({ position, rotation }) =>
      fixtures.every((other) => distance(position, other) >= CLEARANCE_M) &&
      dot(unit(sub(testbed.bs.position, position)), rotation[1]) > Math.cos(STEEPEST_FEED_RAD),
  );
  if (usable.length === 0) {
    const problem = "No place on the floor's outline faces the transmitter.";
    throw new InputError("BAD_VALUE", problem, "Give --floor the walls of the room, around the transmitter.");
  }
  return usable.map((pose) => ({
    pose,
    scenario: {
      ...scenario,
      testbed: { ...testbed, panels: [...panels, { ...panels[0], ...pose, name: "added" }] },
      boards: [...boards, boards[0]],
    },
  }));
}
