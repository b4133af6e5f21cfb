import { expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { calibrate } from "../../calibration/calibrate.js";
import { locate, medianErrorM } from "../../calibration/held-out.js";
import { testbedOf } from "../support/testbeds.js";
import { POINTS, walkOf } from "./support.js";

const lab = testbedOf("lab", {
  ofdm: { subcarriers: 64, spacingHz: 1.25e6 },
  link: { txPowerDbm: 25 },
  radio: { sampleRateHz: 120e6 },
});

test.each([
  [1, false],
  [2, true],
])(
  "a calibration of version %i counts the 21 cm of the board's description once, with states or without",
  async (version, states) => {
    const calibration = await calibrate(lab, walkOf(lab, [...POINTS.slice(0, 5), [1.5, 1, 0]], { states }), {
      hardware: false,
    });
    expect(calibration.version).toBe(version);
    expect(calibration.geometry.panelDelayS.value * lab.speedOfLight).toBeCloseTo(0.21, 1);
    for (const carried of [true, false]) {
      const fresh = walkOf(lab, POINTS.slice(5), { states: carried, seed: 2 });
      expect(medianErrorM(await locate(applyCalibration(lab, calibration), fresh)), `states: ${carried}`).toBeLessThan(
        0.03,
      );
    }
  },
);
