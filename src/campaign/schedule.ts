import { z } from "zod";
import type { CaptureReader } from "../files/capture/index.js";
import { checkPlan } from "../model/codebook-phases.js";
import { InputError } from "../model/errors.js";
import { distance, toPanel, vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { CODEBOOK_NAMES, type ProfilesPlan } from "../model/testbed/profiles.js";
import { point } from "../model/testbed/values.js";
import { validate } from "../model/validate.js";
import { formatPoint } from "../model/words.js";
import { PLAN_LIMITS, type Plan, type PlanPoint, refuseLargePlan } from "./plan.js";

/** All the codebooks of a sweep stay in memory, at 9 bytes a coefficient. */
const MOST_COEFFICIENTS = 2 ** 27;
const NEAREST_M = 0.01;

const settingSchema = z.object({ codebook: z.enum(CODEBOOK_NAMES), profiles: z.int(), txGainDb: z.number() });

const scheduleSchema = z.object({
  version: z.literal(1),
  name: z.string(),
  note: z.string().optional(),
  simulated: z.boolean(),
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

function refuseMisplaced(plan: Plan, { bs, ris }: Testbed): void {
  const faultOf = ({ position }: PlanPoint): string | undefined => {
    if (toPanel(ris, position)[1] < NEAREST_M) return "is not in front of the panel";
    return distance(position, bs.position) < NEAREST_M ? "is where the transmitter stands" : undefined;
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

/** What `makeCodebook` needs for a setting. Beams cover the points, unless the testbed says where they go. */
export function codebookFor({ points }: Schedule, testbed: Testbed, { codebook, profiles }: Setting): ProfilesPlan {
  const corner = (pick: (a: number, b: number) => number) =>
    vec3((axis) => points.reduce((best, { position }) => pick(best, position[axis]), points[0].position[axis]));
  const region = testbed.profiles.region ?? testbed.ue.region ?? { min: corner(Math.min), max: corner(Math.max) };
  return { ...testbed.profiles, codebook, count: profiles, region };
}

/** The values in all the codebooks of a schedule. Settings that differ only in gain share one. */
export function coefficientCount({ settings }: Schedule, { ris }: Testbed): number {
  const distinct = settings.filter(({ txGainDb }) => txGainDb === settings[0].txGainDb);
  return distinct.reduce((sum, { profiles }) => sum + profiles * ris.elements[0] * ris.elements[1], 0);
}

/** Checks a plan against a testbed, and lists its settings. */
export function scheduleOf(plan: Plan, testbed: Testbed, simulated: boolean): Schedule {
  const { path, name, note, points, bursts, sweep } = plan;
  const { codebook: codebooks = [testbed.profiles.codebook], profiles: counts = [testbed.profiles.count] } = sweep;
  const { txGainDb: gains = [0] } = sweep;
  refuseLargePlan(path, codebooks.length * counts.length * gains.length, PLAN_LIMITS.settings, "settings");
  const settings = codebooks.flatMap((codebook) =>
    counts.flatMap((profiles) => gains.map((txGainDb) => ({ codebook, profiles, txGainDb }))),
  );
  const schedule: Schedule = { version: 1, name, note, simulated, bursts, settings, points };
  refuseLargePlan(path, points.length * settings.length, PLAN_LIMITS.cells, "pairs of a point and a setting");
  refuseLargePlan(path, burstCount(schedule), PLAN_LIMITS.bursts, "bursts");
  refuseLargePlan(
    path,
    coefficientCount(schedule, testbed),
    MOST_COEFFICIENTS,
    "codebook values (profiles × elements)",
  );
  checkPlan(testbed, codebookFor(schedule, testbed, { ...settings[0], profiles: Math.max(...counts) }));
  refuseMisplaced(plan, testbed);
  return schedule;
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
