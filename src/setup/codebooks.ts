import { readBoard } from "../../drivers/ris/description.js";
import { checkColumns } from "../estimate/interface.js";
import { type CodebookFile, checkCodebookCount, readCodebooks } from "../files/source.js";
import { narrowedTo } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { checkCodebooks, codebookFromStates, roundedCodebook } from "../model/own-codebook.js";
import type { Profiles } from "../model/profiles.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";

export interface CodebookFlags {
  /** What --states and --profiles name: one file for each panel, in order. */
  readonly codebooks?: readonly { readonly kind: "states" | "profiles"; readonly path: string }[];
}

const reflectionsOf = (testbed: Testbed, panel: number): Reflections =>
  readBoard(narrowedTo(testbed, panel)).reflection;

/** The files, those of states with the reflections of their panel's board. Throws unless each panel has one. */
export function codebookFiles(testbed: Testbed, { codebooks = [] }: CodebookFlags): CodebookFile[] {
  checkCodebookCount(testbed, codebooks.length);
  return codebooks.map(({ kind, path }, panel) =>
    kind === "states" ? { path, reflections: reflectionsOf(testbed, panel) } : { path },
  );
}

/**
 * A user's own codebook for each panel, as its board can show it. Throws an InputError if it cannot.
 *
 * @param given state numbers, row-major [T, nx, nz], or profiles to round
 * @returns with the gain that each panel loses by the rounding
 */
export function fitCodebooks(
  testbed: Testbed,
  reflections: readonly Reflections[],
  given: readonly (Uint8Array | Profiles)[],
): { readonly codebooks: readonly Codebook[]; readonly lossDb: readonly number[] } {
  if (given.length !== reflections.length) {
    const problem = `The bench has ${counted(reflections.length, "panel")}, and is given ${counted(given.length, "codebook")}.`;
    throw new InputError("SHAPES_DISAGREE", problem, "Give one for each panel, in order.");
  }
  const fitted = given.map((each, panel) =>
    "count" in each
      ? roundedCodebook(narrowedTo(testbed, panel), each, reflections[panel])
      : { codebook: codebookFromStates(narrowedTo(testbed, panel), each, reflections[panel]), lossDb: 0 },
  );
  const codebooks = fitted.map(({ codebook }) => codebook);
  checkCodebooks(testbed, codebooks, reflections);
  checkColumns(testbed, codebooks[0].profiles.count);
  return { codebooks, lossDb: fitted.map(({ lossDb }) => lossDb) };
}

/** What --states and --profiles name, if anything, as the boards can show it. `remark` is told what rounding loses. */
export function ownCodebooks(
  testbed: Testbed,
  flags: CodebookFlags,
  remark: (sentence: string) => void,
): readonly Codebook[] | undefined {
  if (!flags.codebooks) return undefined;
  const files = codebookFiles(testbed, flags);
  const reflections = files.map((_, panel) => reflectionsOf(testbed, panel));
  const given = readCodebooks(testbed, files).map((profiles) => profiles.states?.table ?? profiles);
  const { codebooks, lossDb } = fitCodebooks(testbed, reflections, given);
  for (const [panel, { kind, path }] of flags.codebooks.entries()) {
    const states = `the board's ${reflections[panel][0].states.length} states`;
    if (kind === "profiles")
      remark(`${path} is rounded to ${states}, which loses ${lossDb[panel].toFixed(1)} dB of gain.`);
  }
  return codebooks;
}
