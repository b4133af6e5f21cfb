import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../../model/errors.js";
import { LIMITS } from "../limits.js";
import { readText } from "../text.js";
import { isNumber } from "./cell-numbers.js";

const SEPARATORS = ["\t", ";", ",", "|", " "];
/** Titles and remarks may fill this many lines above the header. */
const HEADER_WITHIN_LINES = 200;
const LONGEST_HEADER = 2 ** 18;
const DOS_END = "\x1a";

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
  /** Without empty rows, remarks that start with # or !, and repeats of the header. */
  readonly rows: readonly Row[];
}

const clean = (cell: string): string =>
  cell
    .replace(/[\u200B\uFEFF\0]/g, "")
    .replaceAll("\u00A0", " ")
    .trim();

function split(lines: readonly string[], separator: string, firstLine: number): Row[] {
  // Columns lined up with spaces have no empty cells, and "X (m)" is one cell.
  const spaced = (line: string): string =>
    line
      .trim()
      .replace(/\s+/g, " ")
      .replace(/ (?=[([])/g, "");
  const rows: Row[] = [];
  parse((separator === " " ? lines.map(spaced) : lines).join("\n"), {
    delimiter: separator,
    record_delimiter: "\n",
    relax_column_count: true,
    relax_quotes: true,
    ltrim: separator.trim() !== "",
    on_record: (cells: string[], { lines: line }) => {
      rows.push({ line: firstLine + line - 1, cells: cells.map(clean) });
      return null;
    },
  });
  return rows;
}

/** The first line that some separator splits into the header wanted. Each line is tried alone: a title may hold a stray quote. */
function findHeader(lines: readonly string[], isHeader: (cells: readonly string[]) => boolean) {
  for (const [at, line] of lines.slice(0, HEADER_WITHIN_LINES).entries()) {
    for (const separator of line.length <= LONGEST_HEADER ? SEPARATORS : []) {
      try {
        const cells = split([line.replace(/^#\s*(?=\w)/, "")], separator, 1)[0]?.cells;
        if (cells && isHeader(cells)) return { at, separator, header: cells };
      } catch {
        // A line that cannot be split is not the header.
      }
    }
  }
  return undefined;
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
  const found = findHeader(lines, isHeader);
  if (!found) return undefined;
  const { at, separator, header } = found;
  let all: Row[];
  try {
    all = split(lines.slice(at + 1), separator, firstLine + at + 1);
  } catch (error) {
    const cause = messageOf(error).split(":")[0].toLowerCase();
    throw new InputError(
      "BAD_TABLE",
      `${source} cannot be split into cells: ${cause}.`,
      'Check that each " has its pair.',
    );
  }
  const isRemark = ({ cells }: Row): boolean => /^[#!]/.test(cells[0]) && !cells.slice(1).some(isNumber);
  const repeatsHeader = ({ cells }: Row): boolean => header.every((name, column) => name === cells[column]);
  const rows = all.filter((row) => row.cells.some(Boolean) && !isRemark(row) && !repeatsHeader(row));
  const width = header.findLastIndex(Boolean) + 1;
  const tooLong = rows.find(({ cells }) => cells.slice(separator === "," ? width : header.length).some(isNumber));
  if (tooLong) {
    throw new InputError(
      "BAD_TABLE",
      `${source}, row ${tooLong.line}: there are ${tooLong.cells.length} cells under a header of ${width}, so it is unclear which is which.`,
      separator === ","
        ? "If some commas are decimal commas, use decimal points, or save with semicolons between the cells."
        : "Give every column a name.",
    );
  }
  const filled = rows.map(({ line, cells }) => ({ line, cells: header.map((_, column) => cells[column] ?? "") }));
  return { source, separator, header, rows: filled };
}

/** The text of a table's file. A workbook is named for what it is. */
export function readTableText(path: string, limitBytes: number = LIMITS.tableBytes): string {
  const text = readText(path, limitBytes);
  if (!/^(PK\p{Cc}|\u00D0\u00CF)/u.test(text)) return text;
  throw new InputError("BAD_TABLE", `${path} is a workbook or an archive, not text.`, "Save the sheet as CSV.");
}
