import { describe, expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { parseCalibration } from "../../calibration/file.js";
import { planSurvey } from "../../calibration/geometry/advice.js";
import { rowsOf } from "../../calibration/geometry/fit.js";
import { limitOf } from "../../calibration/geometry/limit.js";
import { modelOf } from "../../calibration/geometry/model.js";
import { readingsOf } from "../../calibration/geometry/readings.js";
import { solveGeometry } from "../../calibration/geometry/solve.js";
import { recordOf } from "../../calibration/record.js";
import { Random } from "../../src/dsp/random.js";
import { readTestbed } from "../../src/files/testbed.js";
import { benchOf, mapPanels, narrowedTo } from "../../src/model/bench.js";
import { add, distance, multiply, rotationOf, toPanel, unit, vec3 } from "../../src/model/geometry.js";
import { bench, POINTS } from "./support.js";

const two = readTestbed("two-panels");
const truth = {
  ...mapPanels(two, (ris, i) => ({
    ...ris,
    position: add(ris.position, i ? [0.1, -0.2, 0.15] : [-0.08, 0.05, 0.1]),
    rotation: multiply(rotationOf(i ? [0.05, -0.04, 0.08] : [-0.03, 0.06, 0.02]), ris.rotation),
  })),
  bs: { position: [3.1, 1.85, 0.5] },
};
const SURVEY_M = 0.002;

/** What the extractor would find, from the geometry alone. `echoM` adds to the direct path's error. */
function visitsOf(actual, points, { direct = true, echoM = 0, surveyM = 0, mirrored = -1 } = {}) {
  const random = new Random(4);
  const noisy = (value, sigma) => ({ value: value + sigma * random.normal(), variance: sigma ** 2, noise: sigma ** 2 });
  return points.map((at) => {
    const biasM = 100 * random.uniform();
    const panels = benchOf(actual).panels.map((pose, panel) => {
      const [x, , z] = add(unit(toPanel(pose, at)), unit(toPanel(pose, actual.bs.position)));
      const lengthM = distance(at, pose.position) + distance(actual.bs.position, pose.position);
      const [cosineX, cosineZ] = [panel === mirrored ? -x : x, z].map((cosine) => noisy(cosine, 5e-4));
      return { length: noisy(lengthM + biasM, 0.005), stateDelayM: 0, cosineX, cosineZ, misfit: 1 };
    });
    const directM = distance(at, actual.bs.position) + biasM + echoM * random.normal();
    const station = { position: vec3((axis) => at[axis] + surveyM * random.normal()), rows: [], bursts: [] };
    return { station, measured: [{ direct: direct ? noisy(directM, 0.002) : undefined, panels }] };
  });
}

function solved(declared, visits) {
  const model = modelOf(declared);
  const solution = solveGeometry(model, readingsOf(model, visits, SURVEY_M));
  return { ...recordOf(model, solution, {}), limit: limitOf(model, solution, SURVEY_M) };
}

describe("two panels", () => {
  const points = planSurvey(two, 10);

  test.each([true, false])("one walk gives each pose, with the direct path %s", (direct) => {
    const calibration = parseCalibration(solved(two, visitsOf(truth, points, { direct })), "the result");
    const { testbed } = applyCalibration(two, calibration);
    const { covariance, others } = calibration.geometry;
    for (const [i, { position, rotation }] of testbed.panels.entries()) {
      expect(distance(position, truth.panels[i].position)).toBeLessThan(0.02);
      expect(distance(rotation[1], truth.panels[i].rotation[1])).toBeLessThan(0.01);
    }
    expect(others[0].shiftM.map(({ status }) => status)).toEqual(["solved", "solved", "solved"]);
    for (const axis of [0, 1, 2]) {
      const offM = testbed.panels[1].position[axis] - truth.panels[1].position[axis];
      expect(Math.abs(offM)).toBeLessThan(4 * Math.sqrt(covariance[15 + axis][15 + axis]));
    }
    expect(() => applyCalibration(narrowedTo(two, 0), calibration)).toThrow(/number of panels is 2 there and 1/);
  });

  test("the one that is mirrored is named", () => {
    expect(() => solved(two, visitsOf(truth, points, { mirrored: 1 }))).toThrow(
      /On side, .*columns .*panels\[1\]\.board/,
    );
  });

  test("every slope of the fit is that of central differences, also far from the declared bench", () => {
    const model = modelOf(two);
    const readings = readingsOf(model, visitsOf(truth, points.slice(0, 2)), SURVEY_M);
    const random = new Random(2);
    const changes = model.unchanged.map(() => 0.05 * random.normal());
    const rows = rowsOf(model, readings, changes);
    for (const [j, value] of changes.entries()) {
      const [above, below] = [1e-6, -1e-6].map((step) => rowsOf(model, readings, changes.with(j, value + step), []));
      for (const [i, { slopes }] of rows.entries())
        expect((below[i].value - above[i].value) / 2e-6).toBeCloseTo(slopes[j], 2);
    }
  });
});

test.each([
  ["noise", {}],
  ["survey", { surveyM: 0.04 }],
  ["echoes", { echoM: 0.3 }],
])("scatter from %s is called that", (cause, flaws) => {
  const points = [...POINTS, [-2, 5, 0], [1, 2, -0.5], [-1, 4, 0.3], [-3, 3, -0.2]];
  expect(solved(bench(), visitsOf(bench(), points, flaws)).limit.cause).toBe(cause);
});

describe("the testbed's tolerance", () => {
  const tolerance = { panelDeg: 0.5, panelM: 0, bsM: 0.02, delayM: 0.02 };

  test("gives way to the calibration, and still holds for what one point leaves open", () => {
    const [plain, stated] = [bench(), bench({ tolerance })].map((declared) =>
      solved(declared, visitsOf(declared, [POINTS[0]])),
    );
    expect(plain.geometry.turnDeg[1].sigma).toBeGreaterThan(2);
    expect(stated.geometry.turnDeg[1]).toMatchObject({ status: "declared", sigma: expect.closeTo(0.5, 1) });
    expect(applyCalibration(bench({ tolerance }), stated).testbed.tolerance).toBeUndefined();
  });

  test("for a single panel's position makes that an unknown, and stays where the calibration has none", () => {
    const declared = bench({ tolerance: { ...tolerance, panelM: 0.05 } });
    const actual = { ...declared, ris: { ...declared.ris, position: [0.04, -0.03, 0.05] } };
    const { testbed } = applyCalibration(declared, solved(declared, visitsOf(actual, POINTS)));
    expect(distance(testbed.ris.position, actual.ris.position)).toBeLessThan(0.02);
    expect(testbed.tolerance).toBeUndefined();
    const earlier = solved(bench(), visitsOf(bench(), POINTS));
    expect(applyCalibration(declared, earlier).testbed.tolerance).toEqual({
      panelDeg: 0,
      panelM: 0.05,
      bsM: 0,
      delayM: 0,
    });
  });
});

test.each([
  ["a panel at the origin", {}, [-0.7, 0.5]],
  [
    "a panel under the ceiling",
    { bs: { position: [6, 6, 2.5] }, ris: { ...bench().ris, position: [0, 0, 2.8] } },
    [0.5, 1.9],
  ],
  ["a room", { bs: { position: [8, 8, 0] }, sim: { room: { min: [-9, -1, -2.5], max: [9, 9, 0.5] } } }, [-2, -0.6]],
])("suggested points can be reached, with %s", (_, changes, [low, high]) => {
  const heights = planSurvey(bench(changes), 6).map(([, , z]) => z);
  expect(heights).toHaveLength(6);
  expect(heights.filter((z) => z < low || z > high)).toEqual([]);
});
