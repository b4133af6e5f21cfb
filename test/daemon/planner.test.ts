import { expect, onTestFinished, test } from "vitest";
import { Planner } from "../../src/daemon/planner.js";
import { flatReflections } from "../../src/model/reflections.js";
import { testbedOf } from "../support/testbeds.js";

test("a wall across the direct path raises the bound of a simulated fix", async () => {
  const obstacles = [{ min: [0, 1.5, -1], max: [0.2, 2.5, 0], lossDb: 60 }];
  const testbed = testbedOf("small", { sim: { room: { obstacles } } });
  const planner = new Planner(testbed, [flatReflections([1, 0, -1, 0])]);
  onTestFinished(() => planner.close());
  const [{ profiles }] = await planner.codebooks();
  const burst = { segments: [{ carrierHz: testbed.ofdm.carrierHz, profiles: [profiles] }] };
  const behind = await planner.pebM(testbed, burst, [-1.5, 2, -0.6]);
  const above = await planner.pebM(testbed, burst, [-1.5, 2, 0.6]);
  expect(behind / above).toBeGreaterThan(2);
});
