import { z } from "zod";
import { mapPlan, mapStudy } from "./map.js";
import { paperPlan, paperStudy } from "./paper.js";
import type { Published } from "./published.js";
import { sweepPlan, sweepStudy } from "./sweep.js";
import type { Study } from "./tasks.js";

/** All that a study's numbers depend on. */
export const planSchema = z.discriminatedUnion("kind", [paperPlan, mapPlan, sweepPlan]);
export type Plan = z.output<typeof planSchema>;

/** The files that each kind of study writes into its folder. */
export const OUTPUTS: Readonly<Record<Plan["kind"], readonly string[]>> = {
  paper: ["figures.svg", "figures.csv", "figures-paper-estimator.csv", "fixes.csv", "draws.csv"],
  map: ["map.svg", "map.csv", "places.csv"],
  sweep: ["sweep.svg", "sweep.csv"],
};

/** @param published what a "paper" study is compared with, in place of the few points that rislab carries */
export function studyOf(plan: Plan, published?: Published): Study {
  if (plan.kind === "paper") return paperStudy(plan, published);
  return plan.kind === "map" ? mapStudy(plan) : sweepStudy(plan);
}
