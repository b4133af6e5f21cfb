import { expect, it } from "vitest";
import { openBench } from "../../src/bench/open.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { makeCodebooks } from "../../src/model/codebook.js";
import { distance } from "../../src/model/geometry.js";
import { predict } from "../../src/study/predict.js";
import { scenarioOf } from "../../src/study/scenario.js";
import { rms } from "../support/statistics.js";
import { testbedOf } from "../support/testbeds.js";

async function simulated(txPowerDbm: number) {
  const narrow = { ofdm: { subcarriers: 50, spacingHz: 62_500 }, radio: { sampleRateHz: 4e6 } };
  const testbed = testbedOf("lab", { ...narrow, link: { txPowerDbm } });
  const bench = await openBench({ testbed, sim: true });
  const [estimator, errorsM] = [createEstimator({ testbed }), []];
  try {
    const codebooks = makeCodebooks(testbed, [bench.panels[0].reflections]);
    for (let i = 0; i < 30; i++) {
      const fix = estimator.estimate((await bench.measure(codebooks))[0]);
      if (fix.status === "ok") errorsM.push(distance(fix.position, testbed.sim.position));
    }
  } finally {
    await bench.close();
  }
  expect(errorsM.length).toBeGreaterThan(20);
  return { rmseM: rms(errorsM), ...predict(scenarioOf(testbed), [testbed.sim.position], true)[0] };
}

it("a stepped bench at 4 MS/s, whose paper's bound is 3 cm, gives no more than the bound with switching", async () => {
  const { rmseM, pebM, switching } = await simulated(16);
  expect(pebM).toBeCloseTo(0.03, 2);
  expect(switching.pebM / pebM).toBeGreaterThan(1.4);
  expect(rmseM).toBeGreaterThan(0.7 * pebM);
  expect(rmseM).toBeLessThan(1.4 * switching.pebM);
});
