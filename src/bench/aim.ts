import type { Aim, HopCodebooks } from "../acquire/hopper.js";
import { createEstimator, type Estimator } from "../estimate/estimator.js";
import { wavelengthM } from "../model/band.js";
import { type BeamTargets, hopCodebooks } from "../model/beams.js";
import { benchOf } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import type { Fix } from "../model/fix.js";
import { directionOf, distance, radians, scale, toPanel, toRoom, unit } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";

/** The last burst's beams serve again while each target stays within this share of a beamwidth: under 0.3 dB of loss. */
const SAME_BEAM = 1 / 8;

/** A point on the panel's bearing. Where the range is not known, it lies as far off as the transmitter. */
function targetOf(testbed: Testbed, fix: Fix, panel: number) {
  const pose = benchOf(testbed).panels[panel];
  const bearing = fix.bearings ? fix.bearings.find((each) => each.panel === pose.name) : panel === 0 && fix;
  if (!bearing || bearing.azimuthDeg === undefined || bearing.elevationDeg === undefined) return [];
  const toward = directionOf({ azimuthRad: radians(bearing.azimuthDeg), elevationRad: radians(bearing.elevationDeg) });
  return [
    toRoom(pose, scale(toward, distance(fix.status === "ok" ? fix.position : testbed.bs.position, pose.position))),
  ];
}

function alike(testbed: Testbed, a: BeamTargets, b: BeamTargets): boolean {
  if (a.panel !== b.panel || a.points.length !== b.points.length) return false;
  const pose = benchOf(testbed).panels[a.panel];
  const sideM = Math.max(pose.elements[0] * pose.pitchM[0], pose.elements[1] * pose.pitchM[1]);
  const [these, those] = [a, b].map(({ points }) => points.map((point) => unit(toPanel(pose, point))));
  return these.every((toward, i) => distance(toward, those[i]) < (SAME_BEAM * wavelengthM(testbed)) / sideM);
}

/** Estimates each receiver's first segment alone, and has the panel that sees most of them send a beam to each. */
export function createAim(setup: Setup, reflections: readonly Reflections[]): Aim {
  const { testbed, corrections } = setup;
  let estimator: Estimator | undefined;
  let last: { readonly targets: BeamTargets; readonly shown: HopCodebooks } | undefined;
  return (first) => {
    // A receiver outside ue.region is for the burst's own estimate to refuse.
    estimator ??= createEstimator({ testbed: { ...testbed, ue: {} }, corrections });
    const fixes = first.flatMap((burst) => estimator?.estimate(burst) ?? []);
    const targets = reflections
      .map((_, panel) => ({ panel, points: fixes.flatMap((fix) => targetOf(testbed, fix, panel)) }))
      .reduce((best, each) => (each.points.length > best.points.length ? each : best));
    if (targets.points.length === 0) return undefined;
    if (last && alike(testbed, last.targets, targets)) return last.shown;
    const made = new Map<number, Codebook[]>();
    const shown: HopCodebooks = (carrierHz) => {
      const codebooks = made.get(carrierHz) ?? hopCodebooks(testbed, reflections, targets, carrierHz);
      made.set(carrierHz, codebooks);
      return codebooks;
    };
    last = { targets, shown };
    return shown;
  };
}
