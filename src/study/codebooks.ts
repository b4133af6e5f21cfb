import { createHash } from "node:crypto";
import { readBoard } from "../../drivers/ris/description.js";
import { type ProfileStream, seededProfiles } from "../bounds/stream.js";
import { readCodebooks } from "../files/source.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import { idealProfiles, makeCodebook, panelPlan } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import { roundedCodebook } from "../model/own-codebook.js";
import type { Profiles } from "../model/profiles.js";
import { reflectionsAt } from "../model/reflections.js";
import { sum } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { type CodebookFlags, codebookFiles } from "../setup/codebooks.js";
import { numericPart, type Scenario, scenarioOf } from "./scenario.js";

/** 128 MB of profiles, 16 times the paper's. Each thread holds its own. */
const MOST_HELD = 2 ** 24;

export const fitsInMemory = (testbed: Testbed): boolean =>
  testbed.profiles.count * sum(benchOf(testbed).panels.map(({ elements: [nx, nz] }) => nx * nz)) <= MOST_HELD;

const digestOf = ({ values, states }: Profiles): string =>
  createHash("sha256")
    .update(states?.table ?? values)
    .digest("hex");

/** The testbed's scenario, with the codebooks that --states and --profiles name, if they do. */
export function scenarioWith(declared: Testbed, { codebooks }: CodebookFlags): Scenario {
  if (!codebooks) return scenarioOf(declared);
  const read = readCodebooks(declared, codebookFiles(declared, { codebooks }));
  const testbed = { ...declared, profiles: { ...declared.profiles, count: read[0].count } };
  const scenario = scenarioOf(testbed);
  const boards = scenario.boards.map((board, panel) =>
    codebooks[panel].kind === "states" ? readBoard(narrowedTo(declared, panel)).reflection : board,
  );
  const files = codebooks.map((file, panel) => ({ ...file, sha256: digestOf(read[panel]) }));
  return { ...scenario, testbed: numericPart(testbed), boards, files };
}

/** The user's files as they are, before any rounding. */
export function filedProfiles({ testbed, boards, files = [] }: Scenario): Profiles[] {
  const read = readCodebooks(
    testbed,
    files.map(({ kind, path }, panel) => ({ path, reflections: (kind === "states" && boards[panel]) || undefined })),
  );
  const changed = files.find(({ sha256 }, panel) => sha256 !== digestOf(read[panel]));
  if (!changed) return read;
  throw new InputError(
    "OTHER_STUDY",
    `${changed.path} has changed since the study began.`,
    "Start it again with --force.",
  );
}

export interface Shown {
  readonly profiles: Profiles;
  /** Of the switched signal, where complex values were rounded to the board's states. */
  readonly roundingLossDb?: number;
}

/** What each panel shows: the user's codebook or the testbed's, on the states of its board. */
export function codebooksOf(scenario: Scenario): Shown[] {
  const { testbed, boards, files } = scenario;
  const filed = files && filedProfiles(scenario);
  return boards.map((board, panel) => {
    const [alone, own] = [narrowedTo(testbed, panel), filed?.[panel]];
    const plan = panelPlan(testbed, panel);
    if (!own) return { profiles: board ? makeCodebook(alone, board, plan).profiles : idealProfiles(alone, plan) };
    if (!board || own.states) return { profiles: own };
    const { codebook, lossDb } = roundedCodebook(alone, own, board);
    return { profiles: codebook.profiles, roundingLossDb: lossDb };
  });
}

/** Random profiles of the same kind as the testbed's, made one at a time. */
export function streamedProfilesOf({ testbed, boards }: Scenario): ProfileStream[] {
  return benchOf(testbed).panels.map(({ elements }, panel) => {
    const { seed, count } = panelPlan(testbed, panel);
    const board = boards[panel];
    return seededProfiles(seed, count, elements, board ? reflectionsAt(board, testbed.ofdm.carrierHz) : undefined);
  });
}

/** The codebooks, or streams in place of random ones that are too large to hold. */
export function profilesForBounds(scenario: Scenario): (Profiles | ProfileStream)[] {
  const { testbed, files } = scenario;
  const streamed = !files && testbed.profiles.codebook === "random" && !fitsInMemory(testbed);
  return streamed ? streamedProfilesOf(scenario) : codebooksOf(scenario).map(({ profiles }) => profiles);
}

/** A sentence for each file whose values were rounded. */
export function roundingLines(scenario: Scenario): string[] {
  const { files } = scenario;
  if (!files) return [];
  return codebooksOf(scenario).flatMap(({ roundingLossDb }, panel) =>
    roundingLossDb === undefined
      ? []
      : [`${files[panel].path} is rounded to the board's states, which loses ${roundingLossDb.toFixed(1)} dB of gain.`],
  );
}
