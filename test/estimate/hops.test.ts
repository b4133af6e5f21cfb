import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, roomBursts } from "../../benchmarks/rooms.js";
import { squaredSigmas } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { add, distance } from "../../src/model/geometry.js";

const PLACE = [-1.2, 3.4, -0.5];
const testbed = labBench(BANDS.hopping, { room: { ...ROOM, furniture: 0 } });
const estimator = createEstimator({ testbed });
const stepped = roomBursts(testbed, { stepped: true, crosstalkDb: -5 });
const burst = stepped(new Random(1), () => PLACE);

function expectClose(fix, limitM) {
  expect(distance(fix.position, PLACE)).toBeLessThan(limitM);
  expect(squaredSigmas(fix, PLACE)).toBeLessThan(16);
}

test("four beams on each hop give centimetres in a room, through crosstalk", () => {
  const fix = estimator.estimate(burst);
  expectClose(fix, 0.05);
  expect(fix.hops).toEqual({ used: 37, leftOut: 0 });
  expect(fix.crosstalkDb).toBeCloseTo(-5, -0.5);
});

test("the delay profile is that of the whole band, with the direct path at zero", () => {
  estimator.estimate(burst);
  const { startM, stepM, staticDb, reflectedM } = estimator.diagnostics().delay;
  const levelAt = (metres) => staticDb[Math.round((metres - startM) / stepM)];
  expect(levelAt(0)).toBeCloseTo(Math.max(...staticDb), 0);
  expect(levelAt(-1.2)).toBeLessThan(levelAt(0) - 20);
  expect(reflectedM).toBeCloseTo(Math.hypot(3, 3, 0.4) + Math.hypot(...PLACE) - distance(PLACE, [3, 3, 0.4]), 1);
});

test("gaps in the band make no false first path", () => {
  const fix = estimator.estimate({ segments: burst.segments.filter((_, hop) => hop % 9 < 6 || hop === 18) });
  expectClose(fix, 0.15);
  expect(fix.hops).toEqual({ used: 25, leftOut: 12 });
});

test("a hop that holds only noise, or NaN, is left out and counted", () => {
  const spoiled = { 5: (y) => new Random(2).fillNormal(y, 100), 30: (y) => y.fill(Number.NaN) };
  const segments = burst.segments.map((segment, hop) => {
    const y = segment.y.slice();
    spoiled[hop]?.(y);
    return { ...segment, y };
  });
  const fix = estimator.estimate({ segments });
  expectClose(fix, 0.06);
  expect(fix.hops).toEqual({ used: 35, leftOut: 2 });
});

test("hops too far apart to be stitched are not", () => {
  const fix = estimator.estimate({ segments: [0, 18, 36].map((hop) => burst.segments[hop]) });
  expect(fix.hops).toEqual({ used: 1, leftOut: 36 });
});

test("a receiver that moved between hops gets a reason", () => {
  const moved = stepped(new Random(1), (hop) => add(PLACE, [0, 0.003 * ((17 * hop) % 37), 0]));
  expect(estimator.estimate(moved).code).toBe("moved");
});

test("hops that disagree in the specular direction do not blame movement alone", () => {
  const moved = stepped(new Random(1), (hop) => [-2.6, 3.2 + 0.003 * ((17 * hop) % 37), -0.4]);
  expect(estimator.estimate(moved).reason).toContain("mirrors the transmitter");
});
