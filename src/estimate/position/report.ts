import type { PositionFix } from "../../model/fix.js";
import { anglesOf, degrees, modulo, toPanel, traceOf, wrap } from "../../model/geometry.js";
import type { Paths } from "../paths/paths.js";
import { decibels } from "../statistics.js";
import type { Locator } from "./locator.js";
import type { Solution } from "./solution.js";

/** Chance alone widens one covariance in a few hundred by less than this. */
const NOTABLE_WIDENING = 2;

export function fixOf(
  { setup: { testbed }, declared: { periodM } }: Locator,
  paths: Paths,
  solution: Solution,
): PositionFix {
  const {
    position,
    covariance,
    shared,
    direct,
    readings: [reading],
  } = solution;
  const c = testbed.speedOfLight;
  const { azimuthRad, elevationRad } = anglesOf(toPanel(testbed.ris, position));
  const widenedBy = solution.disagreement * reading.widenedBy;
  const misfits = `The model fits worse than noise explains, so the error is stated ${Math.sqrt(widenedBy).toPrecision(2)} times larger.`;
  return {
    status: "ok",
    position,
    covariance,
    ...(traceOf(shared) > 1e-6 * traceOf(covariance) && { sharedCovariance: shared }),
    sigmaM: Math.sqrt(traceOf(covariance)),
    clockBiasS: testbed.clock.biasS ?? wrap(solution.biasM, periodM) / c,
    clockBiasSigmaS: Math.sqrt(solution.biasVarianceM2) / c,
    ...(direct && { directDelayS: modulo(direct.lengthM, periodM) / c }),
    reflectedDelayS: modulo(reading.best[0], periodM) / c,
    azimuthDeg: degrees(azimuthRad),
    elevationDeg: degrees(elevationRad),
    ...(direct && { directSnrDb: decibels(direct.snr) }),
    reflectedSnrDb: decibels(reading.snr),
    fit: { misfit: reading.misfit, widenedBy },
    ...(reading.dopplerTurns !== undefined && { dopplerTurns: reading.dopplerTurns }),
    ...(reading.shift !== 0 && { profileShift: reading.shift }),
    warnings: [...(widenedBy > NOTABLE_WIDENING ? [misfits] : []), ...paths.warnings],
  };
}
