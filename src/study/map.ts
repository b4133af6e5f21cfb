import { z } from "zod";
import { InputError } from "../model/errors.js";
import { add, distance, scale, type Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { figures, percent } from "../model/words.js";
import { heatMap, type Layer, type Pair, toCsv, toSvg } from "../plot/index.js";
import { QUANTITIES } from "./quantities.js";
import { describeScenario, scenarioSchema } from "./scenario.js";
import type { BoundsTask, Report, Results, Study } from "./tasks.js";

export const mapPlan = z.strictObject({
  kind: z.literal("map"),
  panel: scenarioSchema,
  /** The corners of the floor, in order, as [x, y] in the room's frame. */
  floor: z
    .array(z.tuple([z.number(), z.number()]).readonly())
    .min(3)
    .readonly(),
  heightM: z.number(),
  /** The side of a cell. By default, the floor's longer side has 60. */
  stepM: z.number().positive().optional(),
  targetM: z.number().positive(),
  direct: z.boolean(),
});
type MapPlan = z.output<typeof mapPlan>;

const USUAL_CELLS = 60;
const MOST_CELLS = 250_000;
const CELLS_PER_TASK = 100;
/** Drawn around the floor, as a share of its side. */
const MARGIN = 0.03;

export const rectangle = ([left, bottom]: Pair, [right, top]: Pair): Pair[] => [
  [left, bottom],
  [right, bottom],
  [right, top],
  [left, top],
];

/** `ue.region` if it has an area, else a square in front of the panel, three times as wide as the transmitter is far. */
export function usualFloor({ ue: { region }, ris, bs }: Testbed): Pair[] {
  if (region && region.min[0] < region.max[0] && region.min[1] < region.max[1]) {
    return rectangle([region.min[0], region.min[1]], [region.max[0], region.max[1]]);
  }
  const halfM = 1.5 * distance(bs.position, ris.position);
  const [x, y] = add(ris.position, scale(ris.rotation[1], halfM));
  return rectangle([x - halfM, y - halfM], [x + halfM, y + halfM]);
}

/** Whether a ray from the point crosses the outline an odd number of times. */
function encloses(corners: readonly Pair[], [x, y]: Vec3): boolean {
  const crossed = corners.filter(([x1, y1], i) => {
    const [x2, y2] = corners[(i + 1) % corners.length];
    return y1 > y !== y2 > y && x < x1 + ((y - y1) * (x2 - x1)) / (y2 - y1);
  });
  return crossed.length % 2 === 1;
}

/** Equal cells that fill the floor's bounding box, and the middles of those that are on the floor. */
function gridOf({ floor, heightM, stepM }: MapPlan) {
  const ranges = [0, 1].map((axis): Pair => {
    const values = floor.map((corner) => corner[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const sidesM = ranges.map(([low, high]) => high - low);
  const cellM = stepM ?? Math.max(...sidesM) / USUAL_CELLS;
  const [columns, rows] = sidesM.map((sideM) => Math.max(1, Math.round(sideM / cellM) || 1));
  if (columns * rows > MOST_CELLS) {
    const problem = `The map would have ${columns} × ${rows} cells, and the limit is ${MOST_CELLS}.`;
    throw new InputError("OVER_LIMIT", problem, "Raise --step.");
  }
  const middle = (axis: number, index: number, count: number): number =>
    Number((ranges[axis][0] + ((index + 0.5) * sidesM[axis]) / count).toFixed(9));
  const cells = Array.from({ length: rows * columns }, (_, i) => {
    const [row, column] = [Math.floor(i / columns), i % columns];
    const position: Vec3 = [middle(0, column, columns), middle(1, row, rows), heightM];
    return { row, column, position };
  }).filter(({ position }) => encloses(floor, position));
  if (cells.length === 0 || sidesM.includes(0)) {
    throw new InputError("BAD_VALUE", "No cell lies inside the floor.", "Check --floor, or lower --step.");
  }
  return { ranges, rows, columns, cells, cellAreaM2: (sidesM[0] * sidesM[1]) / (rows * columns) };
}

/** Blank cells around the floor's `count`, so that the panel and the transmitter show unless they are far away. */
function drawnAxis({ ris, bs }: Testbed, axis: number, [low, high]: Pair, count: number) {
  const cellM = (high - low) / count;
  const places = [ris.position[axis], bs.position[axis]];
  const [before, after] = [low - Math.min(...places), Math.max(...places) - high].map((outsideM) =>
    Math.ceil(MARGIN * count + (outsideM > 0 && outsideM < high - low ? outsideM / cellM : 0)),
  );
  const range: Pair = [low - before * cellM, high + after * cellM];
  return { before, count: before + count + after, range };
}

function layersOf({ floor, panel: { testbed } }: MapPlan): Layer[] {
  const at = ([x, y]: Vec3): Pair => [x, y];
  return [
    { colour: "ink", segments: [[...floor, floor[0]]], lineWidth: 2 },
    { label: "panel", colour: 1, marker: "square", points: [{ at: at(testbed.ris.position) }] },
    { label: "transmitter", colour: 1, marker: "triangle", points: [{ at: at(testbed.bs.position) }] },
  ];
}

/** The position error bound over a floor, at one height. */
export function mapStudy(plan: MapPlan): Study {
  const { panel, direct, targetM, heightM } = plan;
  const { ranges, rows, columns, cells, cellAreaM2 } = gridOf(plan);
  const tasks = Array.from({ length: Math.ceil(cells.length / CELLS_PER_TASK) }, (_, block): BoundsTask => {
    const own = cells.slice(block * CELLS_PER_TASK, (block + 1) * CELLS_PER_TASK);
    return { kind: "bounds", id: `cells ${block}`, panel, direct, positions: own.map(({ position }) => position) };
  });

  function report(results: Results): Report {
    const bounds = tasks.flatMap(results);
    const [across, up] = [columns, rows].map((count, axis) => drawnAxis(panel.testbed, axis, ranges[axis], count));
    const values = Array.from({ length: up.count }, () => new Float64Array(across.count).fill(Number.NaN));
    for (const [i, { row, column }] of cells.entries()) values[up.before + row][across.before + column] = bounds[i][0];
    const sorted = Float64Array.from(bounds, ([pebM]) => pebM).sort();
    const shareOf = (counts: (pebM: number) => boolean): number => sorted.filter(counts).length / sorted.length;
    const summary = {
      targetM,
      shareUnderTarget: shareOf((pebM) => pebM <= targetM),
      shareUnbounded: shareOf((pebM) => pebM === Infinity),
      medianPebM: sorted[sorted.length >> 1],
      areaM2: cells.length * cellAreaM2,
      cells: cells.length,
    };
    const target = `${figures(targetM)} m`;
    const chart = heatMap({
      title: `At z = ${figures(heightM)} m, ${percent(summary.shareUnderTarget)} of the floor has a bound under ${target}`,
      x: { label: "x", unit: "m" },
      y: { label: "y", unit: "m" },
      width: 680,
      height: 560,
      values,
      xRange: across.range,
      yRange: up.range,
      colour: {
        label: "Position error bound",
        unit: "m",
        scale: "log",
        scheme: "falling",
        domain: [targetM / 30, targetM * 30],
      },
      contours: [{ value: targetM, label: `bound = ${target}` }],
      layers: layersOf(plan),
    });
    const header = ["x", "y", "z", ...QUANTITIES.map(({ column }) => `bound_${column}`)];
    return {
      files: {
        "map.svg": toSvg(chart),
        "map.csv": toCsv(
          header,
          cells.map(({ position }, i) => [...position, ...bounds[i]]),
        ),
      },
      lines: [
        describeScenario(panel),
        `${percent(summary.shareUnderTarget)} of ${figures(summary.areaM2)} m² at z = ${figures(heightM)} m has a position error bound under ${target}.`,
        ...(Number.isFinite(summary.medianPebM) ? [`The median bound is ${figures(summary.medianPebM)} m.`] : []),
        ...(summary.shareUnbounded > 0
          ? [
              `${percent(summary.shareUnbounded)} has no solution and is left blank. "rislab bound" gives the reason at any point.`,
            ]
          : []),
      ],
      summary,
    };
  }
  return { tasks, report };
}
