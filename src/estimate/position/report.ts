import { benchOf } from "../../model/bench.js";
import type { Findings, PathUse, PositionFix } from "../../model/fix.js";
import { anglesOf, degrees, modulo, toPanel, traceOf, wrap } from "../../model/geometry.js";
import type { Paths } from "../paths/paths.js";
import { decibels } from "../statistics.js";
import { bearingOf } from "./bearing.js";
import type { Locator } from "./locator.js";
import { echoesLimit, NOTABLE_WIDENING } from "./reasons.js";
import type { Solution } from "./solution.js";

/** @param solution absent if there is no position, when no path counts as refused */
export function findingsOf(locator: Locator, paths: Paths, solution?: Solution): Findings {
  const { crosstalkDb, hops, panels, direct } = paths;
  const findings = { ...(crosstalkDb !== undefined && { crosstalkDb }), ...(hops && { hops }) };
  if (panels.length === 1) return findings;
  const use = (path: string, reason?: string | false): PathUse =>
    reason ? { path, used: false, reason } : { path, used: true };
  const uses = benchOf(locator.setup.testbed).panels.map(({ name }, index) => {
    const panel = panels[index];
    const isRefused = solution?.readings.every((reading) => reading.panel !== index);
    return use(
      name,
      "status" in panel
        ? panel.reason
        : isRefused && "The other paths contradict it. It may have been bumped, or see only an echo.",
    );
  });
  const noDirect = direct
    ? solution && !solution.direct && "The panels contradict it, so it is most likely an echo."
    : "None stands out.";
  return {
    ...findings,
    bearings: panels.flatMap(
      (_, index) =>
        bearingOf(
          locator,
          paths,
          index,
          solution?.readings.find(({ panel }) => panel === index),
        ) ?? [],
    ),
    paths: [use("direct", noDirect), ...uses],
  };
}

export function fixOf(locator: Locator, paths: Paths, solution: Solution): PositionFix {
  const {
    setup: { testbed },
    declared: { periodM },
  } = locator;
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
  const misfits = `The model fits worse than noise explains, as among echoes, so the error is stated ${Math.sqrt(widenedBy).toPrecision(2)} times larger.`;
  const findings = findingsOf(locator, paths, solution);
  const blurred =
    direct && echoesLimit(paths) && "Echoes or an uneven band blur the direct path, and the error allows for that.";
  // Stitched hops tell the echoes apart, so one hop's misfit says little of the fix.
  const isStitched = paths.timingVarianceM2 !== undefined;
  const warnings = [
    !isStitched && (widenedBy > NOTABLE_WIDENING ? misfits : blurred),
    ...(findings.paths ?? []).slice(1).map(({ path, reason }) => reason && `${path} is left out. ${reason}`),
  ];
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
    ...findings,
    warnings: [...warnings.filter((warning) => typeof warning === "string"), ...paths.warnings],
  };
}
