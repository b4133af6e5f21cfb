import { describe, expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import type { Calibration } from "../../calibration/file.js";
import { planSurvey } from "../../calibration/geometry/advice.js";
import { recheckReference } from "../../calibration/recheck.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { distance } from "../../src/model/geometry.js";
import { bench, declared, expectAoa, geometryOnly, moved, POINTS, surveyOf, truth } from "./support.js";

describe("what the points determine", () => {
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

  test("a suggested survey stays in ue.region", () => {
    const plan = planSurvey(bench({ ue: { region: { min: [-3, 1, -0.5], max: [0, 4, -0.5] } } }), 5);
    expect(new Set(plan.map(String)).size).toBe(5);
    for (const [x, y, z] of plan) expect([x >= -3 && x <= 0, y >= 1 && y <= 4, z]).toEqual([true, true, -0.5]);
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
