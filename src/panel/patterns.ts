// Patterns as people write and see them: a grid of state numbers, seen from the front of the panel.
import { extname } from "node:path";
import { readBoard } from "../../drivers/ris/index.js";
import { readProfiles } from "../files/formats/npy.js";
import { readTableText } from "../files/formats/table.js";
import { beamPattern } from "../model/beams.js";
import { InputError } from "../model/errors.js";
import { directionOf, radians, scale, toRoom, type Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import { checkPlace } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";
import { type Choice, narrowedToChoice, type Pattern } from "./hand.js";

type Size = readonly [number, number];

/** A million elements of three digits each. */
const LIMIT_BYTES = 2 ** 23;
/** So far that the wavefront is flat over any panel. */
const FAR_M = 1e5;

/** From the front, +x points left and +z up, so the top left element is the last. */
const indexAt = ([nx, nz]: Size, column: number, row: number): number => (nx - 1 - column) * nz + (nz - 1 - row);

/** The states in reading order, a list for each row. */
export const rowsOf = (pattern: Pattern, size: Size): number[][] =>
  Array.from({ length: size[1] }, (_, row) =>
    Array.from({ length: size[0] }, (_, column) => pattern[indexAt(size, column, row)]),
  );

export const patternCsv = (pattern: Pattern, size: Size): string =>
  rowsOf(pattern, size)
    .map((row) => `${row.join(",")}\n`)
    .join("");

/** A far point in this direction from the panel, in the room's frame. */
export function pointToward({ ris }: Testbed, azimuthDeg: number, elevationDeg: number): Vec3 {
  const direction = directionOf({ azimuthRad: radians(azimuthDeg), elevationRad: radians(elevationDeg) });
  return toRoom(ris, scale(direction, FAR_M));
}

/** The beam toward a point, at common phases of 0°, 180°, 90° and 270°: it adds to the direct path, or takes from it. */
export const beamsToward = (testbed: Testbed, reflections: Reflections, point: Vec3): Pattern[] =>
  [0, 180, 90, 270].map((phaseDeg) => beamPattern(testbed, reflections, point, radians(phaseDeg)));

/** Element (i, k) in one state, and all others off. */
function oneElement([nx, nz]: Size, states: number, [i, k, state = 1]: readonly number[]): Pattern {
  if (i >= nx || k >= nz || state >= states) {
    throw new InputError(
      "BAD_VALUE",
      `The panel has no element (${i}, ${k}) with a state ${state}.`,
      `Count i from 0 to ${nx - 1}, k from 0 to ${nz - 1}, and states from 0 to ${states - 1}.`,
    );
  }
  return new Uint8Array(nx * nz).fill(state, i * nz + k, i * nz + k + 1);
}

/** A row's cells, whatever parts them. A row of single digits needs nothing between them. */
function cellsOf(line: string, width: number): string[] {
  const cells = line.split(/[\s,;|"]+/).filter(Boolean);
  return cells.length === 1 && cells[0].length === width && /^\d+$/.test(cells[0]) ? [...cells[0]] : cells;
}

function parseGrid(text: string, size: Size, states: number, path: string): Pattern {
  const [nx, nz] = size;
  const refusal = (fault: string): InputError =>
    new InputError(
      "BAD_PATTERN",
      `${path}${fault}.`,
      `A pattern is ${nz} rows of ${nx} state numbers from 0 to ${states - 1}, as seen from the front, with no labels.`,
    );
  const lines = text
    .normalize("NFKC")
    .replace(/\p{Cf}|[\0\cZ]/gu, "")
    .split("\n")
    .map((line, at) => ({ line: at + 1, cells: cellsOf(line.replace(/#.*/, ""), nx) }))
    .filter(({ cells }) => cells.length > 0);
  const isNumber = (cell: string): boolean => Number.isFinite(Number(cell));
  const isRow = (cells: readonly string[]): boolean => cells.filter(isNumber).length > cells.length / 2;
  // Whatever stands above the first line that is mostly numbers is a title or a header.
  const first = lines.findIndex(({ cells }) => isRow(cells));
  const rows = first < 0 ? [] : lines.slice(first);
  if (rows.length !== nz) throw refusal(` has ${counted(rows.length, "row")}`);
  const pattern = new Uint8Array(nx * nz);
  for (const [row, { line, cells }] of rows.entries()) {
    if (cells.length !== nx) throw refusal(`, line ${line}, has ${counted(cells.length, "cell")}`);
    for (const [column, cell] of cells.entries()) {
      const state = Number(cell);
      if (!(Number.isInteger(state) && state >= 0 && state < states)) {
        throw refusal(`, line ${line}, has ${JSON.stringify(cell.slice(0, 20))}`);
      }
      pattern[indexAt(size, column, row)] = state;
    }
  }
  return pattern;
}

/** Reads a grid as text, or one profile of states as .npy. */
function readPattern(path: string, { ris, ofdm }: Testbed, reflections: Reflections): Pattern {
  if (extname(path).toLowerCase() !== ".npy") {
    return parseGrid(readTableText(path, LIMIT_BYTES), ris.elements, reflections[0].states.length, path);
  }
  const { count, states } = readProfiles(path, ris.elements, { reflections, carrierHz: ofdm.carrierHz });
  if (count === 1 && states) return states.table;
  const remedy = 'Save one of them, or measure with them all by "rislab run --states".';
  throw new InputError("BAD_PATTERN", `${path} holds ${counted(count, "pattern")}.`, remedy);
}

/** At most one of these. With none, all elements are off. */
export interface Wish {
  readonly file?: string;
  /** i, k and perhaps a state. */
  readonly element?: readonly number[];
  readonly at?: Vec3;
  /** Azimuth and elevation, in degrees. */
  readonly angle?: readonly number[];
}

/** The pattern that is asked for or, for a beam, the patterns to take the best of. It opens no device. */
export function patternsFor(whole: Testbed, { file, element, at, angle, panel }: Wish & Choice): Pattern[] {
  const testbed = narrowedToChoice(whole, { panel });
  const { reflection } = readBoard(testbed);
  const { elements } = testbed.ris;
  if (file !== undefined) return [readPattern(file, testbed, reflection)];
  if (element) return [oneElement(elements, reflection[0].states.length, element)];
  if (at) checkPlace(testbed, at, "--at");
  const target = at ?? (angle && pointToward(testbed, angle[0], angle[1]));
  return target ? beamsToward(testbed, reflection, target) : [new Uint8Array(elements[0] * elements[1])];
}
