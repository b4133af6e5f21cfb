import { expect } from "vitest";
import { benchOf, compactPaper } from "../../benchmarks/scenes.js";
import { runTrials } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { observationOf } from "../../src/model/burst.js";
import { randomProfiles } from "../../src/model/profiles.js";

/** The lab's bench with an ideal one-bit panel, whose two paths are less than a cell apart. */
export function lab(changes = {}, count = 64) {
  const testbed = benchOf("lab", changes);
  return {
    testbed,
    profiles: randomProfiles(new Random(1), count, testbed.ris.elements, 1),
    position: [-2.5, 3.5, -0.8],
  };
}

/** The paper's band and geometry with a quarter of its elements and half its profiles, and 9 dB more power for that. */
export function paper(position, changes = {}) {
  const ris = { elements: [32, 32], pitchM: [0.005, 0.005] };
  const testbed = compactPaper({ ris, link: { txPowerDbm: 38 }, ...changes });
  return { testbed, profiles: randomProfiles(new Random(1), 128, ris.elements), position };
}

export const codesOf = (trial, count = 10) => [
  ...new Set(runTrials(trial, count).fixes.map((fix) => fix.code ?? fix.status)),
];

/** Every burst is fixed, near the bound, and never far outside its own ellipsoid. */
export function expectOnBound(trial, limit, count = 40) {
  const result = runTrials(trial, count);
  expect(result.fixed).toBe(1);
  expect(result.overBound).toBeLessThan(limit);
  expect(result.worstSigmas).toBeLessThan(5);
  return result;
}

/** An estimator of single matrices under one codebook. */
export function estimatorOf(setup, profiles) {
  const estimator = createEstimator(setup);
  return { estimate: ({ y }) => estimator.estimate(observationOf(setup.testbed, profiles, y)) };
}
