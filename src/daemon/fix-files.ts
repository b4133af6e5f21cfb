import type { PositionFix } from "../model/fix.js";
import { type CsvCell, csvLine } from "../plot/csv.js";
import type { Result } from "./pipeline.js";
import type { SavedJob } from "./playback.js";
import { fixRecord } from "./publish.js";

type Saved = Result<SavedJob>;
type Column = readonly [name: string, cell: (result: Saved) => CsvCell];

const AXES = ["x", "y", "z"];
const PATH_FIELDS = [
  "clockBiasS",
  "clockBiasSigmaS",
  "directDelayS",
  "reflectedDelayS",
  "azimuthDeg",
  "elevationDeg",
  "directSnrDb",
  "reflectedSnrDb",
] as const;

/** Every CSV file that rislab writes names its columns this way. */
const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const ofFix = (name: string, cell: (fix: PositionFix) => CsvCell): Column => [
  name,
  ({ fix }) => (fix.status === "ok" ? cell(fix) : undefined),
];

function labelText({ burst }: Saved, name: string): CsvCell {
  const value = burst.labels?.[name];
  return typeof value === "string" || typeof value === "number" ? value : JSON.stringify(value);
}

const COLUMNS: readonly Column[] = [
  ["burst", ({ burst }) => burst.index],
  ["time_s", ({ burst }) => burst.timeS],
  ["status", ({ fix }) => fix.status],
  ...AXES.map((axis, i) => ofFix(`${axis}_m`, (fix) => fix.position[i])),
  ofFix("sigma_m", (fix) => fix.sigmaM),
  ...AXES.map((axis, i): Column => [`truth_${axis}_m`, ({ truth }) => truth?.position[i]]),
  ["error_m", (result) => fixRecord(result, result.burst.index).errorM],
  ["peb_m", ({ pebM }) => pebM],
  ...PATH_FIELDS.map((field) => ofFix(snakeCase(field), (fix) => fix[field])),
  ...AXES.flatMap((row, i) =>
    AXES.slice(i).map((column, j) => ofFix(`cov_${row}${column}_m2`, (fix) => fix.covariance[i][i + j])),
  ),
  ["remarks", ({ fix }) => (fix.status === "ok" ? fix.warnings.join(" ") : fix.reason)],
];

/** A file of fixes, as its first text and the text of each fix. */
export interface FixFormat {
  readonly head: string;
  line(result: Saved): string;
}

/**
 * @param labels the names of the labels that get a column
 * @param marked whether to start with the byte-order mark that Excel needs for letters beyond ASCII
 */
export function csvFormat(labels: readonly string[], marked: boolean): FixFormat {
  const columns = [...COLUMNS, ...labels.map((name): Column => [`label.${name}`, (result) => labelText(result, name)])];
  return {
    head: (marked ? "\uFEFF" : "") + csvLine(columns.map(([name]) => name)),
    line: (result) => csvLine(columns.map(([, cell]) => cell(result))),
  };
}

/** The lines of `replay --json`, with each burst's labels. */
export const JSON_LINES: FixFormat = {
  head: "",
  line: (result) => `${JSON.stringify({ ...fixRecord(result, result.burst.index), labels: result.burst.labels })}\n`,
};
