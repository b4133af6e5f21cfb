import { expect, test } from "vitest";
import { hardwareLines } from "../../calibration/words.js";
import { ONE_BIT, TWO_BITS, trial } from "./simulated.js";
import { POINTS } from "./support.js";

test("band ripple is found, and correcting it lowers the error", async () => {
  const { band, gain } = await trial(ONE_BIT, { ripple: { gainDb: 2, phaseDeg: 15, cycles: 1 } });
  const swing = (values) => Math.max(...values) - Math.min(...values);
  expect(swing(band.gainDb)).toBeCloseTo(4, 0);
  expect(Math.abs(swing(band.phaseDeg) - 30)).toBeLessThan(2);
  expect(await gain()).toBeGreaterThan(2);
});

test("the panel's delay is found, and correcting it lowers the error", async () => {
  const { calibration, errorM, errorWith } = await trial(ONE_BIT, { panelDelayS: 1.5e-9 }, [...POINTS, [1.5, 1, 0]]);
  const { geometry } = calibration;
  expect(geometry.panelDelayS.status).toBe("solved");
  expect(geometry.panelDelayS.value * 1e9).toBeCloseTo(1.5, 1);
  const undelayed = { ...geometry, panelDelayS: { ...geometry.panelDelayS, value: 0 } };
  expect(await errorWith({ ...calibration, geometry: undelayed })).toBeGreaterThan(10 * errorM);
});

test("the contrast of a one-bit panel is found, and correcting it lowers the error", async () => {
  const reflections = [
    [0.9, 0],
    [0.5, 120],
  ];
  const { calibration, gain } = await trial(ONE_BIT, { reflections });
  expect(hardwareLines(calibration).join()).toMatch(
    /State contrast: (-5\.\d dB at 1(19|20|21)°|5\.\d dB at 2(39|40|41)°)/,
  );
  expect(await gain()).toBeGreaterThan(1.3);
});

test("the states of a two-bit panel are found, and correcting them lowers the error", async () => {
  const reflections = [
    [1, 0],
    [0.6, 60],
    [0.9, 190],
    [0.7, 250],
  ];
  const { states, gain } = await trial(TWO_BITS, { reflections });
  const told = (quarter) =>
    states.find(({ declared: [re, im] }) => (Math.round(Math.atan2(im, re) / (Math.PI / 2)) + 4) % 4 === quarter);
  const [re0, im0] = told(0).measured;
  for (const [quarter, [magnitude, phaseDeg]] of reflections.entries()) {
    const [re, im] = told(quarter).measured;
    const turnDeg = ((Math.atan2(im, re) - Math.atan2(im0, re0)) * 180) / Math.PI;
    expect(Math.hypot(re, im) / Math.hypot(re0, im0)).toBeCloseTo(magnitude, 1);
    expect(Math.abs(((turnDeg - phaseDeg + 540) % 360) - 180)).toBeLessThan(3);
  }
  expect(await gain()).toBeGreaterThan(2);
});

test("dead, stuck and reversed elements are told apart, and correcting them lowers the error", async () => {
  const reversed = Array.from({ length: 6 }, (_, k) => [15, k]);
  const { elements, gain } = await trial(ONE_BIT, { dead: [[3, 4]], stuck: [[10, 2]], reversed });
  expect(elements.faults.map(({ kind, element }) => [kind, element])).toEqual([
    ["dead", [3, 4]],
    ["stuck", [10, 2]],
    ...reversed.map((element) => ["reversed", element]),
  ]);
  expect(await gain()).toBeGreaterThan(2);
});

test.each(["columns", "rows"])("wiring with its %s mirrored is named", async (mirrored) => {
  await expect(trial(ONE_BIT, { mirrored })).rejects.toThrow(`${mirrored} are mirrored`);
});

test("with few points, an element that does not switch is not called dead or stuck", async () => {
  const { elements } = await trial(ONE_BIT, { stuck: [[10, 2]] }, POINTS.slice(0, 3));
  expect(elements.faults).toEqual([{ element: [10, 2], kind: "silent" }]);
});

test("a weak signal gives no element map", async () => {
  const { calibration, elements } = await trial({ ...ONE_BIT, link: { txPowerDbm: -5 } }, {}, POINTS.slice(0, 3));
  expect(elements).toBeUndefined();
  expect(calibration.notes.join()).toContain("too much noise");
});
