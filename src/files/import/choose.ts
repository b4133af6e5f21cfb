import { benchOf } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { ArrayFile, StoredArray } from "../formats/arrays.js";
import { product } from "../numbers.js";
import { isCodebookName } from "./codebooks.js";
import { frequencyArrays, leafOf, sized } from "./variables.js";

/** N subcarriers, T profiles, H hops and K bursts, in NumPy's order and in MATLAB's. */
const USUAL_AXES = ["KNT", "KHNT", "NTK", "NTHK"];

export interface ArrayChoices {
  readonly variable?: string;
  /** The letters N and T, and perhaps K and H, in the order of the array's axes. */
  readonly axes?: string;
}

/** An array of bursts, and how to read it. */
export interface Part {
  readonly variable: StoredArray;
  readonly axes: string;
  /** K */
  readonly count: number;
  /** The array with the frequency of each row, if the file has one. */
  readonly frequencies?: StoredArray;
}

/** The name that the elements of a cell or of a struct array share. */
const familyOf = ({ name }: StoredArray): string => name.replace(/\(\d+\)|\{\d+\}/g, "");

/** The ways to read an array as bursts of T profiles. One burst may lack K. */
function readingsOf(
  file: ArrayFile,
  variable: StoredArray,
  testbed: Testbed,
  symbols: number,
  chosen?: string,
): Part[] {
  const { shape } = variable;
  const hops = benchOf(testbed).carriersHz.length;
  const orders = (chosen ? [chosen] : USUAL_AXES).map((axes) =>
    axes.length === shape.length ? axes : axes.replace("K", ""),
  );
  const readings = [...new Set(orders)].flatMap((axes) => {
    const [K, H, N, T] = [..."KHNT"].map((axis) => shape[axes.indexOf(axis)] ?? 1);
    const frequencies = frequencyArrays(file, variable).find(
      (other) => other.shape.includes(N) && product(other.shape) === N * H,
    );
    const isOneSweep = !axes.includes("H") && frequencies;
    const fitsBand = isOneSweep || (H === hops && (frequencies || N === testbed.ofdm.subcarriers));
    const isNeedless = hops === 1 && axes.includes("H") && !axes.includes("K") && !chosen;
    return axes.length === shape.length && T === symbols && fitsBand && K > 0 && !isNeedless
      ? { variable, axes, count: K, frequencies }
      : [];
  });
  const withHops = readings.filter(({ axes }) => axes.includes("H"));
  return (withHops.length > 0 ? withHops : readings).slice(0, /\.mat$/i.test(file.path) ? undefined : 1);
}

/** The one complex array of bursts, or the elements of one cell or struct array. A transposed matrix is never guessed, since MATLAB's ' also conjugates. */
export function chooseBursts(file: ArrayFile, testbed: Testbed, symbols: number, choices: ArrayChoices): Part[] {
  const { path } = file;
  const arrays = file.variables.filter(({ isText }) => !isText);
  const wanted = choices.variable?.replaceAll("/", ".").replace(/^\./, "");
  const byName = [(variable: StoredArray) => variable.name, familyOf, leafOf]
    .map((nameOf) => arrays.filter((variable) => nameOf(variable) === wanted || variable.name === ""))
    .find((found) => found.length > 0);
  const candidates =
    byName ?? (wanted ? [] : arrays.filter((variable) => variable.complex && !isCodebookName(variable)));
  const real = candidates.find(({ complex }) => !complex);
  if (real) {
    throw new InputError(
      "NOT_COMPLEX",
      `${[real.name, path].filter(Boolean).join(" in ")} holds real numbers.`,
      "Bursts are complex: save Y with its phase.",
    );
  }
  const families = new Map<string, Part[][]>();
  for (const variable of candidates) {
    const readings = readingsOf(file, variable, testbed, symbols, choices.axes);
    if (!families.get(familyOf(variable))?.push(readings)) families.set(familyOf(variable), [readings]);
  }
  const fitting = [...families].filter(([, members]) => members.every((readings) => readings.length > 0));
  const ways = fitting.flatMap(([name, members]) =>
    [
      ...new Set(
        members.flatMap((readings, at) => (at === 0 || readings.length > 1 ? readings.map(({ axes }) => axes) : [])),
      ),
    ].map((axes) => `${name} as ${axes}`),
  );
  if (ways.length === 1) return fitting[0][1].flat();
  if (ways.length > 1) {
    throw new InputError(
      "BAD_MAT",
      `${path} is ambiguous: the bursts could be ${ways.slice(0, 12).join(", or ")}.`,
      "Choose with --variable and --axes.",
    );
  }
  const hops = benchOf(testbed).carriersHz.length;
  const sides = `N = ${testbed.ofdm.subcarriers} subcarriers by T = ${symbols} profiles${hops > 1 ? ` on H = ${hops} hops` : ""}`;
  const usual = hops > 1 ? "K × H × N × T or N × T × H × K" : "N × T, K × N × T or N × T × K";
  throw new InputError(
    "SHAPES_DISAGREE",
    `${path} has no ${wanted ? `variable ${wanted}` : "complex array"} of ${sides}, as ${choices.axes ?? usual}. Its arrays are: ${arrays.slice(0, 12).map(sized).join(", ") || "none"}.`,
    "Check the testbed and the profiles. If the axes have another order, name it, as in --axes TNK or KTN.",
  );
}
