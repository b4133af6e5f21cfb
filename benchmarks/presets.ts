// The accuracy of the presets in furnished rooms, through the simulated boards and radios.
//
//   node dist/benchmarks/presets.js [PLACES] [PRESET…]
import { openBench } from "../src/bench/open.js";
import { median } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import { createEstimator } from "../src/estimate/estimator.js";
import { readTestbed } from "../src/files/testbed.js";
import { makeCodebooks } from "../src/model/codebook.js";
import type { Fix } from "../src/model/fix.js";
import { distance, type Vec3, vec3 } from "../src/model/geometry.js";
import { type Testbed, testbedSchema } from "../src/model/testbed/index.js";
import { columns, formatLength, formatTime } from "../src/model/words.js";

const ROOMS = 4;
/** Where the receiver is put: 2 to 6 m from the first panel, and behind the wall of "two-panels". */
const [NEAR, FAR]: readonly Vec3[] = [
  [-3, 2, -0.7],
  [0, 5.5, 0.4],
];

interface Trial {
  readonly fix: Fix;
  readonly truth: Vec3;
  readonly durationS: number;
}

/** The preset in the room of "b210", or in its own, with other furniture and another height of the floor. */
function inRoom(preset: string, seed: number): Testbed {
  const testbed = readTestbed(preset);
  const room = testbed.sim.room ?? readTestbed("b210").sim.room;
  const min = room?.min && [room.min[0], room.min[1], room.min[2] + 0.3 * (seed / ROOMS - 0.5)];
  return testbedSchema.parse({ ...testbed, sim: { ...testbed.sim, room: { ...room, min, seed } } });
}

async function trialsIn(testbed: Testbed, seed: number, places: number): Promise<Trial[]> {
  const bench = await openBench({ testbed, sim: true, seed });
  const [estimator, random] = [createEstimator({ testbed }), new Random(seed)];
  const codebooks = makeCodebooks(
    testbed,
    bench.panels.map(({ reflections }) => reflections),
  );
  const trials: Trial[] = [];
  try {
    while (trials.length < places) {
      const truth = vec3((axis) => random.between(NEAR[axis], FAR[axis]));
      bench.sim?.moveTo(truth);
      const [burst] = await bench.measure(codebooks);
      trials.push({ fix: estimator.estimate(burst), truth, durationS: bench.plan.durationS });
    }
  } finally {
    await bench.close();
  }
  return trials;
}

function summary(trials: readonly Trial[]): string[] {
  const fixed = trials.flatMap(({ fix, truth }) =>
    fix.status === "ok" ? { errorM: distance(fix.position, truth), sigmaM: fix.sigmaM } : [],
  );
  const errorsM = fixed.map(({ errorM }) => errorM).sort((a, b) => a - b);
  const lengths = [median(errorsM), errorsM[Math.ceil(0.9 * errorsM.length) - 1], errorsM[errorsM.length - 1]];
  const figures = [...lengths, median(fixed.map(({ sigmaM }) => sigmaM))];
  const cells = figures.map((metres) => (fixed.length > 0 ? formatLength(metres) : "-"));
  return [`${fixed.length} of ${trials.length}`, ...cells, formatTime(trials[0].durationS)];
}

const [places = "6", ...named] = process.argv.slice(2);
const rows = [["preset", "fixed", "median error", "90 %", "worst", "median stated", "a burst takes"]];
for (const preset of named.length > 0 ? named : ["b210", "plutos", "two-panels", "lab"]) {
  const trials: Trial[] = [];
  for (let seed = 1; seed <= ROOMS; seed++)
    trials.push(...(await trialsIn(inRoom(preset, seed), seed, Number(places))));
  rows.push([preset, ...summary(trials)]);
}
console.log(columns(rows).join("\n"));
