import { coefficient, median } from "../../dsp/complex.js";
import { beamwidthsOf } from "../../model/beams.js";
import type { Segment } from "../../model/burst.js";
import { argmax, indices } from "../../model/statistics.js";
import { directionFrom } from "../directions.js";
import { delayProfile } from "../paths/response.js";
import { directWindowM } from "../paths/static.js";
import { layoutOf, rangeAlong } from "../position/layout.js";
import { tellsDirection } from "./hop.js";
import { HopSet } from "./hop-set.js";
import { missOfSquints } from "./monopulse.js";
import type { Aim } from "./response.js";

// One hop leaves a wavefront too far off for the other hops to be linear in its error, so a first pass corrects it.

const FOCUSING_HOPS = 7;
/** Near the specular direction a beam's mirror image doubles its slopes, so the passes take only a share of each step. */
const BEAM_SHARES = [0.7, 0.5];
/** In beamwidths: beyond its beams' flanks, the squints say nothing. */
const LONGEST_STEP = 0.4;

const corrected = ({ panel, wavefront }: Aim, [x, z]: readonly number[], curvature: number): Aim => ({
  panel,
  wavefront: { cosX: wavefront.cosX + x, cosZ: wavefront.cosZ + z, curvature },
});

/** From the difference beams of a few hops that show the whole codebook. */
function byDifferences(aims: readonly Aim[], long: readonly Segment[], drifts: boolean): Aim[] {
  const few = indices(FOCUSING_HOPS).map((i) => long[Math.floor(((i + 0.5) * long.length) / FOCUSING_HOPS)]);
  const { hops } = new HopSet(few, aims, drifts);
  return aims.map((aim, index) => {
    const paths = hops.flatMap((hop) => hop.paths[index] ?? []);
    const [x, z, more] = [0, 1, 2].map(
      (i) => median(paths.map(({ gains, misses }) => (misses ? coefficient(gains, misses[i])[0] : 0))) || 0,
    );
    return corrected(aim, [x, z], Math.max(0, aim.wavefront.curvature) + more);
  });
}

/** From the beams' squints, and from the range at which the strongest static path would be the direct one. */
function byBeams(aims: readonly Aim[], segments: readonly Segment[], drifts: boolean, share: number): readonly Aim[] {
  const set = new HopSet(segments, aims, drifts);
  const response = set.staticResponse();
  if (!response) return aims;
  const aim = aims[set.reference];
  const { testbed, unmodelledDelayM, model } = aim.panel;
  const cellM = testbed.speedOfLight / response.spanHz;
  const { fromM } = directWindowM(aim.panel, aim.wavefront);
  const profile = delayProfile(response, fromM / cellM, 0.25, Math.ceil((-4 * fromM) / cellM));
  const directM = fromM + 0.25 * cellM * argmax(profile.length, (k) => profile[k]);
  const rangeM = rangeAlong(
    layoutOf({ testbed }),
    0,
    directionFrom(aim.wavefront.cosX, aim.wavefront.cosZ),
    -unmodelledDelayM,
    directM,
  );
  const curvature = rangeM > 4 * model.radiusM ? 1 / rangeM : aim.wavefront.curvature;
  const miss = missOfSquints(response)?.cosines ?? [0, 0];
  const beamwidths = Math.hypot(...beamwidthsOf(testbed).map((width, axis) => miss[axis] / width));
  const step = miss.map((cosine) => cosine * Math.min(share, LONGEST_STEP / beamwidths));
  return aims.with(set.reference, corrected(aim, step, curvature));
}

export function focused(aims: readonly Aim[], segments: readonly Segment[], drifts: boolean): readonly Aim[] {
  const long = segments.filter((segment) => tellsDirection(segment, aims));
  if (long.length >= FOCUSING_HOPS) return byDifferences(aims, long, drifts);
  return BEAM_SHARES.reduce((now, share) => byBeams(now, segments, drifts, share), aims);
}
