import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, roomBursts, runRooms } from "../../benchmarks/rooms.js";
import { squaredSigmas } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { readTestbed } from "../../src/files/testbed.js";
import { indices } from "../../src/model/statistics.js";

const furnished = { room: ROOM };

test.each([
  ["78 MHz", labBench(BANDS.wide, furnished), {}, 0.3],
  ["78 MHz, stepped, with crosstalk", labBench(BANDS.wide, furnished), { stepped: true, crosstalkDb: 0 }, 0.45],
  ["a walker", labBench(BANDS.wide, { people: [{}] }), {}, 0.15],
  ["every profile on 37 hops", labBench(BANDS.hopping, furnished), {}, 0.025],
  ["four beams on 37 hops", labBench(BANDS.hopping, furnished), { stepped: true }, 0.05],
  ["two panels", labBench(BANDS.narrow, { ...furnished, directPath: false }, 2), {}, 0.1],
])("in rooms, %s: most bursts are fixed, with an error that is stated fairly", (_, testbed, radio, limitM) => {
  const { fixed, medianM, statedM, coverage, worstSigmas } = runRooms(testbed, radio, 6, 5);
  expect(fixed).toBeGreaterThanOrEqual(0.75);
  expect(medianM).toBeLessThan(limitM);
  expect(coverage).toBeGreaterThan(0.75);
  expect(worstSigmas).toBeLessThan(6.5);
  expect(statedM / medianM).toBeLessThan(3.5);
});

test("a walker in a furnished room leaves most bursts their fix", () => {
  const { fixed, medianM, coverage } = runRooms(labBench(BANDS.wide, { ...furnished, people: [{}] }), {}, 8, 4);
  expect(fixed).toBeGreaterThan(0.6);
  expect(medianM).toBeLessThan(0.3);
  expect(coverage).toBeGreaterThan(0.75);
});

test("a stepped second panel's mirror image does not take the place of its path", () => {
  const testbed = readTestbed("two-panels");
  const [next, estimator, random] = [
    roomBursts(testbed, { stepped: true }),
    createEstimator({ testbed }),
    new Random(1),
  ];
  const sigmas = indices(40).flatMap(() => {
    const place = [random.between(-2, -1.2), random.between(3.5, 4.5), random.between(-0.7, -0.3)];
    const fix = estimator.estimate(next(random, () => place));
    return fix.status === "ok" ? Math.sqrt(squaredSigmas(fix, place)) : [];
  });
  expect(sigmas.length).toBeGreaterThanOrEqual(32);
  expect(Math.max(...sigmas)).toBeLessThan(6);
});
