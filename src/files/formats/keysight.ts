import { InputError } from "../../model/errors.js";
import { hertzIn } from "../../model/hertz.js";
import { numberReader } from "./cell-numbers.js";
import { type ChooseParameter, type PairFormat, type Sweep, toComplex } from "./sweep.js";
import { parseTable, type Table } from "./table.js";

const FREQUENCY = /^freq(?:uency)?[\s_]*(?:[([]?\s*([kmgt]?hz)\s*[)\]]?)?$/i;
const PARTS: readonly (readonly [string, RegExp])[] = [
  ["db", /\b(db|log ?mag)\b/],
  ["degrees", /\b(deg|degrees)\b|\bphase\b(?!.*rad)/],
  ["re", /\b(re|real)\b/],
  ["im", /\b(im|imag|imaginary)\b/],
  ["magnitude", /\b(mag|lin ?mag)\b/],
];
const FORMATS: readonly (readonly [PairFormat, string, string])[] = [
  ["ri", "re", "im"],
  ["db", "db", "degrees"],
  ["ma", "magnitude", "degrees"],
];
const SAVE_AGAIN = "Save it as CSV in the format Log Mag/Angle, Lin Mag/Angle or Real/Imag, or as Touchstone.";

interface Trace {
  readonly table: Table;
  readonly parameter: string;
  readonly format: PairFormat;
  readonly columns: readonly [number, number];
}

const bad = (source: string, cause: string, remedy = SAVE_AGAIN): InputError =>
  new InputError("BAD_SWEEP", `${source} ${cause}.`, remedy);

/** A column such as "S21(DB)" or "S21 Log Mag(dB)" as its parameter and its part. */
function describe(cell: string): { parameter: string; part?: string } {
  const [, parameter = "", rest = ""] = /^(S\d+_\d+|S\d+|[^([]*)(.*)$/i.exec(cell) ?? [];
  const words = rest.toLowerCase().replaceAll("_", " ");
  return {
    parameter: parameter.replaceAll('"', "").trim().toUpperCase(),
    part: PARTS.find(([, pattern]) => pattern.test(words))?.[0],
  };
}

function tracesOf(table: Table): Trace[] {
  const columns = table.header.map(describe);
  return [...new Set(columns.map(({ parameter }) => parameter))].flatMap((parameter) => {
    const at = (part: string): number => columns.findIndex((c) => c.parameter === parameter && c.part === part);
    const found = FORMATS.find(([, first, second]) => at(first) >= 0 && at(second) >= 0);
    return found ? [{ table, parameter, format: found[0], columns: [at(found[1]), at(found[2])] as const }] : [];
  });
}

/** A table for each channel's BEGIN … END block, or one for a file without them. Rows keep their line numbers. */
function tablesOf(text: string, source: string): Table[] {
  const lines = text.split("\n");
  const marks = (word: RegExp): number[] => lines.flatMap((line, at) => (word.test(line) ? [at] : []));
  const [begins, ends] = [marks(/^[\s",;|]*BEGIN\b/i), marks(/^[\s",;|]*END\b/i)];
  if (ends.length < begins.length)
    throw bad(source, "has BEGIN with no END, so it was cut short", "Copy or save it again.");
  return (begins.length > 0 ? begins : [-1]).flatMap((begin, block) => {
    const isHeader = (cells: readonly string[]): boolean =>
      cells.length > 1 && cells.some((cell) => FREQUENCY.test(cell));
    return parseTable(lines.slice(begin + 1, ends[block]).join("\n"), source, isHeader, begin + 2) ?? [];
  });
}

/** Reads the CSV that Keysight's PNA-family analysers save: a frequency column, and two columns for each parameter. */
export function parseKeysightCsv(text: string, source: string, choose: ChooseParameter): Sweep {
  const tables = tablesOf(text, source);
  if (tables.length === 0) throw bad(source, "is not a sweep: it has no header like Freq(Hz),S21(DB),S21(DEG)");
  const traces = tables.flatMap(tracesOf);
  if (traces.length === 0) {
    throw bad(
      source,
      `has no parameter with both magnitude and phase among ${tables[0].header.join(", ").slice(0, 200)}`,
    );
  }
  const parameter = choose([...new Set(traces.map((trace) => trace.parameter))], source);
  const [{ table, format, columns }, ...others] = traces.filter((trace) => trace.parameter === parameter);
  if (others.length > 0) {
    throw bad(source, `is ambiguous: ${others.length + 1} channels hold ${parameter}`, "Save one channel to a file.");
  }
  const { header, rows } = table;
  if (rows.length === 0) throw bad(source, "holds no data");
  const frequencyAt = header.findIndex((cell) => FREQUENCY.test(cell));
  const unitHz = hertzIn(FREQUENCY.exec(header[frequencyAt])?.[1] ?? "") ?? 1;
  const read = numberReader(
    table,
    rows.flatMap(({ cells }) => [frequencyAt, ...columns].map((column) => cells[column])),
  );
  const numberAt = (point: number, column: number): number =>
    read(rows[point].cells[column], `line ${rows[point].line}: ${header[column]}`);
  return {
    source,
    parameter,
    frequenciesHz: rows.map((_, point) => unitHz * numberAt(point, frequencyAt)),
    valueAt: (point) => toComplex(format, numberAt(point, columns[0]), numberAt(point, columns[1])),
  };
}
