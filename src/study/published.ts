import { numberReader } from "../files/formats/cell-numbers.js";
import { parseTable, readTableText } from "../files/formats/table.js";
import { InputError } from "../model/errors.js";

/** One point of the paper's figures, in metres or true radians. */
export interface FigurePoint {
  readonly series: string;
  readonly x: number;
  readonly y: number;
}

export type Published = readonly FigurePoint[];

/** Fig. 2c says radians but plots 0.3 times that: its angles were scaled by c in m/ns, as its delays were. */
const PLOTTED_PER_RAD = 0.3;

const asPlotted = (series: string, x: number, y: number): FigurePoint => ({
  series,
  x,
  y: /azimuth|elevation/i.test(series) ? y / PLOTTED_PER_RAD : y,
});

/**
 * A few points of Figures 2 and 3 of Keykhosravi, Keskin, Seco-Granados and Wymeersch, "SISO RIS-Enabled Joint 3D
 * Downlink Localization and Synchronization".
 */
export const LANDMARKS: Published = [
  asPlotted("CRB position", 1, 0.085054),
  asPlotted("CRB position", 35, 1.3394),
  asPlotted("CRB clock bias", 35, 1.3169),
  asPlotted("CRB direct delay", 35, 0.00016427),
  asPlotted("CRB reflected delay", 35, 0.022864),
  asPlotted("CRB elevation", 35, 0.00026873),
  asPlotted("CRB azimuth", 35, 0.00040257),
  asPlotted("RMSE position", 1, 0.085648),
  asPlotted("RMSE position", 35, 2.0043),
  asPlotted("PEB r=20", 625, 1.0906),
  asPlotted("PEB r=50", 1_000_000, 0.20755),
];

const COLUMNS = ["series", "x", "y"];

/** Reads points of the paper's figures, as plotted there, from a table with the columns series, x and y. */
export function readPublished(path: string): Published {
  const columnsIn = (cells: readonly string[]): number[] =>
    COLUMNS.map((name) => cells.findIndex((cell) => cell.toLowerCase() === name));
  const table = parseTable(readTableText(path), path, (cells) => !columnsIn(cells).includes(-1));
  if (!table || table.rows.length === 0) {
    const problem = `${path} has no rows under a header with ${COLUMNS.join(", ")}.`;
    throw new InputError("BAD_TABLE", problem, "Lay it out like a study's figures.csv.");
  }
  const [series, x, y] = columnsIn(table.header);
  const read = numberReader(
    table,
    table.rows.flatMap(({ cells }) => [cells[x], cells[y]]),
  );
  return table.rows.map(({ line, cells }) =>
    asPlotted(cells[series], read(cells[x], `row ${line}: x`), read(cells[y], `row ${line}: y`)),
  );
}
