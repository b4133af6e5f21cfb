import { marginal } from "../../dsp/least-squares.js";
import { benchOf } from "../../model/bench.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { distance } from "../../model/geometry.js";
import type { Paths } from "../paths/paths.js";
import { NEAREST_RADII } from "../thresholds.js";
import type { Locator } from "./locator.js";
import type { Solution } from "./solution.js";

export const OUTSIDE_REGION = noFix(
  "outside-region",
  'The reflection does not lead to a place inside ue.region. Widen the region, or check the panel\'s pose with "rislab calibrate".',
);
export const AMBIGUOUS = noFix(
  "ambiguous",
  "Separate places fit about equally well, as mirror images or grating lobes do. Set ue.region to rule the others out, or use more varied profiles.",
);
export const PANELS_DISAGREE = noFix(
  "ambiguous",
  'The panels contradict each other, and nothing tells which is wrong. One may have been bumped, or see only an echo. Check their views, or run "rislab calibrate".',
);
const ECHOES = noFix(
  "echoes",
  "The room's echoes lie too close to the paths for this bandwidth, so the range is unknown. More power will not help. Hop over a wider band with ofdm.spanHz, add a second panel, or fix the height with ue.region.",
);

const UNSTITCHED = noFix(
  "echoes",
  "The hops could not be stitched, and on one of them the room's echoes hide the range. Check the health for lost hops, use more profiles, or move away from where the panel mirrors the transmitter.",
);

const whyEchoes = ({ hops }: Paths): NoFix => (hops?.used === 1 && hops.leftOut > 0 ? UNSTITCHED : ECHOES);

/** Chance alone widens a variance by less than this. */
export const NOTABLE_WIDENING = 2;

/** Whether echoes, more than noise, decide how well the delays are known. */
export function echoesLimit({ direct, panels }: Paths): boolean {
  return panels.some((panel) => {
    if ("status" in panel || panel.readings[0].coarse || !direct) return false;
    const [{ quadratic, widenedBy }] = panel.readings;
    return (
      direct.widenedBy > NOTABLE_WIDENING &&
      direct.varianceM2 * widenedBy * marginal(quadratic, 1).hessian[0][0] > NOTABLE_WIDENING
    );
  });
}

/** Why no place gives what was measured. */
export function whyNoPlace(paths: Paths): NoFix {
  if (echoesLimit(paths)) return whyEchoes(paths);
  return noFix(
    "poor-fit",
    'No position gives the measured delay in the measured direction. Check bs.position, the panel\'s pose and ue.region, or run "rislab calibrate".',
  );
}

/** Why the best place is too vague to report. */
export function whyVague({ sharedClock, errors }: Locator, paths: Paths): NoFix {
  if (!paths.direct && !sharedClock) {
    const early =
      "The only steady path comes too early to be the direct one: it is the radio's crosstalk, or bs.position is far off.";
    const cause = paths.crosstalkDb === undefined ? "The burst holds no clear direct path." : early;
    return noFix(
      "no-direct-path",
      `${cause} Without that path the range is unknown. Clear the line of sight, add a second panel, or set clock.biasS if both ends share a clock.`,
    );
  }
  if (echoesLimit(paths)) return whyEchoes(paths);
  const calibrate =
    errors.length > 0 ? '. The geometry\'s own tolerance counts too, which "rislab calibrate" narrows' : "";
  return noFix(
    "unsolvable",
    `The paths do not determine a position: the receiver is too far for this signal, in line with the transmitter and the panel, or in a direction that the panel cannot sense${calibrate}. Move it, raise the power, or fix its height with ue.region.`,
  );
}

/** Why a solution is not to be believed, though its terms agree. */
export function objectionTo({ setup }: Locator, paths: Paths, { position, readings }: Solution): NoFix | undefined {
  const { panels } = benchOf(setup.testbed);
  const isTooNear = readings.some(({ panel, widenedBy }) => {
    const { elements, pitchM } = panels[panel];
    const radiusM = Math.hypot(...elements.map((count, axis) => (count - 1) * pitchM[axis])) / 2;
    return widenedBy > NOTABLE_WIDENING && distance(position, panels[panel].position) < NEAREST_RADII * radiusM;
  });
  if (isTooNear)
    return noFix("poor-fit", "The receiver seems nearer to the panel than the panel is wide. Move it farther away.");
  return readings.length === 1 && echoesLimit(paths) && whyEchoes(paths) === UNSTITCHED ? UNSTITCHED : undefined;
}
