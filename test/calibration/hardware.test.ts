import { expect, test } from "vitest";
import { ONE_BIT, trial } from "./simulated.js";

test("healthy hardware is left alone", async () => {
  const { calibration, band, states, elements } = await trial(ONE_BIT, {});
  expect([band, states, elements.faults]).toEqual([undefined, undefined, []]);
  expect(calibration.geometry.panelDelayS).toMatchObject({ value: 0, status: "declared" });
});
