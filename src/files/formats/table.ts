import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../../model/errors.js";
import { LIMITS, refuseOver } from "../limits.js";
import { readText } from "../text.js";
import { isNumber } from "./cell-numbers.js";

/** Two spaces stand for columns that are lined up, whose names may hold single spaces. */
export const SEPARATORS = ["\t", ";", ",", "|", "  ", " "];
/** Titles and remarks may fill this many lines above the header. */
const HEADER_WITHIN_LINES = 200;
const LONGEST_LINE = 2 ** 18;
const DOS_END = "\x1a";
/** NumPy, MATLAB, CST and Keysight's FieldFox write their headers as remarks. */
const HEADER_MARK = /^\s*(?:[#%]|!(?:\s*DATA\s)?)\s*(?=["\p{L}])/u;
const REMARK = /^([#!%]|\/\/)/;
/** A row without content, or a rule under the header. */
const BLANK = /^(?:[\s,;|"]*|[-=+|:\s]{4,})$/;

export interface Row {
  /** Counted from 1, as an editor or a spreadsheet shows it. */
  readonly line: number;
  /** Trimmed. A short row is filled up with empty cells. */
  readonly cells: readonly string[];
}

export interface Table {
  readonly source: string;
  readonly separator: string;
  readonly header: readonly string[];
  /** Without empty rows, remarks and repeats of the header. */
  readonly rows: readonly Row[];
  /** The lines above the header. */
  readonly titles: readonly Row[];
  /** The lines below it that start with #, !, % or //. */
  readonly remarks: readonly Row[];
}

const clean = (cell: string): string =>
  /[^ -~]/.test(cell)
    ? cell
        .replace(/[\u200B\uFEFF\0]/g, "")
        .replaceAll("\u00A0", " ")
        .normalize("NFC")
        .trim()
    : cell.trim();

const isSpace = (separator: string): boolean => separator.startsWith(" ");
const linedUp = (line: string): string[] => line.trim().split(/\s{2,}|\t/);
const spaced = (line: string): string[] => line.match(/"[^"]*"(?!\S)|\S+/g) ?? [];

/** Cells between spaces go by the gaps that line them up, where those give the header's number. */
function tabbed(line: string, width: number): string {
  const cells = linedUp(line);
  return (cells.length === width ? cells : spaced(line)).join("\t");
}

function split(lines: readonly string[], separator: string, firstLine: number): Row[] {
  const rows: Row[] = [];
  const add = (cells: readonly string[], line: number): null => {
    rows.push({ line: firstLine + line - 1, cells: cells.map(clean) });
    return null;
  };
  if (!lines.some((line) => line.includes('"'))) {
    for (const [at, line] of lines.entries()) if (line !== "") add(line.split(separator), at + 1);
    return rows;
  }
  parse(lines.join("\n"), {
    delimiter: separator,
    record_delimiter: "\n",
    relax_column_count: true,
    relax_quotes: true,
    skip_empty_lines: true,
    ltrim: separator !== "\t",
    on_record: (cells: string[], { lines: line }) => add(cells, line),
  });
  return rows;
}

/** One line alone, as a title may hold a stray quote. */
function cellsOf(line: string, separator: string): readonly string[] {
  // "X (m)" is one cell.
  const words = separator === " " ? spaced(line.replace(/(?<=[^\s"])\s(?=[([])/g, "")) : linedUp(line);
  try {
    return (isSpace(separator) ? split([words.join("\t")], "\t", 1) : split([line], separator, 1))[0]?.cells ?? [];
  } catch {
    return [line];
  }
}

/** The line as a header, with the first separator that makes it one. */
export function asHeader(line: string, isHeader: (cells: readonly string[]) => boolean) {
  for (const separator of line.length <= LONGEST_LINE && /\p{L}/u.test(line) ? SEPARATORS : []) {
    const header = cellsOf(line.replace(HEADER_MARK, ""), separator);
    if (isHeader(header)) return { separator: isSpace(separator) ? " " : separator, header };
  }
  return undefined;
}

function bodyOf(lines: readonly string[], source: string, separator: string, width: number, firstLine: number): Row[] {
  const longest = lines.reduce((most, { length }) => Math.max(most, length), 0);
  refuseOver(LONGEST_LINE, longest, "characters in one line", source);
  const kept = lines.map((line) => (BLANK.test(line) && !/^[^"]*"[^"]*$/.test(line) ? "" : line));
  const filled = kept.reduce((count, line) => count + Number(line !== ""), 0);
  refuseOver(LIMITS.tableRows, filled, "rows", source);
  refuseOver(LIMITS.tableCells, filled * width, "cells", source);
  try {
    if (separator !== " ") return split(kept, separator, firstLine);
    return split(
      kept.map((line) => tabbed(line, width)),
      "\t",
      firstLine,
    );
  } catch (error) {
    const cause = messageOf(error).split(":")[0].toLowerCase();
    throw new InputError(
      "BAD_TABLE",
      `${source} cannot be split into cells: ${cause}.`,
      'Check that each " has its pair.',
    );
  }
}

/** A row as wide as the header. Text in the last column runs to the end of the line, separators and all. */
function fitted(
  { line, cells }: Row,
  { source, separator, header }: Pick<Table, "source" | "separator" | "header">,
): Row {
  const width = separator === "," ? header.findLastIndex(Boolean) + 1 : header.length;
  if (cells.length <= width) {
    return { line, cells: cells.length === header.length ? cells : header.map((_, column) => cells[column] ?? "") };
  }
  const [last, ...extra] = cells.slice(width - 1, Math.max(width, cells.findLastIndex(Boolean) + 1));
  if (last !== "" && !isNumber(last) && !/^[+-]?[\d.,]+\s?[a-z]{1,2}$/i.test(last)) {
    const text = [last, ...extra].join(separator === " " ? " " : `${separator} `.replace("\t", ""));
    return { line, cells: header.map((_, column) => (column === width - 1 ? text : (cells[column] ?? ""))) };
  }
  const mayHaveShifted = separator === " " && !isNumber(cells[0]) && !REMARK.test(extra[0] ?? "#");
  if (!mayHaveShifted && (REMARK.test(extra[0] ?? "") || !extra.some(isNumber))) {
    const length = Math.max(header.length, width + extra.length);
    return { line, cells: Array.from({ length }, (_, column) => cells[column] ?? "") };
  }
  const remedies: Record<string, string> = {
    ",": "If some commas are decimal commas, use decimal points, or save with semicolons between the cells.",
    " ": 'Give every column a name, and put text that holds spaces between quotes (").',
  };
  throw new InputError(
    "BAD_TABLE",
    `${source}, row ${line}: there are ${cells.length} cells under a header of ${width}, so it is unclear which is which.`,
    remedies[separator] ?? "Give every column a name.",
  );
}

/**
 * Splits text as spreadsheets save it, with commas, semicolons, tabs, bars or spaces.
 *
 * @param isHeader recognises the header row; whatever is above it is a title
 * @param firstLine where `text` starts in its file
 * @returns undefined if no line is such a header
 */
export function parseTable(
  text: string,
  source: string,
  isHeader: (cells: readonly string[]) => boolean,
  firstLine = 1,
): Table | undefined {
  const lines = text.replaceAll(DOS_END, "").split("\n");
  for (const [at, line] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    const found = asHeader(line, isHeader);
    if (!found) continue;
    const { separator, header } = found;
    const titles = lines.slice(0, at).map((title, above) => ({
      line: firstLine + above,
      cells: separator === " " ? [title] : cellsOf(title.slice(0, LONGEST_LINE), separator),
    }));
    const [rows, remarks]: Row[][] = [[], []];
    for (const row of bodyOf(lines.slice(at + 1), source, separator, header.length, firstLine + at + 1)) {
      const { cells } = row;
      const isNamedPoint =
        separator === " " ? /^#\S/.test(cells[0]) && isNumber(cells[1] ?? "") : cells.slice(1).some(isNumber);
      if (REMARK.test(cells[0]) && !isNamedPoint) remarks.push(row);
      else if (cells.some(Boolean) && header.some((name, column) => name !== cells[column])) {
        rows.push(fitted(row, { source, separator, header }));
      }
    }
    return { source, separator, header, rows, titles, remarks };
  }
  return undefined;
}

/** The text of a table's file. A workbook is named for what it is. */
export function readTableText(path: string, limitBytes: number = LIMITS.tableBytes): string {
  const text = readText(path, limitBytes);
  if (!/^(PK\p{Cc}|\u00D0\u00CF)/u.test(text)) return text;
  throw new InputError("BAD_TABLE", `${path} is a workbook or an archive, not text.`, "Save the sheet as CSV.");
}
