import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { Piscina } from "piscina";
import { packagePath } from "../files/package.js";
import { errorFrom, InputError } from "../model/errors.js";
import { StudyFolder } from "./folder.js";
import { type Plan, studyOf } from "./plan.js";
import type { Published } from "./published.js";
import type { Report, Rows, Study, Task } from "./tasks.js";
import type { Outcome } from "./worker.js";

/** Shard `index` of `count`, counted from 1. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

/** Tasks are dealt out in turn, which gives each shard a like share of the slow ones. */
const shareOf = (tasks: readonly Task[], { index, count }: Shard): Task[] =>
  tasks.filter((_, i) => i % count === index - 1);

/** Runs tasks in worker threads, and hands each result over as soon as it is there. */
async function runTasks(
  tasks: readonly Task[],
  finished: (task: Task, rows: Rows) => void,
  threads: number = availableParallelism(),
): Promise<void> {
  const lanes = Math.min(threads, tasks.length);
  if (lanes === 0) return;
  const pool = new Piscina<Task, Outcome>({
    filename: packagePath("dist", "src", "study", "worker.js"),
    minThreads: lanes,
    maxThreads: lanes,
  });
  const waiting = tasks.values();
  const lane = async (): Promise<void> => {
    for (const task of waiting) {
      const outcome = await pool.run(task);
      if ("failure" in outcome) throw errorFrom(outcome.failure);
      finished(task, outcome.rows);
    }
  };
  try {
    await Promise.all(Array.from({ length: lanes }, lane));
  } finally {
    await pool.destroy();
  }
}

export interface Findings extends Omit<Report, "files"> {
  readonly kind: Plan["kind"];
  /** The plots and tables that were written. */
  readonly paths: readonly string[];
}

function writeReport(folder: StudyFolder, study: Study, results: ReadonlyMap<string, Rows>): Findings {
  const { files, ...report } = study.report((task) => results.get(task.id) ?? []);
  return { ...report, kind: folder.plan.kind, paths: folder.write(files) };
}

interface RunOptions {
  readonly shard?: Shard;
  readonly threads?: number;
  /** Drops what the folder holds. */
  readonly force?: boolean;
  readonly published?: Published;
  /** Told this run's tasks and those that are left of them. What it returns is told of each that ends. */
  watch?(own: readonly Task[], left: readonly Task[]): (task: Task) => void;
}

/** Runs what is left of a study, or of one shard of it. A whole study then writes its plots and tables. */
export async function runStudy(plan: Plan, path: string, options: RunOptions = {}): Promise<Findings | undefined> {
  // A plan that cannot be run is refused before anything is written.
  const wanted = studyOf(plan, options.published);
  const folder = StudyFolder.open(path, plan, { restart: options.force });
  const study = folder.isOld ? studyOf(folder.plan, options.published) : wanted;
  const results = folder.results();
  const own = options.shard ? shareOf(study.tasks, options.shard) : study.tasks;
  const left = own.filter(({ id }) => !results.has(id));
  const ended = options.watch?.(own, left);
  const finished = (task: Task, rows: Rows): void => {
    folder.save(task, rows);
    results.set(task.id, rows);
    ended?.(task);
  };
  await runTasks(left, finished, options.threads);
  return options.shard ? undefined : writeReport(folder, study, results);
}

/** Writes the plots and tables of a study that ran in shards into the first of their folders. */
export function mergeStudy(paths: readonly string[], published?: Published): Findings {
  const [folder, ...others] = [...new Map(paths.map((path) => [resolve(path), path])).values()].map(StudyFolder.read);
  for (const other of others) other.refuseOther(folder, `Merge only shards of the study in ${folder.path}.`);
  const study = studyOf(folder.plan, published);
  const held = folder.results();
  const results = new Map([...others.flatMap((other) => [...other.results()]), ...held]);
  const missing = study.tasks.filter(({ id }) => !results.has(id));
  if (missing.length > 0) {
    throw new InputError(
      "STUDY_UNFINISHED",
      `${missing.length} of the study's ${study.tasks.length} tasks are not in ${paths.join(", ")}.`,
      "Run the shards again, or the study without --shard: each does only what is missing.",
    );
  }
  for (const task of study.tasks) if (!held.has(task.id)) folder.save(task, results.get(task.id) ?? []);
  return writeReport(folder, study, results);
}
