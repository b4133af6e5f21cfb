import type { Aim, HopCodebooks } from "../acquire/hopper.js";
import { PathExtractor } from "../estimate/paths/extractor.js";
import type { Paths } from "../estimate/paths/paths.js";
import { directionAt, layoutOf } from "../estimate/position/layout.js";
import { wavelengthM } from "../model/band.js";
import { type BeamTargets, hopCodebooks } from "../model/beams.js";
import { benchOf } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import { distance, scale, toPanel, toRoom, unit, type Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";

/** The last burst's beams serve again while each target stays within this share of a beamwidth: under 0.3 dB of loss. */
const SAME_BEAM = 1 / 8;

/**
 * A point in the panel's likeliest direction, as far off as the transmitter. Its rival is most often the mirror image
 * of a one-bit panel, whose beams go both ways, so either serves.
 */
function targetOf(setup: Setup, paths: Paths, panel: number): Vec3[] {
  const seen = paths.panels[panel];
  if (!("readings" in seen) || seen.readings.length === 0) return [];
  const layout = layoutOf(setup);
  const pose = layout.panels[panel];
  const toward = directionAt(layout, panel, seen.readings[0].best);
  return [toRoom(pose, scale(toward, distance(layout.transmitter, pose.position)))];
}

function alike(testbed: Testbed, a: BeamTargets, b: BeamTargets): boolean {
  if (a.panel !== b.panel || a.points.length !== b.points.length) return false;
  const pose = benchOf(testbed).panels[a.panel];
  const sideM = Math.max(pose.elements[0] * pose.pitchM[0], pose.elements[1] * pose.pitchM[1]);
  const [these, those] = [a, b].map(({ points }) => points.map((point) => unit(toPanel(pose, point))));
  return these.every((toward, i) => distance(toward, those[i]) < (SAME_BEAM * wavelengthM(testbed)) / sideM);
}

/** Finds the paths in each receiver's first segment, and has the panel that sees most of them send a beam to each. */
export function createAim(setup: Setup, reflections: readonly Reflections[]): Aim {
  const { testbed } = setup;
  let extractor: PathExtractor | undefined;
  let last: { readonly targets: BeamTargets; readonly shown: HopCodebooks } | undefined;
  return (first) => {
    // A receiver outside ue.region is for the burst's own estimate to refuse.
    extractor ??= new PathExtractor({ ...setup, testbed: { ...testbed, ue: {} } });
    const found = first.flatMap((burst) => {
      const extraction = extractor?.extract(burst);
      return extraction && !("status" in extraction) ? [extraction.paths] : [];
    });
    const targets = reflections
      .map((_, panel) => ({ panel, points: found.flatMap((paths) => targetOf(setup, paths, panel)) }))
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
