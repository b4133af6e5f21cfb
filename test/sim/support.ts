import { expect, onTestFinished } from "vitest";
import { openBench } from "../../src/bench/open.js";
import { energyOf, inner } from "../../src/dsp/complex.js";
import { makeCodebooks } from "../../src/model/codebook.js";
import { testbedOf } from "../support/testbeds.js";

/** A shared clock and next to no noise, so that Y can be held against the model itself. */
export const CLEAN = { clock: { biasS: 0 }, link: { txPowerDbm: 100 }, profiles: { count: 12 } };

/** A simulated bench that is closed when the test ends. */
export async function simulated(preset: string, changes: Record<string, object | string> = {}, seed = 1) {
  const testbed = testbedOf(preset, { ...changes, radio: { waitS: 20, ...(changes.radio as object) } });
  const bench = await openBench({ testbed, sim: true, seed });
  onTestFinished(() => bench.close());
  const codebooks = makeCodebooks(
    testbed,
    bench.panels.map(({ reflections }) => reflections),
  );
  const measure = () => bench.measure(codebooks);
  const acquire = async () => (await measure())[0];
  return { testbed, bench, sim: bench.sim ?? expect.unreachable(), codebook: codebooks[0], measure, acquire };
}

/** The share of y's amplitude that no multiple of the model explains. */
export const unexplained = (y: Float32Array | Float64Array, model: Float32Array | Float64Array): number =>
  Math.sqrt(Math.max(0, 1 - Math.hypot(...inner(model, y)) ** 2 / energyOf(y) / energyOf(model)));

/** What changes from column to column of Y, row-major [N, T]. */
export function switched(y: Float32Array, columns: number): Float64Array {
  const meanAt = (i: number): number => {
    const first = i - (i % (2 * columns)) + (i % 2);
    return Array.from({ length: columns }, (_, t) => y[first + 2 * t]).reduce((sum, value) => sum + value) / columns;
  };
  return Float64Array.from(y, (value, i) => value - meanAt(i));
}
