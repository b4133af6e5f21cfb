import { expect, test } from "vitest";
import { createEstimator, makeProfiles, readTestbed, simulateBurst } from "../../src/index.js";
import { distance } from "../../src/model/geometry.js";

const testbed = readTestbed("small");
const profiles = makeProfiles(testbed);
const position = [-1.5, 2, -0.6];
const y = simulateBurst(testbed, profiles, position);

test("a misspelt estimator, and a burst too small to estimate, are refused at once", () => {
  expect(() => createEstimator(testbed, profiles, { estimator: "papr" })).toThrow(/paper/);
  const one = { ...profiles, count: 1, values: profiles.values.subarray(0, profiles.values.length / profiles.count) };
  expect(() => createEstimator(testbed, one)).toThrow("at least 2 profiles");
});

test("a free-running panel's burst is located when the estimator is told so, and not otherwise", () => {
  const { count } = profiles;
  const late = y.map((_, at) => y[at - (at % (2 * count)) + ((at + 2 * 11) % (2 * count))]);
  const estimator = createEstimator(testbed, profiles);
  expect(estimator.estimate(late).status).toBe("no-fix");
  const fix = estimator.estimate(late, { sync: "free" });
  expect(fix.profileShift).toBe(11);
  expect(distance(fix.position, position)).toBeLessThan(4 * fix.sigmaM);
  expect(() => estimator.estimate(y, { sync: "Free" })).toThrow(/sync/);
});

test("the columns' times let the estimator follow a moving receiver across a pause", () => {
  const { count, values } = profiles;
  const columnTimesS = Float64Array.from({ length: count }, (_, t) => 1e-4 * (t < count / 2 ? t : t + 3 * count));
  const turned = values.map((value, at) => {
    const phaseRad = (Math.PI * columnTimesS[Math.floor((at * count) / values.length)]) / columnTimesS[count - 1];
    return value * Math.cos(phaseRad) + (at % 2 ? values[at - 1] : -values[at + 1]) * Math.sin(phaseRad);
  });
  const moving = simulateBurst(testbed, { ...profiles, values: turned }, position);
  const estimator = createEstimator(testbed, profiles);
  const fix = estimator.estimate(moving, { columnTimesS });
  expect(Math.abs(fix.dopplerTurns)).toBeCloseTo(0.5, 1);
  expect(estimator.estimate(moving)).not.toEqual(fix);
  expect(() => estimator.estimate(y, { columnTimesS: columnTimesS.subarray(1) })).toThrow(`${count} times`);
});
