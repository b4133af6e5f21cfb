import { z } from "zod";
import { benchOf } from "../../model/bench.js";
import type { Segment } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Testbed } from "../../model/testbed/index.js";
import { BurstArray } from "../burst-array.js";
import { openArrays } from "../formats/array-files.js";
import type { ArrayFile } from "../formats/arrays.js";
import { LIMITS, refuseOver } from "../limits.js";
import { product } from "../numbers.js";
import { measuredHops } from "../source.js";
import { type BandHz, type Grid, pointsFor, withBand } from "./band.js";
import { type ArrayChoices, chooseBursts, type Part } from "./choose.js";
import type { Codebooks } from "./codebooks.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";
import { checkNumerology, frequenciesOf, jsonIn, numbersOf, timesOf, truthsOf } from "./variables.js";

export interface MatrixChoices extends ArrayChoices {
  readonly band?: BandHz;
}

interface Opened {
  readonly file: ArrayFile;
  readonly codebooks: Codebooks;
  readonly parts: readonly Part[];
  readonly count: number;
}

const receiversSchema = z.array(z.string().nullable()).catch([]);
const syncsSchema = z.array(z.enum(["confirmed", "triggered", "free"]).nullable()).catch([]);

async function open(path: string, { testbed, codebooksFor }: ImportRequest, choices: MatrixChoices): Promise<Opened> {
  const file = await openArrays(path);
  try {
    const codebooks = await codebooksFor(file);
    const parts = chooseBursts(file, testbed, codebooks.count, choices);
    const count = parts.reduce((sum, part) => sum + part.count, 0);
    if ((codebooks.bursts ?? count) === count) return { file, codebooks, parts, count };
    const problem = `${path} has ${count} bursts, but ${codebooks.source} has profiles for ${codebooks.bursts}.`;
    throw new InputError("SHAPES_DISAGREE", problem, "Check that they belong together.");
  } catch (error) {
    file.close();
    throw error;
  }
}

/** The part's own frequencies, for each of its hops, with the row that each belongs to. */
async function gridsOf(
  { path }: ArrayFile,
  { variable, axes, frequencies }: Part,
  testbed: Testbed,
): Promise<(Grid & { rows: number[] })[]> {
  const lists = frequencies ? await frequenciesOf(frequencies, variable.shape[axes.indexOf("N")], path, testbed) : [];
  return lists.map((listHz, hop) => {
    const order = [...listHz.keys()].sort((a, b) => listHz[a] - listHz[b]);
    const rows = order.map((row) => hop * listHz.length + row);
    return { source: `${frequencies?.name} in ${path}`, frequenciesHz: order.map((row) => listHz[row]), rows };
  });
}

/** For each of the testbed's hops, the rows of a burst [H·N, T] that are its subcarriers. */
async function rowsOf(file: ArrayFile, part: Part, testbed: Testbed, hasBand: boolean): Promise<number[][]> {
  const grids = await gridsOf(file, part, testbed);
  const { subcarriers } = testbed.ofdm;
  if (grids.length === 0 && hasBand) {
    throw new InputError(
      "BAD_USAGE",
      `${file.path} has no variable frequenciesHz to take the band from.`,
      "Leave out --band.",
    );
  }
  const { shape, name } = part.variable;
  if (
    grids.length === 0 &&
    (shape[part.axes.indexOf("N")] !== subcarriers ||
      (shape[part.axes.indexOf("H")] ?? 1) !== benchOf(testbed).carriersHz.length)
  ) {
    const problem = `${name} in ${file.path} does not have the testbed's subcarriers, and ${part.frequencies?.name} only counts its rows.`;
    throw new InputError("SHAPES_DISAGREE", problem, "Save their frequencies as frequenciesHz.");
  }
  if (grids.length === 0) await checkNumerology(file, part.variable, testbed);
  return benchOf(testbed).carriersHz.map((_, hop) => {
    const grid = grids.at(grids.length > 1 ? hop : 0);
    if (grid) return pointsFor(testbed, hop, grid, hasBand).map((point) => grid.rows[point]);
    return Array.from({ length: subcarriers }, (_, n) => hop * subcarriers + n);
  });
}

/** These rows of a matrix [·, T], cut to their first `columns`. */
function cut(y: Float32Array, symbols: number, rows: readonly number[], columns: number): Float32Array {
  const picked = new Float32Array(2 * rows.length * columns);
  for (const [n, row] of rows.entries())
    picked.set(y.subarray(2 * row * symbols, 2 * (row * symbols + columns)), 2 * n * columns);
  return picked;
}

/** What only rislab's own export has: column times as T × H × K, and each burst's receiver and synchronism. */
async function exportedNotes({ file, codebooks, count }: Opened, hops: number) {
  const variable = file.variables.find(
    ({ name, shape }) => name === "columnTimesS" && product(shape) === codebooks.count * hops * count,
  );
  const timesS = variable?.columnMajor ? await numbersOf(variable, file.path) : undefined;
  const receivers = receiversSchema.parse(await jsonIn(file, "receiver"));
  const syncs = syncsSchema.parse(await jsonIn(file, "sync"));
  return {
    ofBurst: (burst: number) => ({ receiver: receivers[burst] ?? undefined, sync: syncs[burst] ?? undefined }),
    columnTimesS(burst: number, hop: number, columns: number): Float64Array | undefined {
      const start = (burst * hops + hop) * codebooks.count;
      const own = timesS?.slice(start, start + columns);
      return own?.every(Number.isFinite) ? own : undefined;
    },
  };
}

async function* burstsOf(opened: Opened, request: ImportRequest, hasBand: boolean, startS: number) {
  const { file, codebooks, parts, count: total } = opened;
  const { testbed, note } = request;
  const { carriersHz } = benchOf(testbed);
  const exported = await exportedNotes(opened, carriersHz.length);
  let first = 0;
  for (const part of parts) {
    const { variable, axes, count } = part;
    refuseOver(LIMITS.burstValues, product(variable.shape) / count, "values in one burst", file.path);
    const rows = await rowsOf(file, part, testbed, hasBand);
    const share = { file, owner: variable, count, first, total, note };
    const [truths, timesS] = [await truthsOf(share, testbed), await timesOf(share, startS)];
    const array = new BurstArray(await variable.open(), variable, axes);
    for (let index = 0, burst = first; index < count; index++, burst++) {
      const all = array.readInto(index);
      const hops = rows.map((own, hop) => ({ hop, y: cut(all, codebooks.count, own, 1) }));
      const segments = measuredHops(hops).map(({ hop }): Segment => {
        const profiles = codebooks.at(testbed, burst, hop);
        const columns = profiles[0].count;
        const y = cut(all, codebooks.count, rows[hop], columns);
        return { carrierHz: carriersHz[hop], profiles, y, columnTimesS: exported.columnTimesS(burst, hop, columns) };
      });
      const position = truths.at(index);
      yield { segments, timeS: timesS.at(index), truth: position && { position }, ...exported.ofBurst(burst) };
    }
    first += count;
  }
}

/** Matrices Y in .mat, .npy or .npz files, which are opened one at a time. */
export async function importMatrices(request: ImportRequest, choices: MatrixChoices): Promise<Import> {
  const { paths } = request;
  const first = await open(paths[0], request, choices);
  let { testbed } = request;
  try {
    const [grid, ...others] = choices.band ? await gridsOf(first.file, first.parts[0], testbed) : [];
    if (others.length > 0)
      throw new InputError("BAD_USAGE", `${paths[0]} has hops, so it has no one band.`, "Leave out --band.");
    if (grid && choices.band) testbed = withBand(testbed, grid, choices.band);
  } catch (error) {
    first.file.close();
    throw error;
  }
  const startS = Date.now() / 1000;
  async function* bursts(): AsyncGenerator<ImportedBurst> {
    for (const [source, path] of paths.entries()) {
      const opened = source === 0 ? first : await open(path, { ...request, testbed }, choices);
      try {
        for await (const burst of burstsOf(opened, { ...request, testbed }, !!choices.band, startS))
          yield { ...burst, source };
      } finally {
        opened.file.close();
      }
    }
  }
  const [{ variable, axes }] = first.parts;
  return {
    testbed,
    description: `stored matrices${variable.name && ` ${variable.name}`}, with axes ${[...axes].join(" × ")}`,
    sources: paths,
    count: paths.length === 1 ? first.count : undefined,
    bursts: bursts(),
    close: () => first.file.close(),
  };
}
