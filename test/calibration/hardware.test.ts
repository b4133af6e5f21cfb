import { expect, test } from "vitest";
import { ONE_BIT, trial } from "./simulated.js";
import { POINTS } from "./support.js";

test("healthy hardware is left alone", async () => {
  const { calibration, band, states, elements } = await trial(ONE_BIT, {});
  expect([band, states, elements.faults]).toEqual([undefined, undefined, []]);
  expect(calibration.geometry.panelDelayS).toMatchObject({ value: 0, status: "declared" });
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
