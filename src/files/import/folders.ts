import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../model/errors.js";
import { fileFailure } from "../failure.js";
import { inNaturalOrder, keysOf, listSome, seriesIn } from "../names.js";
import type { Note } from "./note.js";

export const DEEPEST = 8;
const isSurelySweep = (path: string): boolean => /\.(csv|s\d+p|ts|cti|citi?)$/i.test(path);
/** Notes and logs end like this too. */
export const isSweepName = (path: string): boolean => isSurelySweep(path) || /\.(txt|dat|tsv|tab|prn|d\d)$/i.test(path);

/** The sweeps of one burst, in the order of the profiles. */
interface SweepSet {
  readonly folder: string;
  readonly files: readonly string[];
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (error) {
    throw fileFailure("read", path, error);
  }
}

/** Without hidden files. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => !/^(\.|__MACOSX$)/.test(name));
  } catch (error) {
    throw fileFailure("read", folder, error);
  }
}

/** The names that may be sweeps. Those that end like a note or an array count only as a series. */
function sweepsAmong(names: readonly string[], count: number): string[] {
  const [sure, others] = [
    names.filter(isSurelySweep),
    names.filter((name) => !isSurelySweep(name) && (isSweepName(name) || /\.npy$/i.test(name))),
  ];
  if (sure.length > 0 && pick(sure, count)) return inNaturalOrder(sure);
  const series = seriesIn(others).filter((group) => group.length > 1 || others.length === count);
  return inNaturalOrder([...sure, ...series.flat()]);
}

/** The whole numbers that are absent between the first and the last, where the names otherwise count up by one. */
function gapsIn(names: readonly string[]): number[] {
  const numbers = keysOf(names).map((key) => key.numbers.at(-1) ?? Number.NaN);
  const span = numbers[numbers.length - 1] - numbers[0];
  if (!(span > 0 && span < 1.5 * numbers.length && numbers.every(Number.isInteger))) return [];
  const present = new Set(numbers);
  return Array.from({ length: span }, (_, step) => numbers[0] + step).filter((number) => !present.has(number));
}

/**
 * The `count` names that make a burst: the one series of that length, or else all of them if they follow no series.
 * A name that breaks a series, such as "8 - error.csv", never stands in for a missing member.
 */
function pick(names: readonly string[], count: number): readonly string[] | undefined {
  const groups = seriesIn(names);
  const whole = groups.filter((group) => group.length === count);
  if (whole.length === 1 && groups[0].length === count) return whole[0];
  return names.length === count && 2 * groups[0].length <= count ? names : undefined;
}

function setOf(folder: string, names: readonly string[], count: number, note: Note): SweepSet {
  const sweeps = sweepsAmong(names, count);
  const chosen = pick(sweeps, count);
  const gaps = gapsIn(chosen ?? seriesIn(sweeps)[0] ?? []);
  const lacking = gaps.length > 0 ? ` The numbering skips ${gaps.slice(0, 10).join(", ")}.` : "";
  if (!chosen) {
    const seen = seriesIn(sweeps)
      .slice(0, 4)
      .map((group) => `${group.length} named ${listSome(group, 4)}`);
    throw new InputError(
      "BAD_SWEEPS",
      `There are ${count} profiles, so ${folder} needs one series of ${count} sweeps, but it has ${seen.join(", and ") || "none"}.${lacking}`,
      "Rename or move the files, or list them in the order of the profiles with --as-given.",
    );
  }
  if (lacking) note(`Check the sweeps in ${folder}.${lacking}`);
  const kept = new Set(chosen);
  const strays = inNaturalOrder(names.filter((name) => !kept.has(name)));
  if (strays.length > 0) note(`Left out ${listSome(strays)} in ${folder}: not of the series ${listSome(chosen, 4)}.`);
  return { folder, files: chosen.map((name) => join(folder, name)) };
}

/** A folder with a full series is a burst. Any other is searched for folders that are. */
function setsUnder(folder: string, count: number, note: Note, depth: number): SweepSet[] {
  const names = namesIn(folder);
  const inner = new Set(inNaturalOrder(names.filter((name) => isFolder(join(folder, name)))));
  const sweeps = sweepsAmong(
    names.filter((name) => !inner.has(name)),
    count,
  );
  const isBurst = pick(sweeps, count) !== undefined || depth === DEEPEST;
  const below = isBurst ? [] : [...inner].flatMap((name) => setsUnder(join(folder, name), count, note, depth + 1));
  if (below.length === 0 && sweeps.length > 0) return [setOf(folder, names, count, note)];
  if (sweeps.length > 0) note(`Left out ${listSome(sweeps)} in ${folder}: its bursts are the folders in it.`);
  if (below.length === 0 && depth > 0) note(`Left out ${folder}: it holds no sweeps.`);
  return below;
}

/**
 * Sorts files and folders into bursts of `count` sweeps.
 *
 * @param asGiven keep the order of `paths`, and take files `count` at a time whatever their names
 */
export function findSweepSets(paths: readonly string[], count: number, asGiven: boolean, note: Note): SweepSet[] {
  const ordered = asGiven ? paths : inNaturalOrder([...new Set(paths)]);
  const files = ordered.filter((path) => !isFolder(path));
  const sets = ordered.filter(isFolder).flatMap((folder) => setsUnder(folder, count, note, 0));
  if (sets.length > 0 && files.length > 0) note(`Left out ${listSome(files)}: the folders are the bursts.`);
  if (sets.length > 0) return sets;
  const sweeps = files.filter((path) => asGiven || isSweepName(path) || /\.npy$/i.test(path));
  if (sweeps.length === 0) {
    throw new InputError(
      "BAD_SWEEPS",
      `There is no .csv, Touchstone or CITI file in ${listSome(paths)}.`,
      "Name sweeps, or .mat, .npy, .npz or SigMF files.",
    );
  }
  if (!asGiven) {
    const namesAt = (folder: string): string[] =>
      files.filter((path) => dirname(path) === folder).map((path) => basename(path));
    return [...new Set(sweeps.map(dirname))].map((folder) => setOf(folder, namesAt(folder), count, note));
  }
  if (files.length % count !== 0) {
    throw new InputError(
      "BAD_SWEEPS",
      `There are ${files.length} sweeps for ${count} profiles.`,
      "Give one for each profile of each burst.",
    );
  }
  return Array.from({ length: files.length / count }, (_, k) => ({
    folder: dirname(files[k * count]),
    files: files.slice(k * count, (k + 1) * count),
  }));
}
