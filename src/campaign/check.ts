import { dirname, resolve } from "node:path";
import { Level } from "../acquire/level.js";
import { planFor } from "../bench/open.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";
import { layoutOf } from "../ofdm/frame.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";
import type { Expectations } from "./needs.js";
import type { Plan } from "./plan.js";
import { checkPositioner } from "./positioner.js";
import type { Schedule } from "./schedule.js";

export const MOVERS = ["operator", "positioner", "sim"] as const;
export type Mover = (typeof MOVERS)[number];

/** Guesses for a plan without `moveS`. */
const MOVE_S: Readonly<Record<Mover, number>> = { operator: 30, positioner: 5, sim: 0 };
/** Rough costs in processor time. Once bursts flow, the time left comes from their real pace. */
const COST_S = { burst: 0.01, perValue: 1e-7, perSimulatedFrame: 3e-3, perSimulatedSample: 4e-7 };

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
  const costs = new Map<number, { burstS: number; samples: number }>();
  for (const { profiles, txGainDb } of schedule.settings) {
    inPlan(plan, "sweep.txGainDb", () => new Level(waveform.peak).set(txGainDb));
    if (costs.has(profiles)) continue;
    const { sync, header, durationS } = inPlan(plan, `with ${profiles} profiles`, () => planFor(testbed, profiles));
    const frames = sync === "confirmed" ? profiles : 1;
    const sampleCount = frames * layoutOf(waveform, header).sampleCount;
    const simulatingS = COST_S.perSimulatedFrame * frames + COST_S.perSimulatedSample * sampleCount;
    const onAirS = schedule.simulated ? simulatingS : durationS;
    const burstS = onAirS + COST_S.burst + COST_S.perValue * testbed.ofdm.subcarriers * profiles;
    costs.set(profiles, { burstS, samples: samples ? sampleCount : 0 });
  }
  const expected: Expectations = {
    burstS: ({ profiles }) => costs.get(profiles)?.burstS ?? 0,
    samples: ({ profiles }) => costs.get(profiles)?.samples ?? 0,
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
