import { InputError } from "../../model/errors.js";
import type { Row, Table } from "./table.js";

export interface LengthUnit {
  readonly name: string;
  readonly perMetre: number;
}

const metric = (prefix: string): string => `${prefix}met(?:er|re|ro|ri)[sn]?`;
const UNITS = (
  [
    ["m", 1, metric("")],
    ["dm", 10, metric("deci")],
    ["cm", 100, metric("[cz]enti")],
    ["mm", 1000, metric("mill?i")],
    ["μm", 1e6, `um|microns?|${metric("micro")}`],
    ["km", 0.001, metric("kilo")],
    ["in", 1 / 0.0254, "inch|inches|zoll"],
    ["ft", 1 / 0.3048, "foot|feet|ift|int(?:ernational)? (?:ft|foot|feet)"],
    ["us ft", 3937 / 1200, "usft|sft|ft ?us|us (?:survey )?(?:ft|foot|feet)"],
    ["yd", 1 / 0.9144, "yards?"],
  ] as const
).map(([name, perMetre, others]) => ({ name, perMetre, pattern: new RegExp(`^(?:${name}|${others})$`) }));

/** In lower case and without accents. "posX" is two words. */
export function wordsOf(text: string): string[] {
  const plain = text.normalize("NFKD").replace(/\p{M}/gu, "");
  return (
    plain
      .replace(/(?<=[a-z])(?=[A-Z])/g, " ")
      .toLowerCase()
      .match(/[\p{L}\d]+/gu) ?? []
  );
}

export const unitOf = (words: readonly string[]): LengthUnit | undefined =>
  UNITS.find(({ pattern }) => pattern.test(words.join(" ")));

export const badSurvey = (source: string, cause: string, remedy: string): InputError =>
  new InputError("BAD_SURVEY", `${source}${cause}.`, remedy);

export const NAME_THE_UNIT = 'Put the unit in the header, as in "x (mm)", and state no other.';
const LONGEST_STATEMENT = 2000;
const UNIT_WORD = /^(units?|uom|einheit(en)?|ma(ss|ß)einheit|unites?|unidad(es)?|unita)$/;
/** A unit in such a phrase is that of something else. */
const OTHER_QUANTITY =
  /^(accura|precis|error|toleran|residual|resolut|deviat|sigma|rms|prism|offset|tripod|wave|pitch|spacing|angle|angular|rotat|time|press|temp|round|nearest)/;
/** Amounts such as "150 cm", and dates and times such as "dd/mm/yyyy". */
const NOT_STATEMENTS = /\d[ -]?(?!in\b|unit)\p{L}+|\b(?:[dyh]+[-/.:]mm|mm[-/.:][dys]+)\b\S*/giu;

export interface Statement {
  readonly unit: LengthUnit;
  readonly line: number;
  /** Whether it has the word "unit", and is not a mention in passing. */
  readonly explicit: boolean;
}

/** The units that a title, a remark or a note says the coordinates have. */
export function statementsIn(source: string, { line, cells }: Row): Statement[] {
  const text = cells
    .join(";")
    .slice(0, LONGEST_STATEMENT)
    .replace(/(?<=units?\s*[=:]\s*)1\s*(?=\p{L})/iu, "")
    .replace(NOT_STATEMENTS, ";");
  const phrases = text.replace(/[([]\s*(m|in)\s*[)\]]/gi, " in $1 ").split(/[,;\t|]|\.\s|\((?=[^)]*\s)/);
  const all = phrases.map(wordsOf).filter((words) => words.length > 0);
  return all.flatMap((own, at) => {
    // An instrument writes a key and its value in neighbouring cells.
    const key = UNIT_WORD.test(all[at - 1]?.at(-1) ?? "") ? all[at - 1] : [];
    const words = [...key, ...own];
    if (words.some((word) => OTHER_QUANTITY.test(word))) return [];
    const explicit = words.some((word) => UNIT_WORD.test(word));
    for (let start = key.length; start < words.length; start++) {
      const unit = [3, 2, 1].map((length) => unitOf(words.slice(start, start + length))).find(Boolean);
      const [before = "", word, after] = [words[start - 1], words[start], words[start + 1]];
      const isIntroduced = /^(in|en)$/.test(before) || UNIT_WORD.test(before);
      const isPlainWord = /^(in|foot|um|yard)$/.test(word)
        ? after !== undefined || !isIntroduced
        : /^(m|dm|km)$/.test(word) && !isIntroduced;
      if (unit && !isPlainWord) return [{ unit, line, explicit }];
    }
    const isOfLength =
      /^((length|linear|distance) )?units? \S+$/.test(words.join(" ")) && /units?\W*[:=,;]/i.test(text);
    if (!isOfLength || /^(\d+|si|metric|deg\w*|gon|rad\w*)$/.test(words[words.length - 1])) return [];
    throw badSurvey(source, `, row ${line}: the unit "${words.at(-1)}" is unknown`, NAME_THE_UNIT);
  });
}

/** The one unit that the titles and remarks state, if they state any. */
export function statedUnit({ source, titles, remarks }: Table): Statement | undefined {
  const all = [...titles, ...remarks].flatMap((row) => statementsIn(source, row));
  const [first, ...others] = all.some(({ explicit }) => explicit) ? all.filter(({ explicit }) => explicit) : all;
  const rival = others.find(({ unit }) => unit !== first.unit);
  if (!rival) return first;
  const said = [first, rival].map(({ line, unit }) => `row ${line} says ${unit.name}`).join(" and ");
  throw badSurvey(source, ` is ambiguous: ${said}`, NAME_THE_UNIT);
}

/** The column that gives each row's unit, or -1. */
export function unitColumn({ source, header, rows }: Table, taken: readonly number[]): number {
  const isUnit = (cell = ""): boolean => unitOf(wordsOf(cell)) !== undefined;
  const named = header.findIndex((cell, column) => {
    const words = wordsOf(cell);
    const isOfLength = words.some((word) => UNIT_WORD.test(word)) && !words.some((word) => OTHER_QUANTITY.test(word));
    return isOfLength && !taken.includes(column) && rows.some(({ cells }) => /\p{L}/u.test(cells[column]));
  });
  if (named < 0) {
    const isFilled = (column: number): boolean =>
      rows.every(({ cells }) => isUnit(cells[column]) && cells[column] !== "in");
    const isOther = (column: number): boolean =>
      wordsOf(header[column] ?? "").some((word) => OTHER_QUANTITY.test(word));
    return rows[0].cells.findIndex((_, column) => !taken.includes(column) && !isOther(column) && isFilled(column));
  }
  const unknown = rows.find(({ cells }) => cells[named] !== "" && !isUnit(cells[named]));
  if (!unknown) return named;
  throw badSurvey(
    source,
    `, row ${unknown.line}: the unit "${unknown.cells[named].slice(0, 40)}" is unknown`,
    "Write m, cm, mm, in or ft.",
  );
}
