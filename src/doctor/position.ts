import { boundsAt } from "../bounds/bounds.js";
import type { Fix } from "../model/fix.js";
import { add, distance, scale, sub, toPanel, toRoom, type Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatLength, formatPoint } from "../model/words.js";
import { type Finding, failed, passed, skipped, warned } from "./finding.js";

/** Below this, a little less signal gives no fix at all. */
const WEAK_SNR_DB = 20;
/** An error of this share of the range is hardly a position. */
const POOR_SHARE = 0.1;

/** Whether the panel changes the signal, which the estimator finds out before it looks for a place. */
export function checkSwitching(fix: Fix): Finding {
  if (fix.status === "ok") {
    const { reflectedSnrDb, directSnrDb, profileShift = 0 } = fix;
    const against =
      directSnrDb === undefined ? "" : ` and ${(reflectedSnrDb - directSnrDb).toFixed(0)} dB against the direct path`;
    const detail = `The signal follows the profiles: the reflection is ${reflectedSnrDb.toFixed(0)} dB over the noise${against}.`;
    const finding = passed("switching", detail, { reflectedSnrDb, directSnrDb, profileShift });
    if (reflectedSnrDb >= WEAK_SNR_DB) return finding;
    return warned(finding, "That is weak.", "Aim both antennas at the panel, or raise the power or profiles.count.");
  }
  if (fix.code === "no-reflection") {
    return failed(
      "switching",
      "Switching the panel does not change the signal, as far as the noise shows.",
      "Check the panel's supply, that both antennas face it in its polarisation, and that the carrier is in its band. Then raise the power.",
    );
  }
  if (fix.code === "bad-data" || fix.code === "no-direct-path") return skipped("switching", "The burst does not tell.");
  return passed("switching", "The signal changes as the panel switches.");
}

export function checkPosition(fix: Fix): Finding {
  if (fix.status === "no-fix") {
    // A reason is one sentence on what happened, and then what to do.
    const [, problem = fix.reason, remedy = "Check the testbed's geometry."] = /^(.*?\.) (.+)$/s.exec(fix.reason) ?? [];
    return fix.code === "no-reflection" ? skipped("position", problem) : failed("position", problem, remedy);
  }
  const { position, sigmaM, warnings } = fix;
  const detail = `${formatPoint(position)} ± ${formatLength(sigmaM)}. Check it once with a tape: mirrored wiring fits as well.`;
  const finding = passed("position", detail, { position, sigmaM });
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
export function checkAccuracy(testbed: Testbed, profiles: Profiles, fix?: Fix): Finding {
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
