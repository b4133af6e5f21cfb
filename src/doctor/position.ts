import { benchOf } from "../model/bench.js";
import type { Observation } from "../model/burst.js";
import type { Fix, PositionFix } from "../model/fix.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatLength, formatPoint } from "../model/words.js";
import { type Finding, failed, failedFor, passed, skipped, warned } from "./finding.js";
import { directionIn } from "./wiring.js";

/** Below this, a little less signal gives no fix at all. */
const WEAK_SNR_DB = 20;
/** A faded hop or a Wi-Fi channel is usual. More than this share has a cause worth finding. */
const MOST_LEFT_OUT = 0.2;
/** Crosstalk this far over the direct path takes three bits of the converter. */
const LOUD_CROSSTALK_DB = 18;
const UNTOLD = "The burst does not tell.";

export function checkHops(testbed: Testbed, burst: Observation, { hops }: Fix): Finding {
  const came = burst.segments.length;
  if (!hops && came === 1)
    return skipped("hops", "The first hop gave no direction, so there was nothing to aim at on the others.");
  const used = hops?.used ?? came;
  const leftOut = benchOf(testbed).carriersHz.length - used;
  const finding = passed("hops", `${used} of ${used + leftOut} hops are of use.`, { used, leftOut });
  if (leftOut <= MOST_LEFT_OUT * (used + leftOut)) return finding;
  const remedy =
    "List busy channels in ofdm.avoidHz. Check that the antennas cover the span, and try a longer radio.settleS.";
  return warned(finding, "Many were lost, faded or disturbed.", remedy);
}

export function checkCrosstalk(fix: Fix): Finding {
  const { crosstalkDb } = fix;
  if (fix.status === "no-fix" && fix.code === "no-direct-path") return skipped("crosstalk", UNTOLD);
  if (crosstalkDb === undefined) {
    const seen = fix.azimuthDeg !== undefined;
    return seen ? passed("crosstalk", "None shows ahead of the direct path.") : skipped("crosstalk", UNTOLD);
  }
  const level = `${Math.abs(crosstalkDb).toFixed(0)} dB ${crosstalkDb < 0 ? "under" : "over"} the direct path`;
  const finding = passed("crosstalk", `The radio hears itself, ${level}. The fix allows for that.`, { crosstalkDb });
  if (crosstalkDb <= LOUD_CROSSTALK_DB) return finding;
  const remedy =
    "Receive on the radio's other channel or on a second radio, tighten the connectors, and part the cables.";
  return warned(finding, "It takes much of the converter's range.", remedy);
}

function checkStrength({ reflectedSnrDb, directSnrDb, profileShift = 0 }: PositionFix): Finding {
  const against =
    directSnrDb === undefined ? "" : ` and ${(reflectedSnrDb - directSnrDb).toFixed(0)} dB against the direct path`;
  const detail = `The signal follows the profiles: the reflection is ${reflectedSnrDb.toFixed(0)} dB over the noise${against}.`;
  const finding = passed("switching", detail, { reflectedSnrDb, directSnrDb, profileShift });
  if (reflectedSnrDb >= WEAK_SNR_DB) return finding;
  return warned(finding, "That is weak.", "Aim both antennas at the panel, or raise the power or profiles.count.");
}

/**
 * Whether a panel changes the signal, which the estimator finds out before it looks for a place.
 *
 * @param wiring a failure there is the cause of whatever is missing here
 */
export function checkSwitching(testbed: Testbed, panel: number, fix: Fix, wiring?: Finding): Finding {
  if (wiring?.status === "failed") return skipped("switching", "The next check tells more.");
  const changes = passed("switching", "The signal changes as the panel switches.");
  const remedy =
    "Check that the receiver is in front of the panel, that both antennas face the panel in its polarisation, and the panel's supply.";
  const path = fix.paths?.find(({ path }) => path === benchOf(testbed).panels[panel].name);
  if (path && !path.used)
    return { ...failedFor("switching", `Its path is left out: ${path.reason}`), status: "warning" };
  if (fix.status === "ok") return panel === 0 ? checkStrength(fix) : changes;
  if (fix.code === "no-reflection") {
    return failed("switching", "Switching the panel does not change the signal, as far as the noise shows.", remedy);
  }
  // With several panels, a change in the signal need not be this one's.
  const untold = ["bad-data", "no-direct-path"].includes(fix.code) || benchOf(testbed).panels.length > 1;
  return untold && !directionIn(fix, testbed, panel) ? skipped("switching", UNTOLD) : changes;
}

export function checkPosition(fix: Fix): Finding {
  if (fix.status === "no-fix") {
    const finding = failedFor("position", fix.reason);
    if (fix.code === "no-reflection") return skipped("position", finding.detail);
    // A bench that a room limits to directions is still sound.
    return fix.code === "echoes" && fix.azimuthDeg !== undefined ? { ...finding, status: "warning" } : finding;
  }
  const { position, sigmaM, warnings } = fix;
  const finding = passed("position", `${formatPoint(position)} ± ${formatLength(sigmaM)}.`, { position, sigmaM });
  if (warnings.length === 0) return finding;
  const trouble = warnings.join(" ");
  const remedy = /echo/i.test(trouble)
    ? "For a smaller error, widen ofdm.spanHz, and keep the antennas away from walls, the floor and metal."
    : 'Check the geometry in the testbed file, or run "rislab calibrate".';
  return warned(finding, trouble, remedy);
}
