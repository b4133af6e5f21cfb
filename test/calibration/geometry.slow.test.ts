import { describe, expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { locate, medianErrorM } from "../../calibration/held-out.js";
import { Random } from "../../src/dsp/random.js";
import { add, distance, scale, unit, vec3 } from "../../src/model/geometry.js";
import { declared, expectAoa, geometryOnly, leftOutRows, moved, POINTS, surveyOf, truth } from "./support.js";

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

test("the advised point helps more than one beside those already taken", async () => {
  const two = POINTS.slice(0, 2);
  const { nextPoint } = await geometryOnly(surveyOf(truth, two).stations);
  const errorWith = async (third) => {
    const setup = applyCalibration(declared, await geometryOnly(surveyOf(truth, [...two, third]).stations));
    return medianErrorM(await locate(setup, surveyOf(truth, POINTS.slice(2), { seed: 5 }).stations));
  };
  expect(await errorWith(nextPoint.position)).toBeLessThan((await errorWith([-2.45, 3.5, -0.8])) / 2);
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
