import { readBoard } from "../../drivers/ris/index.js";
import { createEstimator } from "../estimate/estimator.js";
import { wavelengthM } from "../model/band.js";
import { benchOf, narrowedTo, panelKey } from "../model/bench.js";
import type { Observation } from "../model/burst.js";
import { type Codebook, codebookOf } from "../model/codebook.js";
import type { Fix } from "../model/fix.js";
import { add, degrees, directionOf, dot, radians, toPanel, unit, type Vec3, wrap } from "../model/geometry.js";
import { doubtOf } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { type Finding, failed, passed, skipped, warned } from "./finding.js";
import { flippedSigns, type MixUp, rewirings } from "./mix-ups.js";

/** A position guessed by eye, most of a metre off at four, gives a direction this good. */
const ROUGH_DEG = 12;
/** Directions that differ by less cannot be told apart from such a guess. */
const ALIKE_DEG = 5;

/** One panel's part in a burst. */
export interface Sighting {
  /** As its file has it. */
  readonly testbed: Testbed;
  readonly panel: number;
  readonly codebook: Codebook;
  readonly burst: Observation;
  readonly fix: Fix;
  /** Roughly where the receiver was. */
  readonly near?: Vec3;
}

/** From that panel to the receiver, in the panel's frame. */
export function directionIn(fix: Fix, testbed: Testbed, panel: number): Vec3 | undefined {
  // With no direct path to refer its phases to, a burst may show any direction.
  if (fix.status === "no-fix" && fix.code === "no-direct-path") return undefined;
  const { name } = benchOf(testbed).panels[panel];
  const seen = fix.bearings ? fix.bearings.find((bearing) => bearing.panel === name) : panel === 0 ? fix : undefined;
  if (seen?.azimuthDeg === undefined || seen.elevationDeg === undefined) return undefined;
  return directionOf({ azimuthRad: radians(seen.azimuthDeg), elevationRad: radians(seen.elevationDeg) });
}

/** Estimates the burst again as if that mistake had been made: on one carrier, and with no region to exclude a place. */
function directionUnder(mixUp: Partial<MixUp>, { testbed, panel, codebook, burst }: Sighting): Vec3 | undefined {
  const segment = burst.segments.find(({ profiles }) => profiles[panel].count === codebook.profiles.count);
  if (!segment) return undefined;
  const narrowed = narrowedTo(testbed, panel, segment.carrierHz);
  const shown = mixUp.shown && codebookOf(narrowed, mixUp.shown(codebook.table), readBoard(narrowed).reflection);
  const profiles = shown ? segment.profiles.with(panel, shown.profiles) : segment.profiles;
  const supposed = {
    ...testbed,
    ofdm: narrowed.ofdm,
    bs: { position: mixUp.transmitter ?? testbed.bs.position },
    ue: {},
  };
  const fix = createEstimator({ testbed: supposed }).estimate({ ...burst, segments: [{ ...segment, profiles }] });
  return directionIn(fix, testbed, panel);
}

/** The mirrors that would give nearly the same direction, because the phase hardly slopes along that axis. */
function hiddenMirrors(narrowed: Testbed, direction: Vec3): string {
  const slopes = add(unit(toPanel(narrowed.ris, narrowed.bs.position)), direction);
  const hidden = (axis: 0 | 1): boolean =>
    Math.abs(wrap(2 * slopes[2 * axis], wavelengthM(narrowed) / narrowed.ris.pitchM[axis])) < 2 * radians(ALIKE_DEG);
  return [
    hidden(0) ? " Mirrored columns would look much the same: to rule them out, move the receiver sideways." : "",
    hidden(1) ? " Mirrored rows would look much the same: to rule them out, hold the receiver higher or lower." : "",
  ].join("");
}

/** The mistakes that would put the receiver where it is, the best first. With no such place, all that show it anywhere. */
function explanations(sighting: Sighting, missDeg: (direction?: Vec3) => number): (MixUp & { missDeg: number })[] {
  const narrowed = narrowedTo(sighting.testbed, sighting.panel);
  const boardKey = `${panelKey(sighting.testbed, sighting.panel)}.board`;
  const tried = [...flippedSigns(narrowed), ...rewirings(readBoard(narrowed), boardKey)].map((mixUp) => ({
    ...mixUp,
    missDeg: missDeg(directionUnder(mixUp, sighting)),
  }));
  const bestDeg = Math.min(...tried.map((each) => each.missDeg));
  return tried
    .filter((each) => each.missDeg <= Math.min(ROUGH_DEG, bestDeg + ALIKE_DEG))
    .sort((a, b) => a.missDeg - b.missDeg);
}

const ASK_FOR_PLACE = "give the receiver's rough position with --at x,y,z";

function checkWithoutPlace(sighting: Sighting, direction?: Vec3): Finding {
  if (direction) return skipped("wiring", `Mirrored wiring gives a fix too. To rule it out, ${ASK_FOR_PLACE}.`);
  const causes = explanations(sighting, (seen) => (seen ? 0 : Number.POSITIVE_INFINITY)).map(({ cause }) => cause);
  if (causes.length === 0) return skipped("wiring", "No order of the elements shows a reflection.");
  const detail = `The panel reflects, but the burst gives a direction only if ${[...new Set(causes)].join(", or ")}.`;
  return failed("wiring", detail, `To learn which, and the key to change, ${ASK_FOR_PLACE}.`);
}

/** Holds the direction that the panel saw against a rough position, and looks for the mistake behind a difference. */
export function checkWiring(sighting: Sighting): Finding {
  const { testbed, panel, fix, near } = sighting;
  // Each order tried is a whole search, which under a wrong length is slow and finds nothing.
  const isLost = fix.status === "no-fix" && !directionIn(fix, testbed, panel);
  if (isLost && doubtOf(testbed)) return skipped("wiring", "Look at the lengths first.");
  const narrowed = narrowedTo(testbed, panel);
  const direction = directionIn(fix, testbed, panel) ?? directionUnder({}, sighting);
  if (!near) return checkWithoutPlace(sighting, direction);
  const toward = unit(toPanel(narrowed.ris, near));
  if (toward[1] <= 0) {
    const remedy = `Move it in front, or check ${panelKey(testbed, panel)}.rotation, whose second row is where the panel faces.`;
    return failed("wiring", "The receiver is behind the panel, which reflects nothing there.", remedy);
  }
  const missOf = (seen?: Vec3): number =>
    seen ? degrees(Math.acos(Math.min(1, dot(seen, toward)))) : Number.POSITIVE_INFINITY;
  const missDeg = missOf(direction);
  const seen = direction
    ? `The receiver is seen ${missDeg.toFixed(1)}° from where it is said to be.`
    : "As the testbed stands, the burst gives no direction.";
  const [best, ...others] = missDeg <= ALIKE_DEG ? [] : explanations(sighting, missOf);
  if (best && best.missDeg < missDeg - ALIKE_DEG) {
    const rivals = [...new Set(others.map(({ cause }) => cause))].filter((cause) => cause !== best.cause);
    const doubt = rivals.length > 0 ? ` From this place it also fits if ${rivals.join(", or ")}.` : "";
    const detail = `${seen} It fits, to ${best.missDeg.toFixed(1)}°, if ${best.cause}.${doubt}`;
    const finding = failed("wiring", detail, best.remedy, { change: best.change });
    return missDeg > ROUGH_DEG ? finding : { ...finding, status: "warning" };
  }
  if (!direction) return skipped("wiring", "No order of the elements shows a reflection from there.");
  const finding = passed("wiring", seen, { missDeg });
  if (missDeg <= ROUGH_DEG) return { ...finding, detail: `${seen}${hiddenMirrors(narrowed, direction)}` };
  return warned(
    finding,
    "No other order of the elements explains that.",
    "Check the signs in --at, the panel's rotation and its pitch. The panel's +x is to your left as you face it.",
  );
}
