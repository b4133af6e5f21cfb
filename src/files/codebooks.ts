import { InputError } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import { type Reflections, reflectionsAt } from "../model/reflections.js";
import { figures } from "../model/words.js";
import { formatShape } from "./numbers.js";

/** A passive element reflects no more than it gets. The rest allows for rounding. */
const LARGEST_REFLECTION = 1.001;

/** Stands in an exported array where nothing was shown, as state numbers have no NaN. */
export const NO_STATE = -1;

/** What gives state numbers their meaning. */
export interface Board {
  readonly reflections: Reflections;
  /** The testbed's. */
  readonly carrierHz: number;
}

/** An array of shape (T, nx, nz) from a file, before it has a meaning. */
export interface CodebookArray extends Omit<Profiles, "states"> {
  /** Whether the file's type is complex. */
  readonly complex: boolean;
  /** For messages. */
  readonly source: string;
}

function badValue({ elements: [nx, nz], values, source }: CodebookArray, at: number, remedy: string): InputError {
  const item = Math.floor(at / 2);
  const place = [Math.floor(item / (nx * nz)), Math.floor(item / nz) % nx, item % nz];
  const value = `${Number(values[at].toPrecision(7))}${at % 2 === 1 && Number.isFinite(values[at]) ? "j" : ""}`;
  return new InputError("BAD_VALUE", `${source} holds ${value} at index ${formatShape(place)}.`, remedy);
}

/** Phases and state numbers are real numbers too, so real ones pass as reflections only if they are like ±1. */
function refuseRealNumbers({ values, complex, source }: CodebookArray): void {
  const levels = new Set<number>();
  for (let at = 0; at < values.length; at += 2) {
    if (values[at + 1] !== 0) return;
    if (levels.size <= 256) levels.add(values[at]);
  }
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const isPassive = Math.max(-low, high) <= LARGEST_REFLECTION;
  const isSigns = low < 0 && [...levels].every((level) => level === low || level === high || level === 0);
  if (complex ? isPassive || (isSigns && low === -high) : isPassive && isSigns) return;
  const isCounted = low >= 0 && high < 2 * levels.size && [...levels].every(Number.isInteger);
  const phases = high - low > 2 * Math.PI + 0.01 || high > 7 ? ["degrees", "numpy.radians(P)"] : ["radians", "P"];
  throw new InputError(
    "NOT_REFLECTIONS",
    `${source} holds real numbers from ${figures(low)} to ${figures(high)}, which look like ${isCounted ? "state numbers" : `phases in ${phases[0]}`}, not reflection coefficients.`,
    isCounted
      ? "Pass it as --states. If they are reflections, save them as complex numbers."
      : `Save the reflections, such as numpy.exp(1j * ${phases[1]}).`,
  );
}

function asReflections(array: CodebookArray): Profiles {
  const { count, elements, values } = array;
  let at = 0;
  while (at < values.length && Number.isFinite(values[at])) at++;
  if (at < values.length) throw badValue(array, at, "Each element needs a finite reflection coefficient.");
  refuseRealNumbers(array);
  return { count, elements, values };
}

/** Profiles that show these states, row-major [T, nx, nz]. */
export function profilesOfStates(table: Uint8Array, elements: Profiles["elements"], board: Board): Profiles {
  const { reflections, carrierHz } = board;
  const levels = reflectionsAt(reflections, carrierHz);
  const values = new Float32Array(2 * table.length);
  for (let item = 0; item < table.length; item++) {
    values[2 * item] = levels[2 * table[item]];
    values[2 * item + 1] = levels[2 * table[item] + 1];
  }
  return { count: table.length / (elements[0] * elements[1]), elements, values, states: { table, reflections } };
}

function asStates(array: CodebookArray, board: Board): Profiles {
  const { values, elements } = array;
  const states = board.reflections[0].states.length;
  const table = new Uint8Array(values.length / 2);
  for (let item = 0; item < table.length; item++) {
    const state = values[2 * item];
    if (values[2 * item + 1] !== 0) throw badValue(array, 2 * item + 1, "Pass reflection coefficients as --profiles.");
    if (!(Number.isInteger(state) && state >= 0 && state < states)) {
      const hint =
        state === states ? "Subtract 1 if yours count from 1." : "Pass reflection coefficients as --profiles.";
      throw badValue(array, 2 * item, `The states of its ris.board are the whole numbers 0 to ${states - 1}. ${hint}`);
    }
    table[item] = state;
  }
  return profilesOfStates(table, elements, board);
}

/** Checks an array as the states of `board` or, without one, as reflection coefficients. */
export const profilesFrom = (array: CodebookArray, board?: Board): Profiles =>
  board ? asStates(array, board) : asReflections(array);
