import { InputError } from "../../model/errors.js";
import { hertzIn } from "../../model/hertz.js";
import { LIMITS, refuseOver } from "../limits.js";
import { isNumber, numberReader } from "./cell-numbers.js";
import type { ChooseParameter, PairFormat, Sweep } from "./sweep.js";
import { type Heading, headingOf, isFrequency, unitOfFrequency } from "./sweep-headers.js";
import { asHeader, parseTable, SEPARATORS, type Table } from "./table.js";

const SAVE_AGAIN = "Save real and imaginary parts, or magnitude and phase, under a header like freq,real,imag.";
const MOST_COLUMNS = 2 ** 14;
const [BEGIN, END] = [/^[\s",;|]*BEGIN\b/i, /^[\s",;|]*END\b/i];
const STARTS_WITH_NUMBER = /^\s*"?[+-]?[\d.]/;
const COMPLEX = /^\(?([+-]?[\d.]{1,40}(?:e[+-]?\d+)?) ?([+-] ?[\d.]{1,40}(?:e[+-]?\d+)?)[ij]\)?$/i;

interface Column extends Heading {
  readonly table: Table;
  readonly index: number;
}

interface Trace {
  readonly name: string;
  readonly columns: readonly [Column, Column];
  readonly format: PairFormat;
  /** Whether other columns could be meant as well. */
  readonly isAmbiguous: boolean;
}

const bad = (source: string, cause: string, remedy = SAVE_AGAIN): InputError =>
  new InputError("BAD_SWEEP", `${source} ${cause}.`, remedy);

const isHeader = (cells: readonly string[]): boolean =>
  cells.filter(Boolean).length > 1 &&
  cells.some(isFrequency) &&
  !cells.some((cell) => isNumber(cell) || /^(units?|in):?$/i.test(cell));

/** A row of units below the header becomes part of it. */
function withUnitsRow(table: Table): Table {
  const [first, ...rows] = table.rows;
  if (!first || first.cells.some(isNumber) || !first.cells.some((cell) => /hz|^-$/i.test(cell))) return table;
  const header = table.header.map((name, column) => {
    const unit = first.cells[column].replace(/[-()[\]]/g, "");
    return unit === "" || name.toLowerCase().includes(unit.toLowerCase()) ? name : `${name} [${unit}]`;
  });
  return { ...table, header, rows };
}

/** A column of numbers such as "0.1 - 0.2i" or "(0.1-0.2j)" becomes two. */
function withComplexSplit(table: Table): Table {
  const isComplex = table.rows[0]?.cells.map((cell) => COMPLEX.test(cell)) ?? [];
  if (!isComplex.includes(true)) return table;
  const split = (cells: readonly string[], parts: (cell: string) => string[]): string[] =>
    cells.flatMap((cell, column) => (isComplex[column] ? parts(cell) : cell));
  const partsOf = (cell: string): string[] => COMPLEX.exec(cell)?.slice(1) ?? [cell, cell];
  const header = split(table.header, (name) => [`real ${name}`, `imag ${name}`]);
  return { ...table, header, rows: table.rows.map(({ line, cells }) => ({ line, cells: split(cells, partsOf) })) };
}

/** A table for each header: of each channel, trace or curve. One that only repeats the last, as on a new page, goes on with it. */
function tablesOf(text: string, source: string): Table[] {
  const lines = text.split("\n");
  const marks = (test: (line: string) => unknown): number[] =>
    lines.flatMap((line, at) => (!STARTS_WITH_NUMBER.test(line) && test(line) ? at : []));
  const ends = marks((line) => END.test(line));
  if (ends.length < marks((line) => BEGIN.test(line)).length) {
    throw bad(source, "has BEGIN with no END, so it was cut short", "Copy or save it again.");
  }
  const isUnitsRow = (at: number): boolean =>
    !/f|stimulus/i.test(lines[at]) && asHeader(lines[at - 1] ?? "", isHeader) !== undefined;
  const headers = marks((line) => /f|hz|stimulus/i.test(line.normalize("NFKC")) && asHeader(line, isHeader)).filter(
    (at) => !isUnitsRow(at),
  );
  refuseOver(MOST_COLUMNS, headers.length, "tables", source);
  refuseOver(LIMITS.tableCells, lines.length, "lines", source);
  const firstFrequency = (header: number): string | undefined => {
    const row = lines.slice(header + 1, header + 5).find((line) => STARTS_WITH_NUMBER.test(line));
    return row?.trim().split(/[;\t]/.test(row) ? /[;\t]/ : /[, ]/)[0];
  };
  const starts = headers.filter((at, block) => {
    const before = headers[block - 1];
    const hasEnded = ends.some((end) => end > before && end < at);
    return lines[at] !== lines[before] || hasEnded || firstFrequency(at) === firstFrequency(before);
  });
  return starts.flatMap((start, block) => {
    const end = Math.min(starts[block + 1] ?? lines.length, ends.find((at) => at > start) ?? lines.length);
    const own = lines.slice(start, end).map((line) => (BEGIN.test(line) ? "" : line));
    const table = parseTable(own.join("\n"), source, isHeader, start + 1);
    return table && table.rows.length > 0 ? withComplexSplit(withUnitsRow(table)) : [];
  });
}

/** Three bare columns, as a script saves them. */
function withoutHeader(text: string, source: string): Table[] {
  const lines = text.split("\n", 200);
  const at = lines.findIndex((line) => STARTS_WITH_NUMBER.test(line));
  const cellsBy = (separator: string): string[] => lines[at]?.split(separator).filter((cell) => cell.trim()) ?? [];
  const separator = SEPARATORS.find(
    (mark) => cellsBy(mark).length === 3 && cellsBy(mark).every((cell) => isNumber(cell.trim())),
  );
  if (separator === undefined) return [];
  const header = ["frequency", "first", "second"].join(separator);
  return [parseTable([header, ...text.split("\n").slice(at)].join("\n"), source, isHeader, at) ?? []].flat();
}

function pairIn(columns: readonly Column[]): Omit<Trace, "name"> | undefined {
  const [real, imaginary, magnitude, phase] = ["real", "imaginary", "magnitude", "phase"].map((part) =>
    columns.filter((column) => column.part === part),
  );
  // The ENA fills the second column of a trace that has only one with zeros.
  const unnamed = columns.filter(
    ({ part, table, index }) => part === "unnamed" && table.rows.some(({ cells }) => /^[^e]*[1-9]/i.test(cells[index])),
  );
  const found: readonly [Column[], Column[], PairFormat][] = [
    [real, imaginary, { polar: false }],
    [magnitude, phase, { polar: true, decibels: magnitude[0]?.decibels, radians: phase[0]?.radians }],
    [unnamed.slice(0, 1), unnamed.slice(1), {}],
  ];
  const [first, second, format] = found.find(([one, other]) => one.length > 0 && other.length > 0) ?? [];
  if (!first || !second || !format) return undefined;
  const repeats = (same: readonly Column[]): boolean => same.some(({ table }) => table !== same[0].table);
  const isAmbiguous = repeats(first) || repeats(second) || (format.polar === undefined && second.length > 1);
  return { columns: [first[0], second[0]], format, isAmbiguous };
}

/** Columns pair up within a trace or, where magnitude and phase have a trace each, within a parameter. */
function tracesOf(columns: readonly Column[]): Trace[] {
  const groupsBy = (key: "label" | "parameter", among: readonly Column[]): Column[][] =>
    [...new Set(among.map((column) => column[key]))].map((name) => among.filter((column) => column[key] === name));
  return groupsBy("parameter", columns).flatMap((all) => {
    const { parameter } = all[0];
    const named = (group: readonly Column[], name: string): Trace[] => {
      const pair = pairIn(group);
      return pair ? [{ ...pair, name: name || "DATA" }] : [];
    };
    const labelled = groupsBy("label", all).flatMap((group) => named(group, group[0].label));
    if (labelled.length > 0) return labelled.length === 1 && parameter ? { ...labelled[0], name: parameter } : labelled;
    // "S21 Mag, Phase" names its parameter once.
    const follows = (column: Column): boolean =>
      column.label === "" &&
      !all.includes(column) &&
      all.some(({ table, index }) => table === column.table && index === column.index - 1);
    return parameter || all.length === 2 ? named([...all, ...columns.filter(follows)], parameter) : [];
  });
}

/** The units that remarks and titles state, such as FieldFox's "! FREQ UNIT Hz" or "# phase in radians". */
function unitsIn(text: string): { readonly unitHz?: number } & PairFormat {
  const remarks = text
    .slice(0, 2 ** 14)
    .split("\n")
    .filter((line) => !STARTS_WITH_NUMBER.test(line));
  const said = (pattern: RegExp): string | undefined =>
    remarks
      .map((line) => pattern.exec(line)?.[1])
      .find(Boolean)
      ?.toLowerCase();
  const [frequency, magnitude, phase] = [
    said(/\bfreq\w*\W+(?:units?|in)\W+([kmgt]?hz)\b/i),
    said(/\b(?:mag|amplitude|data)\w*\W+(?:units?|in)\W+(db|linear)\b/i),
    said(/\b(?:phase|angle)s?\W+(?:units?|in)\W+(rad|deg)/i),
  ];
  return {
    unitHz: hertzIn(frequency ?? ""),
    decibels: magnitude ? magnitude === "db" : undefined,
    radians: phase ? phase === "rad" : undefined,
  };
}

/** Reads a sweep saved as a table: a column of frequencies, and two columns for each parameter. */
export function parseSweepTable(text: string, source: string, choose: ChooseParameter): Sweep {
  const headed = tablesOf(text, source);
  const tables = headed.length > 0 ? headed : withoutHeader(text, source);
  if (tables.length === 0)
    throw bad(source, "is not a sweep: it has no data under a header like Freq(Hz),S21(DB),S21(DEG)");
  refuseOver(
    MOST_COLUMNS,
    tables.reduce((sum, { header }) => sum + header.length, 0),
    "columns",
    source,
  );
  const columns = tables.flatMap((table) =>
    table.header.flatMap((cell, index): Column | [] =>
      isFrequency(cell) ? [] : { ...headingOf(headed.length > 0 ? cell : "formatted"), table, index },
    ),
  );
  const traces = tracesOf(columns.filter(({ part }) => part));
  if (traces.length === 0) {
    throw bad(
      source,
      `has no parameter with both magnitude and phase among ${tables[0].header.join(", ").slice(0, 200)}`,
    );
  }
  const parameter = choose(
    traces.map(({ name }) => name),
    source,
  );
  const { columns: pair, format, isAmbiguous } = traces.find(({ name }) => name === parameter) ?? traces[0];
  if (isAmbiguous)
    throw bad(source, `is ambiguous: several channels or traces hold ${parameter}`, "Save one to a file.");
  const elsewhere = unitsIn(text);
  const [first, second] = pair.map(({ table, index }) => {
    const { header, rows } = table;
    const frequencyAt = Math.max(header.findIndex(isFrequency), header.slice(0, index).findLastIndex(isFrequency));
    const read = numberReader(
      table,
      rows.flatMap(({ cells }) => [
        cells[frequencyAt],
        ...pair.flatMap((other) => (other.table === table ? cells[other.index] : [])),
      ]),
    );
    const numberAt = (point: number, column = index): number =>
      read(rows[point].cells[column], `line ${rows[point].line}: ${header[column]}`);
    const unitHz = unitOfFrequency(header[frequencyAt]) ?? elsewhere.unitHz;
    return { numberAt, unitHz, frequenciesHz: rows.map((_, point) => (unitHz ?? 1) * numberAt(point, frequencyAt)) };
  });
  if (String(first.frequenciesHz) !== String(second.frequenciesHz)) {
    throw bad(source, `has the two parts of ${parameter} at different frequencies`, "Save both from one sweep.");
  }
  return {
    source,
    parameter,
    frequenciesHz: first.frequenciesHz,
    lacksUnit: first.unitHz === undefined,
    format: {
      polar: format.polar,
      decibels: format.decibels ?? elsewhere.decibels,
      radians: format.radians ?? elsewhere.radians,
    },
    pairAt: (point) => [first.numberAt(point), second.numberAt(point)],
  };
}
