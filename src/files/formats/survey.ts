import { type Vec3, vec3 } from "../../model/geometry.js";
import { counted } from "../../model/words.js";
import { isNumber, numberReader } from "./cell-numbers.js";
import { AXES, type Column, findColumns, namesAllAxes, namesSomeAxes } from "./survey-columns.js";
import { frameTimesS, isFromMotive, positionsSection, stopsIn } from "./survey-take.js";
import {
  badSurvey,
  type LengthUnit,
  NAME_THE_UNIT,
  statedUnit,
  statementsIn,
  unitColumn,
  unitOf,
  wordsOf,
} from "./survey-units.js";
import { parseTable, type Row, readTableText, type Table } from "./table.js";

export interface SurveyPoint {
  /** Metres, room frame. */
  readonly position: Vec3;
  /** Its row in the file, counted from 1 as a spreadsheet shows it. */
  readonly row: number;
  readonly name?: string;
  readonly note?: string;
}

export const UP_AXES = AXES;

export interface SurveyOptions {
  /** Which of a motion-capture export's bodies or markers is the receiver. */
  readonly body?: string;
  /** The file's axis that points up, and becomes the room's z. */
  readonly up?: (typeof UP_AXES)[number];
  /** Where it is known. A take with this many frames is read frame by frame, and any other by its stops. */
  readonly bursts?: number;
}

const FARTHEST_M = 1e6;
/** Points that all lie this near the origin were not in the unit that a title mentions in passing. */
const LEAST_EXTENT_M = 0.2;
/** In order of preference. */
const NAME_HEADERS = [
  /^((point|pt|file|folder|position|target) ?)?name$/,
  /^(label|file|folder)$/,
  /^(point|pt|pnt|punkt) ?(id|no|nr|num|number|nummer)?$/,
  /^(id|p|station|location)$/,
];
const NOTE_HEADERS = [/^(note|comment|remark|description|desc)s?$/, /^code$/];
const SUMMARY = /^((grand )?totals?|sum|mean|average):?$/i;
/** Turns that keep the frame right-handed. */
const UPRIGHT: Record<(typeof UP_AXES)[number], (point: Vec3) => Vec3> = {
  x: ([x, y, z]) => [y, z, x],
  y: ([x, y, z]) => [x, 0 - z, y],
  z: (point) => point,
};

function textColumn({ header }: Table, patterns: readonly RegExp[]): number {
  const names = header.map((cell) => wordsOf(cell).join(" "));
  return patterns.map((pattern) => names.findIndex((name) => pattern.test(name))).find((index) => index >= 0) ?? -1;
}

/** "250 mm" as its number and its unit. */
function withoutUnit(cell: string): { readonly text: string; readonly unit?: LengthUnit } {
  const [, text, word] = /^(.{0,60}\d)\s*(\p{L}+)$/u.exec(cell) ?? [];
  const unit = word === undefined ? undefined : unitOf(wordsOf(word));
  return unit ? { text, unit } : { text: cell };
}

function findTable(whole: string, source: string): Table {
  const { text, firstLine } = positionsSection(whole);
  // A title such as "Measured x, y, z" must not pass for the header, so exact names are tried first.
  const table = parseTable(text, source, namesAllAxes, firstLine) ?? parseTable(text, source, namesSomeAxes, firstLine);
  if (table) return table;
  const first = text.trim().split("\n", 1)[0].slice(0, 60);
  throw badSurvey(
    source,
    first === "" ? " is empty" : ` has no header row with x, y and z: it starts with ${JSON.stringify(first)}`,
    'Put a row above the points that names the columns in their order, such as "x,y,z" or "point,northing,easting,elevation".',
  );
}

/** Takes the units from the header and from a row of units below it, and drops the rows that only state one. */
function withUnits(table: Table, found: readonly Column[]): { table: Table; columns: readonly Column[] } {
  const { source, header } = table;
  const below = found.map(({ index }) => unitOf(wordsOf(table.rows[0]?.cells[index] ?? "")));
  const hasRow = found.every(({ index }, axis) => below[axis] || table.rows[0]?.cells[index] === "-");
  const columns = found.map((column, axis) => ({ ...column, unit: column.unit ?? (hasRow ? below[axis] : undefined) }));
  const [unstated, other] = [columns.find(({ unit }) => !unit), columns.find(({ unit }) => unit && unit.name !== "m")];
  if (unstated && other) {
    const [without, having] = [header[unstated.index], header[other.index]];
    throw badSurvey(source, ` is ambiguous: "${having}" has a unit and "${without}" has none`, "Give each its unit.");
  }
  const rest = table.rows.slice(Number(hasRow));
  const isRemark = (row: Row): boolean =>
    !row.cells.some((cell) => /\d/.test(cell)) && statementsIn(source, row).length > 0;
  const beside = {
    line: (table.titles.at(-1)?.line ?? 0) + 1,
    cells: header.filter((cell) => unitOf(wordsOf(cell).filter((word) => !/^units?$/.test(word)))),
  };
  const remarks = [beside, ...table.remarks, ...rest.filter(isRemark)];
  return { table: { ...table, rows: rest.filter((row) => !isRemark(row)), remarks }, columns };
}

/** Makes the reader of a row's position. A cell's own unit counts first, then its row's, its column's and the file's. */
function positionReader(table: Table, columns: readonly Column[], textAt: readonly number[]): (row: Row) => Vec3 {
  const { source, rows } = table;
  const unitAt = unitColumn(table, [...columns.map(({ index }) => index), textAt[0]]);
  const inHeader = columns.every(({ unit }) => unit);
  const stated = statedUnit(table);
  const doubt = (cause: string): Error => badSurvey(source, ` is ambiguous: ${cause}`, NAME_THE_UNIT);
  const rival = stated && (stated.explicit || !inHeader) && columns.find(({ unit }) => unit && unit !== stated.unit);
  if (rival) throw doubt(`row ${stated.line} says ${stated.unit.name}, and the header says ${rival.unit?.name}`);
  if (
    stated &&
    !inHeader &&
    unitAt < 0 &&
    stated.unit.name !== "m" &&
    stated.line > rows[0].line &&
    stated.line < rows[rows.length - 1].line
  ) {
    throw doubt(
      `row ${stated.line} says ${stated.unit.name}, which may hold for all points or only for the later ones`,
    );
  }
  const unitsOf = ({ line, cells }: Row): (LengthUnit | undefined)[] => {
    const own = unitAt < 0 ? undefined : unitOf(wordsOf(cells[unitAt] ?? ""));
    if (unitAt >= 0 && !own && !inHeader && !stated) throw doubt(`row ${line} has no unit, and others have`);
    const note = { line, cells: [cells[textAt[1]] ?? "", ...cells.slice(table.header.length)] };
    const [noted] = inHeader || own || !note.cells.some(Boolean) ? [] : statementsIn(source, note);
    if (noted && noted.unit.name !== (stated?.unit.name ?? "m"))
      throw doubt(`the note in row ${line} says ${noted.unit.name}`);
    return columns.map(({ index, unit }) => {
      if (own && unit && own !== unit) throw doubt(`row ${line} says ${own.name}, and the header says ${unit.name}`);
      return withoutUnit(cells[index]).unit ?? own ?? unit ?? stated?.unit;
    });
  };
  const inMetres = rows.every((row) => unitsOf(row).every((unit) => !unit || unit.name === "m"));
  const texts = rows.flatMap(({ cells }) => columns.map(({ index }) => withoutUnit(cells[index]).text));
  const read = numberReader(table, texts, inMetres);
  const positionOf = (row: Row): Vec3 => {
    const units = unitsOf(row);
    return vec3((axis) => {
      const place = `row ${row.line}: ${AXES[axis]}`;
      const metres = read(withoutUnit(row.cells[columns[axis].index]).text, place) / (units[axis]?.perMetre ?? 1);
      if (Math.abs(metres) <= FARTHEST_M) return metres;
      throw badSurvey(source, `, ${place} is ${metres} m`, "Use the room's frame, within 1000 km of its origin.");
    });
  };
  const isMention = stated && !stated.explicit && !inHeader && !inMetres;
  if (isMention && rows.every((row) => Math.hypot(...positionOf(row)) < LEAST_EXTENT_M)) {
    throw doubt(
      `row ${stated.line} mentions ${stated.unit.name}, which would put every point within ${100 * LEAST_EXTENT_M} cm of the origin`,
    );
  }
  return positionOf;
}

/** Reads surveyed points from the text of a spreadsheet, a total station or a motion-capture system. */
export function parseSurvey(text: string, source: string, { body, up, bursts }: SurveyOptions = {}): SurveyPoint[] {
  const raw = findTable(text, source);
  const { table, columns } = withUnits(raw, findColumns(raw, body));
  if (table.rows.length === 0) throw badSurvey(source, " has a header but no points", "Add a row for each point.");
  if (up === undefined && isFromMotive(table)) {
    throw badSurvey(
      source,
      " is an OptiTrack export, which does not say which axis is up",
      "Pass --up y, which is Motive's default, or --up z. In a plan, set surveyUp.",
    );
  }
  const [nameAt, noteAt] = [textColumn(table, NAME_HEADERS), textColumn(table, NOTE_HEADERS)];
  const read = positionReader(table, columns, [nameAt, noteAt]);
  const positionOf = (row: Row): Vec3 => UPRIGHT[up ?? "z"](read(row));
  const timesS = table.rows.length === bursts ? undefined : frameTimesS(table);
  if (timesS) {
    const isTracked = ({ cells }: Row): boolean => columns.every(({ index }) => isNumber(cells[index]));
    const frames = table.rows.flatMap((row, at) =>
      isTracked(row) ? { position: positionOf(row), row: row.line, timeS: timesS[at] } : [],
    );
    const stops = stopsIn(frames);
    if (stops.length > 0) return stops;
  }
  return table.rows.map((row) => {
    const [name, note] = [row.cells[nameAt] || undefined, row.cells[noteAt] || undefined];
    const bad = (cause: string, remedy: string): Error => badSurvey(source, `, row ${row.line}: ${cause}`, remedy);
    if (SUMMARY.test(name ?? ""))
      throw bad(`"${name}" looks like a summary, not a point`, "Delete or rename that row.");
    if (table.separator === " " && nameAt === 0 && !isNumber(name ?? "") && isNumber(note ?? "")) {
      throw bad(`"${name} ${row.cells[1]}" may be one name`, "Put commas between the cells.");
    }
    return { position: positionOf(row), row: row.line, name, note };
  });
}

export const readSurvey = (path: string, options?: SurveyOptions): SurveyPoint[] =>
  parseSurvey(readTableText(path), path, options);

/** Refuses a survey that does not have one point for each burst. */
export function checkSurveyCount(points: readonly SurveyPoint[], path: string, bursts: number, source: string): void {
  if (points.length === bursts) return;
  throw badSurvey(
    path,
    ` has ${points.length} rows of points, but ${source} has ${counted(bursts, "burst")}`,
    "The survey needs one row for each burst, or in a motion-capture take one stop, in the same order.",
  );
}
