import { expect, onTestFinished, test } from "vitest";
import {
  createCapture,
  createEstimator,
  createLocator,
  makeProfiles,
  openBench,
  openCapture,
  readTestbed,
  simulateBurst,
} from "../../src/index.js";
import { distance } from "../../src/model/geometry.js";
import { scratch } from "../support/cli.js";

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

test("a script shows a pattern, measures with its own codebook, locates, tracks, and keeps the bursts", async () => {
  const bench = await openBench(testbed, { sim: true });
  onTestFinished(() => bench.close());
  expect(await bench.show(new Uint8Array(256))).toEqual([{ receiver: "ue", powerDb: expect.any(Number) }]);
  const states = Uint8Array.from({ length: 40 * 256 }, (_, at) => Math.floor(1e4 * Math.abs(Math.sin(at))) % 2);
  const [first] = await bench.measure(states);
  bench.move([-1.45, 2, -0.6]);
  const [second] = await bench.measure(profiles);
  // Rounding continuous phases to four costs 20 log₁₀(sin(π/4)/(π/4)).
  expect(bench.lossDb).toEqual([expect.closeTo(0.91, 1)]);
  await expect(bench.measure(states.map(() => 9))).rejects.toThrow("state 9");

  const folder = scratch();
  const writing = await createCapture(folder, testbed);
  for (const burst of [first, second]) await writing.append(burst);
  await writing.close();
  const capture = openCapture(folder);
  onTestFinished(() => capture.close());
  expect([capture.count, capture.read(0).segments[0].y]).toEqual([2, first.segments[0].y]);

  const locator = createLocator(capture.testbed);
  for (const index of [0, 1]) {
    const burst = capture.read(index);
    const paths = locator.extract(burst);
    const { bs, ris } = testbed;
    const at = burst.truth.position;
    const extraM = distance(bs.position, ris.position) + distance(ris.position, at) - distance(bs.position, at);
    expect(paths.slice(0, 2).map(({ path }) => path)).toEqual(["direct", "ris"]);
    expect(paths[1].lengthM - paths[0].lengthM).toBeCloseTo(extraM, 1);
    const fix = locator.locate(paths);
    expect(distance(fix.position, at)).toBeLessThan(4 * fix.sigmaM);
    expect(paths[1].azimuthDeg).toBeCloseTo(locator.estimate(burst).azimuthDeg, 0);
    expect(locator.track(fix, burst).fixes).toBe(index + 1);
  }
  expect(() => locator.locate([])).toThrow("not from this locator");
});
