import fc from "fast-check";
import { expect, test } from "vitest";
import { burstsAt } from "../../benchmarks/scenes.js";
import { runTrials } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { FEW_COLUMNS_NATS } from "../../src/estimate/thresholds.js";
import { distance } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { mean } from "../../src/model/statistics.js";
import { codesOf, estimatorOf, lab } from "./benches.js";

test("no reflection gives no fix", () => {
  expect(codesOf({ ...lab(), flaws: { reflected: 0, drift: true } }, 200)).toEqual(["no-reflection"]);
});

test("a grazing path that noise carries past the horizon is still a rival of its grating lobe", () => {
  const ofdm = { carrierHz: 5.5e9, subcarriers: 228, spacingHz: 1e6 };
  const changes = { ofdm, bs: { position: [4.66, 6.19, -0.9] }, ris: { elements: [2, 7], pitchM: [0.04, 0.04] } };
  const trial = lab({ ...changes, link: { txPowerDbm: 21.4 } }, 7);
  expect(codesOf({ ...trial, position: [4.9, 1.1, 2.26], flaws: { drift: true } }, 30)).not.toContain("ok");
});

test("on any bench, a fix is within six of its own standard deviations, and a good bench is not refused", () => {
  const between = (min, max) => fc.integer({ min: 100 * min, max: 100 * max }).map((value) => value / 100);
  const point = fc.tuple(between(-6, 6), between(0.5, 8), between(-3, 3));
  const bench = fc.record({
    bs: point,
    position: point,
    elements: fc.tuple(fc.integer({ min: 1, max: 18 }), fc.integer({ min: 1, max: 18 })),
    pitch: between(0.01, 0.05),
    subcarriers: fc.integer({ min: 4, max: 300 }),
    count: fc.integer({ min: 2, max: 70 }),
    txPowerDbm: between(-10, 30),
    drift: fc.boolean(),
    clock: fc.constantFrom({}, { biasS: 1e-8 }),
  });
  const clear = [];
  fc.assert(
    fc.property(bench, ({ bs, position, elements, pitch, subcarriers, count, txPowerDbm, drift, clock }) => {
      fc.pre(distance(bs, position) > 0.3);
      const ofdm = { carrierHz: 5.5e9, subcarriers, spacingHz: 1e6 };
      const changes = {
        ofdm,
        bs: { position: bs },
        ris: { elements, pitchM: [pitch, pitch] },
        link: { txPowerDbm },
        clock,
      };
      const { placed, worstSigmas, pebM } = runTrials({ ...lab(changes, count), position, flaws: { drift } }, 1);
      // Nothing excuses a refusal here: no grating lobes, enough of everything, and a bound far below the range.
      const isAmple = pitch < 0.027 && Math.min(...elements) > 3 && count > 15 && subcarriers > 15;
      if (isAmple && pebM < 0.02 * Math.hypot(...position)) clear.push(placed.length);
      expect(worstSigmas).toBeLessThan(6);
    }),
    { seed: 1, numRuns: 600, endOnFailure: true },
  );
  expect(clear.length).toBeGreaterThan(30);
  expect(mean(clear)).toBeGreaterThan(0.95);
});

test("with a dozen profiles, the wrong ones pass for a reflection no more often than the threshold allows", () => {
  const { testbed, position } = lab({ link: { txPowerDbm: 30 } }, 11);
  const passed = Array.from({ length: 200 }, (_, seed) => {
    const [shown, told] = [0, 1].map((which) => randomProfiles(new Random(seed, which), 11, [16, 16], 1));
    return Number(estimatorOf({ testbed }, told).estimate(burstsAt(testbed, shown, position)(seed)).status === "ok");
  });
  expect(mean(passed)).toBeLessThan(Math.exp(-FEW_COLUMNS_NATS));
});
