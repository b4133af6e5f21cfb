import { readBoard } from "../../drivers/ris/description.js";
import { type CodebookFile, checkCodebookCount } from "../files/source.js";
import { narrowedTo } from "../model/bench.js";
import type { Testbed } from "../model/testbed/index.js";

export interface CodebookFlags {
  /** What --states and --profiles name: one file for each panel, in order. */
  readonly codebooks?: readonly { readonly kind: "states" | "profiles"; readonly path: string }[];
}

/** The files, those of states with the reflections of their panel's board. Throws unless each panel has one. */
export function codebookFiles(testbed: Testbed, { codebooks = [] }: CodebookFlags): CodebookFile[] {
  checkCodebookCount(testbed, codebooks.length);
  return codebooks.map(({ kind, path }, panel) =>
    kind === "states" ? { path, reflections: readBoard(narrowedTo(testbed, panel)).reflection } : { path },
  );
}
