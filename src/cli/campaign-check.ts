import { dirname, resolve } from "node:path";
import { Level } from "../acquire/level.js";
import { planFor } from "../bench/open.js";
import type { Ledger } from "../campaign/ledger.js";
import { type Expectations, freeBytes, needsOf } from "../campaign/needs.js";
import type { Plan } from "../campaign/plan.js";
import { checkPositioner } from "../campaign/positioner.js";
import { burstCount, type Schedule, settingNames } from "../campaign/schedule.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted, formatBytes, formatDuration } from "../model/words.js";
import { layoutOf } from "../ofdm/frame.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";
import { print, printJson, remark } from "./output.js";

export const MOVERS = ["operator", "positioner", "sim"] as const;
export type Mover = (typeof MOVERS)[number];

/** Guesses for a plan without `moveS`. */
const MOVE_S: Readonly<Record<Mover, number>> = { operator: 30, positioner: 5, sim: 0 };
/** Rough costs in processor time. Once bursts flow, the time left comes from their real pace. */
const COST_S = { burst: 0.01, perValue: 1e-7, perSimulatedFrame: 3e-3, perSimulatedSample: 4e-7 };
const MOST_SETTINGS_LISTED = 12;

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

function warningsOf({ schedule, testbed }: CheckedPlan): string[] {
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

/** Shows what is left to do and what it needs, and refuses a disk that is too small. */
export function showNeeds(
  checked: CheckedPlan,
  ledger: Ledger,
  folder: string,
  { check, json }: { readonly check?: boolean; readonly json?: boolean },
): void {
  const { plan, schedule, testbed, mover, expected } = checked;
  const { points, settings } = schedule;
  const { measuringS, movingS, bytes } = needsOf(ledger, testbed, expected);
  const { pointsDone, burstsDone } = ledger;
  const [bursts, free] = [burstCount(schedule), freeBytes(folder)];
  const names = settingNames(settings);
  const listed = names.length > MOST_SETTINGS_LISTED ? [...names.slice(0, MOST_SETTINGS_LISTED), "…"] : names;
  const moves = {
    operator: "by the operator",
    positioner: `by ${JSON.stringify(plan.positioner?.command)}`,
    sim: "simulated",
  };
  const moving = movingS > 0 ? `, of which ${formatDuration(movingS)} for moves of ${expected.moveS} s each` : "";
  const lines = [
    `Campaign: ${schedule.name}${schedule.simulated ? ", on the simulated bench" : ""}`,
    `Plan:     ${counted(points.length, "point")} × ${counted(settings.length, "setting")} × ${schedule.bursts} = ${counted(bursts, "burst")}`,
    `Settings: ${listed.join("; ")}`,
    `Moves:    ${moves[mover]}`,
    ...(burstsDone > 0
      ? [`Resuming: ${counted(pointsDone, "point")} done, ${counted(burstsDone, "burst")} saved`]
      : []),
    `Time:     about ${formatDuration(measuringS + movingS)}${moving}`,
    `Disk:     ${formatBytes(bytes)} in ${folder}, where ${formatBytes(free)} is free`,
  ];
  if (check && json) {
    const counts = { points: points.length, settings: settings.length, bursts, pointsDone, burstsDone };
    printJson({
      name: schedule.name,
      folder,
      ...counts,
      timeS: measuringS + movingS,
      diskBytes: bytes,
      freeBytes: free,
    });
  } else for (const line of lines) (check ? print : remark)(line);
  for (const warning of warningsOf(checked)) remark(warning);
  if (bytes <= free) return;
  throw new InputError(
    "NO_ROOM",
    `${plan.path} needs ${formatBytes(bytes)}, and the disk of ${folder} has ${formatBytes(free)} free.`,
    "Free some space, choose another disk with --out, or make the plan smaller.",
  );
}
