import { basename, dirname, extname, resolve } from "node:path";
import { z } from "zod";
import { parseJson } from "../files/formats/json.js";
import { readSurvey, UP_AXES } from "../files/formats/survey.js";
import { presetPath } from "../files/testbed.js";
import { readText } from "../files/text.js";
import { InputError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import { profilesSection } from "../model/testbed/profiles.js";
import { point } from "../model/testbed/values.js";
import { validate } from "../model/validate.js";

/** Far above a real lab's needs. docs/campaigns.md lists them. */
export const PLAN_LIMITS = {
  points: 100_000,
  settings: 256,
  /** Points × settings. */
  cells: 200_000,
  bursts: 10_000_000,
} as const;

/** What a positioner's arguments may hold. */
export const PLACEHOLDER = /\{(x|y|z|name|number)\}/gi;

const label = z.string().trim().max(200);
const note = z.string().max(10_000);
const path = z.string().trim().min(1);

const planPoint = z.strictObject({ name: label.optional(), position: point, note: note.optional() });

const side = z.int().min(1).max(PLAN_LIMITS.points);

const grid = z
  .strictObject({
    /** Opposite corners, which are both visited. */
    min: point,
    max: point,
    /** How many points lie along x, y and z. */
    count: z.tuple([side, side, side]),
  })
  .refine(({ min, max, count }) => count.every((n, axis) => (n === 1) === (min[axis] === max[axis])), {
    path: ["count"],
    error: "1 along each axis on which min equals max, and 2 or more along the others",
  });

const swept = <Value extends z.ZodType>(value: Value) =>
  z
    .array(value)
    .min(1)
    .max(PLAN_LIMITS.settings)
    .refine((values) => new Set(values).size === values.length, "each value only once")
    .optional();

const positioner = z.strictObject({
  /** The program and its arguments. No shell reads them. */
  command: z
    .array(z.string().regex(/^[^\0]*$/, "text without a NUL"))
    .min(1)
    .max(100)
    .refine(
      (words) => words[0] !== "" && words.slice(1).some((word) => word.search(PLACEHOLDER) >= 0),
      'a program, then arguments that say where to go, such as ["./move", "{x}", "{y}", "{z}"]',
    ),
  /** A move that takes longer has failed. */
  timeoutS: z.number().positive().max(86_400).default(120),
});

/** A refinement's message completes the sentence "expected …". Paths count from the plan's folder. */
const planSchema = z.strictObject({
  version: z.literal(1).default(1),
  /** The report's title; the file's name if absent. */
  name: label.optional(),
  note: note.optional(),
  /** Used unless --testbed or --sim names another. */
  testbed: path.optional(),
  /** Used unless --calibration names another. */
  calibration: path.optional(),
  /** Which of the testbed's receivers is carried to the points; the first if absent. */
  receiver: label.optional(),
  /** Exactly one of `points`, `grid` and `survey` says where to measure. */
  points: z.array(planPoint).min(1).max(PLAN_LIMITS.points).optional(),
  grid: grid.optional(),
  survey: path.optional(),
  /** Of a motion-capture export: the body that carries the receiver, and the axis that points up. */
  surveyBody: label.optional(),
  surveyUp: z.enum(UP_AXES).optional(),
  /** At each point, with each setting. */
  bursts: z.int().min(1).max(PLAN_LIMITS.bursts).default(10),
  /** Every combination is measured at every point. An absent key keeps the testbed's value. */
  sweep: z
    .strictObject({
      codebook: swept(profilesSection.shape.codebook.unwrap()),
      profiles: swept(profilesSection.shape.count.unwrap()),
      /** Relative to the testbed's transmit level. */
      txGainDb: swept(z.number().min(-100).max(100)),
    })
    .prefault({}),
  positioner: positioner.optional(),
  /** How long a move is expected to take. It serves only the estimate of time. */
  moveS: z.number().min(0).max(86_400).optional(),
  /** The wait between a move and the first burst, for the mast to stop swaying or the operator to step away. */
  settleS: z.number().min(0).max(3600).default(0),
});

type PlanFile = z.output<typeof planSchema>;
export type Positioner = z.output<typeof positioner>;

export interface PlanPoint {
  readonly name: string;
  readonly position: Vec3;
  readonly note?: string;
}

export interface Plan extends Omit<PlanFile, "version" | "name" | "points" | "grid" | "survey"> {
  readonly path: string;
  readonly name: string;
  readonly points: readonly PlanPoint[];
}

/** Of a point that has none. */
export const numberedName = (index: number): string => `P${index + 1}`;

export function refuseLargePlan(source: string, found: number, limit: number, what: string): void {
  if (found <= limit) return;
  throw new InputError(
    "OVER_LIMIT",
    `${source} asks for ${found} ${what}, and the limit is ${limit}.`,
    "Make the plan smaller, or split it into several.",
  );
}

/** Back and forth along x, then y, then z, so that each move is one step. Coordinates are whole micrometres. */
function gridPoints({ min, max, count }: z.output<typeof grid>): { position: Vec3 }[] {
  const [nx, ny, nz] = count;
  const at = (axis: number, step: number): number =>
    Number((min[axis] + (step * (max[axis] - min[axis])) / Math.max(1, count[axis] - 1)).toFixed(6)) + 0;
  return Array.from({ length: nx * ny * nz }, (_, n) => {
    const [row, layer] = [Math.floor(n / nx), Math.floor(n / (nx * ny))];
    const i = row % 2 ? nx - 1 - (n % nx) : n % nx;
    const j = layer % 2 ? ny - 1 - (row % ny) : row % ny;
    return { position: [at(0, i), at(1, j), at(2, layer)] };
  });
}

function pointsOf(file: PlanFile, source: string): PlanPoint[] {
  const given = (["points", "grid", "survey"] as const).filter((key) => file[key] !== undefined);
  if (given.length !== 1) {
    throw new InputError(
      "BAD_VALUE",
      given.length === 0 ? `${source} does not say where to measure.` : `${source} has both ${given.join(" and ")}.`,
      'Give one of "points", "grid" and "survey".',
    );
  }
  if (file.grid) {
    const [nx, ny, nz] = file.grid.count;
    refuseLargePlan(source, nx * ny * nz, PLAN_LIMITS.points, "points");
  }
  const choices = { body: file.surveyBody, up: file.surveyUp };
  const points: readonly (Partial<PlanPoint> & { position: Vec3 })[] =
    file.points ??
    (file.grid ? gridPoints(file.grid) : readSurvey(resolve(dirname(source), file.survey ?? ""), choices));
  refuseLargePlan(source, points.length, PLAN_LIMITS.points, "points");
  return points.map(({ name, position, note }, i) => ({
    name: name || numberedName(i),
    position,
    note: note || undefined,
  }));
}

/** A bare [x, y, z] stands for a point with only a position. Done before the check, whose messages quote its input. */
function withWholePoints(json: unknown): unknown {
  if (typeof json !== "object" || !json || !("points" in json) || !Array.isArray(json.points)) return json;
  return { ...json, points: json.points.map((entry) => (Array.isArray(entry) ? { position: entry } : entry)) };
}

/** Reads a plan file, and the survey that it names. */
export function readPlan(source: string): Plan {
  const file = validate(planSchema, withWholePoints(parseJson(readText(source), source)), source);
  const beside = (name: string | undefined): string | undefined => name && resolve(dirname(source), name);
  return {
    ...file,
    path: source,
    name: file.name || basename(source, extname(source)),
    testbed: file.testbed && presetPath(file.testbed) ? file.testbed : beside(file.testbed),
    calibration: beside(file.calibration),
    points: pointsOf(file, source),
  };
}
