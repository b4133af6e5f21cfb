import { move, transferableSymbol, valueSymbol, workerData } from "piscina";
import { boundsAt } from "../bounds/bounds.js";
import { codebookOf, makeCodebook } from "../model/codebook.js";
import type { Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import type { ProfilesPlan } from "../model/testbed/profiles.js";

export interface PlannerData {
  readonly testbed: Testbed;
  readonly reflections: Reflections;
}

const { testbed, reflections }: PlannerData = workerData;

/** Answers with a Codebook, whose arrays are moved and not copied. */
export function codebook(changes: Partial<ProfilesPlan>): unknown {
  const made = makeCodebook(testbed, reflections, changes);
  const buffers = [made.table.buffer, made.profiles.values.buffer];
  return move({ [transferableSymbol]: buffers, [valueSymbol]: made });
}

/** Takes the table, which is an eighth of the profiles' size. */
export function bound({ actual, table, position }: { actual: Testbed; table: Uint8Array; position: Vec3 }): number {
  const { profiles } = codebookOf(actual, table, reflections);
  return boundsAt(actual, profiles, position, { direct: actual.sim.directPath }).pebM;
}
