import { energyOf } from "../../dsp/complex.js";
import { bandwidthHz, wavelengthM } from "../../model/band.js";
import type { Observation } from "../../model/burst.js";
import { type Fix, noFix, type PositionFix } from "../../model/fix.js";
import { anglesOf, degrees, distance, scale, type Vec3, wrap } from "../../model/geometry.js";
import type { Profiles } from "../../model/profiles.js";
import type { Corrections, Setup } from "../../model/setup.js";
import type { Testbed } from "../../model/testbed/index.js";
import { checkBurst, type Estimator } from "../interface.js";
import { correctedProfiles, flattened } from "../preprocess/corrections.js";
import { decibels } from "../statistics.js";
import { type Delays, delaySearch } from "./delays.js";
import { DirectionSearch, type Peak } from "./direction.js";
import { locate } from "./position.js";

/** The chance that noise alone passes for a path. */
const FALSE_ALARM = 1e-5;
/** A second place is ruled out when its log-likelihood is this far below the best. */
const RIVAL_LOG_LIKELIHOOD = 7;
/** A misfit, or a distance outside `ue.region`, counts once it is this many sigmas. */
const SIGMAS = 4;
/** Paths closer than this many delay cells leak into each other's estimates. */
const RESOLVED_CELLS = 2;

/** The value congruent to `value` in [0, period). */
const within = (value: number, period: number): number => value - period * Math.floor(value / period);

/** Where the paper's assumptions do not hold, which the covariance cannot show. */
function warningsFor(testbed: Testbed, position: Vec3, excessM: number): string[] {
  const { bs, ris } = testbed;
  const warnings: string[] = [];
  if (excessM < (RESOLVED_CELLS * testbed.speedOfLight) / bandwidthHz(testbed)) {
    warnings.push("The two paths overlap in delay, which biases the paper's estimator. Use the default one.");
  }
  const sizeM = Math.max(ris.elements[0] * ris.pitchM[0], ris.elements[1] * ris.pitchM[1]);
  const nearestM = Math.min(distance(position, ris.position), distance(bs.position, ris.position));
  if (testbed.wavefront === "spherical" && nearestM < (2 * sizeM ** 2) / wavelengthM(testbed)) {
    warnings.push("The wavefronts at the panel are curved, which the paper's estimator ignores. Use the default one.");
  }
  return warnings;
}

function fixAt(setup: Setup, delays: Delays, peak: Peak, direction: Vec3): PositionFix | undefined {
  const { testbed, corrections } = setup;
  const { subcarriers, spacingHz } = testbed.ofdm;
  const symbols = delays.reflection.length / 2;
  const summedNoise = subcarriers * delays.noise;
  const [directSnr, reflectedSnr] = [delays.directEnergy / delays.noise, peak.energy / summedNoise];
  const freedom = symbols - 2;
  const misfit = Math.max(0, energyOf(delays.reflection) - peak.energy) / (freedom * summedNoise);
  const widenedBy = misfit > 1 + SIGMAS / Math.sqrt(freedom) ? misfit : 1;

  const metresPerRad = testbed.speedOfLight / (2 * Math.PI * spacingHz);
  const delaySigmaM = (snr: number): number =>
    metresPerRad * Math.sqrt((6 * widenedBy) / (snr * (subcarriers ** 2 - 1)));
  const panelM = testbed.speedOfLight * (corrections?.panelDelayS ?? 0);
  const excessM = metresPerRad * within(delays.reflectedRad - delays.directRad, 2 * Math.PI) - panelM;
  const located = locate(setup, {
    direction,
    directionInformation: scale(peak.curvature, 1 / (summedNoise * widenedBy)),
    excessM,
    directSigmaM: delaySigmaM(directSnr),
    // The row norms add the symbols by power, not in phase, which costs the factor 1 + T/SNR.
    reflectedSigmaM: delaySigmaM(reflectedSnr / (1 + symbols / reflectedSnr)),
  });
  if (!located) return undefined;

  const { position, covariance, sigmaM, biasSigmaM } = located;
  const delayS = (rad: number): number => within(rad, 2 * Math.PI) / (2 * Math.PI * spacingHz);
  const directDelayS = delayS(delays.directRad);
  const { azimuthRad, elevationRad } = anglesOf(direction);
  return {
    status: "ok",
    position,
    covariance,
    sigmaM,
    clockBiasS: wrap(directDelayS - distance(position, testbed.bs.position) / testbed.speedOfLight, 1 / spacingHz),
    clockBiasSigmaS: biasSigmaM / testbed.speedOfLight,
    directDelayS,
    reflectedDelayS: delayS(delays.reflectedRad),
    azimuthDeg: degrees(azimuthRad),
    elevationDeg: degrees(elevationRad),
    directSnrDb: decibels(directSnr),
    reflectedSnrDb: decibels(reflectedSnr),
    fit: { misfit, widenedBy },
    warnings: warningsFor(testbed, position, excessM),
  };
}

function inRegion({ ue: { region } }: Testbed, { position, covariance }: PositionFix): boolean {
  if (!region) return true;
  return position.every((value, axis) => {
    const outsideM = Math.max(region.min[axis] - value, value - region.max[axis]);
    return outsideM <= SIGMAS * Math.sqrt(covariance[axis][axis]);
  });
}

/** The one place among those that fit the data, or why there is not exactly one. */
function choose(testbed: Testbed, fixes: readonly PositionFix[]): Fix {
  if (fixes.length === 0) {
    return noFix(
      "unsolvable",
      "No point in front of the panel has the measured direction and delays. Check the testbed's geometry, or use the default estimator.",
    );
  }
  const [best, ...others] = fixes.filter((fix) => inRegion(testbed, fix));
  if (!best) return noFix("outside-region", "The position lies outside ue.region. Check the region and the geometry.");
  const rivals = others.filter(({ position }) => distance(position, best.position) > best.sigmaM);
  if (rivals.length === 0) return best;
  return {
    ...noFix("ambiguous", "Several directions fit equally well. Rule the others out with ue.region."),
    candidates: [best, ...rivals].map(({ position }) => position),
  };
}

function estimatorOf(testbed: Testbed, profiles: Profiles, corrections?: Corrections): (y: Float32Array) => Fix {
  const { subcarriers } = testbed.ofdm;
  const [nx, nz] = profiles.elements;
  if (Math.min(nx, nz) < 2 || profiles.count < 3) {
    const reason = "The paper's estimator needs at least 2 × 2 elements and 3 profiles. Use the default estimator.";
    return () => noFix("unsolvable", reason);
  }
  const findDelays = delaySearch(subcarriers, profiles.count);
  const search = new DirectionSearch(testbed, profiles);
  // Under noise alone, the chance that one direction explains more than the share x of y_φ is (1 − x)^(T − 1).
  const leastShare = 1 - (FALSE_ALARM / (10 * nx * nz)) ** (1 / (profiles.count - 1));
  const leastDirectSnr = Math.log((10 * subcarriers) / FALSE_ALARM);

  return (y) => {
    const delays = findDelays(y);
    if (!delays) return noFix("bad-data", "The burst is empty or holds NaN or infinite values. Check how it was made.");
    if (delays.directEnergy < leastDirectSnr * delays.noise) {
      return noFix("no-direct-path", "No direct path stands above the noise, and the paper's estimator needs one.");
    }
    const peaks = search.peaks(delays.reflection);
    if (!(peaks[0]?.energy > leastShare * energyOf(delays.reflection))) {
      return noFix(
        "no-reflection",
        "What the direct path leaves does not follow the profiles. Check the panel, or use the default estimator, which needs less signal and copes with echoes.",
      );
    }
    const noise = Math.max(
      subcarriers * delays.noise,
      (energyOf(delays.reflection) - peaks[0].energy) / profiles.count,
    );
    const fixes = peaks
      .filter(({ energy }) => peaks[0].energy - energy < RIVAL_LOG_LIKELIHOOD * noise)
      .flatMap((peak) =>
        peak.directions.flatMap((direction) => fixAt({ testbed, corrections }, delays, peak, direction) ?? []),
      );
    return choose(testbed, fixes);
  };
}

/**
 * The estimator of Section IV of Keykhosravi et al.: the two delays, then the direction, then the position. As in the
 * paper, it takes wavefronts as plane and the clock bias as unknown. `ue.region` only rules places out.
 */
export class PaperEstimator implements Estimator {
  private loaded?: { readonly profiles: Profiles; estimate(y: Float32Array): Fix };

  constructor(private readonly setup: Setup) {}

  estimate(burst: Observation): Fix {
    const { testbed, corrections } = this.setup;
    checkBurst(testbed, burst);
    const [
      {
        y,
        profiles: [profiles, ...otherPanels],
      },
      ...otherHops
    ] = burst.segments;
    if (otherPanels.length + otherHops.length > 0) {
      return noFix("unsolvable", "The paper's estimator knows one panel and one band. Use the default estimator.");
    }
    if (this.loaded?.profiles !== profiles) {
      this.loaded = { profiles, estimate: estimatorOf(testbed, correctedProfiles(profiles, corrections), corrections) };
    }
    return this.loaded.estimate(flattened(y, corrections));
  }
}
