import { move, transferableSymbol, valueSymbol, workerData } from "piscina";
import { boundsAt } from "../bounds/bounds.js";
import { narrowedTo } from "../model/bench.js";
import { codebookOf, makeCodebooks } from "../model/codebook.js";
import type { Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { interleaved, type Share } from "./shares.js";

export interface PlannerData {
  readonly testbed: Testbed;
  /** Of each panel's states. */
  readonly reflections: readonly Reflections[];
}

const { testbed, reflections }: PlannerData = workerData;

/** Answers with a Codebook for each panel, whose arrays are moved and not copied. */
export function codebooks(shares: readonly Share[]): unknown {
  const parts = shares.map((share) => makeCodebooks(testbed, reflections, share));
  const joined = (panel: number) =>
    codebookOf(narrowedTo(testbed, panel), interleaved(parts.map((part) => part[panel])), reflections[panel]);
  const made = parts.length === 1 ? parts[0] : reflections.map((_, panel) => joined(panel));
  const buffers = made.flatMap(({ table, profiles }) => [table.buffer, profiles.values.buffer]);
  return move({ [transferableSymbol]: buffers, [valueSymbol]: made });
}

/** Takes the tables, which are an eighth of the profiles' size. */
export function bound({ actual, tables, position }: { actual: Testbed; tables: Uint8Array[]; position: Vec3 }): number {
  const { profiles } = codebookOf(actual, tables[0], reflections[0]);
  return boundsAt(actual, profiles, position, { direct: actual.sim.directPath }).pebM;
}
