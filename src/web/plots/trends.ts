import { type Axis, domainOf, isDrawable, type Pair } from "../../plot/axis.js";
import { setText } from "../dom.js";
import { figures, fixed, lengthUnit, timeUnit } from "../format.js";
import type { State } from "../state.js";
import type { Colour, Theme } from "../theme.js";
import type { Fix, PositionFix, Trail } from "../trail.js";
import { type FixedAxis, Frame } from "./frame.js";

interface Series {
  readonly colour: Colour;
  /** Dots suit what is mostly noise. */
  readonly style?: "dashed" | "dots";
  read(fix: PositionFix): number | undefined;
}

/** Time before the newest burst, over a span that changes only in steps. */
function timeAxis(fixes: readonly Fix[]): FixedAxis {
  const spanS = (fixes.at(-1)?.timeS ?? 0) - (fixes[0]?.timeS ?? 0);
  const shownS = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600].find((step) => step >= 0.8 * spanS) ?? spanS;
  return { label: "Time", unit: "s", domain: [-shownS, 0.025 * shownS] };
}

/** @param widened turns the range of the data into the range to show */
function drawTrend(frame: Frame, fixes: readonly Fix[], y: Axis, series: Series[], widened: (data: Pair) => Pair) {
  const { pen, box } = frame;
  const x = timeAxis(fixes);
  const nowS = fixes.at(-1)?.timeS ?? 0;
  const shown = fixes.filter(({ timeS }) => timeS - nowS >= x.domain[0]);
  const values = series.map(({ read }) => shown.map((fix) => (fix.status === "ok" ? read(fix) : undefined)));
  frame.axes(x, { ...y, domain: widened(domainOf(y, values.flat())) });
  for (const { timeS } of shown.filter(({ status }) => status === "no-fix")) {
    const [at] = frame.at(timeS - nowS, 1);
    pen.segment([at, box.top], [at, box.top + box.height], { stroke: "warn", width: 2, opacity: 0.25 });
  }
  for (const [s, { colour, style }] of series.entries()) {
    const points = values[s].map((value, i) =>
      isDrawable(y, value) ? frame.at(shown[i].timeS - nowS, value) : undefined,
    );
    if (style !== "dots") pen.line(points, { stroke: colour, width: 1.4, dashed: style === "dashed" });
    for (const [i, point] of points.entries()) {
      const alone = style === "dots" || !(points[i - 1] || points[i + 1]);
      if (point && alone) pen.circle(point, points.length > 40 ? 0.11 : 0.17, { fill: colour, opacity: 0.85 });
    }
  }
}

function drawError({ fixes, positions }: Trail, theme: Theme): void {
  const last = positions.at(-1);
  const { name, factor } = lengthUnit(last?.pebM ?? last?.sigmaM ?? 1);
  const series: Series[] = [
    { colour: "estimate", style: "dots", read: ({ errorM }) => errorM && errorM * factor },
    { colour: "track", read: ({ sigmaM }) => sigmaM * factor },
    { colour: "ink", style: "dashed", read: ({ pebM }) => pebM && pebM * factor },
  ];
  const halfDecades = (value: number, round: (value: number) => number) => 10 ** (round(2 * Math.log10(value)) / 2);
  const axis: Axis = { label: "Error", unit: name, scale: "log" };
  drawTrend(new Frame("#error-trend", theme), fixes, axis, series, ([low, high]) => [
    halfDecades(low, Math.floor),
    halfDecades(high, Math.ceil),
  ]);
}

function drawBias({ fixes, positions, tracks }: Trail, theme: Theme): void {
  const biases = positions.flatMap(({ clockBiasS }) => clockBiasS ?? []);
  const [lowS, highS] = biases.length ? [Math.min(...biases), Math.max(...biases)] : [0, 0];
  const { name, factor } = timeUnit(highS - lowS);
  // A steady bias is shown from a round number, or its labels would need many digits.
  const step = 10 ** Math.max(2, Math.ceil(Math.log10((highS - lowS) * factor)) + 1);
  const base = step * Math.round((highS * factor) / step);
  const label = base ? `Bias ${base > 0 ? "−" : "+"} ${Math.abs(base)}` : "Bias";
  const series: Series[] = [
    { colour: "estimate", style: "dots", read: ({ clockBiasS }) => (clockBiasS ?? Number.NaN) * factor - base },
  ];
  drawTrend(new Frame("#bias-trend", theme), fixes, { label, unit: name }, series, ([low, high]) => {
    const room = Math.max(0.1 * (high - low), 0.25 - (high - low) / 2);
    return [low - room, high + room];
  });
  const [drift, last] = [tracks.at(-1)?.clockDrift, positions.at(-1)];
  const spread = last?.clockBiasSigmaS === undefined ? "" : `± ${figures(last.clockBiasSigmaS * 1e9)} ns`;
  const note = drift === undefined ? spread : `drift ${fixed(drift * 1e6, 3)} ppm`;
  setText("#bias-trend .note", note);
}

function drawSnr({ fixes }: Trail, theme: Theme): void {
  const series: Series[] = [
    { colour: "direct", read: ({ directSnrDb }) => directSnrDb },
    { colour: "reflected", read: ({ reflectedSnrDb }) => reflectedSnrDb },
  ];
  drawTrend(new Frame("#snr-trend", theme), fixes, { label: "SNR", unit: "dB" }, series, ([low, high]) => [
    10 * Math.floor(low / 10 - 0.2),
    10 * Math.ceil(high / 10 + 0.2),
  ]);
}

/** Error, clock bias and SNR over time. A stripe marks each burst that gave no fix. */
export function drawTrends(state: State, theme: Theme): void {
  drawError(state.trail, theme);
  drawSnr(state.trail, theme);
  if (state.hasClockBias) drawBias(state.trail, theme);
}
