import type { Bench } from "../model/bench.js";
import type { PositionFix } from "../model/fix.js";
import { type CsvCell, csvLine } from "../plot/csv.js";
import type { Result } from "./pipeline.js";
import type { SavedJob } from "./playback.js";
import { fixRecord } from "./publish.js";

type Saved = Result<SavedJob>;
type Column = readonly [name: string, cell: (result: Saved) => CsvCell];

const AXES = ["x", "y", "z"];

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
  ofFix("clock_bias_s", (fix) => fix.clockBiasS),
  ofFix("clock_bias_sigma_s", (fix) => fix.clockBiasSigmaS),
  ofFix("direct_delay_s", (fix) => fix.directDelayS),
  ofFix("reflected_delay_s", (fix) => fix.reflectedDelayS),
  ["azimuth_deg", ({ fix }) => fix.azimuthDeg],
  ["elevation_deg", ({ fix }) => fix.elevationDeg],
  ofFix("direct_snr_db", (fix) => fix.directSnrDb),
  ofFix("reflected_snr_db", (fix) => fix.reflectedSnrDb),
  ...AXES.flatMap((row, i) =>
    AXES.slice(i).map((column, j) => ofFix(`cov_${row}${column}_m2`, (fix) => fix.covariance[i][i + j])),
  ),
  ["remarks", ({ fix }) => (fix.status === "ok" ? fix.warnings.join(" ") : fix.reason)],
];

/** What only a bench of several hops, panels or receivers has. */
function benchColumns({ carriersHz, panels }: Bench, named: boolean): Column[] {
  const columns: Column[] = named ? [["receiver", ({ burst }) => burst.receiver]] : [];
  if (carriersHz.length > 1) {
    columns.push(["hops_used", ({ fix }) => fix.hops?.used], ["hops_left_out", ({ fix }) => fix.hops?.leftOut]);
  }
  const paths =
    (used: boolean) =>
    ({ fix }: Saved): CsvCell =>
      fix.paths?.flatMap((path) => (path.used === used ? path.path : [])).join(" + ");
  if (panels.length > 1) columns.push(["paths_used", paths(true)], ["paths_refused", paths(false)]);
  return columns;
}

/** A file of fixes, as its first text and the text of each fix. */
export interface FixFormat {
  readonly head: string;
  line(result: Saved): string;
}

/**
 * @param labels the names of the labels that get a column
 * @param marked whether to start with the byte-order mark that Excel needs for letters beyond ASCII
 * @param named whether bursts name their receiver
 */
export function csvFormat(labels: readonly string[], marked: boolean, bench: Bench, named: boolean): FixFormat {
  const columns = [
    ...COLUMNS,
    ...benchColumns(bench, named),
    ...labels.map((name): Column => [`label.${name}`, (result) => labelText(result, name)]),
  ];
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
