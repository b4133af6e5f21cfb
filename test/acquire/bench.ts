import { expect, onTestFinished } from "vitest";
import { type BenchOptions, type MeasureOptions, openBench } from "../../src/bench/open.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import type { Burst } from "../../src/model/burst.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { distance } from "../../src/model/geometry.js";
import { testbedOf } from "../support/testbeds.js";

/** A simulated bench that is closed when the test ends. */
export async function simulated(
  preset: string,
  changes: Record<string, object | string> = {},
  options: Partial<BenchOptions> = {},
) {
  const testbed = testbedOf(preset, { ...changes, radio: { waitS: 60, ...(changes.radio as object) } });
  const bench = await openBench({ testbed, sim: true, ...options });
  onTestFinished(() => bench.close());
  const sim = bench.sim ?? expect.unreachable();
  const codebook = makeCodebook(testbed, bench.panels[0].reflections);
  const estimator = createEstimator({ testbed });
  const acquire = async (options?: MeasureOptions) => (await bench.measure([codebook], options))[0];

  /** The burst's fix, which must be good and within five of its own standard deviations. */
  function goodFix(burst: Burst) {
    const fix = estimator.estimate(burst);
    if (fix.status !== "ok") return expect.unreachable(fix.reason);
    const errorM = distance(fix.position, sim.truthAt(burst.timeS).position);
    expect(errorM).toBeLessThan(5 * fix.sigmaM);
    expect(fix.fit.widenedBy).toBeLessThan(2);
    return { ...fix, errorM };
  }
  return { testbed, bench, sim, codebook, estimator, acquire, goodFix };
}
