import { dirname, resolve } from "node:path";
import { Level } from "../acquire/level.js";
import type { BurstPlan } from "../acquire/plan.js";
import { planFor } from "../bench/open.js";
import { SAMPLE_BYTES } from "../files/capture/format.js";
import { HOP_PROFILES } from "../model/beams.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";
import { layoutOf } from "../ofdm/frame.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";
import type { Expectations } from "./needs.js";
import type { Plan } from "./plan.js";
import { checkPositioner } from "./positioner.js";
import { elementCount, type Schedule } from "./schedule.js";

export const MOVERS = ["operator", "positioner", "sim"] as const;
export type Mover = (typeof MOVERS)[number];

/** Guesses for a plan without `moveS`. */
const MOVE_S: Readonly<Record<Mover, number>> = { operator: 30, positioner: 5, sim: 0 };
/** Rough costs in processor time. Once bursts flow, the time left comes from their real pace. */
const COST_S = { burst: 0.01, perValue: 1e-7, perSimulatedFrame: 3e-3, perSimulatedSample: 4e-7 };
/** A burst's line in the journal: its labels, its segments, and a time for each column. */
const LINE_BYTES = { fixed: 550, perHop: 150, perColumn: 16 };

interface Cost {
  readonly burstS: number;
  readonly bytes: number;
}

/** A plan that has been checked against its bench. */
export interface CheckedPlan {
  readonly plan: Plan;
  readonly schedule: Schedule;
  readonly testbed: Testbed;
  readonly mover: Mover;
  readonly expected: Expectations;
}

/** Adds the plan and its key to what a check says of the value alone. */
function inPlan<Value>(plan: Plan, what: string, check: () => Value): Value {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, `${plan.path}, ${what}: ${error.problem}`, error.remedy);
  }
}

/** Under --sim, a real positioner moves only when it is asked for by name. */
function moverFor({ path, positioner }: Plan, simulated: boolean, asked?: Mover): Mover {
  if (asked === "sim" && !simulated)
    throw new InputError("BAD_USAGE", "--move sim needs the simulated bench.", "Add --sim.");
  if (asked === "positioner" && !positioner) {
    throw new InputError("BAD_USAGE", `${path} names no positioner.`, "Add positioner.command, or leave out --move.");
  }
  return asked ?? (simulated ? "sim" : positioner ? "positioner" : "operator");
}

/** Of one burst. A stepped one shows its codebook on one hop, and a few new beams on each of the others. */
function costOf(
  testbed: Testbed,
  { sync, hops, header, durationS }: BurstPlan,
  frameSamples: number,
  simulated: boolean,
  keepSamples?: boolean,
): Cost {
  const stepped = sync === "confirmed";
  const beams = stepped ? (hops - 1) * HOP_PROFILES : 0;
  const columns = stepped ? header.columns + beams : hops * header.columns;
  const [frames, values] = [stepped ? columns : hops, columns * testbed.ofdm.subcarriers];
  const simulatingS = frames * (COST_S.perSimulatedFrame + COST_S.perSimulatedSample * frameSamples);
  const lineBytes = LINE_BYTES.fixed + LINE_BYTES.perHop * (hops - 1) + LINE_BYTES.perColumn * columns;
  return {
    burstS: (simulated ? simulatingS : durationS) + COST_S.burst + COST_S.perValue * values,
    bytes:
      SAMPLE_BYTES * (values + (keepSamples ? frames * frameSamples : 0)) + beams * elementCount(testbed) + lineBytes,
  };
}

/** Refuses a setting that the board or the radio cannot make, and a positioner that cannot be run. Opens no device. */
export function checkCampaign(
  plan: Plan,
  schedule: Schedule,
  testbed: Testbed,
  { move, samples }: { readonly move?: Mover; readonly samples?: boolean },
): CheckedPlan {
  const { positioner } = plan;
  const mover = moverFor(plan, schedule.simulated, move);
  if (positioner && mover === "positioner") {
    inPlan(plan, "positioner", () => checkPositioner(positioner, resolve(dirname(plan.path))));
  }
  const waveform = new Waveform(numerologyOf(testbed.ofdm, testbed.radio.sampleRateHz));
  const costs = new Map<number, Cost>();
  for (const { profiles, txGainDb } of schedule.settings) {
    inPlan(plan, "sweep.txGainDb", () => new Level(waveform.peak).set(txGainDb));
    if (costs.has(profiles)) continue;
    const burstPlan = inPlan(plan, `with ${profiles} profiles`, () => planFor(testbed, profiles));
    costs.set(
      profiles,
      costOf(testbed, burstPlan, layoutOf(waveform, burstPlan.header).sampleCount, schedule.simulated, samples),
    );
  }
  const expected: Expectations = {
    burstS: ({ profiles }) => costs.get(profiles)?.burstS ?? 0,
    burstBytes: ({ profiles }) => costs.get(profiles)?.bytes ?? 0,
    moveS: mover === "sim" ? 0 : (plan.moveS ?? MOVE_S[mover]) + plan.settleS,
  };
  return { plan, schedule, testbed, mover, expected };
}

export function warningsOf({ schedule, testbed }: CheckedPlan): string[] {
  const { region } = testbed.ue;
  const outside = schedule.points.filter(
    ({ position }) =>
      region && position.some((at, axis) => at < region.min[axis] - 1e-3 || at > region.max[axis] + 1e-3),
  );
  return [
    outside.length > 0 &&
      `Outside the testbed's ue.region, where no fix can be right: ${counted(outside.length, "point")}, first ${JSON.stringify(outside[0].name)}.`,
    testbed.profiles.adaptive && "profiles.adaptive is ignored: each setting of a campaign keeps one codebook.",
  ].filter((line) => typeof line === "string");
}
