import { degrees, type Vec3 } from "../src/model/geometry.js";
import { indices } from "../src/model/statistics.js";
import { formatPoint } from "../src/model/words.js";
import {
  type Chart,
  type Content,
  figure,
  heatMap,
  lineChart,
  mapChart,
  notice,
  type Pair,
  page,
  paragraph,
  section,
  sideBySide,
  table,
  tiles,
} from "../src/plot/index.js";
import type { Calibration, Hardware } from "./file.js";
import {
  acrossBandLines,
  adviceLine,
  errorText,
  FAULT_NAMES,
  geometryRows,
  hardwareLines,
  heldOutLine,
  leftOutLines,
  limitLine,
  placeLines,
  pointName,
  SIMULATED_LINE,
} from "./words.js";

type Residual = Calibration["residuals"][number];

/** A value for each point that took part in the fit, against the point's number. */
function perPoint(residuals: readonly Residual[], label: string, value: (residual: Residual) => number | undefined) {
  const y = residuals.map((residual) => (residual.leftOut ? undefined : value(residual)));
  return { label, x: residuals.map((_, i) => i), y, line: "none" as const, marker: "circle" as const };
}

const scaledBy = (factor: number, value?: number): number | undefined =>
  value === undefined ? undefined : factor * value;

function pointCharts({ residuals }: Calibration): Record<"errors" | "angles" | "paths", Chart> {
  const x = { label: "Point", categories: residuals.map((_, i) => String(i + 1)) };
  const series = (label: string, value: (residual: Residual) => number | undefined) =>
    perPoint(residuals, label, value);
  const rules = [{ y: 0 }];
  return {
    errors: lineChart({
      title: "Position error",
      x,
      y: { label: "Error", unit: "cm", scale: "log" },
      series: [
        series("before", (at) => scaledBy(100, at.errorBeforeM)),
        series("after, left out of the fit", (at) => scaledBy(100, at.errorAfterM)),
      ],
    }),
    angles: lineChart({
      title: "Direction residuals",
      x,
      y: { label: "Measured − fitted", unit: "°" },
      series: ["along x", "along z"].map((label, axis) =>
        series(label, (at) => scaledBy(degrees(1), [at.cosineX, at.cosineZ][axis])),
      ),
      rules,
    }),
    paths: lineChart({
      title: "Path residuals",
      x,
      y: { label: "Measured − fitted", unit: "cm" },
      series: [series("path length", (at) => scaledBy(100, at.pathM))],
      rules,
    }),
  };
}

function planChart({ residuals, testbed, geometry, nextPoint }: Calibration): Chart {
  const mark = (position: Vec3, text?: string) => ({ at: [position[0], position[1]] as Pair, text });
  const panels = [testbed.ris, ...(testbed.others ?? [])].map(({ position, name }) => mark(position, name ?? "panel"));
  const points = residuals.flatMap(({ position, leftOut }, i) => (leftOut ? [] : [mark(position, String(i + 1))]));
  return mapChart({
    title: "The bench from above",
    x: { label: "x", unit: "m" },
    y: { label: "y", unit: "m" },
    layers: [
      { label: "points used", points },
      { label: "next point", marker: "diamond", points: nextPoint ? [mark(nextPoint.position)] : [] },
      { colour: "ink", marker: "square", points: [...panels, mark(geometry.transmitter.position, "transmitter")] },
    ],
  });
}

function bandFigures({ gainDb, phaseDeg }: NonNullable<Hardware["band"]>, { ofdm }: Calibration["testbed"]): Content {
  const x = gainDb.map((_, n) => ((n - (gainDb.length - 1) / 2) * ofdm.spacingHz) / 1e6);
  const chart = (label: string, unit: string, y: readonly number[]) =>
    figure(
      lineChart({
        title: `${label} ripple`,
        x: { label: "From the carrier", unit: "MHz" },
        y: { label, unit },
        series: [{ x, y }],
      }),
    );
  return sideBySide(chart("Gain", "dB", gainDb), chart("Phase", "°", phaseDeg));
}

function elementFigures(
  { response, faults, sigma }: NonNullable<Hardware["elements"]>,
  [nx, nz]: readonly [number, number],
): Content {
  const kinds = Object.keys(FAULT_NAMES);
  const states: number[] = Array(nx * nz).fill(0);
  for (const { element, kind } of faults) states[element[0] * nz + element[1]] = 1 + kinds.indexOf(kind);
  const grid = (values: readonly number[]) => indices(nz).map((k) => indices(nx).map((i) => values[i * nz + k]));
  const axes = {
    x: { label: "i, along the panel's x", domain: [nx - 0.5, -0.5] as Pair },
    y: { label: "k, along its z" },
  };
  return sideBySide(
    figure(
      heatMap({
        title: "Element map",
        ...axes,
        values: grid(states),
        colour: { label: "", categories: ["healthy", ...Object.values(FAULT_NAMES)] },
      }),
      "As seen from the front, where i rises to the left.",
    ),
    figure(
      heatMap({
        title: "Measured switching",
        ...axes,
        values: grid(response),
        colour: { label: "Factor", domain: [-1.2, 1.2] },
      }),
      `1 is healthy, 0 does not switch, −1 is reversed. Each value is good to ±${sigma.toPrecision(1)}.`,
    ),
  );
}

/** The text of a page that needs no other file. */
export function reportOf(calibration: Calibration): string {
  const { testbed, aoa, heldOut, residuals, hardware, date } = calibration;
  const charts = pointCharts(calibration);
  const [advice, limit] = [adviceLine(calibration), limitLine(calibration)];
  const pointRows = residuals.map((at, i) => [
    i + 1,
    at.rows.length > 0 ? pointName(at.rows, i) : undefined,
    formatPoint(at.position),
    at.bursts,
    at.leftOut ? "left out" : errorText(at.errorBeforeM),
    at.leftOut || !heldOut ? undefined : errorText(at.errorAfterM),
  ]);
  return page(
    {
      title: `${calibration.simulated ? "Simulated calibration" : "Calibration"}${testbed.name ? ` of ${testbed.name}` : ""}`,
      subtitle: `${date.slice(0, 16).replace("T", " ")} UTC`,
    },
    calibration.simulated ? notice(SIMULATED_LINE) : undefined,
    tiles([
      ["AOA: azimuth, elevation", `${aoa.azDeg.toFixed(2)}°, ${aoa.elDeg.toFixed(2)}°`],
      ["Points used", `${residuals.filter(({ leftOut }) => !leftOut).length} of ${residuals.length}`],
      ["Median error before", heldOut ? errorText(heldOut.beforeM) : "not tested"],
      ["Median error after", heldOut ? errorText(heldOut.afterM) : "not tested"],
    ]),
    leftOutLines(calibration).map((line) => notice(line)),
    section(
      "Geometry",
      table(["", "Value ± one standard deviation", ""], geometryRows(calibration)),
      paragraph([...placeLines(calibration), ...acrossBandLines(calibration)].join("\n")),
      advice && paragraph(advice),
    ),
    section(
      "Errors and residuals",
      paragraph(heldOutLine(calibration)),
      limit && paragraph(limit),
      sideBySide(figure(charts.errors, "A point with no fix has no mark."), figure(planChart(calibration))),
      sideBySide(
        figure(charts.angles, "Direction cosines, as the angle that they stand for straight ahead of the panel."),
        figure(charts.paths),
      ),
      table(["Point", "In the survey", "Position", "Bursts", "Error before", "Error after"], pointRows),
    ),
    section(
      "Hardware",
      paragraph(hardwareLines(calibration).join("\n") || "Not examined."),
      hardware.elements && elementFigures(hardware.elements, testbed.ris.elements),
      hardware.band && bandFigures(hardware.band, testbed),
    ),
  );
}
