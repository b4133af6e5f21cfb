import type { BurstPlan } from "../acquire/plan.js";
import { boundsAt } from "../bounds/bounds.js";
import type { PlannedSegment } from "../bounds/stream.js";
import { benchOf } from "../model/bench.js";
import type { Fix } from "../model/fix.js";
import { add, distance, scale, sub, toPanel, toRoom, type Vec3 } from "../model/geometry.js";
import { withPilots } from "../model/link.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatLength, formatPoint } from "../model/words.js";
import { type Finding, passed, warned } from "./finding.js";

/** An error of this share of the range is hardly a position. */
const POOR_SHARE = 0.1;
const REMEDY =
  "Move the receiver nearer the panel and off the line to the transmitter, or add band, profiles or power.";

/** How a burst is sent. */
export interface Sending {
  readonly plan: BurstPlan;
  readonly gainDb?: number;
  /** What the panels show to a receiver at this place. */
  segmentsFor(position: Vec3): readonly PlannedSegment[];
}

/** The middle of the region or, with none, a place as far away as the transmitter, on the other side. */
function likelyPlace({ ue, ris, bs }: Testbed): Vec3 {
  if (ue.region) return scale(add(ue.region.min, ue.region.max), 0.5);
  const [x, y, z] = toPanel(ris, bs.position);
  const rangeM = Math.hypot(x, y, z);
  return toRoom(ris, [(x > 0 ? -0.5 : 0.5) * rangeM, 0.85 * rangeM, -0.2 * rangeM]);
}

/** The error to expect: the fix's own, or without one the position error bound for this way of switching. */
export function checkAccuracy(
  testbed: Testbed,
  { plan, gainDb, segmentsFor }: Sending,
  fix?: Fix,
  near?: Vec3,
): Finding {
  const measured = fix?.status === "ok" ? fix : undefined;
  const position = measured?.position ?? near ?? likelyPlace(testbed);
  const boundAt = (place: Vec3) => {
    const bounds = boundsAt(withPilots(testbed, plan.symbols, gainDb), segmentsFor(place), place, { sync: plan.sync });
    return bounds.switching ?? bounds;
  };
  const { pebM, unbounded } = boundAt(position);
  if (unbounded) return warned(passed("accuracy", `At ${formatPoint(position)}:`), unbounded, REMEDY);
  const centre = testbed.ris.position;
  const expectedM = measured?.sigmaM ?? pebM;
  // The bound also doubles because the reflection is half as strong, which errors of geometry and echoes do not.
  const sharedM2 = measured?.sharedCovariance?.reduce((trace, row, i) => trace + row[i], 0) ?? 0;
  const grown = (): number =>
    (boundAt(add(position, sub(position, centre))).pebM / pebM) * Math.sqrt(expectedM ** 2 - 0.75 * sharedM2);
  const farM = benchOf(testbed).panels.length === 1 ? grown() : undefined;
  const far = farM === undefined ? "" : `, and about ${formatLength(farM)} twice as far from the panel`;
  const detail = measured
    ? `Expect ${formatLength(expectedM)} here${far}. Noise alone, by the link budget, would give ${formatLength(pebM)} here.`
    : `The link budget's bound is ${formatLength(pebM)} at ${formatPoint(position)}${far}. A room adds to that.`;
  const finding = passed("accuracy", detail, { position, pebM, expectedM, farM });
  return expectedM <= POOR_SHARE * distance(position, centre) ? finding : warned(finding, "That is coarse.", REMEDY);
}
