import { createHash, randomBytes } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { fileFailure } from "../files/failure.js";
import { readJson } from "../files/formats/json.js";
import { VERSION } from "../files/package.js";
import { refuseExisting, writeWhole } from "../files/write.js";
import { firstDifference } from "../model/difference.js";
import { InputError } from "../model/errors.js";
import { flatReflections, reflectionsAt } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { OUTPUTS, type Plan, planSchema } from "./plan.js";
import type { Scenario } from "./scenario.js";
import type { Rows, Task } from "./tasks.js";

const PLAN_FILE = "study.json";
const FORMAT_VERSION = 2;
const PARTS = "parts";
const PART_NAME = /^[0-9a-f]{16}-[0-9a-f]{16}\.jsonl$/;

/** Version 1 called a scenario "panel", and held the states of its one board at the carrier. */
function upgraded(plan: unknown): unknown {
  if (Array.isArray(plan)) return plan.map(upgraded);
  if (typeof plan !== "object" || plan === null) return plan;
  const { panel, cases, ...rest }: Record<string, unknown> = { ...plan };
  if (cases) return { ...rest, cases: upgraded(cases) };
  const old = z.looseObject({ states: z.array(z.number()).optional() }).safeParse(panel).data;
  if (!old) return plan;
  const { states, ...scenario } = old;
  return { ...rest, scenario: { ...scenario, boards: [states ? flatReflections(states) : null] } };
}

/** A plan's testbeds have only defaults in their other keys, which would make its file longer and no more exact. */
function withoutDefaults(key: string, value: unknown): unknown {
  if (key === "radio" || key === "board") return undefined;
  if (key !== "sim") return value;
  const { room, people, directPath } = value as Testbed["sim"];
  return { room, people, directPath };
}

const storedSchema = z.strictObject({
  id: z.string().regex(/^[0-9a-f]{16}$/),
  version: z.literal([1, FORMAT_VERSION]),
  rislab: z.string(),
  plan: z.preprocess(upgraded, planSchema),
});
type Stored = z.output<typeof storedSchema>;

/** JSON has no Infinity or NaN, so they are written as text. */
const storedNumber = z.union([z.number(), z.enum(["Infinity", "NaN"]).transform(Number)]);
const recordSchema = z.object({ task: z.string(), rows: z.array(z.array(storedNumber)) });

const hashOf = (value: unknown): string =>
  createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 16);

/** The number of trials is left out: more of them only add tasks. */
const identityOf = ({ rislab, plan }: Omit<Stored, "id">) => ({ rislab, ...plan, trials: undefined });

/** What version 1 knew of a study's identity. */
function asVersion1(stored: Omit<Stored, "id">): unknown {
  const flattened = ({ sync: _, boards, ...rest }: Scenario) => ({
    ...rest,
    states: boards.map(
      (board) =>
        board && Array.from(reflectionsAt(board, rest.testbed.ofdm.carrierHz), (value) => Math.round(1e4 * value)),
    ),
  });
  return JSON.parse(
    JSON.stringify(identityOf(stored), (key, value) => (key === "scenario" ? flattened(value) : value)),
  );
}

function attempt<Value>(action: "read" | "write", path: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw fileFailure(action, path, error);
  }
}

function partsIn(folder: string): string[] {
  const parts = join(folder, PARTS);
  const names = existsSync(parts) ? attempt("read", parts, () => readdirSync(parts)) : [];
  return names.filter((name) => PART_NAME.test(name));
}

/** A line that a crash cut short is no record, and its task is run again. */
function recordIn(line: string): z.output<typeof recordSchema> | undefined {
  try {
    return recordSchema.parse(JSON.parse(line));
  } catch {
    return undefined;
  }
}

/**
 * A study on disk: study.json holds the plan, and parts/ the finished tasks, a line for each. Every process appends to
 * a part of its own, so shards need no lock, even on a network disk. A part's name starts with the plan's id.
 */
export class StudyFolder {
  private readonly ownPart: string;

  private constructor(
    readonly path: string,
    private readonly stored: Stored,
  ) {
    this.ownPart = join(path, PARTS, `${stored.id}-${randomBytes(8).toString("hex")}.jsonl`);
  }

  static read(path: string): StudyFolder {
    if (!existsSync(join(path, PLAN_FILE))) {
      throw new InputError("NO_STUDY", `${path} has no ${PLAN_FILE}.`, "Name the folder that the study had as --out.");
    }
    return new StudyFolder(path, readJson(join(path, PLAN_FILE), storedSchema));
  }

  /** Starts a study, or takes up the same one where it stopped. With `restart`, what was there is dropped. */
  static open(path: string, plan: Plan, { restart = false } = {}): StudyFolder {
    const wanted = { version: FORMAT_VERSION, rislab: VERSION, plan: planSchema.parse(plan) } as const;
    const planPath = join(path, PLAN_FILE);
    const earlier = !restart && existsSync(planPath) ? StudyFolder.read(path) : undefined;
    if (earlier?.stored.version === 1 && !firstDifference(asVersion1(earlier.stored), asVersion1(wanted))) {
      return earlier.withTrialsOf(plan);
    }
    const folder = new StudyFolder(path, { id: earlier?.stored.id ?? hashOf(identityOf(wanted)), ...wanted });
    if (earlier) earlier.refuseOther(folder, "Choose another --out, or pass --force to start again there.");
    else if (restart) for (const name of partsIn(path)) attempt("write", path, () => rmSync(join(path, PARTS, name)));
    else for (const name of OUTPUTS[plan.kind]) refuseExisting(join(path, name));
    attempt("write", path, () => mkdirSync(join(path, PARTS), { recursive: true }));
    const text = JSON.stringify(folder.stored, withoutDefaults);
    writeWhole(planPath, `${text}\n`, { replace: true });
    return folder;
  }

  /** A study of version 1 goes on as it began, with steady oscillators and flat states, and its file stays of that version. */
  private withTrialsOf(plan: Plan): StudyFolder {
    if (!("trials" in plan)) return this;
    const planPath = join(this.path, PLAN_FILE);
    const written = readJson(planPath, z.looseObject({ plan: z.looseObject({}) }));
    const text = JSON.stringify({ ...written, plan: { ...written.plan, trials: plan.trials } });
    writeWhole(planPath, `${text}\n`, { replace: true });
    return StudyFolder.read(this.path);
  }

  get isOld(): boolean {
    return this.stored.version < FORMAT_VERSION;
  }

  get plan(): Plan {
    return this.stored.plan;
  }

  refuseOther(other: StudyFolder, remedy: string): void {
    const key = firstDifference(identityOf(this.stored), identityOf(other.stored))?.key;
    if (key === undefined) return;
    throw new InputError("OTHER_STUDY", `${this.path} holds another study: they differ in ${key}.`, remedy);
  }

  /** The result of each finished task, by its id. */
  results(): Map<string, Rows> {
    const results = new Map<string, Rows>();
    for (const name of partsIn(this.path).filter((part) => part.startsWith(this.stored.id))) {
      const part = join(this.path, PARTS, name);
      for (const line of attempt("read", part, () => readFileSync(part, "utf8")).split("\n")) {
        const record = recordIn(line);
        if (record) results.set(record.task, record.rows);
      }
    }
    return results;
  }

  save(task: Task, rows: Rows): void {
    const stored = rows.map((row) => row.map((value) => (Number.isFinite(value) ? value : String(value))));
    attempt("write", this.ownPart, () =>
      appendFileSync(this.ownPart, `${JSON.stringify({ task: task.id, rows: stored })}\n`),
    );
  }

  /** @returns the paths written */
  write(files: Readonly<Record<string, string>>): string[] {
    return Object.entries(files).map(([name, text]) => {
      writeWhole(join(this.path, name), text, { replace: true });
      return join(this.path, name);
    });
  }
}
