import { crc32 } from "node:zlib";
import { z } from "zod";
import { benchOf } from "../../model/bench.js";
import type { Segment } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import type { Reflections } from "../../model/reflections.js";
import type { Testbed } from "../../model/testbed/index.js";
import { validate } from "../../model/validate.js";
import { bytesOf } from "../binary.js";
import { BurstArray } from "../burst-array.js";
import { reflectionsSchema } from "../capture/codebooks.js";
import { NO_STATE, profilesFrom } from "../codebooks.js";
import type { ArrayFile, StoredArray } from "../formats/arrays.js";
import { LIMITS, refuseOver } from "../limits.js";
import { profilesShape } from "../shapes.js";
import type { Note } from "./note.js";
import { jsonIn, leafOf, sized } from "./variables.js";

/** X and Z are the panel's axes. Of two orders that fit, the first counts. */
const ORDERS = ["TXZ", "XZT", "KTXZ", "TXZK", "KHTXZ", "TXZHK"];
const MATLAB_ORDERS = ["TXZ", "XZT", "TXZK", "KTXZ", "TXZHK", "KHTXZ"];

/** What the panels showed. */
export interface Codebooks {
  /** T, of the longest segment. */
  readonly count: number;
  /** K, if they change from burst to burst. */
  readonly bursts?: number;
  /** For messages. */
  readonly source: string;
  /** @param testbed at whose carrier states reflect */
  at(testbed: Testbed, burst: number, hop: number): readonly Profiles[];
}

/** Where one panel's profiles or states are. */
export interface CodebookSource {
  readonly file: ArrayFile;
  readonly variable: StoredArray;
  /** Those of its board, if it holds states. */
  readonly reflections?: Reflections;
}

export const isCodebookName = (variable: StoredArray): boolean => /^(profiles|states)\d?$/i.test(leafOf(variable));

const orderOf = ({ shape }: StoredArray, [nx, nz]: Profiles["elements"], path: string): string | undefined =>
  (/\.mat$/i.test(path) ? MATLAB_ORDERS : ORDERS).find(
    (axes) => axes.length === shape.length && shape[axes.indexOf("X")] === nx && shape[axes.indexOf("Z")] === nz,
  );

/** The variable `profiles` or `states` of the first panel, `profiles2` of the second, and so on. */
function named({ variables }: ArrayFile, kind: string, panel: number): StoredArray | undefined {
  const names = [`${kind}${panel + 1}`, ...(panel === 0 ? [kind] : [])];
  const found = variables.filter((variable) => names.includes(leafOf(variable).toLowerCase()) && !variable.isText);
  return found.length === 1 ? found[0] : found.find(({ name }) => !name.includes("."));
}

/** The variable that a file has for a panel, or else its only one that fits. */
export function codebookIn(file: ArrayFile, kind: "profiles" | "states", testbed: Testbed, panel: number): StoredArray {
  const { elements } = benchOf(testbed).panels[panel];
  const arrays = file.variables.filter(({ isText }) => !isText);
  const fitting = arrays.filter(
    (variable) => variable.name === "" || (variable.shape.length === 3 && orderOf(variable, elements, file.path)),
  );
  const variable = named(file, kind, panel) ?? (fitting.length === 1 ? fitting[0] : undefined);
  if (variable) return variable;
  throw new InputError(
    "BAD_MAT",
    `${file.path} has no variable "${kind}${panel === 0 ? "" : panel + 1}". Its arrays are: ${arrays.slice(0, 12).map(sized).join(", ") || "none"}.`,
    "Add it as T × nx × nz, or name another file with --profiles or --states.",
  );
}

/**
 * The codebooks that lie beside the bursts. States come first where the file has their reflections too.
 *
 * @param boardOf gives the reflections of a panel's board
 */
export async function ownCodebooks(
  file: ArrayFile,
  testbed: Testbed,
  boardOf: (panel: number) => Reflections,
): Promise<CodebookSource[]> {
  const stored = validate(
    z.array(reflectionsSchema.nullable()),
    (await jsonIn(file, "reflections")) ?? [],
    `reflections in ${file.path}`,
  );
  return benchOf(testbed).panels.map((_, panel) => {
    const states = named(file, "states", panel);
    if (states && (stored[panel] || !named(file, "profiles", panel))) {
      return { file, variable: states, reflections: stored[panel] ?? boardOf(panel) };
    }
    return { file, variable: codebookIn(file, "profiles", testbed, panel) };
  });
}

async function openPanel({ file, variable, reflections }: CodebookSource, elements: Profiles["elements"], note: Note) {
  const source = [variable.name, file.path].filter(Boolean).join(" in ");
  const axes = orderOf(variable, elements, file.path);
  if (!axes || variable.shape.includes(0)) profilesShape(variable.shape, elements, source);
  if (/\.mat$/i.test(file.path) && axes === "TXZ" && new Set(variable.shape).size === 1) {
    note(`${sized(variable)} in ${file.path} is read as T × nx × nz. If T is its last axis, permute it.`);
  }
  const array = new BurstArray(await variable.open(), variable, axes ?? "XZ", "HTXZ");
  refuseOver(LIMITS.profileValues, array.items, "profile values", source);
  const { K, H } = array.sides;
  const stride = 2 * elements[0] * elements[1];
  const isFiller = (value: number): boolean => (reflections ? value === NO_STATE : Number.isNaN(value));
  /** Equal codebooks are one object, so that the capture stores them once. */
  let [known, before] = [new Map<number, Profiles>(), new Map<number, Profiles>()];
  let [held, shown]: [number, (Profiles | undefined)[]] = [-1, []];
  let all: Float32Array;
  const at = (carrierHz: number, burst: number, hop: number): Profiles => {
    const [k, h] = [K > 1 ? burst : 0, H > 1 ? hop : 0];
    if (held !== k) [held, all, shown, before, known] = [k, array.readInto(k), [], known, new Map()];
    if (shown[h]) return shown[h];
    let values = all.subarray((h * all.length) / H, ((h + 1) * all.length) / H);
    const isPadded = (): boolean => values.subarray(-stride).every((value, i) => i % 2 === 1 || isFiller(value));
    while (axes?.includes("K") && values.length > stride && isPadded()) values = values.subarray(0, -stride);
    const key = crc32(bytesOf(values));
    const stored = {
      count: values.length / stride,
      elements,
      values: values.slice(),
      complex: variable.complex,
      source,
    };
    const profiles =
      known.get(key) ?? before.get(key) ?? profilesFrom(stored, reflections && { reflections, carrierHz });
    known.set(key, profiles);
    shown[h] = profiles;
    return profiles;
  };
  return { sides: array.sides, source, at };
}

const disagree = (problem: string, remedy: string): InputError => new InputError("SHAPES_DISAGREE", problem, remedy);

/** Opens one array for each panel: (T, nx, nz), with axes K and H before or after those where the profiles change. */
export async function openCodebooks(
  sources: readonly CodebookSource[],
  testbed: Testbed,
  note: Note,
): Promise<Codebooks> {
  const bench = benchOf(testbed);
  const panels: Awaited<ReturnType<typeof openPanel>>[] = [];
  for (const [panel, source] of sources.entries())
    panels.push(await openPanel(source, bench.panels[panel].elements, note));
  const bursts = Math.max(...panels.map(({ sides }) => sides.K));
  for (const { sides, source } of panels) {
    if (![1, bursts].includes(sides.K) || ![1, bench.carriersHz.length].includes(sides.H)) {
      throw disagree(
        `${source} has profiles for ${sides.K} bursts of ${sides.H} hops.`,
        "Check that the testbed and the panels' files belong together.",
      );
    }
  }
  const count = Math.max(...panels.map(({ sides }) => sides.T));
  const source = panels[0].source;
  return {
    count,
    bursts: bursts > 1 ? bursts : undefined,
    source,
    at({ ofdm }, burst, hop) {
      if (bursts > 1 && burst >= bursts)
        throw disagree(`${source} has profiles for only ${bursts} bursts.`, "Import the bursts that it belongs to.");
      const shown = panels.map(({ at }) => at(ofdm.carrierHz, burst, hop));
      const other = shown.findIndex((profiles) => profiles.count !== shown[0].count);
      if (other < 0) return shown;
      throw disagree(
        `${source} has ${shown[0].count} profiles and ${panels[other].source} has ${shown[other].count}.`,
        "The panels switch at once, so give each the same number.",
      );
    },
  };
}

/** Refuses a segment that was measured with another number of profiles than it is given. */
export function checkColumns(segment: Segment, columns: number, { source }: Codebooks, place: string): Segment {
  const [{ count }] = segment.profiles;
  if (columns === count) return segment;
  throw disagree(
    `${place} has a burst of ${columns} profiles, but ${source} has ${count}.`,
    "Name those that were on the panel with --profiles or --states.",
  );
}
