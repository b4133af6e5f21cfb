import { boundsAt } from "../bounds/bounds.js";
import { benchOf } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import type { Fix, PositionFix } from "../model/fix.js";
import { add, distance, scale, sub, toPanel, toRoom, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatLength, formatPoint } from "../model/words.js";
import { type Finding, failed, passed, skipped, warned } from "./finding.js";

/** Below this, a little less signal gives no fix at all. */
const WEAK_SNR_DB = 20;
/** An error of this share of the range is hardly a position. */
const POOR_SHARE = 0.1;
/** A faded hop or a Wi-Fi channel is usual. More than this share has a cause worth finding. */
const MOST_LEFT_OUT = 0.2;
/** Crosstalk this far over the direct path takes three bits of the converter. */
const LOUD_CROSSTALK_DB = 18;
const UNTOLD = "The burst does not tell.";

/** Nothing on a bench that does not hop, or where the burst was refused before its hops were counted. */
export function checkHops({ hops }: Fix): Finding[] {
  if (!hops) return [];
  const { used, leftOut } = hops;
  const finding = passed("hops", `The fix uses ${used} of ${used + leftOut} hops.`, hops);
  if (leftOut <= MOST_LEFT_OUT * (used + leftOut)) return [finding];
  const remedy =
    "List busy channels in ofdm.avoidHz. Check that the antennas cover the span, and try a longer radio.settleS.";
  return [warned(finding, "Many were lost, faded or disturbed.", remedy)];
}

export function checkCrosstalk(fix: Fix): Finding {
  const { crosstalkDb } = fix;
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
  if (path && !path.used) return warned(passed("switching", ""), `Its path is left out: ${path.reason}`, remedy);
  if (fix.status === "ok") return panel === 0 ? checkStrength(fix) : changes;
  if (fix.code === "no-reflection") {
    return failed("switching", "Switching the panel does not change the signal, as far as the noise shows.", remedy);
  }
  const untold = fix.code === "bad-data" || (fix.code === "no-direct-path" && fix.azimuthDeg === undefined);
  return untold ? skipped("switching", UNTOLD) : changes;
}

export function checkPosition(fix: Fix): Finding {
  if (fix.status === "no-fix") {
    // A reason is one sentence on what happened, and then what to do.
    const [, problem = fix.reason, remedy = "Check the testbed's geometry."] = /^(.*?\.) (.+)$/s.exec(fix.reason) ?? [];
    if (fix.code === "no-reflection") return skipped("position", problem);
    // A bench that a room limits to directions is still sound.
    const isBearing = fix.code === "echoes" && fix.azimuthDeg !== undefined;
    return { ...failed("position", problem, remedy), ...(isBearing && { status: "warning" }) };
  }
  const { position, sigmaM, warnings } = fix;
  const finding = passed("position", `${formatPoint(position)} ± ${formatLength(sigmaM)}.`, { position, sigmaM });
  if (warnings.length === 0) return finding;
  return warned(finding, warnings.join(" "), 'Check the geometry in the testbed file, or run "rislab calibrate".');
}

/** The middle of the region or, with none, a place as far away as the transmitter, on the other side. */
function likelyPlace({ ue, ris, bs }: Testbed): Vec3 {
  if (ue.region) return scale(add(ue.region.min, ue.region.max), 0.5);
  const [x, y, z] = toPanel(ris, bs.position);
  const rangeM = Math.hypot(x, y, z);
  return toRoom(ris, [(x > 0 ? -0.5 : 0.5) * rangeM, 0.85 * rangeM, -0.2 * rangeM]);
}

/**
 * The error to expect: the fix's own, or without one the position error bound. It grows with range as the bound does.
 *
 * @param testbed with the power of the pilots as they were sent
 */
export function checkAccuracy(testbed: Testbed, [{ profiles }]: readonly Codebook[], fix?: Fix): Finding {
  const measured = fix?.status === "ok" ? fix : undefined;
  const position = measured?.position ?? likelyPlace(testbed);
  const here = boundsAt(testbed, profiles, position);
  const remedy =
    "Move the receiver nearer the panel and off the line to the transmitter, or add power, band or profiles.";
  if (here.unbounded) return warned(passed("accuracy", `At ${formatPoint(position)}:`), here.unbounded, remedy);
  const centre = testbed.ris.position;
  const { pebM } = here;
  const expectedM = measured?.sigmaM ?? pebM;
  const farM = (expectedM * boundsAt(testbed, profiles, add(position, sub(position, centre))).pebM) / pebM;
  const far = `${formatLength(farM)} twice as far from the panel`;
  const detail = measured
    ? `Expect ${formatLength(expectedM)} here, and ${far}. The link budget's bound here is ${formatLength(pebM)}.`
    : `The link budget's bound is ${formatLength(pebM)} at ${formatPoint(position)}, and ${far}.`;
  const finding = passed("accuracy", detail, { position, pebM, expectedM, farM });
  return expectedM <= POOR_SHARE * distance(position, centre) ? finding : warned(finding, "That is coarse.", remedy);
}
