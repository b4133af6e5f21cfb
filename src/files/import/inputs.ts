import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../model/errors.js";
import { openFor } from "../binary.js";
import { isCapture } from "../capture/format.js";
import { isArrayName } from "../formats/array-files.js";
import { readNpyHeader } from "../formats/npy-header.js";
import { inNaturalOrder, listSome, seriesIn } from "../names.js";
import { DEEPEST, isFolder, isSweepName, namesIn } from "./folders.js";
import type { Note } from "./note.js";

export type InputKind = "sweeps" | "matrices" | "recordings";

const isRecordingName = (path: string): boolean =>
  /\.sigmf(-meta|-data|-collection|(\.\w+){0,2})$|\.(zip|tar|tgz|tar\.\w+)$/i.test(path);

function filesUnder(folder: string, depth = 0): string[] {
  const paths = namesIn(folder).map((name) => join(folder, name));
  return paths.flatMap((path) =>
    !isFolder(path) ? path : depth < DEEPEST && !isCapture(path) ? filesUnder(path, depth + 1) : [],
  );
}

/** What a .npy file can be, by its header: bursts, the sweep of one profile, or neither. */
function roleOf(path: string): "matrices" | "sweeps" | undefined {
  if (!/\.npy$/i.test(path)) return "matrices";
  const { complex, shape } = openFor(path, (file) => {
    const header = readNpyHeader(file);
    file.close();
    return header;
  });
  if (!complex || /(^|\.)profiles\d?\.npy$/i.test(basename(path))) return undefined;
  return shape.filter((length) => length > 1).length > 1 ? "matrices" : "sweeps";
}

/** A folder holds the kind of data that it has most files of. Sweeps are sorted into bursts later, so it stands for them. */
function expand(folder: string, taken: readonly string[], note: Note): { kind: InputKind; paths: string[] } {
  const files = filesUnder(folder).filter((path) => !taken.includes(resolve(path)));
  const roles = new Map(files.filter(isArrayName).map((path) => [path, roleOf(path)]));
  const arrays = files.filter((path) => roles.get(path) === "matrices");
  const recordings = files.filter((path) => /\.sigmf(-meta|-collection|(\.\w+){0,2})$/i.test(path));
  const sweeps = files.filter((path) => isSweepName(path) || roles.get(path) === "sweeps");
  const series = seriesIn(sweeps.map((path) => basename(path)))[0]?.length ?? 0;
  if (series > Math.max(1, arrays.length, recordings.length) || arrays.length + recordings.length === 0) {
    return { kind: "sweeps", paths: [folder] };
  }
  const [kind, paths] =
    recordings.length > arrays.length ? (["recordings", recordings] as const) : (["matrices", arrays] as const);
  const kept = new Set(paths);
  const strays = [...roles.keys(), ...recordings].filter((path) => !kept.has(path));
  if (strays.length > 0) note(`Left out ${listSome(strays)}: not ${kind} like ${listSome(paths, 3)}.`);
  return { kind, paths: inNaturalOrder(paths) };
}

export interface Inputs {
  readonly kind: InputKind;
  readonly paths: readonly string[];
  /** Whether the order is the user's, or differs from one that the user typed. */
  readonly order?: "given" | "changed";
}

/** A shell sorts a pattern's matches letter by letter, and perhaps passes over case and punctuation. */
function isFromPattern(paths: readonly string[]): boolean {
  const { compare } = new Intl.Collator("en", { ignorePunctuation: true });
  const orders = [paths.toSorted(), paths.toSorted(compare), paths.toSorted((a, b) => a.localeCompare(b, "en"))];
  return orders.some((sorted) => String(sorted) === String(paths));
}

/**
 * Finds what kind of data the inputs are, by their names. One import takes one kind.
 *
 * @param others files that flags name, which a folder may hold too
 */
export function findInputs(typed: readonly string[], asGiven: boolean, others: readonly string[], note: Note): Inputs {
  const taken = others.map((path) => resolve(path));
  const given = typed.filter(
    (path) => typed.length === 1 || !taken.includes(resolve(path)) || /\.(mat|npz)$/i.test(path),
  );
  const ordered = asGiven ? given : inNaturalOrder([...new Set(given)]);
  const found = ordered.map((path): { kind: InputKind; paths: string[] } => {
    const folder = /(matrices|profiles|states)\.sigmf-(meta|data)$/.test(path) ? dirname(path) : path;
    if (isFolder(folder) && isCapture(folder))
      throw new InputError("BAD_USAGE", `${folder} is a capture already.`, 'Try "rislab inspect" on it.');
    if (isFolder(path)) return expand(path, taken, note);
    const kind = isArrayName(path)
      ? (given.length > 1 && roleOf(path)) || "matrices"
      : isRecordingName(path)
        ? "recordings"
        : "sweeps";
    return { kind, paths: [path] };
  });
  const other = found.findIndex(({ kind }) => kind !== found[0].kind);
  if (other >= 0 || found.length === 0) {
    const problem =
      other >= 0 ? `${ordered[0]} and ${ordered[other]} are different kinds of data.` : "No input holds bursts.";
    throw new InputError("BAD_USAGE", problem, "Import one kind at a time.");
  }
  const isChanged = String(ordered) !== String([...new Set(given)]) && !isFromPattern(given);
  const isGiven = asGiven && ordered.length > 1;
  return {
    kind: found[0].kind,
    paths: found.flatMap(({ paths }) => paths),
    order: isGiven ? "given" : isChanged ? "changed" : undefined,
  };
}
