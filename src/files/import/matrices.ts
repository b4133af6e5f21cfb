import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import { profilesFrom } from "../codebooks.js";
import { MatFile, type MatVariable } from "../formats/mat-reader.js";
import { NpyBursts } from "../formats/npy.js";
import { InterleavedBursts } from "../interleaved.js";
import { LIMITS, refuseOver } from "../limits.js";
import { product, toRowMajor } from "../numbers.js";
import { burstAxes, checkBurstsFit, profilesShape } from "../shapes.js";
import type { Import, ImportedBurst, ImportRequest } from "./importer.js";

/** Orders of a MATLAB array's axes: N subcarriers, T profiles, K bursts. */
export const AXES = ["NTK", "KNT", "TNK", "KTN"] as const;
export type Axes = (typeof AXES)[number];

export interface MatChoices {
  readonly variable?: string;
  readonly axes?: Axes;
}

interface Matrices {
  readonly count: number;
  read(index: number): Float32Array;
  close(): void;
}

const sized = ({ name, shape, complex }: MatVariable): string =>
  `${name} (${shape.join(" × ")}${complex ? "" : ", real"})`;

function noSuch(mat: MatFile, path: string, cause: string, remedy: string): InputError {
  const held = mat.variables.slice(0, 12).map(sized).join(", ") || "none";
  return new InputError(
    "BAD_MAT",
    `${path} ${cause}. Its numeric arrays, outside structs and cells, are: ${held}.`,
    remedy,
  );
}

/** MATLAB drops a last axis of length 1. */
const threeSides = (shape: readonly number[]): readonly number[] => (shape.length === 2 ? [...shape, 1] : shape);

/** Reads the variable `profiles`, or the file's only one: T × nx × nz, or nx × nz × T where only that fits. */
export async function readMatProfiles(
  path: string,
  elements: readonly [number, number],
  note: ImportRequest["note"],
): Promise<Profiles> {
  const mat = MatFile.open(path);
  try {
    const cubes = mat.variables.filter(({ shape }) => shape.length === 3);
    const fits = (a: number, b: number): boolean => a === elements[0] && b === elements[1];
    const only = cubes.filter(({ shape }) => fits(shape[0], shape[1]) || fits(shape[1], shape[2]));
    const variable =
      mat.variables.find(({ name }) => /^profiles$/i.test(name)) ?? (only.length === 1 ? only[0] : undefined);
    if (!variable)
      throw noSuch(
        mat,
        path,
        'has no variable "profiles"',
        "Add it as T × nx × nz, or name another file with --profiles.",
      );
    const { shape, name } = variable;
    const countLast = shape.length === 3 && fits(shape[0], shape[1]) && !fits(shape[1], shape[2]);
    const [count, nx, nz] = profilesShape(
      countLast ? [shape[2], shape[0], shape[1]] : shape,
      elements,
      `${name} in ${path}`,
    );
    if (count === nx && nx === nz)
      note(`${sized(variable)} in ${path} is read as T × nx × nz. If T is its last axis, permute it.`);
    refuseOver(LIMITS.profileValues, product(shape), "profile values", path);
    const read = await variable.open();
    const stored = new Float32Array(2 * product(shape));
    read(0, stored);
    // Row-major [nx, nz, T] is column-major [T, nx·nz].
    const values = countLast ? toRowMajor(toRowMajor(stored, shape), [count, nx * nz]) : toRowMajor(stored, shape);
    return profilesFrom({ count, elements, values, complex: variable.complex, source: `${name} in ${path}` });
  } finally {
    mat.close();
  }
}

/** A transposed matrix is never guessed, since MATLAB's ' also conjugates. */
function chooseVariable(mat: MatFile, path: string, sides: { N: number; T: number }, choices: MatChoices) {
  const fitting = mat.variables
    .filter(({ name, complex }) =>
      choices.variable ? name === choices.variable : complex && !/^profiles$/i.test(name),
    )
    .flatMap((variable) => {
      const shape = threeSides(variable.shape);
      const fits = (axes: Axes): boolean =>
        shape.length === 3 && shape[axes.indexOf("N")] === sides.N && shape[axes.indexOf("T")] === sides.T;
      const orders = (choices.axes ? [choices.axes] : AXES.slice(0, 2)).filter(fits);
      return orders.map((axes) => ({ variable, axes, count: shape[axes.indexOf("K")] }));
    });
  if (fitting.length === 1) return fitting[0];
  if (fitting.length > 1) {
    const ways = fitting.map(({ variable, axes }) => `${variable.name} as ${axes}`).join(", or ");
    throw new InputError(
      "BAD_MAT",
      `${path} is ambiguous: the bursts could be ${ways}.`,
      "Choose with --variable and --axes.",
    );
  }
  const what = choices.variable ? `variable ${choices.variable}` : "complex array";
  throw noSuch(
    mat,
    path,
    `has no ${what} of N = ${sides.N} subcarriers by T = ${sides.T} profiles, as ${choices.axes ?? "N × T, N × T × K or K × N × T"}`,
    "Check the testbed and the profiles. If T comes before N, pass --axes TNK or KTN.",
  );
}

async function openMat(path: string, { testbed, profiles }: ImportRequest, choices: MatChoices): Promise<Matrices> {
  const [N, T] = [testbed.ofdm.subcarriers, profiles.count];
  const mat = MatFile.open(path);
  try {
    const { variable, axes, count } = chooseVariable(mat, path, { N, T }, choices);
    burstAxes([count, N, T], variable.complex, 1, `${variable.name} in ${path}`);
    const readItems = await variable.open();
    const interleaved = axes.startsWith("K") ? new InterleavedBursts(readItems, count, N * T) : undefined;
    const read = (index: number): Float32Array => {
      const stored = interleaved?.burst(index).slice() ?? new Float32Array(2 * N * T);
      if (!interleaved) readItems(index * N * T, stored);
      return axes.includes("NT") ? toRowMajor(stored, [N, T]) : stored;
    };
    return { count, read, close: () => mat.close() };
  } catch (error) {
    mat.close();
    throw error;
  }
}

function openNpy(path: string, { testbed, profiles, profilesSource }: ImportRequest): Matrices {
  const npy = NpyBursts.open(path);
  try {
    const panel = { source: profilesSource, shape: [profiles.count, ...profiles.elements] };
    checkBurstsFit({ source: path, shape: npy.shape }, testbed.ofdm.subcarriers, panel);
  } catch (error) {
    npy.close();
    throw error;
  }
  const read = (index: number): Float32Array => {
    const y = new Float32Array(2 * npy.items);
    npy.readInto(index, y);
    return y;
  };
  return { count: npy.sides.K, read, close: () => npy.close() };
}

/** Matrices Y in .mat or .npy files, which are opened one at a time. */
export function importMatrices(request: ImportRequest, choices: MatChoices): Import {
  async function* bursts(): AsyncGenerator<ImportedBurst> {
    for (const path of request.paths) {
      const matrices = /\.mat$/i.test(path) ? await openMat(path, request, choices) : openNpy(path, request);
      try {
        for (let index = 0; index < matrices.count; index++) yield { y: matrices.read(index), source: path };
      } finally {
        matrices.close();
      }
    }
  }
  return { testbed: request.testbed, description: "stored matrices", bursts: bursts() };
}
