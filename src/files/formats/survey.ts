import { InputError } from "../../model/errors.js";
import { type Vec3, vec3 } from "../../model/geometry.js";
import { numberReader } from "./cell-numbers.js";
import { parseTable, readTableText, type Table } from "./table.js";

export interface SurveyPoint {
  /** Metres, room frame. */
  readonly position: Vec3;
  /** Its row in the file, counted from 1 as a spreadsheet shows it. */
  readonly row: number;
  readonly name?: string;
  readonly note?: string;
}

const AXES = ["x", "y", "z"];
const FARTHEST_M = 1e6;
/** How many of each unit make a metre. */
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(m|met(er|re)s?)$/, 1],
  [/^(dm|decimet(er|re)s?)$/, 10],
  [/^(cm|centimet(er|re)s?)$/, 100],
  [/^(mm|millimet(er|re)s?)$/, 1000],
  [/^(in|inch|inches)$/, 1 / 0.0254],
  [/^(ft|foot|feet)$/, 1 / 0.3048],
];
const FILLER = /^(pos|position|coord|coordinate|axis|ue|rx|receiver|true|truth)$/;
/** In order of preference. */
const NAME_HEADERS = [/^(point )?name$/, /^label$/, /^(point|pt)( id| no| number)?$/, /^id$/];
const SUMMARY = /^((grand )?totals?|sum|mean|average):?$/i;
const NOTE_HEADERS = [/^(note|comment|remark|description)s?$/];

const perMetre = (unit: string): number | undefined => UNITS.find(([names]) => names.test(unit))?.[1];

function wordsOf(cell: string): string[] {
  const spaced = cell.normalize("NFKC").replace(/(?<=[a-z])(?=[A-Z])/g, " ");
  return spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

/** What follows the axis in a header such as "X (m)", "x_mm", "pos x in cm" or "x error". */
function afterAxis(cell: string, axis: string): string[] | undefined {
  const [first, ...rest] = wordsOf(cell).filter((word) => !FILLER.test(word));
  if (first !== axis) return undefined;
  return rest.length === 2 && rest[0] === "in" ? rest.slice(1) : rest;
}

const bad = (source: string, cause: string, remedy: string): InputError =>
  new InputError("BAD_SURVEY", `${source}${cause}.`, remedy);

interface Column {
  readonly index: number;
  readonly perMetre?: number;
}

function columnFor({ source, header }: Table, axis: string): Column {
  const near = header.flatMap((cell, index) => {
    const rest = afterAxis(cell, axis);
    return rest ? [{ index, rest, perMetre: perMetre(rest.join(" ")) }] : [];
  });
  const found = near.filter((column) => column.rest.length === 0 || column.perMetre);
  const names = (columns: readonly Column[]): string => columns.map(({ index }) => `"${header[index]}"`).join(" and ");
  if (found.length === 1) return found[0];
  if (found.length > 1) {
    throw bad(source, ` is ambiguous: ${names(found)} could each be ${axis}`, "Rename or delete all but one.");
  }
  if (near.length > 0) {
    throw bad(source, `: the unit of ${names(near)} is unknown`, `Write ${axis} alone, or with m, cm, mm, in or ft.`);
  }
  throw bad(source, ` has no column ${axis}: its header is ${header.join(", ")}`, "It needs columns x, y and z.");
}

function textColumn({ header }: Table, patterns: readonly RegExp[]): number {
  const names = header.map((cell) => wordsOf(cell).join(" "));
  return patterns.map((pattern) => names.findIndex((name) => pattern.test(name))).find((index) => index >= 0) ?? -1;
}

/** "250 mm" as its number and its unit. */
function withoutUnit(cell: string): { readonly text: string; readonly perMetre?: number } {
  const [, text, unit] = /^(.{0,60}\d)\s*([a-z]+)$/i.exec(cell) ?? [];
  const factor = unit === undefined ? undefined : perMetre(unit.toLowerCase());
  return factor ? { text, perMetre: factor } : { text: cell };
}

function findTable(text: string, source: string): Table {
  const axesIn = (cells: readonly string[]): number =>
    AXES.filter((axis) => cells.some((cell) => afterAxis(cell, axis))).length;
  // A title such as "Measured x, y, z" must not pass for the header, so exact names are tried first.
  const isExact = (cells: readonly string[]): boolean =>
    AXES.every((axis) => cells.some((cell) => afterAxis(cell, axis)?.every(perMetre)));
  const table = parseTable(text, source, isExact) ?? parseTable(text, source, (cells) => axesIn(cells) >= 2);
  if (table) return table;
  const first = text.trim().split("\n", 1)[0].slice(0, 60);
  const seen =
    first === "" ? " is empty" : ` has no header row with x, y and z: it starts with ${JSON.stringify(first)}`;
  throw bad(source, seen, 'Put a row such as "x,y,z" above the points.');
}

/** Reads surveyed points from a spreadsheet's text: columns x, y and z, and perhaps a name and a note. */
export function parseSurvey(text: string, source: string): SurveyPoint[] {
  const table = findTable(text, source);
  let columns = AXES.map((axis) => columnFor(table, axis));
  let { rows } = table;
  const unitsBelow = columns.map(({ index }) => perMetre(wordsOf(rows[0]?.cells[index] ?? "").join(" ")));
  if (unitsBelow.every(Boolean)) {
    columns = columns.map((column, axis) => ({ ...column, perMetre: column.perMetre ?? unitsBelow[axis] }));
    rows = rows.slice(1);
  }
  const [unstated, notMetres] = [columns.find((c) => !c.perMetre), columns.find((c) => (c.perMetre ?? 1) !== 1)];
  if (unstated && notMetres) {
    const [without, having] = [table.header[unstated.index], table.header[notMetres.index]];
    throw bad(source, ` is ambiguous: "${having}" has a unit and "${without}" has none`, "Give each its unit.");
  }
  if (rows.length === 0) throw bad(source, " has a header but no points", "Add a row for each point.");
  const values = rows.map(({ cells }) => columns.map(({ index }) => withoutUnit(cells[index])));
  const inMetres = !notMetres && values.flat().every((value) => (value.perMetre ?? 1) === 1);
  const read = numberReader(
    table,
    values.flat().map((value) => value.text),
    inMetres,
  );
  const [nameAt, noteAt] = [textColumn(table, NAME_HEADERS), textColumn(table, NOTE_HEADERS)];
  return rows.map(({ line, cells }, at) => {
    if (SUMMARY.test(cells[nameAt] ?? "")) {
      throw bad(
        source,
        `, row ${line}: "${cells[nameAt]}" looks like a summary, not a point`,
        "Delete or rename that row.",
      );
    }
    const position = vec3((axis) => {
      const value = values[at][axis];
      const metres = read(value.text, `row ${line}: ${AXES[axis]}`) / (value.perMetre ?? columns[axis].perMetre ?? 1);
      if (Math.abs(metres) <= FARTHEST_M) return metres;
      throw bad(
        source,
        `, row ${line}: ${AXES[axis]} is ${metres} m`,
        "Use the room's frame, within 1000 km of its origin.",
      );
    });
    return { position, row: line, name: cells[nameAt] || undefined, note: cells[noteAt] || undefined };
  });
}

export const readSurvey = (path: string): SurveyPoint[] => parseSurvey(readTableText(path), path);

/** Refuses a survey that does not have one row for each burst. */
export function checkSurveyCount(points: readonly SurveyPoint[], path: string, bursts: number, source: string): void {
  if (points.length === bursts) return;
  throw bad(
    path,
    ` has ${points.length} rows of points, but ${source} has ${bursts} bursts`,
    "The survey needs one row for each burst, in the same order.",
  );
}
