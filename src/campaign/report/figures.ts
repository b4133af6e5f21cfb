import { benchOf } from "../../model/bench.js";
import { toRoom, type Vec3 } from "../../model/geometry.js";
import type { LengthUnit } from "../../model/words.js";
import {
  type Axis,
  type Chart,
  type Layer,
  lineChart,
  type Marker,
  mapChart,
  type Pair,
  panels,
} from "../../plot/index.js";
import type { Row, Statistics, Summary } from "./statistics.js";
import type { Mark, Tally } from "./tally.js";

const CDF_CORNERS = 400;
/** A chart shows no more points than this; the CSV file has them all. */
const MOST_MARKS = 2000;
const MOST_NAMED = 60;
const PALETTE = 8;
const MARKERS: readonly Marker[] = ["circle", "square", "triangle", "diamond", "ring"];
const LINES = ["solid", "dashed", "dotted"] as const;

const inUnit = (metres: number | undefined, unit: LengthUnit): number => (metres ?? Number.NaN) * unit.perMetre;
const logAxis = (label: string, unit: LengthUnit): Axis => ({ label, unit: unit.name, scale: "log" });

/** At most `most` items, evenly spread, with the first and the last. */
function thinned<Item>(items: readonly Item[], most: number): readonly Item[] {
  if (items.length <= most) return items;
  return Array.from({ length: most }, (_, i) => items[Math.round((i * (items.length - 1)) / (most - 1))]);
}

/** The share is of all bursts, so a setting that gives no fix for some stays below 100%. */
export function errorCdf(names: readonly string[], groups: readonly Statistics[], unit: LengthUnit): Chart {
  const curve = ({ errorsM, bursts, fixes }: Statistics) => {
    const ranks = thinned([...errorsM.keys()], CDF_CORNERS);
    const total = errorsM.length + bursts - fixes;
    return {
      x: [errorsM[0], ...ranks.map((rank) => errorsM[rank])].map((errorM) => inUnit(errorM, unit)),
      y: [0, ...ranks.map((rank) => (100 * (rank + 1)) / total)],
    };
  };
  return lineChart({
    title: "Distribution of the position error",
    x: logAxis("Position error", unit),
    y: { label: "Bursts with at most this error", unit: "%", domain: [0, 102] },
    series: groups.map((statistics, i) => ({
      ...curve(statistics),
      label: names[i],
      steps: true,
      line: LINES[Math.floor(i / PALETTE) % LINES.length],
    })),
  });
}

export function rmseAgainstBound({ settingNames }: Tally, { rows }: Summary, unit: LengthUnit): Chart {
  const shown = thinned(
    rows.filter(({ rmseM, pebM }) => rmseM !== undefined && Number.isFinite(pebM)),
    MOST_MARKS,
  );
  const bounds = shown.map(({ pebM }) => inUnit(pebM, unit));
  const ends = [Math.min(...bounds) / 1.3, Math.max(...bounds) * 1.3];
  const series = settingNames.map((label, i) => {
    const own = shown.filter(({ cell }) => cell.setting === i);
    const [x, y] = [own.map(({ pebM }) => inUnit(pebM, unit)), own.map(({ rmseM }) => inUnit(rmseM, unit))];
    return { label, x, y, line: "none" as const, marker: MARKERS[i % MARKERS.length] };
  });
  return lineChart({
    title: "RMSE against the bound",
    x: logAxis("Position error bound", unit),
    y: logAxis("RMSE", unit),
    series: [...series, { label: "RMSE = bound", x: ends, y: ends, line: "dashed", colour: "muted" }],
  });
}

/** A panel for each setting, all on one scale. */
export function rmseByPoint({ places, settingNames }: Tally, { rows }: Summary, unit: LengthUnit): Chart {
  const most = Math.ceil(MOST_MARKS / settingNames.length);
  const perSetting = settingNames.map((_, i) =>
    thinned(
      rows.filter(({ cell }) => cell.setting === i),
      most,
    ),
  );
  const values = perSetting
    .flat()
    .flatMap(({ rmseM, pebM, sigmaM }) => [rmseM, pebM, sigmaM].map((metres) => inUnit(metres, unit)))
    .filter((value) => value > 0 && Number.isFinite(value));
  const y: Axis = { ...logAxis("Error", unit), domain: [Math.min(...values) / 1.4, Math.max(...values) * 1.4] };
  const columns = settingNames.length === 1 ? 1 : 2;
  const named = places.length <= MOST_NAMED / columns;
  const x: Axis = named
    ? { label: "Point", categories: places.map(({ name }) => name) }
    : { label: "Point number", domain: [0, places.length + 1] };
  const charts = perSetting.map((own, i) => {
    const at = own.map(({ cell }) => cell.place + (named ? 0 : 1));
    const column = (pick: (row: Row) => number | undefined): number[] => own.map((row) => inUnit(pick(row), unit));
    return lineChart({
      title: settingNames[i],
      width: 1120 / columns,
      height: 280,
      x,
      y,
      series: [
        { label: "Bound", x: at, y: column((row) => row.pebM), colour: "ink", marker: named ? "dot" : undefined },
        { label: "Stated uncertainty", x: at, y: column((row) => row.sigmaM), colour: 1, line: "none", marker: "plus" },
        { label: "RMSE", x: at, y: column((row) => row.rmseM), colour: 0, line: "none" },
      ],
    });
  });
  return panels(charts, { columns });
}

/** A layer of dots for each setting, at the places that `at` gives. */
function estimateLayers({ marks, settingNames }: Tally, at: (mark: Mark) => Pair | undefined): Layer[] {
  return settingNames.map((name, i) => ({
    label: settingNames.length > 1 ? name : "Estimates",
    colour: i,
    marker: "dot",
    opacity: 0.7,
    points: marks.flatMap((mark) => {
      const place = mark.setting === i && at(mark);
      return place ? [{ at: place }] : [];
    }),
  }));
}

/** The room along two of its axes. */
function roomLayers(tally: Tally, { rows }: Summary, across: number, up: number): Layer[] {
  const { bs } = tally.testbed;
  const flat = (position: Vec3): Pair => [position[across], position[up]];
  const outlines = benchOf(tally.testbed).panels.map((panel) => {
    const [halfX, halfZ] = [0, 1].map((axis) => (panel.elements[axis] * panel.pitchM[axis]) / 2);
    return [-1, 1, 1, -1, -1].map((sign, i) =>
      flat(toRoom(panel, [sign * halfX, 0, i === 2 || i === 3 ? halfZ : -halfZ])),
    );
  });
  const measured = new Set(rows.filter(({ bursts }) => bursts > 0).map(({ cell }) => cell.place));
  const named = up === 1 && tally.places.length <= MOST_NAMED;
  const truth = (done: boolean) =>
    tally.places.flatMap(({ name, position }, i) =>
      position && measured.has(i) === done ? [{ at: flat(position), text: named ? name : undefined }] : [],
    );
  const layers: Layer[] = [
    ...estimateLayers(tally, ({ position }) => flat(position)),
    { label: "Truth", colour: "ink", marker: "plus", points: thinned(truth(true), MOST_MARKS) },
    { label: "Not measured", colour: "muted", marker: "ring", points: thinned(truth(false), MOST_MARKS) },
    { label: "Transmitter", colour: "ink", marker: "triangle", points: [{ at: flat(bs.position) }] },
    { label: "Panel", colour: "ink", lineWidth: 4, segments: outlines },
  ];
  return layers.filter(({ points }) => points?.length !== 0);
}

/** The room from above and from the side, and a close-up of the errors, which a whole room can hide. */
export function truthAgainstEstimates(tally: Tally, summary: Summary, unit: LengthUnit): Chart {
  const room = (title: string, across: number, up: number, width: number, height: number): Chart => {
    const [x, y] = [across, up].map((axis) => ({ label: "xyz"[axis], unit: "m" }));
    return mapChart({ title, x, y, width, height, layers: roomLayers(tally, summary, across, up) });
  };
  const [, facing] = tally.testbed.ris.rotation;
  const side = room("From the side", Math.abs(facing[0]) > Math.abs(facing[1]) ? 0 : 1, 2, 440, 260);
  const errors = estimateLayers(
    tally,
    ({ position, truth }) => truth && [inUnit(position[0] - truth[0], unit), inUnit(position[1] - truth[1], unit)],
  ).filter(({ points }) => points?.length !== 0);
  const [x, y] = ["x", "y"].map((axis) => ({ label: `Error in ${axis}`, unit: unit.name }));
  const closeUp = mapChart({ title: "Estimate less truth, from above", x, y, width: 440, height: 300, layers: errors });
  return panels([
    room("From above", 0, 1, 680, 560),
    panels(errors.length > 0 ? [side, closeUp] : [side], { columns: 1 }),
  ]);
}
