import { z } from "zod";
import type { Vec3 } from "../model/geometry.js";
import { ESTIMATOR_NAMES } from "../model/setup.js";
import { type Testbed, testbedSchema } from "../model/testbed/index.js";
import { paperReport } from "./paper-report.js";
import { LANDMARKS, type Published } from "./published.js";
import type { Scenario } from "./scenario.js";
import { accuracyOf, type BoundsTask, type Results, type Study, trialTasks } from "./tasks.js";

export const paperPlan = z.strictObject({
  kind: z.literal("paper"),
  /** The paper's Table I. */
  testbed: testbedSchema,
  seed: z.int().min(0),
  trials: z.int().min(1),
  /** Further draws of the profiles, which show how far a bound depends on the draw. */
  draws: z.int().min(0),
  mostElements: z.int().min(100),
});

/** Fig. 2: 30 distances from 1 to 35 m, evenly spaced on a log axis. */
const DISTANCES_M = Array.from({ length: 30 }, (_, i) => Number((35 ** (i / 29)).toPrecision(7)));
/** Fig. 3: square panels with these sides, at four distances. */
const SIDES = [10, 15, 25, 39, 63, 100, 158, 251, 398, 630, 1000];
const SIZE_DISTANCES_M = [20, 30, 40, 50];
/** Further draws stop at this side. Their spread comes from the number of profiles, and larger panels only take longer. */
const LARGEST_REDRAWN_SIDE = 100;

const onPath = (rM: number): Vec3 => [-rM / Math.SQRT2, rM / Math.SQRT2, -10];

/** Independent uniform phases, as in the paper. Draw 0 is the one that the figures show. */
function drawnScenario(testbed: Testbed, seed: number, draw: number, side?: number): Scenario {
  const elements = side ? ([side, side] as const) : testbed.ris.elements;
  const profiles = { ...testbed.profiles, codebook: "random" as const, seed: seed + 1_000_003 * draw };
  return { testbed: { ...testbed, ris: { ...testbed.ris, elements }, profiles }, boards: [null], symbols: 1 };
}

/** Figures 2 and 3 of the paper. */
export function paperStudy(plan: z.output<typeof paperPlan>, published: Published = LANDMARKS): Study {
  const { testbed, seed, trials } = plan;
  const draws = Array.from({ length: 1 + plan.draws }, (_, draw) => draw);
  const alongPath = draws.map(
    (draw): BoundsTask => ({
      kind: "bounds",
      id: `path draw ${draw}`,
      scenario: drawnScenario(testbed, seed, draw),
      positions: DISTANCES_M.map(onPath),
    }),
  );
  const sizes = SIDES.filter((side) => side ** 2 <= plan.mostElements).flatMap((side) =>
    SIZE_DISTANCES_M.map((rM) => ({
      rM,
      elements: side ** 2,
      tasks: (side > LARGEST_REDRAWN_SIDE ? [0] : draws).map(
        (draw): BoundsTask => ({
          kind: "bounds",
          id: `side ${side} r ${rM} draw ${draw}`,
          scenario: drawnScenario(testbed, seed, draw, side),
          positions: [onPath(rM)],
          streamed: true,
        }),
      ),
    })),
  );
  const { scenario } = alongPath[0];
  const atDistance = DISTANCES_M.map((rM, point) =>
    trialTasks({ scenario, position: onPath(rM), estimators: ESTIMATOR_NAMES, seed, point }, trials),
  );

  const report = (results: Results) => {
    const distances = DISTANCES_M.map((rM, point) => ({
      rM,
      draws: alongPath.map((task) => results(task)[point]),
      default: accuracyOf(atDistance[point], "default", results),
      paper: accuracyOf(atDistance[point], "paper", results),
    }));
    const bySize = sizes.map(({ tasks, ...size }) => ({ ...size, draws: tasks.map((task) => results(task)[0][0]) }));
    return paperReport({ trials, distances, sizes: bySize }, published);
  };
  // The slowest tasks go first, so that no thread is left alone with one at the end.
  return { tasks: [...sizes.flatMap(({ tasks }) => tasks).reverse(), ...alongPath, ...atDistance.flat()], report };
}
