import { expect, test } from "vitest";
import { measureLive } from "../../benchmarks/live.js";
import { complaints, sigmasOff } from "../../benchmarks/soak-verdict.js";
import { readTestbed } from "../../src/files/testbed.js";
import { fixAt } from "../support/fixes.js";

const memory = (heapGrowthMb, residentGrowthMb) =>
  Array.from({ length: 20 }, (_, i) => ({ heapMb: 20 + heapGrowthMb * i, residentMb: 200 + residentGrowthMb * i }));
const sound = { published: 10_000, ok: 9990, heard: 10_000, worstSigmas: 4.5, memory: memory(0, 0) };

test.each([
  [{}, ""],
  [{ worstSigmas: 6.2 }, "an ok fix was 6.2 standard deviations off"],
  [{ ok: 0 }, "only 0 of 10000 bursts gave a position"],
  [{ heard: 17 }, "the client got 17 of 10000 fixes in order"],
  [{ memory: memory(0.2, 0) }, "heapMb grew by 2.0"],
  [{ memory: memory(0, 5) }, "residentMb grew by 50.0"],
])("the soak's verdict %#", (changes, complaint) => {
  expect(complaints({ ...sound, ...changes }).join()).toBe(complaint);
});

test("an error is judged along the axis in which it lies, and a fixed coordinate is left out", () => {
  const covariance = [
    [1, 0, 0],
    [0, 1e-4, 0],
    [0, 0, 0],
  ];
  expect(sigmasOff(fixAt([3, 0.04, 0], 0, { covariance }), [0, 0, 0])).toBeCloseTo(5);
});

test("the live benchmark's figures agree with one another", async () => {
  const figures = await measureLive(3, readTestbed("small"));
  expect(figures.bursts).toBe(3);
  // A frame of this bench has 48 columns of at least 128 samples. No bound here depends on the computer's speed.
  expect(figures.samples / 3).toBeGreaterThan(48 * 128);
  expect(figures.samples / 3).toBeLessThan(4 * 48 * 128);
  expect(figures.p99DelayMs).toBeGreaterThanOrEqual(figures.medianDelayMs);
  // Each fix came within the run, and three of them took at least twice the median.
  expect(2 * figures.medianDelayMs).toBeLessThan((1000 * figures.samples) / figures.samplesPerS);
  expect(figures.medianDelayMs * figures.demodulatedPerS * figures.longestStallMs).toSatisfy(
    (product) => Number.isFinite(product) && product > 0,
  );
});
