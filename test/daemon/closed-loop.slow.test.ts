import { beforeAll, expect, test } from "vitest";
import { withSimulatedDaemon } from "../../benchmarks/simulated.js";
import { sigmasOff } from "../../benchmarks/soak-verdict.js";
import { add, distance } from "../../src/model/geometry.js";
import { rms } from "../support/statistics.js";
import { testbedOf } from "../support/testbeds.js";

const WALK = 11;
const AFTER_JUMP = 5;
const JUMPS = [
  [3, 4, 0],
  [0, 0, 5],
];

/** The paper's bench at r = 20 m, with the receiver walking at 1 m/s, and then jumping. */
async function walk(adaptive, jumps) {
  const testbed = testbedOf("paper", { profiles: { adaptive }, sim: { velocity: [0.6, 0.8, 0] } });
  const results = [];
  const onResult = ({ fix, truth, pebM, track }) => results.push({ fix, truth, pebM, track });
  await withSimulatedDaemon(testbed, { threads: 1, onResult }, async ({ daemon, bench }) => {
    await daemon.run({ bursts: WALK, pace: "lossless" });
    for (const jump of jumps) {
      bench.sim.jumpTo(add(results.at(-1).truth.position, jump));
      await daemon.run({ bursts: results.length + AFTER_JUMP, pace: "lossless" });
    }
  });
  return results;
}

const errorM = ({ fix, truth }) => (fix.status === "ok" ? distance(fix.position, truth.position) : Infinity);
let [random, steered] = [[], []];
beforeAll(async () => {
  [random, steered] = await Promise.all([walk(false, []), walk(true, JUMPS)]);
}, 400_000);

test("walking speed spoils no burst", () => {
  // The first burst waits for the frame that measures the board's step.
  expect(distance(random[10].truth.position, random[1].truth.position)).toBeCloseTo(0.9, 1);
  expect(rms(random.map(errorM))).toBeLessThan(1.5 * random[0].pebM);
  expect(rms(steered.slice(1, WALK).map(errorM))).toBeLessThan(1.8 * steered[1].pebM);
});

test("after the first burst, steering lowers the raw fixes' RMSE at least 10 times", () => {
  expect(rms(random.map(errorM)) / rms(steered.slice(1, WALK).map(errorM))).toBeGreaterThan(10);
  expect(distance(steered[WALK - 1].track.velocity, [0.6, 0.8, 0])).toBeLessThan(0.4);
});

test("a receiver that jumps 5 m is under the beams again within 5 bursts", () => {
  for (const jump of JUMPS.keys()) {
    const fifth = steered[WALK + (jump + 1) * AFTER_JUMP - 1];
    expect(fifth.track.state).toBe("tracking");
    expect(Math.max(errorM(fifth), distance(fifth.track.position, fifth.truth.position))).toBeLessThan(0.05);
  }
});

test("no ok fix is wrong, not even while the beams point elsewhere", () => {
  const oks = steered.filter(({ fix }) => fix.status === "ok");
  expect(Math.max(...oks.map(({ fix, truth }) => sigmasOff(fix, truth.position)))).toBeLessThan(6);
});
