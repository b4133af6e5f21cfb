import { bestStep, invert, withDiagonal } from "../dsp/least-squares.js";
import type { Observation } from "../model/burst.js";
import type { NoFix } from "../model/fix.js";
import { distance, type Vec3, wrap } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";
import { layoutOf } from "./position/layout.js";
import { offsetOf, predictSwitched, termOf } from "./position/terms.js";
import { decibels } from "./statistics.js";
import { createSurveyor } from "./survey.js";

/** What one burst says about the two paths, before any geometry turns it into a position. Calibration fits these. */
export interface Measurement {
  readonly status: "measured";
  /** c·τ_b with the clock bias, modulo c/spacingHz. Absent when there is no direct path. */
  readonly directM?: number;
  /** c·τ_r with the clock bias and the panel's delay, on the same turn of c/spacingHz as `directM`. */
  readonly reflectedM: number;
  /**
   * The x and z direction cosines of the transmitter plus those of the receiver, in the panel's frame. The panel
   * senses only this sum, and only modulo wavelength/pitch: it is the value nearest to the one expected.
   */
  readonly cosines: readonly [number, number];
  /** Of (directM, reflectedM, cosines[0], cosines[1]), 4 × 4, widened for misfit. Zero where there is no value. */
  readonly covariance: readonly (readonly number[])[];
  readonly reflectedSnrDb: number;
  /** As `Fit.misfit`. */
  readonly misfit: number;
}

export function createMeasurer(setup: Setup): { measure(burst: Observation, near: Vec3): Measurement | NoFix } {
  const survey = createSurveyor(setup);
  return {
    measure(burst, near) {
      const found = survey(burst, near);
      if ("status" in found) return found;
      const {
        direct,
        panels: [reading],
      } = found;
      if ("status" in reading) return reading;
      const layout = { ...layoutOf(setup), receiver: near };
      const { values: offset } = offsetOf(termOf(reading), layout);
      const weights = [0, 1, 1, 1e9];
      const hessian = withDiagonal(reading.quadratic.hessian, weights);
      const step = bestStep({
        hessian,
        score: reading.quadratic.score.map((value, i) => value + weights[i] * offset[i]),
      });
      const [lengthM, cosX, cosZ] = reading.at.map((value, i) => value + step[i]);
      const biasM =
        setup.testbed.clock.biasS === undefined && direct
          ? direct.lengthM - distance(near, layout.transmitter)
          : layout.biasM;
      const [dueM] = predictSwitched({ ...layout, biasM }, 0).values;
      const inverse = invert(hessian);
      const row = (i: number): number[] => [0, ...[0, 1, 2].map((j) => inverse?.[i][j] ?? (i === j ? 1e6 : 0))];
      return {
        status: "measured",
        ...(direct && { directM: direct.lengthM }),
        reflectedM: dueM + wrap(lengthM - dueM, layout.periodM),
        cosines: [cosX, cosZ],
        covariance: [[direct?.varianceM2 ?? 0, 0, 0, 0], row(0), row(1), row(2)],
        reflectedSnrDb: decibels(reading.snr),
        misfit: reading.misfit,
      };
    },
  };
}
