import { expect, test } from "vitest";
import { burstsAt, compactPaper, paperPoint } from "../../benchmarks/scenes.js";
import { runTrials } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { idealProfiles } from "../../src/model/codebook.js";
import { anglesOf, degrees, distance, rotationOf, toRoom, wrap } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { estimatorOf, expectOnBound, lab, paper } from "./benches.js";

test("it is on the bound, and 95% of its ellipsoids hold the truth", () => {
  const { coverage } = expectOnBound(paper(paperPoint(5)), 1.1, 300);
  expect(Math.abs(coverage - 0.95)).toBeLessThan(0.035);
});

test("it finds a reflection that is below the noise in every symbol", () => {
  const testbed = compactPaper();
  const profiles = randomProfiles(new Random(1), 256, [64, 64]);
  const { placed } = expectOnBound({ testbed, profiles, position: paperPoint(60) }, 1.4, 30);
  expect(placed[0].reflectedSnrDb).toBeLessThan(10 * Math.log10(256));
});

test("single precision and rounded profiles still reach the bound at 69 dB", () => {
  const { placed } = expectOnBound(paper(paperPoint(5), { link: { txPowerDbm: 74 } }), 1.25);
  expect(placed[0].reflectedSnrDb).toBeGreaterThan(68);
});

test.each([[[-7, 7, -10]], [[-1.5, 2, -1]], [[-0.3, 0.4, -0.2]]])("exact wavefronts and squint at %j", (position) => {
  expectOnBound(paper(position, { wavefront: "spherical" }), 1.3, 30);
});

test.each([{ drift: true }, { gainStepDb: 6 }, { drift: true, gainStepDb: -4 }])("%j in the burst", (flaws) => {
  expectOnBound({ ...paper(paperPoint(10)), flaws }, 1.35);
});

test("paths within one cell are on the bound without drift, and near it with drift", () => {
  expectOnBound(lab(), 1.2, 100);
  expectOnBound({ ...lab(), flaws: { drift: true } }, 1.6, 100);
});

test("paths a tenth of a cell apart are not biased by squint", () => {
  expectOnBound({ ...lab(), position: [-0.29, 0.4, -0.09] }, 2, 60);
});

test.each([0.2, 1, -1.4])("a Doppler of %d turns over the burst is found", (dopplerTurns) => {
  const { placed } = expectOnBound({ ...paper(paperPoint(10)), flaws: { dopplerTurns } }, 1.5, 15);
  for (const fix of placed) expect(Math.abs(fix.dopplerTurns - dopplerTurns)).toBeLessThan(0.05);
});

test("echoes of the direct path do not pull the range", () => {
  const directEchoes = [
    { extraM: 0.7, amplitude: 0.45 },
    { extraM: 2.9, amplitude: 0.4 },
    { extraM: 60, amplitude: 0.3 },
  ];
  expectOnBound({ ...paper(paperPoint(5)), flaws: { directEchoes } }, 1.3);
});

test.each([
  ["at the same delay", { toward: [-3.5, 3.5, 9], extraM: 1, amplitude: 0.6 }],
  ["later and stronger", { toward: [4, 8, -7], extraM: 4, amplitude: 1.5 }],
])("the line of sight wins over a second reflection %s", (_, echo) => {
  expectOnBound({ ...paper(paperPoint(5)), flaws: { panelEchoes: [echo] } }, 1.4, 25);
});

test("a turned, moved, oblong panel with an odd number of rows and profiles", () => {
  const ris = { position: [1, -2, 3], rotation: rotationOf([0.2, -0.1, 2]), elements: [20, 11], pitchM: [0.02, 0.013] };
  const trial = lab({ ris, bs: { position: toRoom(ris, [3, 3, 0.4]) } }, 63);
  expectOnBound({ ...trial, position: toRoom(ris, trial.position) }, 1.25, 60);
});

test("a single row is enough when the height is known", () => {
  const ue = { region: { min: [-9, 0, -0.8], max: [9, 9, -0.8] } };
  const { placed } = expectOnBound(
    lab({ ris: { elements: [32, 1], pitchM: [0.025, 0.025] }, link: { txPowerDbm: 20 }, ue }),
    1.35,
  );
  expect(placed[0].position[2]).toBe(-0.8);
  expect(placed[0].covariance[2]).toEqual([0, 0, 0]);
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

test("beams are on their bound, also when the receiver has left them", () => {
  const at = paperPoint(10);
  const { testbed } = paper(at);
  const profiles = idealProfiles(testbed, { count: 128, codebook: "beams", region: { min: at, max: at } });
  expectOnBound({ testbed, profiles, position: at, flaws: { drift: true } }, 1.35, 30);
  expectOnBound({ testbed, profiles, position: [at[0] + 3, at[1] + 1, at[2]] }, 1.35, 30);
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
