import { expect, test } from "vitest";
import { burstsAt, paperPoint } from "../../benchmarks/scenes.js";
import { runTrials } from "../../benchmarks/trials.js";
import { anglesOf, degrees, distance, rotationOf, toRoom, wrap } from "../../src/model/geometry.js";
import { estimatorOf, expectOnBound, lab, paper } from "./benches.js";

test("single precision and rounded profiles still reach the bound at 69 dB", () => {
  const { placed } = expectOnBound(paper(paperPoint(5), { link: { txPowerDbm: 74 } }), 1.25);
  expect(placed[0].reflectedSnrDb).toBeGreaterThan(68);
});

test.each([{ drift: true }, { gainStepDb: 6 }, { drift: true, gainStepDb: -4 }])("%j in the burst", (flaws) => {
  expectOnBound({ ...paper(paperPoint(10)), flaws }, 1.35);
});

test.each([0.2, 1, -1.4])("a Doppler of %d turns over the burst is found", (dopplerTurns) => {
  const { placed } = expectOnBound({ ...paper(paperPoint(10)), flaws: { dopplerTurns } }, 1.5, 15);
  for (const fix of placed) expect(Math.abs(fix.dopplerTurns - dopplerTurns)).toBeLessThan(0.05);
});

test("a turned, moved, oblong panel with an odd number of rows and profiles", () => {
  const ris = { position: [1, -2, 3], rotation: rotationOf([0.2, -0.1, 2]), elements: [20, 11], pitchM: [0.02, 0.013] };
  const trial = lab({ ris, bs: { position: toRoom(ris, [3, 3, 0.4]) } }, 63);
  expectOnBound({ ...trial, position: toRoom(ris, trial.position) }, 1.25, 60);
});

test("a shared clock needs no direct path, and uses one that is there", () => {
  const shared = lab({ clock: { biasS: 2e-8 } });
  const blocked = runTrials({ ...shared, flaws: { direct: 0 } }, 30);
  expect(blocked.fixed).toBe(1);
  expect(blocked.worstSigmas).toBeLessThan(5);
  expect(blocked.placed[0]).toMatchObject({ clockBiasS: 2e-8, clockBiasSigmaS: 0 });
  expect(blocked.placed[0].directDelayS).toBeUndefined();
  expect(expectOnBound({ ...shared, flaws: { drift: true } }, 1.5).medianM).toBeLessThan(blocked.medianM / 1.5);
});

test("a fix carries the clock bias, both delays, the angles and both SNRs", () => {
  const { testbed, profiles, position } = paper(paperPoint(5));
  const { y, clockBiasS } = burstsAt(testbed, profiles, position)(1);
  const fix = estimatorOf({ testbed }, profiles).estimate({ y });
  const offS = (seen, truth) => Math.abs(wrap(seen - truth, 1 / testbed.ofdm.spacingHz));
  expect(offS(fix.clockBiasS, clockBiasS)).toBeLessThan(4 * fix.clockBiasSigmaS);
  expect(offS(fix.directDelayS, clockBiasS + distance(position, [5, 5, 0]) / 3e8)).toBeLessThan(1e-12);
  expect(offS(fix.reflectedDelayS, clockBiasS + (Math.hypot(5, 5) + Math.hypot(...position)) / 3e8)).toBeLessThan(
    1e-10,
  );
  expect(Math.abs(fix.azimuthDeg - 135)).toBeLessThan(0.5);
  expect(Math.abs(fix.elevationDeg - degrees(anglesOf(position).elevationRad))).toBeLessThan(0.5);
  // Friis: 38 dBm over the noise in 360 MHz, 13.2 m directly or 7.07 m and 11.2 m by 1024 elements, 48,000 samples.
  expect(fix.directSnrDb).toBeCloseTo(80.8, 0);
  expect(fix.reflectedSnrDb).toBeCloseTo(33.4, 0);
});
