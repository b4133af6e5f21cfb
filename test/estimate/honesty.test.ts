import { expect, test } from "vitest";
import { burstsAt, paperPoint } from "../../benchmarks/scenes.js";
import { runTrials, squaredSigmas } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { distance } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { codesOf, estimatorOf, expectOnBound, lab, paper } from "./benches.js";

/** Estimates one burst of a trial after `spoil` has had it. */
function spoiled({ testbed, profiles, position }, spoil, setup = {}) {
  const { y } = burstsAt(testbed, profiles, position)(1);
  return estimatorOf({ testbed, ...setup }, profiles).estimate({ y: spoil(y) ?? y });
}

test("no direct path gives no fix", () => {
  expect(codesOf({ ...lab(), flaws: { direct: 0 } })).toEqual(["no-direct-path"]);
  expect(codesOf({ ...lab(), flaws: { direct: 0, reflected: 0 } })).toEqual(["no-direct-path"]);
});

test("the wrong profiles give no fix", () => {
  const { testbed, profiles, position } = lab();
  const estimator = estimatorOf({ testbed }, randomProfiles(new Random(7), 64, [16, 16], 1));
  const next = burstsAt(testbed, profiles, position);
  for (let seed = 0; seed < 10; seed++) expect(estimator.estimate(next(seed)).code).toBe("poor-fit");
});

test("grating lobes are listed, until a region rules them out", () => {
  const changes = { ris: { elements: [12, 12], pitchM: [0.055, 0.055] }, wavefront: "plane" };
  const trial = lab(changes);
  for (const fix of runTrials(trial, 5).fixes) {
    expect(fix.code).toBe("ambiguous");
    expect(fix.candidates.length).toBeGreaterThan(1);
    expect(Math.min(...fix.candidates.map((place) => distance(place, trial.position)))).toBeLessThan(0.3);
  }
  expectOnBound(lab({ ...changes, ue: { region: { min: [-9, 0, -2], max: [-1, 9, 1] } } }), 1.3);
});

test("a mirror image is listed", () => {
  const trial = lab({ bs: { position: [0, 4, 0] }, wavefront: "plane" });
  const { values } = trial.profiles;
  for (let t = 0; t < 64; t++)
    for (let m = 0; m < 128; m++) values[2 * (256 * t + 255 - m)] = values[2 * (256 * t + m)];
  const [{ candidates }] = runTrials(trial, 1).fixes;
  expect(candidates.map(([x]) => Math.round(2 * x) / 2).sort()).toEqual([-2.5, 2.5]);
});

test("a geometry that cannot be solved gives no fix", () => {
  expect(codesOf(lab({ ris: { elements: [32, 1], pitchM: [0.025, 0.025] }, wavefront: "plane" }))).toEqual([
    "unsolvable",
  ]);
  expect(codesOf({ ...lab({ link: { txPowerDbm: 45 } }), position: [-400, 560, -130] })).not.toContain("ok");
});

test("a receiver outside the region is not put inside it", () => {
  expect(codesOf(lab({ ue: { region: { min: [0, 0, -2], max: [9, 9, 1] } } }))).toEqual(["outside-region"]);
  expect(codesOf(lab({ ue: { region: { min: [-9, 0, 1], max: [9, 9, 1] } } }))).toEqual(["outside-region"]);
});

test("a panel that follows its model badly widens the covariance, and the fix says so", () => {
  const { testbed, profiles, position } = lab({ link: { txPowerDbm: 25 } });
  const random = new Random(3);
  const real = { ...profiles, values: profiles.values.map((value) => value + 0.15 * random.normal()) };
  const fix = estimatorOf({ testbed }, profiles).estimate(burstsAt(testbed, real, position)(1));
  expect(fix.fit.widenedBy).toBeGreaterThan(20);
  expect(fix.warnings).toEqual([expect.stringContaining("fits worse than noise")]);
  expect(squaredSigmas(fix, position)).toBeLessThan(16);
});

test("a drooping band is not taken for an earlier path, and a calibrated one costs nothing", () => {
  const trial = paper(paperPoint(5));
  const droop = (n) => 1 - 1.2 * (n / 374 - 0.5) ** 2;
  const spoil = (y) => y.map((value, i) => value * droop(Math.floor(i / 256)));
  const raw = spoiled(trial, spoil);
  expect(distance(raw.position, trial.position)).toBeLessThan(0.15);
  expect(squaredSigmas(raw, trial.position)).toBeLessThan(16);
  const bandResponse = Float32Array.from({ length: 750 }, (_, i) => (i % 2 ? 0 : droop(i / 2)));
  const calibrated = spoiled(trial, spoil, { corrections: { bandResponse } });
  expect(distance(calibrated.position, spoiled(trial, () => undefined).position)).toBeLessThan(1e-4);
});

test.each([
  ["triggered", -3, (t) => Math.max(0, t - 3)],
  ["triggered", 2, (t) => Math.min(63, t + 2)],
  ["free", -23, (t) => (t + 41) % 64],
])("a %s panel that ran %i profiles off is followed", (sync, shift, profileAt) => {
  const { placed } = expectOnBound({ ...lab(), sync, flaws: { profileAt } }, 1.6, 15);
  expect(new Set(placed.map((fix) => fix.profileShift))).toEqual(new Set([shift]));
});

test.each([6, 32, 58])("a step missed at column %i rejects the burst", (missed) => {
  const flaws = { profileAt: (t) => (t < missed ? t : t - 1) };
  expect(codesOf({ ...lab(), sync: "triggered", flaws })).toEqual(["missed-step"]);
});

test("symbols that dropped out are left out, and the fix says so", () => {
  const trial = lab();
  const fix = spoiled(trial, (y) => y.map((value, i) => ((i >> 1) % 64 < 5 ? 0 : value)));
  expect(fix.warnings).toEqual(["5 of 64 symbols had no signal and were left out."]);
  expect(squaredSigmas(fix, trial.position)).toBeLessThan(16);
});

test.each([0, 12_345, 95_999])("NaN at index %i is bad data, and the next burst is unharmed", (at) => {
  const { testbed, profiles, position } = paper(paperPoint(5));
  const estimator = estimatorOf({ testbed }, profiles);
  const { y } = burstsAt(testbed, profiles, position)(1);
  const before = estimator.estimate({ y });
  expect(estimator.estimate({ y: y.with(at, Number.NaN) }).code).toBe("bad-data");
  expect(estimator.estimate({ y: y.map(() => 0) }).code).toBe("bad-data");
  expect(estimator.estimate({ y })).toEqual(before);
});

test.each([1e-25, 1e25])("the scale %d changes nothing", (factor) => {
  const fix = spoiled(lab(), (y) => y.map((value) => value * factor));
  expect(distance(fix.position, spoiled(lab(), () => undefined).position)).toBeLessThan(1e-3);
});
