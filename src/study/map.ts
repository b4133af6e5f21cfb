import { z } from "zod";
import { modeOf } from "../bounds/bounds.js";
import { benchOf } from "../model/bench.js";
import { InputError } from "../model/errors.js";
import { add, distance, scale, type Vec3 } from "../model/geometry.js";
import { roomOf } from "../model/room/layout.js";
import type { Testbed } from "../model/testbed/index.js";
import { figures, percent } from "../model/words.js";
import { heatMap, type Layer, type Pair, toCsv, toSvg } from "../plot/index.js";
import { comparePanels } from "./map-panels.js";
import { expectedIn, freeGainIn, QUANTITIES, SWITCHING_COLUMNS } from "./quantities.js";
import { describeScenario, scenarioSchema } from "./scenario.js";
import type { BoundsTask, Report, Results, Study } from "./tasks.js";

export const mapPlan = z.strictObject({
  kind: z.literal("map"),
  scenario: scenarioSchema,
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
  /** Also tries one more panel at places along the outline. */
  addPanel: z.boolean().optional(),
});
type MapPlan = z.output<typeof mapPlan>;

const USUAL_CELLS = 60;
const MOST_CELLS = 250_000;
const CELLS_PER_TASK = 100;
/** Drawn around the floor, as a share of its side. */
const MARGIN = 0.03;
/** Nothing stands nearer to a wall. */
const WALL_M = 0.3;

export const rectangle = ([left, bottom]: Pair, [right, top]: Pair): Pair[] => [
  [left, bottom],
  [right, bottom],
  [right, top],
  [left, top],
];

/**
 * `ue.region` if it has an area, else `sim.room`, else a square in front of the panel, three times as wide as the
 * transmitter is far.
 */
export function usualFloor(testbed: Testbed): Pair[] {
  const {
    ue: { region },
    ris,
    bs,
  } = testbed;
  if (region && region.min[0] < region.max[0] && region.min[1] < region.max[1]) {
    return rectangle([region.min[0], region.min[1]], [region.max[0], region.max[1]]);
  }
  const room = roomOf(testbed);
  if (room)
    return rectangle([room.min[0] + WALL_M, room.min[1] + WALL_M], [room.max[0] - WALL_M, room.max[1] - WALL_M]);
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
function drawnAxis(testbed: Testbed, axis: number, [low, high]: Pair, count: number) {
  const cellM = (high - low) / count;
  const places = [testbed.bs, ...benchOf(testbed).panels].map(({ position }) => position[axis]);
  const [before, after] = [low - Math.min(...places), Math.max(...places) - high].map((outsideM) =>
    Math.ceil(MARGIN * count + (outsideM > 0 && outsideM < high - low ? outsideM / cellM : 0)),
  );
  const range: Pair = [low - before * cellM, high + after * cellM];
  return { before, count: before + count + after, range };
}

function layersOf({ floor, scenario: { testbed } }: MapPlan): Layer[] {
  const at = ([x, y]: Vec3): Pair => [x, y];
  const outlineOf = (corners: readonly Pair[]): Pair[] => [...corners, corners[0]];
  const { panels } = benchOf(testbed);
  return [
    { colour: "ink", segments: [outlineOf(floor)], lineWidth: 2 },
    {
      colour: "ink",
      segments: (roomOf(testbed)?.obstacles ?? []).map(({ min, max }) => outlineOf(rectangle(at(min), at(max)))),
    },
    {
      label: "panel",
      colour: 1,
      marker: "square",
      points: panels.map(({ name, position }) => ({ at: at(position), text: panels.length > 1 ? name : undefined })),
    },
    { label: "transmitter", colour: 1, marker: "triangle", points: [{ at: at(testbed.bs.position) }] },
  ];
}

/** The position error bound over a floor, at one height. */
export function mapStudy(plan: MapPlan): Study {
  const { scenario, direct, targetM, heightM } = plan;
  const { ranges, rows, columns, cells, cellAreaM2 } = gridOf(plan);
  const tasks = Array.from({ length: Math.ceil(cells.length / CELLS_PER_TASK) }, (_, block): BoundsTask => {
    const own = cells.slice(block * CELLS_PER_TASK, (block + 1) * CELLS_PER_TASK);
    return { kind: "bounds", id: `cells ${block}`, scenario, direct, positions: own.map(({ position }) => position) };
  });
  const comparison = comparePanels(
    plan,
    cells.map(({ position }) => position),
  );

  function report(results: Results): Report {
    const bounds = tasks.flatMap(results);
    const [across, up] = [columns, rows].map((count, axis) => drawnAxis(scenario.testbed, axis, ranges[axis], count));
    const values = Array.from({ length: up.count }, () => new Float64Array(across.count).fill(Number.NaN));
    for (const [i, { row, column }] of cells.entries())
      values[up.before + row][across.before + column] = expectedIn(bounds[i]);
    const spreadOf = (pebsM: readonly number[]) => {
      const sorted = Float64Array.from(pebsM).sort();
      const shareOf = (counts: (pebM: number) => boolean): number => sorted.filter(counts).length / sorted.length;
      return {
        shareUnderTarget: shareOf((pebM) => pebM <= targetM),
        shareUnbounded: shareOf((pebM) => pebM === Infinity),
        medianPebM: sorted[sorted.length >> 1],
      };
    };
    const expected = spreadOf(bounds.map(expectedIn));
    const panels = comparison?.report(results);
    const summary = {
      targetM,
      ...spreadOf(bounds.map(([pebM]) => pebM)),
      areaM2: cells.length * cellAreaM2,
      cells: cells.length,
      switching: scenario.sync && { mode: modeOf(scenario.sync), ...expected },
      panels: panels?.summary,
    };
    const target = `${figures(targetM)} m`;
    const chart = heatMap({
      title: `At z = ${figures(heightM)} m, ${percent(expected.shareUnderTarget)} of the floor has a bound under ${target}`,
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
      layers: [...layersOf(plan), ...(panels?.layers ?? [])],
    });
    const header = ["x", "y", "z", ...QUANTITIES.map(({ column }) => `bound_${column}`), ...SWITCHING_COLUMNS];
    return {
      files: {
        "map.svg": toSvg(chart),
        "map.csv": toCsv(
          header,
          cells.map(({ position }, i) => [
            ...position,
            ...bounds[i].slice(0, QUANTITIES.length),
            expectedIn(bounds[i]),
            freeGainIn(bounds[i]),
          ]),
        ),
        ...panels?.files,
      },
      lines: [
        describeScenario(scenario),
        ...(scenario.sync
          ? [
              `The bound counts the unknowns of ${modeOf(scenario.sync)} switching. The paper's has a median of ${figures(summary.medianPebM)} m.`,
            ]
          : []),
        `${percent(expected.shareUnderTarget)} of ${figures(summary.areaM2)} m² at z = ${figures(heightM)} m has a position error bound under ${target}.`,
        ...(Number.isFinite(expected.medianPebM) ? [`The median bound is ${figures(expected.medianPebM)} m.`] : []),
        ...(expected.shareUnbounded > 0
          ? [
              `${percent(expected.shareUnbounded)} has no solution and is left blank. "rislab bound" gives the reason at any point.`,
            ]
          : []),
        ...(panels?.lines ?? []),
      ],
      summary,
    };
  }
  return { tasks: [...tasks, ...(comparison?.tasks ?? [])], report };
}
