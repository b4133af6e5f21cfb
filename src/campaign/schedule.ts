import { createHash } from "node:crypto";
import { z } from "zod";
import type { CaptureReader } from "../files/capture/index.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import { checkPlan } from "../model/codebook-phases.js";
import { InputError } from "../model/errors.js";
import { distance, toPanel, vec3 } from "../model/geometry.js";
import { refuseOutside, roomOf } from "../model/room/layout.js";
import { checkReach } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { CODEBOOK_NAMES, type ProfilesPlan } from "../model/testbed/profiles.js";
import { point } from "../model/testbed/values.js";
import { validate } from "../model/validate.js";
import { formatPoint } from "../model/words.js";
import { numberedName, PLAN_LIMITS, type Plan, type PlanPoint, refuseLargePlan } from "./plan.js";

/** All the codebooks of a sweep stay in memory, at 9 bytes a coefficient. */
const MOST_COEFFICIENTS = 2 ** 27;
const NEAREST_M = 0.01;

const settingSchema = z.object({
  codebook: z.enum([...CODEBOOK_NAMES, "own"]),
  profiles: z.int(),
  txGainDb: z.number(),
});

const scheduleSchema = z.object({
  /** 2 adds `receiver`, `ownCodebook` and the setting "own". */
  version: z.literal([1, 2]),
  name: z.string(),
  note: z.string().optional(),
  simulated: z.boolean(),
  receiver: z.string().optional(),
  /** A hash of the states that --states or --profiles gave. */
  ownCodebook: z.string().optional(),
  bursts: z.int().min(1),
  settings: z.array(settingSchema).min(1).max(PLAN_LIMITS.settings).readonly(),
  points: z
    .array(z.object({ name: z.string(), position: point, note: z.string().optional() }))
    .min(1)
    .max(PLAN_LIMITS.points)
    .readonly(),
});

export type Setting = z.output<typeof settingSchema>;
/** A plan spelled out for one bench. A campaign's capture holds it as the label `campaign`. */
export type Schedule = z.output<typeof scheduleSchema>;

export const burstCount = ({ points, settings, bursts }: Schedule): number => points.length * settings.length * bursts;

export const elementCount = (testbed: Testbed): number =>
  benchOf(testbed).panels.reduce((sum, { elements }) => sum + elements[0] * elements[1], 0);

function refuseMisplaced(plan: Plan, testbed: Testbed, simulated: boolean): void {
  const { panels } = benchOf(testbed);
  const room = simulated ? roomOf(testbed) : undefined;
  for (const { name, position } of plan.points) {
    checkReach(testbed, position, `${plan.path}: the point ${JSON.stringify(name)}`);
    refuseOutside(room, position, `${plan.path}: the point ${JSON.stringify(name)}`);
  }
  const faultOf = ({ position }: PlanPoint): string | undefined => {
    if (panels.every((panel) => toPanel(panel, position)[1] < NEAREST_M))
      return `is not in front of ${panels.length > 1 ? "any" : "the"} panel`;
    return distance(position, testbed.bs.position) < NEAREST_M ? "is where the transmitter stands" : undefined;
  };
  const [first, ...others] = plan.points.filter(faultOf);
  if (!first) return;
  const more = others.length > 0 ? `, and ${others.length} more cannot be measured either` : "";
  throw new InputError(
    "BAD_POINT",
    `${plan.path}: the point ${JSON.stringify(first.name)} at [${first.position.join(", ")}] ${faultOf(first)}${more}.`,
    "Give the points in metres, in the frame of the testbed file.",
  );
}

/** What `makeCodebooks` needs for a setting of ours. Beams cover the points, unless the testbed says where they go. */
export function codebookFor({ points }: Schedule, testbed: Testbed, { codebook, profiles }: Setting): ProfilesPlan {
  if (codebook === "own") return { ...testbed.profiles, count: profiles };
  const corner = (pick: (a: number, b: number) => number) =>
    vec3((axis) => points.reduce((best, { position }) => pick(best, position[axis]), points[0].position[axis]));
  const region = testbed.profiles.region ?? testbed.ue.region ?? { min: corner(Math.min), max: corner(Math.max) };
  return { ...testbed.profiles, codebook, count: profiles, region };
}

/** The values in all the codebooks of a schedule. Settings that differ only in gain share one. */
export function coefficientCount({ settings }: Schedule, testbed: Testbed): number {
  const distinct = settings.filter(({ txGainDb }) => txGainDb === settings[0].txGainDb);
  return distinct.reduce((sum, { profiles }) => sum + profiles * elementCount(testbed), 0);
}

/** The user's own codebook comes first, and alone unless the plan sweeps ours. */
function settingsOf({ path, sweep }: Plan, { profiles: usual }: Testbed, own?: readonly Codebook[]): Setting[] {
  const {
    codebook: names = own ? [] : [usual.codebook],
    profiles: counts = [usual.count],
    txGainDb: gains = [0],
  } = sweep;
  if (names.length === 0 && sweep.profiles) {
    throw new InputError(
      "BAD_USAGE",
      `${path} sweeps the number of profiles, and your own codebook has its own.`,
      "Remove sweep.profiles, or add sweep.codebook to measure those codebooks too.",
    );
  }
  const codebooks = [
    ...(own ? [{ codebook: "own", profiles: own[0].profiles.count } as const] : []),
    ...names.flatMap((codebook) => counts.map((profiles) => ({ codebook, profiles }))),
  ];
  refuseLargePlan(path, codebooks.length * gains.length, PLAN_LIMITS.settings, "settings");
  return codebooks.flatMap((each) => gains.map((txGainDb) => ({ ...each, txGainDb })));
}

function receiverOf({ path, receiver }: Plan, { receivers = [] }: Testbed): string | undefined {
  const names = receivers.map(({ name }) => name);
  if (receiver === undefined || names.includes(receiver)) return receiver ?? names.at(0);
  throw new InputError(
    "BAD_VALUE",
    `${path}: receiver is ${JSON.stringify(receiver)}, and the testbed has no receiver of that name.`,
    names.length > 0 ? `It has ${names.map((name) => JSON.stringify(name)).join(", ")}.` : "Remove that key.",
  );
}

/**
 * Checks a plan against a testbed, and lists its settings.
 *
 * @param own the user's codebook for each panel
 */
export function scheduleOf(plan: Plan, testbed: Testbed, simulated: boolean, own?: readonly Codebook[]): Schedule {
  const { path, name, note, points, bursts } = plan;
  const [settings, receiver] = [settingsOf(plan, testbed, own), receiverOf(plan, testbed)];
  const ownCodebook = own
    ?.reduce((hash, { table }) => hash.update(table), createHash("sha256"))
    .digest("hex")
    .slice(0, 16);
  const version = receiver === undefined && !own ? 1 : 2;
  const schedule: Schedule = { version, name, note, simulated, receiver, ownCodebook, bursts, settings, points };
  refuseLargePlan(path, points.length * settings.length, PLAN_LIMITS.cells, "pairs of a point and a setting");
  refuseLargePlan(path, burstCount(schedule), PLAN_LIMITS.bursts, "bursts");
  refuseLargePlan(
    path,
    coefficientCount(schedule, testbed),
    MOST_COEFFICIENTS,
    "codebook values (profiles × elements)",
  );
  const longest = settings.reduce((most, setting) => (setting.profiles > most.profiles ? setting : most));
  for (const panel of benchOf(testbed).panels.keys())
    checkPlan(narrowedTo(testbed, panel), codebookFor(schedule, testbed, longest));
  refuseMisplaced(plan, testbed, simulated);
  return schedule;
}

/**
 * The schedule with its points in the order of an earlier one, and then those that are new. A point is known by its
 * position, so a grid can grow and a survey can gain rows anywhere. If one of the earlier points is gone, nothing changes.
 */
export function continuing(earlier: Schedule, schedule: Schedule): Schedule {
  const unused = new Map<string, number[]>();
  for (const [index, { position }] of schedule.points.entries()) {
    const key = String(position);
    (unused.get(key) ?? unused.set(key, []).get(key))?.push(index);
  }
  const known = earlier.points.map(({ position }) => unused.get(String(position))?.shift() ?? -1);
  if (known.includes(-1)) return schedule;
  const points = [...known, ...[...unused.values()].flat().sort((a, b) => a - b)].map((from, to) => {
    const each = schedule.points[from];
    return each.name === numberedName(from) ? { ...each, name: earlier.points[to]?.name ?? numberedName(to) } : each;
  });
  return { ...schedule, points };
}

/** The schedule of a campaign's capture, or undefined for any other capture. */
export function storedSchedule({ folder, meta }: CaptureReader): Schedule | undefined {
  const stored = meta.labels?.campaign;
  return stored === undefined ? undefined : validate(scheduleSchema, stored, `The campaign in ${folder}`);
}

/** Such as: Point 3 of 50, door, (1.000, 2.000, 0.000) m */
export const pointInWords = ({ points }: Schedule, index: number): string =>
  `Point ${index + 1} of ${points.length}, ${points[index].name.replace(/\p{Cc}+/gu, " ")}, ${formatPoint(points[index].position)}`;

/** Each setting in words. Those of a sweep name only what it varies. */
export function settingNames(settings: readonly Setting[]): string[] {
  const words = settings.map(({ codebook, profiles, txGainDb }) => [
    codebook,
    `${profiles} profiles`,
    `${txGainDb > 0 ? "+" : ""}${txGainDb} dB`.replace("-", "−"),
  ]);
  const shown = (word: string, i: number): boolean =>
    words.length === 1 ? word !== "0 dB" : words.some((other) => other[i] !== word);
  return words.map((parts) => parts.filter(shown).join(", "));
}
