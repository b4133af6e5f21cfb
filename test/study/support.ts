import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { errorFrom } from "../../src/model/errors.js";
import { planSchema, studyOf } from "../../src/study/plan.js";
import { vary } from "../../src/study/vary.js";
import runTask from "../../src/study/worker.js";

/** A small bench with plane wavefronts and well separated paths, on which both estimators work. */
export const SMALL = {
  ofdm: { carrierHz: 30e9, subcarriers: 96, spacingHz: 4e6 },
  bs: { position: [5, 5, 0] },
  ris: { elements: [8, 8], pitchM: [0.005, 0.005] },
  profiles: { count: 32 },
  link: { txPowerDbm: 50 },
  wavefront: "plane",
  sim: { position: [-2, 3, -1] },
};

export function writeTestbed(folder, changes = {}) {
  writeFileSync(join(folder, "bench.json"), JSON.stringify({ ...SMALL, ...changes }));
  return folder;
}

export const words = (line) => line.split(" ");
export const textOf = (...path) => readFileSync(join(...path), "utf8");
export const rowsOf = (...path) => parse(textOf(...path), { columns: true, cast: true, bom: true });
export const SWEEP = "sweep --testbed bench.json --vary power --values 50,56 --trials 60";

/** Runs a plan on this thread, and gives its report. */
export async function reportOf(plan) {
  const study = studyOf(planSchema.parse(plan));
  const results = new Map();
  for (const task of study.tasks) {
    const outcome = await runTask(task);
    if ("failure" in outcome) throw errorFrom(outcome.failure);
    results.set(task.id, outcome.rows);
  }
  return study.report((task) => results.get(task.id));
}

export const sweepOf = (testbed, name, values, more = {}) =>
  reportOf({
    kind: "sweep",
    ...vary(testbed, testbed.sim.position, name, values),
    seed: 1,
    trials: 0,
    estimators: ["default"],
    ...more,
  });
