import { boundsAt } from "../src/bounds/bounds.js";
import { median } from "../src/dsp/complex.js";
import { applyTo, dotOf, invert, withDiagonal } from "../src/dsp/least-squares.js";
import { createEstimator } from "../src/estimate/estimator.js";
import type { PanelSync } from "../src/model/burst.js";
import { observationOf } from "../src/model/burst.js";
import type { PositionFix } from "../src/model/fix.js";
import { distance, sub, type Vec3 } from "../src/model/geometry.js";
import type { Profiles } from "../src/model/profiles.js";
import type { Setup } from "../src/model/setup.js";
import { burstsAt, type Flaws } from "./scenes.js";

export interface Trial extends Setup {
  readonly profiles: Profiles;
  readonly position: Vec3;
  readonly flaws?: Flaws;
  readonly sync?: PanelSync;
}

/** 95% of a χ² with 1, 2 or 3 degrees of freedom lies below these. */
const INSIDE_95 = [3.841, 5.991, 7.815];

/** The squared distance of the truth from a fix, in the fix's own standard deviations. */
export function squaredSigmas({ position, covariance }: PositionFix, truth: Vec3): number {
  const gap = sub(position, truth);
  return dotOf(gap, applyTo(invert(withDiagonal(covariance, [1e-14, 1e-14, 1e-14])) ?? [], gap));
}

/** Estimates `count` seeded bursts, and compares the fixes with the bound of the flawless bench. */
export function runTrials({ profiles, position, flaws, sync, ...setup }: Trial, count: number) {
  const estimator = createEstimator(setup);
  const next = burstsAt(setup.testbed, profiles, position, flaws);
  const fixes = Array.from({ length: count }, (_, seed) =>
    estimator.estimate({ ...observationOf(setup.testbed, profiles, next(seed).y), sync }),
  );
  const placed = fixes.filter((fix) => fix.status === "ok");
  const errors = placed.map((fix) => distance(fix.position, position));
  const misses = placed.map((fix) => squaredSigmas(fix, position));
  const unknowns = placed[0]?.covariance.filter((row, i) => row[i] > 0).length ?? 3;
  const { pebM } = boundsAt(setup.testbed, profiles, position);
  return {
    fixes,
    placed,
    pebM,
    fixed: placed.length / count,
    medianM: median(errors),
    overBound: Math.hypot(...errors) / Math.sqrt(errors.length) / pebM,
    coverage: misses.filter((value) => value < INSIDE_95[unknowns - 1]).length / placed.length,
    worstSigmas: Math.sqrt(Math.max(0, ...misses)),
  };
}
