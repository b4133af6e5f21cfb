import { applyTo, bestStep, invert, withDiagonal } from "../dsp/least-squares.js";
import type { PositionFix } from "../model/fix.js";
import { anglesOf, degrees, toPanel, unit, type Vec3, wrap } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import type { DirectPath } from "./direct.js";
import type { Measurement } from "./measurement.js";
import type { Evidence } from "./place.js";
import type { Reflection } from "./reflection.js";
import type { Scene } from "./scene.js";
import { countOf, decibels } from "./statistics.js";
import type { Verdict } from "./verdict.js";

/** Chance alone widens one covariance in a few hundred by less than this. */
const NOTABLE_WIDENING = 2;

export function fixOf(testbed: Testbed, scene: Scene, solution: Verdict, direct?: DirectPath): PositionFix {
  const { position, covariance, biasM, widenedBy, candidate } = solution;
  const { best, explained, misfit } = candidate.reflection;
  const { originM, noise, folded } = scene;
  const { cellM, periodM } = folded.gate;
  const c = testbed.speedOfLight;
  const delayS = (cells: number): number => (wrap(originM + cells * cellM - periodM / 2, periodM) + periodM / 2) / c;
  const { azimuthRad, elevationRad } = anglesOf(toPanel(testbed.ris, position));
  const used = solution.usesDirect ? direct : undefined;
  const dropped = folded.symbols - countOf(folded.live);
  const warnings = [
    widenedBy > NOTABLE_WIDENING &&
      `The model fits worse than noise explains, so the error is stated ${Math.sqrt(widenedBy).toPrecision(2)} times larger.`,
    used?.unresolved && "A close echo or an uneven band blurs the direct path, so the range is less certain.",
    solution.contested && "So few profiles leave a small chance that the receiver is elsewhere. Use more of them.",
    dropped > 0 && `${dropped} of ${folded.symbols} symbols had no signal and were left out.`,
  ];
  return {
    status: "ok",
    position,
    covariance,
    sigmaM: Math.sqrt(covariance[0][0] + covariance[1][1] + covariance[2][2]),
    clockBiasS: testbed.clock.biasS ?? wrap(biasM, periodM) / c,
    clockBiasSigmaS: Math.sqrt(solution.biasVariance) / c,
    ...(used && { directDelayS: delayS(used.cells) }),
    reflectedDelayS: delayS(best.cells),
    azimuthDeg: degrees(azimuthRad),
    elevationDeg: degrees(elevationRad),
    ...(used && { directSnrDb: decibels((used.energy * countOf(folded.live)) / noise) }),
    reflectedSnrDb: decibels(explained / noise),
    fit: { misfit, widenedBy },
    ...(best.doppler !== undefined && { dopplerTurns: best.doppler }),
    ...(best.shift !== 0 && { profileShift: best.shift }),
    warnings: warnings.filter((warning) => typeof warning === "string"),
  };
}

/** @param near gives the curvature, and the cosine along any axis that the burst does not determine */
export function measurementOf(
  testbed: Testbed,
  scene: Scene,
  reflection: Reflection,
  { at, quadratic }: Evidence,
  near: Vec3,
): Measurement {
  const local = toPanel(testbed.ris, near);
  const [feed, expected] = [unit(toPanel(testbed.ris, testbed.bs.position)), unit(local)];
  const hasDirect = quadratic.hessian[4][4] > 0;
  const curvature = testbed.wavefront === "plane" ? 0 : 1 / Math.hypot(...local);
  const weights = [0, 1, 1, 1e9, hasDirect ? 0 : 1];
  const priors = [0, expected[0] - at[1], expected[2] - at[2], curvature - at[3], 0];
  const hessian = withDiagonal(quadratic.hessian, weights);
  const score = quadratic.score.map((value, i) => value + weights[i] * priors[i]);
  const inverse = invert(hessian);
  const [reflectedM, cosX, cosZ, , directM] = (inverse ? applyTo(inverse, score) : bestStep({ hessian, score })).map(
    (step, i) => at[i] + step,
  );
  const order = [4, 0, 1, 2];
  const entry = (i: number, j: number): number => inverse?.[i][j] ?? (i === j ? 1e6 : 0);
  return {
    status: "measured",
    ...(hasDirect && { directM }),
    reflectedM,
    cosines: [cosX + feed[0], cosZ + feed[2]],
    covariance: order.map((i) => order.map((j) => (!hasDirect && (i === 4 || j === 4) ? 0 : entry(i, j)))),
    reflectedSnrDb: decibels(reflection.explained / scene.noise),
    misfit: reflection.misfit,
  };
}
