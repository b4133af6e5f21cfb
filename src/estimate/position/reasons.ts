import { marginal } from "../../dsp/least-squares.js";
import { benchOf } from "../../model/bench.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { distance } from "../../model/geometry.js";
import type { Goodness, Paths } from "../paths/paths.js";
import { BLENDING_CELL_M, MOST_UNEXPLAINED, NEAREST_RADII } from "../thresholds.js";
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

const UNCHECKED = noFix(
  "echoes",
  "Only one panel is left, and on this band the room's echoes cannot be told from the direct path, so the range is unknown. Check the other panels' views and boards.",
);

const DROWNED = noFix(
  "ambiguous",
  "One panel's path hardly stands out of the room's echoes, and may be one of them. Use more profiles, or move the receiver a little.",
);

function whyEchoes({ hops, panels }: Paths): NoFix {
  if (hops?.used === 1 && hops.leftOut > 0) return UNSTITCHED;
  return panels.length > 1 && panels.filter((panel) => "readings" in panel).length === 1 ? UNCHECKED : ECHOES;
}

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

const isDrowned = ({ widenedBy, misfit, freedom, snr }: Goodness): boolean =>
  widenedBy > NOTABLE_WIDENING && (misfit - 1) * freedom > MOST_UNEXPLAINED * snr;

/** Why a solution is not to be believed, though its terms agree. */
export function objectionTo(
  { setup, sharedClock }: Locator,
  paths: Paths,
  { position, readings, direct }: Solution,
): NoFix | undefined {
  const { panels } = benchOf(setup.testbed);
  const isTooNear = readings.some(({ panel, widenedBy }) => {
    const { elements, pitchM } = panels[panel];
    const radiusM = Math.hypot(...elements.map((count, axis) => (count - 1) * pitchM[axis])) / 2;
    return widenedBy > NOTABLE_WIDENING && distance(position, panels[panel].position) < NEAREST_RADII * radiusM;
  });
  if (isTooNear)
    return noFix("poor-fit", "The receiver seems nearer to the panel than the panel is wide. Move it farther away.");
  const isNarrow = paths.cellM > BLENDING_CELL_M;
  if (readings.length > 1) return isNarrow && readings.length === 2 && readings.some(isDrowned) ? DROWNED : undefined;
  if (echoesLimit(paths) && whyEchoes(paths) === UNSTITCHED) return UNSTITCHED;
  // Several panels are put up where the direct path is in doubt.
  const restsOnBlur = !sharedClock && direct && direct.widenedBy > NOTABLE_WIDENING;
  return isNarrow && panels.length > 1 && restsOnBlur ? UNCHECKED : undefined;
}
