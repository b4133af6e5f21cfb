import type { Vec3 } from "../model/geometry.js";
import { type PerQuantity, QUANTITIES } from "./quantities.js";
import type { Scenario } from "./scenario.js";

/** Its result has a row of `boundsPerQuantity` for each position. */
export interface BoundsTask {
  readonly kind: "bounds";
  readonly id: string;
  readonly scenario: Scenario;
  readonly positions: readonly Vec3[];
  /** Streams the profiles even where they would fit in memory. */
  readonly streamed?: boolean;
  readonly direct?: boolean;
}

/** Its result has a row for each estimator: the number of fixes, then the summed squared error of each of QUANTITIES. */
export interface TrialsTask {
  readonly kind: "trials";
  readonly id: string;
  readonly scenario: Scenario;
  readonly position: Vec3;
  readonly estimators: readonly string[];
  /** Trial i draws its noise from the keys (seed, point, i), whichever thread, shard or run it falls to. */
  readonly seed: number;
  readonly point: number;
  readonly first: number;
  readonly count: number;
}

/** The unit of a study that is run, saved and given to a shard. Its `id` is unique within the study. */
export type Task = BoundsTask | TrialsTask;
export type Rows = readonly (readonly number[])[];
export type Results = (task: Task) => Rows;

export interface Report {
  /** The text of each output file, by name. */
  readonly files: Readonly<Record<string, string>>;
  /** What was found, for people. */
  readonly lines: readonly string[];
  /** The same for programs. */
  readonly summary: object;
}

export interface Study {
  /** Their order depends on the plan alone. */
  readonly tasks: readonly Task[];
  report(results: Results): Report;
}

const TRIALS_PER_TASK = 25;

export function trialTasks(scene: Omit<TrialsTask, "kind" | "id" | "first" | "count">, trials: number): TrialsTask[] {
  return Array.from({ length: Math.ceil(trials / TRIALS_PER_TASK) }, (_, block) => {
    const first = block * TRIALS_PER_TASK;
    const count = Math.min(TRIALS_PER_TASK, trials - first);
    return { ...scene, kind: "trials", id: `point ${scene.point} trials ${first}+${count}`, first, count };
  });
}

export interface Accuracy {
  readonly fixes: number;
  /** Over the trials that gave a fix; NaN if none did. */
  readonly rmse: PerQuantity;
}

/** Adds in the order of the tasks, so that the sums are the same to the last bit however the study was split. */
export function accuracyOf(tasks: readonly TrialsTask[], estimator: string, results: Results): Accuracy {
  const total = (column: number): number =>
    tasks.reduce((sum, task) => sum + results(task)[task.estimators.indexOf(estimator)][column], 0);
  const fixes = total(0);
  return { fixes, rmse: QUANTITIES.map((_, i) => Math.sqrt(total(i + 1) / fixes)) };
}

/** Roughly in proportion to the time that a task takes. It only moves the progress bar. */
export function costOf(task: Task): number {
  const { ofdm, profiles, ris } = task.scenario.testbed;
  const coefficients = task.scenario.boards.length * profiles.count * ris.elements[0] * ris.elements[1];
  return task.kind === "bounds"
    ? task.positions.length * coefficients
    : task.count * task.estimators.length * (profiles.count * ofdm.subcarriers + coefficients);
}
