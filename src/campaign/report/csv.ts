import { sub } from "../../model/geometry.js";
import { type CsvCell, toCsv } from "../../plot/index.js";
import type { Analysis } from "./analysis.js";
import type { Row } from "./statistics.js";
import type { Tally } from "./tally.js";

const HEADER = [
  ["point", "name", "x_m", "y_m", "z_m", "codebook", "profiles", "tx_gain_db"],
  ["bursts_planned", "bursts", "fixes", "wrong_fixes", "faults"],
  ["rmse_m", "peb_m", "rmse_over_peb", "median_m", "p95_m", "sigma_m", "scatter_m"],
  ["bias_x_m", "bias_y_m", "bias_z_m", "snr_db", "note"],
].flat();
const NO_POINT = [undefined, undefined, undefined];

const rounded = (value: number | undefined): CsvCell => value && Number(value.toPrecision(6));

function cellsOf({ places, settings, schedule }: Tally, { cell, ...row }: Row): CsvCell[] {
  const { name, position, note } = places[cell.place];
  const { codebook, profiles, txGainDb } = settings[cell.setting];
  const bias = position && cell.fixes > 0 ? sub(cell.mean, position) : NO_POINT;
  const figures = [row.rmseM, row.pebM, row.overBound, row.medianM, row.p95M, row.sigmaM, row.scatterM, ...bias];
  return [
    ...[cell.place + 1, name, ...(position ?? NO_POINT), codebook, profiles, txGainDb],
    ...[schedule?.bursts, row.bursts, row.fixes, row.errorsM.length > 0 ? row.wrong : undefined, row.faults],
    ...[...figures, row.snrDb].map(rounded),
    note,
  ];
}

/** A row for each estimator, point and setting, measured or not. Receiver and estimator have columns where they vary. */
export function reportCsv(analyses: readonly Analysis[]): string {
  const [named, compared] = [analyses[0].tally.testbed.receivers !== undefined, analyses.length > 1];
  const lines = analyses.flatMap(({ estimator, tally, summary }) =>
    summary.rows.map((row) => [
      ...cellsOf(tally, row),
      ...(named ? [tally.places[row.cell.place].receiver] : []),
      ...(compared ? [estimator] : []),
    ]),
  );
  return toCsv(HEADER.concat(named ? "receiver" : [], compared ? "estimator" : []), lines);
}
