import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, roomBursts } from "../../benchmarks/rooms.js";
import { squaredSigmas } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { PathExtractor } from "../../src/estimate/paths/extractor.js";
import { locate } from "../../src/estimate/position/locate.js";
import { mapPanels } from "../../src/model/bench.js";
import { noFix } from "../../src/model/fix.js";
import { distance, multiply, rotationOf, scale } from "../../src/model/geometry.js";

const PLACE = [-1.2, 3.4, -0.5];
const two = labBench(BANDS.wide, {}, 2);
const third = { ...two.ris, position: [-2, 6.4, 0.2], rotation: rotationOf([0, 0, Math.PI]) };
const three = { ...two, panels: [...two.panels, third], profiles: { ...two.profiles, count: 128 } };
const burstIn = (testbed) => roomBursts(testbed)(new Random(1), () => PLACE);
const unused = ({ paths }) => paths.filter(({ used }) => !used).map(({ path }) => path);
const bumped = (testbed, index, turn) =>
  mapPanels(testbed, (ris, i) => (i === index ? { ...ris, rotation: multiply(rotationOf(turn), ris.rotation) } : ris));

function expectClose(fix, limitM) {
  expect(distance(fix.position, PLACE)).toBeLessThan(limitM);
  expect(squaredSigmas(fix, PLACE)).toBeLessThan(16);
}

test("two bearings cross in a room, from a narrow band with no direct path", () => {
  const testbed = labBench(BANDS.narrow, { room: ROOM, directPath: false }, 2);
  const fix = createEstimator({ testbed }).estimate(burstIn(testbed));
  expectClose(fix, 0.15);
  expect(fix.bearings.map(({ panel }) => panel)).toEqual(["panel1", "panel2"]);
});

test("an echo that stands in for the direct path is refused", () => {
  const { paths } = new PathExtractor({ testbed: two }).extract(burstIn(two));
  const late = { ...paths, direct: { ...paths.direct, lengthM: paths.direct.lengthM + 1.5 } };
  expect(unused(locate({ testbed: two }, paths))).toEqual([]);
  const fix = locate({ testbed: two }, late);
  expect(unused(fix)).toEqual(["direct"]);
  expectClose(fix, 0.05);
});

test("a bumped panel is left out and named, and the others go on", () => {
  const fix = createEstimator({ testbed: three }).estimate(burstIn(bumped(three, 1, [0.1, 0, 0.1])));
  expect(unused(fix)).toEqual(["panel2"]);
  expect(fix.warnings).toContainEqual(expect.stringMatching(/^panel2 is left out.*bumped/));
  expectClose(fix, 0.05);
});

test("two panels that contradict each other, with nothing else to go by, give no fix", () => {
  const testbed = labBench(BANDS.narrow, { room: ROOM, directPath: false }, 2);
  expect(createEstimator({ testbed }).estimate(burstIn(bumped(testbed, 1, [0.2, 0, 0]))).reason).toMatch(/contradict/);
});

test("on a narrow band among echoes, one panel that is left does not trust the direct path", () => {
  const { paths } = new PathExtractor({ testbed: two }).extract(burstIn(two));
  const panels = [paths.panels[0], noFix("no-reflection", "Blocked.")];
  const alone = (cellM, widenedBy) =>
    locate({ testbed: two }, { ...paths, panels, cellM, direct: { ...paths.direct, widenedBy } });
  expect(alone(12.5, 100).reason).toMatch(/one panel is left/);
  expectClose(alone(12.5, 1), 0.05);
  expectClose(alone(3.8, 100), 0.05);
});

test("on a narrow band, one of two rays that hardly stands out of the echoes gives no fix", () => {
  const testbed = labBench(BANDS.narrow, { room: ROOM, directPath: false }, 2);
  const { paths } = new PathExtractor({ testbed }).extract(burstIn(testbed));
  const [first, second] = paths.panels;
  const leaving = (times, cellM = paths.cellM) => {
    const readings = second.readings.map((each) => ({ ...each, misfit: (times * each.snr) / each.freedom }));
    return locate({ testbed }, { ...paths, cellM, panels: [first, { ...second, readings }] });
  };
  expect([leaving(1).status, leaving(3, 3.8).status]).toEqual(["ok", "ok"]);
  expect(leaving(3).reason).toMatch(/hardly stands out/);
});

test("a second ray that crosses as well is a rival, unless it arrives later, as a wall's echo does", () => {
  const testbed = labBench(BANDS.narrow, { room: ROOM, directPath: false }, 2);
  const pathsAt = (place) =>
    new PathExtractor({ testbed }).extract(roomBursts(testbed)(new Random(1), () => place)).paths;
  const [paths, nearer] = [PLACE, scale(PLACE, 0.93)].map(pathsAt);
  const [[front], [side], [other]] = [...paths.panels, nearer.panels[1]].map(({ readings }) => readings);
  // The first panel's length is left open, so that only the order of the second's two readings can decide.
  const withoutLength = ({ hessian, score }) => ({
    hessian: hessian.map((row, i) => row.map((value, j) => (i * j === 0 ? 1e-6 * Number(i === j) : value))),
    score: score.with(0, 0),
  });
  const withRival = (laterM) => {
    const [at, best] = [other.at, other.best].map((values) => values.with(0, side.best[0] + laterM));
    const rival = { ...other, at, best, snr: side.snr, snrAt: side.snrAt, penalty: side.penalty + 3 };
    const readings = [[{ ...front, quadratic: withoutLength(front.quadratic) }], [side, rival]];
    const panels = paths.panels.map((panel, i) => ({ ...panel, readings: readings[i] }));
    return locate({ testbed }, { ...paths, panels, direct: undefined });
  };
  expect(withRival(-4).code).toBe("ambiguous");
  expectClose(withRival(4), 0.15);
});

test("a panel that did not switch is left out and named", () => {
  const [
    {
      profiles: [first, second],
    },
  ] = burstIn(two).segments;
  const still = { ...second, states: undefined, values: second.values.map((_, i) => i % 2) };
  const [segment] = burstIn(labBench(BANDS.wide)).segments;
  const fix = createEstimator({ testbed: two }).estimate({ segments: [{ ...segment, profiles: [first, still] }] });
  expect(fix.paths[2]).toEqual({ path: "panel2", used: false, reason: expect.stringContaining("did not switch") });
  expectClose(fix, 0.05);
});

test("a bench of one panel and one band gets none of these fields", () => {
  const testbed = labBench(BANDS.wide);
  const fix = createEstimator({ testbed }).estimate(burstIn(testbed));
  expect(["status", "bearings", "paths", "hops"].filter((key) => key in fix)).toEqual(["status"]);
});
