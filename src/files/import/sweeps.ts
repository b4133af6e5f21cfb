import { basename } from "node:path";
import { offsetHz } from "../../model/band.js";
import { benchOf } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import type { Testbed } from "../../model/testbed/index.js";
import { isCiti, parseCiti } from "../formats/citi.js";
import { readNpyVector } from "../formats/npy.js";
import {
  type ChooseParameter,
  FORMATS,
  type FormatName,
  type Pair,
  type Sweep,
  settleFormat,
  toComplex,
} from "../formats/sweep.js";
import { headingOf } from "../formats/sweep-headers.js";
import { parseSweepTable } from "../formats/sweep-table.js";
import { readTableText } from "../formats/table.js";
import { parseTouchstone } from "../formats/touchstone.js";
import { LIMITS, refuseOver } from "../limits.js";
import { listSome } from "../names.js";
import { type BandHz, pointsFor, unitNear, withBand } from "./band.js";
import { checkColumns } from "./codebooks.js";
import { findSweepSets } from "./folders.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";

export interface SweepChoices {
  readonly parameter?: string;
  /** Without it, the testbed's subcarriers are taken. */
  readonly band?: BandHz;
  /** In place of what the files say, or leave unsaid. */
  readonly format?: FormatName;
  readonly asGiven?: boolean;
}

/** Without a choice: the file's only parameter, its only transmission, or the S21 of two ports. */
function chooser(wanted: string | undefined): ChooseParameter {
  return (names, source) => {
    const links = names.length === 1 ? names : names.filter((name) => !/S(\d+)_?\1$|^ST?\((.+),\2\)$/.test(name));
    const usual = links.length === 1 ? links[0] : links.toSorted().join() === "S12,S21" ? "S21" : undefined;
    const spellings =
      wanted === undefined
        ? [usual]
        : [wanted.trim().toUpperCase(), headingOf(wanted).label, headingOf(wanted).parameter];
    const name = spellings.find((spelling) => spelling !== undefined && names.includes(spelling));
    if (name !== undefined) return name;
    const held = `${source} holds ${names.slice(0, 20).join(", ")}`;
    throw new InputError(
      "BAD_PARAMETER",
      wanted ? `${held}, but not ${wanted}.` : `${held}.`,
      "Name the link with --parameter.",
    );
  };
}

/** A .npy file has no frequencies, so its values are the testbed's subcarriers. */
function npySweep(path: string, testbed: Testbed): Sweep {
  const { subcarriers, carrierHz } = testbed.ofdm;
  const values = readNpyVector(path, subcarriers);
  const frequenciesHz = Array.from({ length: subcarriers }, (_, n) => carrierHz + offsetHz(testbed, n));
  const pairAt = (point: number): Pair => [values[2 * point], values[2 * point + 1]];
  return { source: path, parameter: "DATA", frequenciesHz, format: FORMATS.ri, pairAt };
}

export function readSweep(path: string, testbed: Testbed, parameter?: string): Sweep {
  if (/\.npy$/i.test(path)) return npySweep(path, testbed);
  const text = readTableText(path, LIMITS.sweepBytes);
  const isTouchstone = /\.(s\d+p|ts)$/i.test(path);
  const sweep = (isCiti(text) ? parseCiti : isTouchstone ? parseTouchstone : parseSweepTable)(
    text,
    path,
    chooser(parameter),
  );
  const unitHz = sweep.lacksUnit ? unitNear(sweep.frequenciesHz.at(-1) ?? 0, testbed.ofdm.carrierHz) : 1;
  const frequenciesHz = sweep.frequenciesHz.map((value) => unitHz * value);
  const falls = frequenciesHz.findIndex((hz, point) => point > 0 && hz <= frequenciesHz[point - 1]);
  if (falls < 0) return { ...sweep, frequenciesHz };
  throw new InputError(
    "BAD_SWEEP",
    `The frequencies of ${path} do not rise: ${formatHz(frequenciesHz[falls])} follows ${formatHz(frequenciesHz[falls - 1])}.`,
    "Save one linear sweep to a file, with its frequencies in full.",
  );
}

/** Y on each of the testbed's hops, row-major [N, T], from one file for each profile. */
function matricesOf(files: readonly string[], testbed: Testbed, choices: SweepChoices): Float32Array[] {
  const hops = [...benchOf(testbed).carriersHz.keys()];
  const columns = files.map((file) => {
    const sweep = readSweep(file, testbed, choices.parameter);
    const points = hops.map((hop) => pointsFor(testbed, hop, sweep, !!choices.band));
    const [low, high] = [points[0][0], points.at(-1)?.at(-1) ?? 0];
    const run = Array.from({ length: high - low + 1 }, (_, at) => sweep.pairAt(low + at));
    return {
      file,
      stated: sweep.format,
      kind: JSON.stringify(sweep.format),
      run,
      pairs: points.map((own) => own.map((point) => run[point - low])),
    };
  });
  const matrices = hops.map(() => new Float32Array(2 * testbed.ofdm.subcarriers * files.length));
  for (const kind of new Set(columns.map((column) => column.kind))) {
    const alike = columns.filter((column) => column.kind === kind);
    const runs = alike.map(({ run }) => run);
    const format = choices.format ? FORMATS[choices.format] : settleFormat(alike[0].stated, runs, alike[0].file);
    for (const [t, column] of columns.entries()) {
      for (const [hop, pairs] of column.kind === kind ? column.pairs.entries() : []) {
        for (const [n, pair] of pairs.entries()) matrices[hop].set(toComplex(format, pair), 2 * (n * files.length + t));
      }
    }
  }
  return matrices;
}

/** Network-analyser sweeps: one file for each profile, and one folder for each burst. */
export async function importSweeps({ paths, note, ...request }: ImportRequest, choices: SweepChoices): Promise<Import> {
  const codebooks = await request.codebooksFor();
  const sets = findSweepSets(paths, codebooks.count, choices.asGiven ?? false, note);
  const first = readSweep(sets[0].files[0], request.testbed, choices.parameter);
  const testbed = choices.band ? withBand(request.testbed, first, choices.band) : request.testbed;
  const { carriersHz } = benchOf(testbed);
  refuseOver(
    LIMITS.burstValues,
    carriersHz.length * testbed.ofdm.subcarriers * codebooks.count,
    "values in one burst",
    sets[0].folder,
  );
  const used = carriersHz.flatMap((_, hop) => pointsFor(testbed, hop, first, !!choices.band));
  const [lowHz, highHz] = [used[0], used[used.length - 1]].map((point) => first.frequenciesHz[point]);
  const order = listSome(
    sets[0].files.map((file) => basename(file)),
    5,
  );
  function* bursts(): Generator<ImportedBurst> {
    for (const [source, { files }] of sets.entries()) {
      const matrices = matricesOf(files, testbed, { ...choices, parameter: first.parameter });
      const segments = matrices.map((y, hop) => ({
        carrierHz: carriersHz[hop],
        profiles: codebooks.at(testbed, source, hop),
        y,
      }));
      yield {
        segments: segments.map((segment) => checkColumns(segment, files.length, codebooks, sets[source].folder)),
        source,
      };
    }
  }
  return {
    testbed,
    description: `${first.parameter === "DATA" ? "the values" : first.parameter} from ${formatHz(lowHz)} to ${formatHz(highHz)} of network-analyser sweeps, in the order ${order}`,
    sources: sets.map(({ folder }) => folder),
    count: sets.length,
    bursts: bursts(),
  };
}
