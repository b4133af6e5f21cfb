import { type Content, type Markup, render, tag } from "./markup.js";
import {
  CHART_STYLE,
  type Colour,
  colourClass,
  type Line,
  type Marker,
  markers,
  shorten,
  stroke,
  textWidth,
} from "./theme.js";

export interface LegendEntry {
  readonly label: string;
  readonly colour: Colour;
  readonly line?: Line;
  readonly marker?: Marker;
}

/** A drawing for `toSvg`, `panels` or a page's `figure`. Its legend goes below `height`. */
export interface Chart {
  readonly title: string;
  readonly width: number;
  readonly height: number;
  readonly body: Content;
  readonly legend: readonly LegendEntry[];
}

const LEGEND_ROW = 19;
const LEGEND_MARGIN = 16;
const SWATCH = 30;

export const translate = (x: number, y: number, ...content: readonly Content[]): Markup =>
  tag("g", { transform: `translate(${Math.round(x)} ${Math.round(y)})` }, content);

export const heading = (title: string, x: number, width: number, size = 13): Markup =>
  tag("text", { x, y: size + 7, "font-size": size, "font-weight": 600 }, shorten(title, (width * 12) / size));

function legendEntry({ label, colour, line, marker }: LegendEntry): Content {
  const sample = [
    line && tag("path", { d: "M0 0h24", ...stroke(line) }),
    marker && markers(marker, [[line ? 12 : 18, 0]]),
  ];
  return [tag("g", { class: colourClass(colour) }, sample), tag("text", { x: SWATCH, y: 4 }, label)];
}

/** Flows the legend into centred rows under the drawing. */
function withLegend(chart: Chart): Chart {
  const room = chart.width - 2 * LEGEND_MARGIN;
  const rows: { width: number; entries: Content[] }[] = [];
  for (const entry of chart.legend) {
    const label = shorten(entry.label, room - SWATCH);
    const width = SWATCH + textWidth(label) + 12;
    if (rows.length === 0 || rows[rows.length - 1].width + width > room) rows.push({ width: 0, entries: [] });
    const row = rows[rows.length - 1];
    row.entries.push(translate(row.width, 0, legendEntry({ ...entry, label })));
    row.width += width;
  }
  const left = (chart.width - Math.max(0, ...rows.map((row) => row.width))) / 2;
  const drawn = rows.map((row, i) =>
    translate(Math.max(left, LEGEND_MARGIN), chart.height + 8 + i * LEGEND_ROW, row.entries),
  );
  const height = chart.height + (rows.length > 0 ? rows.length * LEGEND_ROW + 6 : 0);
  return { ...chart, height, body: [chart.body, drawn], legend: [] };
}

/** Charts in rows, as one chart. They share one legend unless a label means different things in two of them. */
export function panels(charts: readonly Chart[], { columns = 2, title = "" } = {}): Chart {
  const entries = charts.flatMap((chart) => chart.legend);
  const style = ({ colour, line, marker }: LegendEntry): string => `${colour} ${line} ${marker}`;
  const shared = [...new Map(entries.map((entry) => [`${style(entry)} ${entry.label}`, entry])).values()];
  const agree = [shared.map(style), shared.map(({ label }) => label)].every(
    (keys) => new Set(keys).size === keys.length,
  );
  const cells = agree ? charts : charts.map(withLegend);
  const lefts = [0];
  for (let column = 0; column < Math.min(columns, cells.length); column++) {
    lefts.push(lefts[column] + Math.max(...cells.filter((_, i) => i % columns === column).map((cell) => cell.width)));
  }
  const width = lefts[lefts.length - 1];
  const body: Content[] = title ? [heading(title, LEGEND_MARGIN, width - 2 * LEGEND_MARGIN, 15)] : [];
  let top = title ? 30 : 0;
  for (let first = 0; first < cells.length; first += columns) {
    const row = cells.slice(first, first + columns);
    body.push(row.map((cell, i) => translate(lefts[i], top, cell.body)));
    top += Math.max(...row.map((cell) => cell.height));
  }
  return {
    title: title || charts.map((chart) => chart.title).join("; "),
    width,
    height: top,
    body,
    legend: agree ? shared : [],
  };
}

/** The `svg` element. A page holds the style sheet once, so it passes none. */
export function svgElement(chart: Chart, style?: Markup): Markup {
  const { title, body, ...size } = withLegend(chart);
  const [width, height] = [Math.ceil(size.width), Math.ceil(size.height)];
  return tag(
    "svg",
    {
      xmlns: "http://www.w3.org/2000/svg",
      class: "plot",
      role: "img",
      "aria-label": title,
      width,
      height,
      viewBox: `0 0 ${width} ${height}`,
    },
    style,
    tag("rect", { class: "paper", width, height, rx: 6 }),
    body,
  );
}

/** The text of an .svg file, with no script and no outside reference. It follows the reader's light or dark theme. */
export const toSvg = (chart: Chart): string => `${render(svgElement(chart, CHART_STYLE))}\n`;
