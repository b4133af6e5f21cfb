import type { Cell } from "./tally.js";

/** Of one cell or many. A figure with nothing to go on is absent. */
export interface Statistics {
  readonly bursts: number;
  readonly fixes: number;
  readonly faults: number;
  readonly wrong: number;
  /** Ascending. */
  readonly errorsM: Float64Array;
  readonly rmseM?: number;
  readonly medianM?: number;
  readonly p95M?: number;
  /** The root mean square of the position error bound; Infinity where there is none. */
  readonly pebM?: number;
  /** √mean((error / bound)²), in which near and far points weigh the same. */
  readonly overBound?: number;
  /** The root mean square of the fixes' own `sigmaM`. */
  readonly sigmaM?: number;
  /** The standard deviation of the estimates about their cell's mean. */
  readonly scatterM?: number;
  readonly snrDb?: number;
}

const known = (value: number | undefined): number | undefined => (Number.isNaN(value) ? undefined : value);

/** Linear between the two nearest ranks, as NumPy's default. */
function quantile(ascending: Float64Array, share: number): number | undefined {
  const rank = share * (ascending.length - 1);
  const [below, above] = [ascending[Math.floor(rank)], ascending[Math.ceil(rank)]];
  return known(below + (rank % 1) * (above - below));
}

function statisticsOf(cells: readonly Cell[]): Statistics {
  const sum = (term: (cell: Cell) => number): number => cells.reduce((total, cell) => total + term(cell), 0);
  const rootMean = (squares: (cell: Cell) => number, count: number) => known(Math.sqrt(sum(squares) / count));
  const errorsM = Float64Array.from(cells.flatMap((cell) => cell.errorsM)).sort();
  const [bursts, fixes] = [sum((cell) => cell.bursts), sum((cell) => cell.fixes)];
  const [ratios, freedom] = [sum((cell) => cell.ratios), sum((cell) => Math.max(0, cell.fixes - 1))];
  return {
    bursts,
    fixes,
    faults: sum((cell) => cell.faults),
    wrong: sum((cell) => cell.wrong),
    errorsM,
    rmseM: rootMean((cell) => cell.errorsM.reduce((total, errorM) => total + errorM ** 2, 0), errorsM.length),
    medianM: quantile(errorsM, 0.5),
    p95M: quantile(errorsM, 0.95),
    pebM: rootMean((cell) => cell.boundSquares, bursts),
    overBound: rootMean((cell) => cell.ratioSquares, ratios),
    sigmaM: rootMean((cell) => cell.sigmaSquares, fixes),
    scatterM: rootMean((cell) => (cell.fixes > 1 ? cell.scatterSquares : 0), freedom),
    snrDb: known(sum((cell) => cell.snrDbSum) / fixes),
  };
}

export interface Row extends Statistics {
  readonly cell: Cell;
}

/** A tally's figures: in all, for each setting, and for each point and setting. */
export interface Summary {
  readonly overall: Statistics;
  readonly bySetting: readonly Statistics[];
  readonly rows: readonly Row[];
}

export function summarise(cells: readonly Cell[], settingCount: number): Summary {
  return {
    overall: statisticsOf(cells),
    bySetting: Array.from({ length: settingCount }, (_, i) => statisticsOf(cells.filter((cell) => cell.setting === i))),
    rows: cells.map((cell) => ({ ...statisticsOf([cell]), cell })),
  };
}
