import { expect, onTestFinished, type TestContext } from "vitest";
import { type BenchOptions, type MeasureOptions, openBench } from "../../src/bench/open.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import type { Burst } from "../../src/model/burst.js";
import { makeCodebooks } from "../../src/model/codebook.js";
import { distance } from "../../src/model/geometry.js";
import { type Testbed, testbedSchema } from "../../src/model/testbed/index.js";
import { testbedOf } from "../support/testbeds.js";

/** A test that runs beside others must give its own `onTestFinished`. */
type Options = Partial<BenchOptions & Pick<TestContext, "onTestFinished">>;

/** A simulated bench that is closed when the test ends. */
export async function simulatedOn(testbed: Testbed, options: Options = {}) {
  const bench = await openBench({ testbed, sim: true, ...options });
  (options.onTestFinished ?? onTestFinished)(() => bench.close());
  const sim = bench.sim ?? expect.unreachable();
  const codebooks = makeCodebooks(
    testbed,
    bench.panels.map(({ reflections }) => reflections),
  );
  const estimator = createEstimator({ testbed });
  const measure = (options?: MeasureOptions) => bench.measure(codebooks, options);
  const acquire = async (options?: MeasureOptions) => (await measure(options))[0];

  /** The burst's fix, which must be good and within five of its own standard deviations. */
  function goodFix(burst: Burst) {
    const fix = estimator.estimate(burst);
    if (fix.status !== "ok") return expect.unreachable(fix.reason);
    const errorM = distance(fix.position, sim.truthAt(burst.timeS, burst.receiver).position);
    expect(errorM).toBeLessThan(5 * fix.sigmaM);
    expect(fix.fit.widenedBy).toBeLessThan(2);
    return { ...fix, errorM };
  }
  return { testbed, bench, sim, codebook: codebooks[0], codebooks, estimator, measure, acquire, goodFix };
}

export function simulated(preset: string, changes: Record<string, object | string> = {}, options: Options = {}) {
  return simulatedOn(testbedOf(preset, { ...changes, radio: { waitS: 60, ...(changes.radio as object) } }), options);
}

export const LAB_PANEL = { elements: [16, 16], pitchM: [0.02, 0.013], board: "opensourceris" };

/** A small stepped bench of 24 MHz in free space. With `panels`, they take the place of `ris`. */
export const narrow = ({ ofdm, radio, sim, ...rest }: Record<string, object> = {}): Testbed =>
  testbedSchema.parse({
    ofdm: { carrierHz: 5.5e9, subcarriers: 50, spacingHz: 480e3, ...ofdm },
    bs: { position: [3, 3, 0.4] },
    ...(rest.panels ? {} : { ris: LAB_PANEL }),
    profiles: { count: 24 },
    radio: { sampleRateHz: 30.72e6, waitS: 60, ...radio },
    sim: { position: [-2.5, 3.5, -0.5], ...sim },
    ...rest,
  });
