// What a .mat or .npz file says beside its matrices, found by the names that people give it.
import { benchOf } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import { toPanel, type Vec3, vec3 } from "../../model/geometry.js";
import { formatHz, hertzIn } from "../../model/hertz.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { ArrayFile, StoredArray } from "../formats/arrays.js";
import { parseJson } from "../formats/json.js";
import { unitOf } from "../formats/survey-units.js";
import { LIMITS, refuseOver } from "../limits.js";
import { product } from "../numbers.js";
import { unitNear } from "./band.js";
import type { Note } from "./note.js";

/** These match a name in lower case and without underscores. Their group is the unit. */
const FREQUENCIES =
  /^(?:f|freqs?|frequency|frequencies|(?=[kmg]?hz))(?:vec|vector|axis|list|grid|points|array)?([kmg]?hz)?$/;
const CARRIER = /^(?:fc|carrier|(?:carrier|cent(?:er|re))freq(?:uency)?)([kmg]?hz)?$/;
const SPACING = /^(?:df|deltaf|scs|(?:subcarrier|freq|frequency)(?:spacing|step)|spacing(?=[kmg]?hz))([kmg]?hz)?$/;
const TRUTH =
  /^(?:(?:ground)?truth|gt|xyz|(?:true|truth|gt|ue|rx)?(?:pos|position|location|coord)s?(?:true|ue|rx)?)(m|cm|mm)?$/;
const TIMES = /^(?:t|times?|timestamps?|bursttimes?)(s|sec|ms|us|ns)?$/;
/** How many make a second. */
const TIME_UNITS: Readonly<Record<string, number>> = { ms: 1e3, us: 1e6, ns: 1e9 };
/** Seconds since 1970 have been above this since 1973, and MATLAB's day numbers lie between these from 1916 to 2190. */
const [LEAST_EPOCH_S, DAY_NUMBERS, DAY_OF_1970] = [1e8, [7e5, 8e5], 719529];

export const leafOf = ({ name }: StoredArray): string => name.replace(/^.*\.|\{\d+\}/g, "");
const plainName = (variable: StoredArray): string => leafOf(variable).toLowerCase().replaceAll("_", "");
export const sized = ({ name, shape, complex }: StoredArray): string =>
  `${name || "one"} (${shape.join(" × ")}${complex ? "" : ", real"})`;

/** A real array's items in the file's order. */
export async function numbersOf(variable: StoredArray, path: string): Promise<Float64Array> {
  refuseOver(LIMITS.burstValues, product(variable.shape), `values in ${variable.name}`, path);
  const pairs = new Float64Array(2 * product(variable.shape));
  (await variable.open())(0, pairs);
  return pairs.filter((_, at) => at % 2 === 0);
}

/** The JSON that `rislab export` wrote to a text variable, if there is any. */
export async function jsonIn({ path, variables }: ArrayFile, name: string): Promise<unknown> {
  const variable = variables.find((other) => other.name === name && other.isText);
  const text = variable && Buffer.from(Uint16Array.from(await numbersOf(variable, path)).buffer).toString("utf16le");
  return text && /^[[{]/.test(text) ? parseJson(text, `${name} in ${path}`) : undefined;
}

/** The real arrays of such a name that may belong to `owner`: first those in its own struct, and none of another element. */
function beside({ variables }: ArrayFile, owner: StoredArray, names: RegExp): StoredArray[] {
  const indices = ({ name }: StoredArray): string =>
    name
      .match(/[({]\d+/g)
      ?.join("")
      .replaceAll("{", "(")
      .concat("(") ?? "";
  const parent = ({ name }: StoredArray): string => name.slice(0, name.lastIndexOf(".") + 1);
  const closeness = (other: StoredArray): number => (owner.name.startsWith(parent(other)) ? parent(other).length : -1);
  return variables
    .filter(
      (other) =>
        !other.complex && !other.isText && names.test(plainName(other)) && indices(owner).startsWith(indices(other)),
    )
    .sort((a, b) => closeness(b) - closeness(a));
}

/** The arrays that may hold the frequencies of `owner`. */
export const frequencyArrays = (file: ArrayFile, owner: StoredArray): StoredArray[] =>
  beside(file, owner, FREQUENCIES).filter(({ shape }) => shape.length <= 2 && product(shape) > 1);

/** For each hop, or once for all, the frequency of each of Y's rows. Offsets from the carrier count from the testbed's, and mere indices give none. */
export async function frequenciesOf(
  variable: StoredArray,
  rows: number,
  path: string,
  testbed: Testbed,
): Promise<number[][]> {
  const values = await numbersOf(variable, path);
  const { shape, columnMajor } = variable;
  const isIndex = values[0] <= 1 && values.every((value, at) => Number.isInteger(value) && value === values[0] + at);
  const stated = hertzIn(FREQUENCIES.exec(plainName(variable))?.[1] ?? "");
  const lists = isIndex && !stated ? 0 : values.length / rows;
  const rowsRunFastest = lists === 1 || shape[columnMajor ? 0 : 1] === rows;
  const { carrierHz, spacingHz } = testbed.ofdm;
  return Array.from({ length: lists }, (_, list) => {
    const own = Array.from(
      { length: rows },
      (_, row) => values[rowsRunFastest ? list * rows + row : row * lists + list],
    );
    const sorted = own.toSorted((a, b) => a - b);
    const [low, high] = [sorted[0], sorted[rows - 1]];
    const isOffset = low <= 0;
    const unitHz = stated ?? (isOffset ? unitNear(sorted[1] - low, spacingHz) : unitNear(high, carrierHz));
    const originHz = isOffset ? benchOf(testbed).carriersHz[list] - (unitHz * (low + high)) / 2 : 0;
    return own.map((value) => originHz + unitHz * value);
  });
}

/** Refuses a file whose own carrier or spacing is not the testbed's. Its carrier may be the subcarrier beside the middle. */
export async function checkNumerology(file: ArrayFile, owner: StoredArray, { ofdm }: Testbed): Promise<void> {
  for (const [names, key, toleranceHz] of [
    [CARRIER, "carrierHz", ofdm.spacingHz],
    [SPACING, "spacingHz", ofdm.spacingHz / 1000],
  ] as const) {
    const variable = beside(file, owner, names).find(({ shape }) => product(shape) === 1);
    if (!variable) continue;
    const [value] = await numbersOf(variable, file.path);
    const hz = value * (hertzIn(names.exec(plainName(variable))?.[1] ?? "") ?? unitNear(value, ofdm[key]));
    if (Math.abs(hz - ofdm[key]) <= toleranceHz) continue;
    throw new InputError(
      "BAD_BAND",
      `${variable.name} in ${file.path} is ${formatHz(hz)}, but the testbed's ofdm.${key} is ${formatHz(ofdm[key])}.`,
      "Correct the testbed, or rename the variable if it means something else.",
    );
  }
}

/** What belongs to each burst of one array. */
export interface Share {
  readonly file: ArrayFile;
  readonly owner: StoredArray;
  /** The number of its bursts, of those before it in the same cell or struct array, and of all in that. */
  readonly count: number;
  readonly first: number;
  readonly total: number;
  readonly note: Note;
}

/** The nearest array with `width` numbers for each burst, and the place in it of the owner's first burst. */
async function perBurst({ file, owner, count, first, total }: Share, names: RegExp, width: number) {
  const fits = ({ shape }: StoredArray, bursts: number): boolean =>
    product(shape) === width * bursts && shape.length <= 2 && (width === 1 || shape.includes(width));
  const all = beside(file, owner, names).filter((other) => fits(other, /[({]/.test(other.name) ? count : total));
  // T alone is the number of profiles.
  const variable = all.find(({ name }) => /truth|true|timeS/.test(name)) ?? all.find((other) => leafOf(other) !== "T");
  if (!variable) return undefined;
  const unit = names.exec(plainName(variable))?.[1];
  return {
    variable,
    unit,
    values: await numbersOf(variable, file.path),
    start: /[({]/.test(variable.name) ? 0 : first,
  };
}

/** The true position of each burst, as 3 × K or K × 3. With three bursts, only one way may put all before a panel. */
export async function truthsOf(share: Share, testbed: Testbed): Promise<(Vec3 | undefined)[]> {
  const found = await perBurst(share, TRUTH, 3);
  if (!found) return [];
  const { variable, values, start } = found;
  const { file, note, count } = share;
  const [bursts, perMetre] = [values.length / 3, unitOf([found.unit ?? "m"])?.perMetre ?? 1];
  const reading = (sideBySide: boolean): Vec3[] =>
    Array.from({ length: bursts }, (_, k) =>
      vec3((axis) => values[sideBySide ? 3 * k + axis : axis * bursts + k] / perMetre),
    );
  const isInFront = (point: Vec3): boolean => benchOf(testbed).panels.some((panel) => !(toPanel(panel, point)[1] <= 0));
  const isExport = file.variables.some(({ name, isText }) => name === "testbed" && isText);
  const readings =
    bursts === 3 && !isExport
      ? [reading(true), reading(false)].filter((points) => points.every(isInFront))
      : [reading(bursts === 1 || variable.shape[variable.columnMajor ? 0 : 1] === 3)];
  if (readings.length !== 1) {
    note(
      `Left out ${variable.name} in ${file.path}: its points could be its rows or its columns. Give them with --survey.`,
    );
    return [];
  }
  if (share.first === 0 && !isExport) note(`The truth is taken from ${variable.name} in ${file.path}.`);
  return readings[0].slice(start, start + count).map((point) => (point.every(Number.isFinite) ? point : undefined));
}

/** The time of each burst, in seconds since 1970. Times that start anywhere count from `startS`. */
export async function timesOf(share: Share, startS: number): Promise<number[]> {
  const found = await perBurst(share, TIMES, 1);
  if (!found?.values.every(Number.isFinite)) return [];
  const { variable, values, unit = "", start } = found;
  const isDayNumber = unit === "" && values[0] > DAY_NUMBERS[0] && values[0] < DAY_NUMBERS[1];
  const perSecond =
    TIME_UNITS[unit] ?? 1000 ** Math.max(0, Math.floor(Math.log10(Math.max(1, values[0] / LEAST_EPOCH_S)) / 3));
  const originS = values[0] / perSecond < LEAST_EPOCH_S && variable.name !== "timeS" ? startS : 0;
  const own = [...values.subarray(start, start + share.count)];
  return own.map((value) => (isDayNumber ? (value - DAY_OF_1970) * 86400 : originS + value / perSecond));
}
