import { hopCodebooks } from "../model/beams.js";
import { benchOf } from "../model/bench.js";
import type { PanelSync } from "../model/burst.js";
import { toPanel, type Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import { flatReflections, type Reflections } from "../model/reflections.js";
import { lowest } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { evenPhases } from "./stream.js";

/** Beams on so many phases lose 0.003 dB against continuous ones. */
const ANY_PHASE = flatReflections(evenPhases(64));

interface Switched {
  readonly testbed: Testbed;
  /** What the states of each panel's board reflect; none for any phase. */
  readonly boards: readonly (Reflections | null | undefined)[];
  readonly sync?: PanelSync;
}

/**
 * What the panels show on each carrier. A stepped bench shows its codebooks on the middle hop alone, and on the others
 * beams from the first panel that faces the receiver. They are aimed at its true place, where a bench has an estimate.
 */
export function plannedSegments<Shown>(
  { testbed, boards, sync }: Switched,
  profiles: readonly Shown[],
  receiver: Vec3,
): { carrierHz: number; profiles: readonly (Shown | Profiles)[] }[] {
  const { carriersHz, panels } = benchOf(testbed);
  const middleHz = lowest(carriersHz, (hz) => Math.abs(hz - testbed.ofdm.carrierHz));
  const panel = panels.findIndex((pose) => toPanel(pose, receiver)[1] > 0);
  const reflections = boards.map((board) => board ?? ANY_PHASE);
  return carriersHz.map((carrierHz) => {
    if (sync !== "confirmed" || carrierHz === middleHz) return { carrierHz, profiles };
    const beams = hopCodebooks(testbed, reflections, { panel, points: [receiver] }, carrierHz);
    return { carrierHz, profiles: beams.map((codebook) => codebook.profiles) };
  });
}
