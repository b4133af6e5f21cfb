import { ESTIMATOR_NAMES, type EstimatorName } from "../model/setup.js";
import { mean } from "../model/statistics.js";
import { columns, percent } from "../model/words.js";
import { type Chart, lineChart, panels, type Series, toCsv, toSvg } from "../plot/index.js";
import type { FigurePoint, Published } from "./published.js";
import { type PerQuantity, QUANTITIES } from "./quantities.js";
import { styleOf } from "./styles.js";
import type { Accuracy, Report } from "./tasks.js";

/** In each list of draws, the first is the one that the trials used. */
interface PaperFindings {
  readonly trials: number;
  readonly distances: readonly ({ rM: number; draws: readonly PerQuantity[] } & Record<EstimatorName, Accuracy>)[];
  readonly sizes: readonly { rM: number; elements: number; draws: readonly number[] }[];
}

interface Point extends FigurePoint {
  readonly figure: string;
  readonly xIs: string;
  /** Of a bound: its value for each draw of the profiles. */
  readonly draws?: readonly number[];
}

/** Each panel of Fig. 2 shows two of QUANTITIES. */
const PANELS = [
  { figure: "2a", title: "Position and clock bias × c", unit: "m" },
  { figure: "2b", title: "Delays × c", unit: "m" },
  { figure: "2c", title: "Angles of departure", unit: "rad" },
];
const AGREEMENT = 0.1;

const span = (values: readonly number[]): [number, number] => [Math.min(...values), Math.max(...values)];
const spanText = (values: readonly number[]): string =>
  span(values)
    .map((value) => value.toFixed(3))
    .join(" to ");

/** The standard deviation over the mean. */
function spreadOf(values: readonly number[]): number {
  const middle = mean(values);
  return Math.sqrt(values.reduce((sum, value) => sum + (value / middle - 1) ** 2, 0) / (values.length - 1));
}

function pointsOf({ distances, sizes }: PaperFindings, estimator: EstimatorName): Point[] {
  const figure2 = QUANTITIES.flatMap(({ name }, i) => {
    const where = { figure: PANELS[i >> 1].figure, xIs: "r_m" };
    return [
      ...distances.map(({ rM, draws }) => {
        return { ...where, series: `CRB ${name}`, x: rM, y: draws[0][i], draws: draws.map((bounds) => bounds[i]) };
      }),
      ...distances.map((at) => ({ ...where, series: `RMSE ${name}`, x: at.rM, y: at[estimator].rmse[i] })),
    ];
  });
  const figure3 = sizes
    .toSorted((a, b) => a.rM - b.rM)
    .map(({ rM, elements, draws }) => {
      return { figure: "3", xIs: "elements", series: `PEB r=${rM}`, x: elements, y: draws[0], draws };
    });
  return [...figure2, ...figure3];
}

function chartsOf({ distances, sizes }: PaperFindings): Chart[] {
  const size = { width: 470, height: 330 };
  const x = distances.map(({ rM }) => rM);
  const figure2 = PANELS.map(({ figure, title, unit }, panel) => {
    const shown = [2 * panel, 2 * panel + 1];
    const bounds = shown.map((i, colour): Series => {
      return { label: `bound, ${QUANTITIES[i].name}`, x, y: distances.map(({ draws }) => draws[0][i]), colour };
    });
    const errors = ESTIMATOR_NAMES.flatMap((name) =>
      shown.map((i, colour): Series => {
        const { marker } = styleOf(name);
        return { x, y: distances.map((at) => at[name].rmse[i]), line: "none", marker, colour };
      }),
    );
    const keys = ESTIMATOR_NAMES.map((name): Series => {
      return { ...styleOf(name), x: [], y: [], line: "none", colour: "ink" };
    });
    return lineChart({
      ...size,
      title: `Fig. ${figure}: ${title}`,
      x: { label: "Distance r", unit: "m", scale: "log" },
      y: { label: "Error", unit, scale: "log" },
      series: [...bounds, ...errors, ...keys],
    });
  });
  const series = [...new Set(sizes.map(({ rM }) => rM))].map((rM) => {
    const own = sizes.filter((at) => at.rM === rM);
    return { label: `r = ${rM} m`, x: own.map(({ elements }) => elements), y: own.map(({ draws }) => draws[0]) };
  });
  const figure3 = lineChart({
    ...size,
    title: "Fig. 3: Position error bound and panel size",
    x: { label: "Elements", scale: "log" },
    y: { label: "Bound", unit: "m", scale: "log" },
    series,
  });
  return [...figure2, figure3];
}

/** Our values over the published ones, for each series. Published errors are those of the paper's estimator. */
function compare(points: readonly Point[], published: Published) {
  const pairs = published.flatMap((theirs) => {
    const ours = points.find(
      ({ series, x }) => series.toLowerCase() === theirs.series.toLowerCase() && Math.abs(x / theirs.x - 1) < 1e-3,
    );
    if (!ours) return [];
    const drawn = ours.draws && ours.draws.length > 1 ? ours.draws : undefined;
    const [least, most] = span(drawn ?? [ours.y]);
    const ratio = ours.y / theirs.y;
    const near = Math.abs(ratio - 1) <= AGREEMENT;
    const agrees = near || (least <= theirs.y && theirs.y <= most);
    return [{ ...ours, ratio, near, agrees }];
  });
  const series = [...new Set(pairs.map((pair) => pair.series))].map((name) => {
    const ratios = pairs.filter((pair) => pair.series === name).map(({ ratio }) => ratio);
    return { series: name, points: ratios.length, meanRatio: mean(ratios), ratioRange: span(ratios) };
  });
  const bounds = pairs.filter(({ draws }) => draws);
  return {
    series,
    unmatched: published.length - pairs.length,
    bounds: bounds.length,
    withinTenPercent: bounds.filter(({ near }) => near).length,
    withinDraws: bounds.filter(({ near, agrees }) => agrees && !near).length,
    beyond: bounds.filter(({ agrees }) => !agrees).map(({ series, x, ratio }) => ({ series, x, ratio })),
  };
}

function comparisonLines(comparison: ReturnType<typeof compare>): string[] {
  const { series, bounds, withinTenPercent, withinDraws, beyond, unmatched } = comparison;
  const rows = series.map((row) => [row.series, `${row.points}`, row.meanRatio.toFixed(3), spanText(row.ratioRange)]);
  return [
    "This study over the published figures (RMSE is that of the paper's estimator):",
    ...columns([["series", "points", "mean", "range"], ...rows]),
    `Of ${bounds} published bounds, ${withinTenPercent} agree within ${percent(AGREEMENT)} and ${withinDraws} more lie among this study's draws.`,
    ...beyond.map((point) => `Neither: ${point.series} at ${point.x}, ratio ${point.ratio.toFixed(3)}.`),
    ...(unmatched > 0 ? [`Published points that this study does not have: ${unmatched}.`] : []),
  ];
}

export function paperReport(findings: PaperFindings, published: Published): Report {
  const { trials, distances } = findings;
  const [ours, theirs] = ESTIMATOR_NAMES.map((name) => pointsOf(findings, name));
  const header = ["figure", "series", "x_is", "x"];
  const place = ({ figure, series, xIs, x }: Point) => [figure, series, xIs, x];
  const figuresCsv = (points: readonly Point[]): string =>
    toCsv(
      [...header, "y"],
      points.map((point) => [...place(point), point.y]),
    );
  const drawn = ours.flatMap(({ draws = [], ...point }) => (draws.length > 1 ? [{ ...point, draws }] : []));
  const pebSpreads = drawn.filter(({ series }) => series === "CRB position").map(({ draws }) => spreadOf(draws));
  const ratioAt = (at: PaperFindings["distances"][number], name: EstimatorName) => at[name].rmse[0] / at.draws[0][0];
  const estimators = ESTIMATOR_NAMES.map((estimator) => {
    const ratios = distances.map((at) => ratioAt(at, estimator));
    const fixes = distances.reduce((sum, at) => sum + at[estimator].fixes, 0);
    return {
      estimator,
      fixes,
      meanRatio: mean(ratios),
      ratioRange: span(ratios),
      ratioAt35M: ratios[ratios.length - 1],
    };
  });
  const comparison = compare(theirs, published);
  const bursts = trials * distances.length;
  const title = `Keykhosravi et al., recomputed: ${trials} trials at each distance`;
  return {
    files: {
      "figures.svg": toSvg(panels(chartsOf(findings), { title })),
      "figures.csv": figuresCsv(ours),
      "figures-paper-estimator.csv": figuresCsv(theirs),
      "fixes.csv": toCsv(
        ["r_m", "estimator", "trials", "fixes", "rmse_over_peb"],
        distances.flatMap((at) =>
          ESTIMATOR_NAMES.map((name) => [at.rM, name, trials, at[name].fixes, ratioAt(at, name)]),
        ),
      ),
      "draws.csv": toCsv(
        [...header, "draws", "mean", "least", "most", "relative_sd"],
        drawn.map((point) => [
          ...place(point),
          point.draws.length,
          mean(point.draws),
          ...span(point.draws),
          spreadOf(point.draws),
        ]),
      ),
    },
    lines: [
      `Position RMSE over the bound at ${distances.length} distances. With ${trials} trials, chance alone moves each by about ${percent(Math.sqrt(0.5 / trials))}.`,
      ...columns([
        ["estimator", "fixes", "mean", "range", "at 35 m"],
        ...estimators.map((row) => [
          row.estimator,
          `${row.fixes} of ${bursts}`,
          row.meanRatio.toFixed(3),
          spanText(row.ratioRange),
          row.ratioAt35M.toFixed(3),
        ]),
      ]),
      ...(pebSpreads.length > 0
        ? [
            `Between ${drawn[0].draws.length} draws of the profiles, the position bound has a standard deviation of ${percent(mean(pebSpreads))}.`,
          ]
        : []),
      ...comparisonLines(comparison),
    ],
    summary: { trials, estimators, pebSpread: pebSpreads.length > 0 ? mean(pebSpreads) : undefined, comparison },
  };
}
