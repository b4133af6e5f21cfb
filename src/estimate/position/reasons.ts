import { marginal } from "../../dsp/least-squares.js";
import { type NoFix, noFix } from "../../model/fix.js";
import type { Paths } from "../paths/paths.js";
import type { Locator } from "./locator.js";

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
  if (echoesLimit(paths)) return ECHOES;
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
  if (echoesLimit(paths)) return ECHOES;
  const calibrate =
    errors.length > 0 ? '. The geometry\'s own tolerance counts too, which "rislab calibrate" narrows' : "";
  return noFix(
    "unsolvable",
    `The paths do not determine a position: the receiver is too far for this signal, in line with the transmitter and the panel, or in a direction that the panel cannot sense${calibrate}. Move it, raise the power, or fix its height with ue.region.`,
  );
}
