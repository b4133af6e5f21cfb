import { describe, expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { calibrate } from "../../calibration/calibrate.js";
import type { Calibration } from "../../calibration/file.js";
import { planSurvey } from "../../calibration/geometry/advice.js";
import { locate, medianErrorM } from "../../calibration/held-out.js";
import { recheckReference } from "../../calibration/recheck.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { add, distance, scale, unit, vec3 } from "../../src/model/geometry.js";
import { aoaOf, bench, moved, POINTS, surveyOf } from "./support.js";

const declared = bench();
const truth = moved(declared, { turnDeg: [2, -3, 4], position: [3.2, 2.8, 0.6] });
const geometryOnly = (stations, testbed = declared) => calibrate(testbed, stations, { hardware: false });
const leftOutRows = ({ residuals }) => residuals.filter(({ leftOut }) => leftOut).flatMap(({ rows }) => rows);

function expectAoa(calibration, actual, withinDeg) {
  expect(Math.abs(calibration.aoa.azDeg - aoaOf(actual).azDeg)).toBeLessThan(withinDeg);
  expect(Math.abs(calibration.aoa.elDeg - aoaOf(actual).elDeg)).toBeLessThan(withinDeg);
}

describe("what the points determine", () => {
  test.each([1, 2, 3, 4])("a bench 10° and 0.5 m off is recovered (seed %i)", async (seed) => {
    const random = new Random(seed, 7);
    const direction = () => unit(vec3(() => random.normal()));
    const position = add(declared.bs.position, scale(direction(), 0.5));
    const actual = moved(declared, { turnDeg: scale(direction(), 10), position });
    const calibration = await geometryOnly(surveyOf(actual, POINTS, { seed }).stations);
    expectAoa(calibration, actual, 0.15);
    expect(distance(calibration.geometry.transmitter.position, position)).toBeLessThan(0.03);
    expect(calibration.geometry.turnDeg.map(({ status }) => status)).toEqual(["solved", "solved", "solved"]);
    expect(leftOutRows(calibration)).toEqual([]);
    expect(calibration.heldOut.afterM).toBeLessThan(0.02);
  });

  test("one point gives the AOA, and keeps the rotation as declared", async () => {
    const actual = moved(declared, { position: [3.3, 2.7, 0.7] });
    const calibration = await geometryOnly(surveyOf(actual, POINTS.slice(0, 1)).stations);
    expectAoa(calibration, actual, 0.1);
    expect(calibration.geometry.rotation).toEqual(declared.ris.rotation);
    expect(calibration.geometry.turnDeg.map(({ status }) => status)).toEqual(["declared", "declared", "declared"]);
    expect(calibration.heldOut).toBeUndefined();
  });

  test("what one point leaves open is in each fix's covariance", async () => {
    const setup = applyCalibration(declared, await geometryOnly(surveyOf(truth, POINTS.slice(0, 1)).stations));
    const { entries } = surveyOf(truth, [POINTS[0], POINTS[6]], { bursts: 1, seed: 2 });
    const [near, far] = entries.map(({ read }) => createEstimator(setup).estimate(read()));
    expect(distance(near.position, POINTS[0])).toBeLessThan(0.03);
    expect(near.sigmaM).toBeLessThan(far.sigmaM / 3);
    expect(distance(far.position, POINTS[6])).toBeGreaterThan(0.05);
    expect(distance(far.position, POINTS[6])).toBeLessThan(3 * far.sigmaM);
  });

  test("a shared clock gives the cable delay, however long", async () => {
    const shared = bench({ clock: { biasS: 0 } });
    const actual = moved(shared, { turnDeg: [0, 0, 3], position: [3.2, 2.8, 0.6], biasS: 130e-9 });
    const calibration = await geometryOnly(surveyOf(actual, POINTS).stations, shared);
    expect(calibration.geometry.clockBiasS.value * 1e9).toBeCloseTo(130, 0);
    expect(calibration.geometry.clockBiasS.status).toBe("solved");
    expect(calibration.heldOut.afterM).toBeLessThan(0.02);
  });

  test("the advised point helps more than one beside those already taken", async () => {
    const two = POINTS.slice(0, 2);
    const { nextPoint } = await geometryOnly(surveyOf(truth, two).stations);
    const errorWith = async (third) => {
      const setup = applyCalibration(declared, await geometryOnly(surveyOf(truth, [...two, third]).stations));
      return medianErrorM(await locate(setup, surveyOf(truth, POINTS.slice(2), { seed: 5 }).stations));
    };
    expect(await errorWith(nextPoint.position)).toBeLessThan((await errorWith([-2.45, 3.5, -0.8])) / 2);
  });

  test("a suggested survey stays in ue.region", () => {
    const plan = planSurvey(bench({ ue: { region: { min: [-3, 1, -0.5], max: [0, 4, -0.5] } } }), 5);
    expect(new Set(plan.map(String)).size).toBe(5);
    for (const [x, y, z] of plan) expect([x >= -3 && x <= 0, y >= 1 && y <= 4, z]).toEqual([true, true, -0.5]);
  });
});

describe("mistakes", () => {
  test.each([
    ["a lost sign", 8, { 2: [3.5, 2, 1] }],
    ["a slipped decimal point", 8, { 0: [-25, 3.5, -0.8] }],
    ["a wrong digit", 8, { 4: [-4, 4, 0.6] }],
    ["a point behind the panel", 8, { 1: [-1, -2, 0.6] }],
    ["two swapped rows", 8, { 3: POINTS[5], 5: POINTS[3] }],
    ["a typo among four points", 4, { 1: [-1, 2.9, 0.6] }],
  ])("%s is named and left out", async (_, count, typos) => {
    const points = POINTS.slice(0, count);
    const typed = points.map((point, i) => typos[i] ?? point);
    const calibration = await geometryOnly(surveyOf(truth, points, { typed }).stations);
    expect(leftOutRows(calibration)).toEqual(Object.keys(typos).map((i) => Number(i) + 2));
    expectAoa(calibration, truth, 0.3);
  });

  test("a tape measure's centimetre is no typo", async () => {
    const random = new Random(3);
    const typed = POINTS.map((point) => point.map((value) => value + 0.01 * random.normal()));
    expect(leftOutRows(await geometryOnly(surveyOf(truth, POINTS, { typed }).stations))).toEqual([]);
  });

  test.each([
    ["in another order", POINTS.toReversed(), /do not fit the surveyed/],
    ["in centimetres", POINTS.map((point) => scale(point, 100)), /seems to be in centimetres/],
    ["in feet", POINTS.map((point) => scale(point, 1 / 0.3048)), /seems to be in feet/],
  ])("a survey %s is refused", async (_, typed, message) => {
    await expect(geometryOnly(surveyOf(truth, POINTS, { typed }).stations)).rejects.toThrow(message);
  });

  test.each([
    ["columns are mirrored", true, false],
    ["rows are mirrored", false, true],
    ["rows and columns are both mirrored", true, true],
  ])("says when the %s", async (words, acrossX, acrossZ) => {
    const wiring = (profiles) => ({
      ...profiles,
      values: profiles.values.map((_, at) => {
        const [i, k] = [Math.floor(at / 24) % 12, (at >> 1) % 12];
        return profiles.values[at + (acrossX ? 24 * (11 - 2 * i) : 0) + (acrossZ ? 2 * (11 - 2 * k) : 0)];
      }),
    });
    await expect(geometryOnly(surveyOf(truth, POINTS, { wiring }).stations)).rejects.toThrow(`The panel's ${words}`);
  });
});

describe("rechecking a reference", () => {
  let calibration: Calibration;
  async function recheck(actual) {
    calibration ??= await geometryOnly(surveyOf(truth, POINTS).stations);
    const setup = applyCalibration(declared, calibration);
    const { entries } = surveyOf(actual, [POINTS[0]], { bursts: 5, seed: 9 });
    const estimator = createEstimator(setup);
    const fixes = entries.map(({ read }) => estimator.estimate(read()));
    return recheckReference(setup.testbed, POINTS[0], fixes);
  }

  test("an untouched bench is steady", async () => {
    expect((await recheck(truth)).status).toBe("steady");
  });

  test("a panel turned by one degree has been bumped", async () => {
    expect(await recheck(moved(truth, { turnDeg: [0, 0, 1] }))).toMatchObject({ status: "bumped" });
  });

  test("bursts without a fix prove nothing", () => {
    const lost = { status: "no-fix", code: "no-reflection", reason: "" };
    expect(recheckReference(declared, POINTS[0], [lost, lost]).status).toBe("unknown");
  });
});
