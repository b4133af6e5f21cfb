import { type Chart, svgElement } from "./chart.js";
import { type Content, type Markup, render, styleSheet, tag } from "./markup.js";
import { CHART_STYLE } from "./theme.js";

const PAGE_STYLE = styleSheet(`
  :root{color-scheme:light dark;--paper:#fff;--ink:#1f2328;--muted:#626b75;--rule:#d8dee4;--tint:#f5f7f9;
    --warn:#9a6700;--warn-tint:#fff8e1}
  @media screen and (prefers-color-scheme:dark){:root{--paper:#0d1117;--ink:#e6edf3;--muted:#9aa4af;--rule:#30363d;
    --tint:#161b22;--warn:#e3b341;--warn-tint:#272115}}
  body{margin:0;background:var(--paper);color:var(--ink);
    font:15px/1.5 system-ui,-apple-system,"Segoe UI",Helvetica,Arial,sans-serif}
  main{max-width:1120px;margin:0 auto;padding:32px 24px 64px}
  h1{font-size:28px;line-height:1.2;margin:0 0 6px}
  h2{font-size:19px;margin:40px 0 12px;padding-bottom:6px;border-bottom:1px solid var(--rule);break-after:avoid}
  h1,p,dd{overflow-wrap:anywhere}
  p{max-width:80ch;white-space:pre-line}
  .subtitle,figcaption,dt,.tile span{color:var(--muted)}
  .subtitle{margin:0 0 20px;max-width:none}
  .notice{max-width:none;padding:10px 14px;border-left:4px solid var(--warn);background:var(--warn-tint)}
  .tiles{display:grid;grid-template-columns:repeat(auto-fit,minmax(150px,1fr));gap:12px;margin:20px 0}
  .tile{padding:12px 16px;border:1px solid var(--rule);border-radius:8px;background:var(--tint)}
  .tile b{display:block;font-size:24px;font-weight:600}
  .tile span{display:block;font-size:13px}
  .row{display:grid;grid-template-columns:repeat(auto-fit,minmax(min(420px,100%),1fr));gap:0 16px}
  figure{margin:12px 0;break-inside:avoid}
  figure>svg{display:block;max-width:100%;height:auto}
  figcaption{font-size:13px;margin-top:4px;max-width:110ch}
  .scroll{overflow-x:auto;margin:12px 0}
  table{border-collapse:collapse;font-size:13.5px;font-variant-numeric:tabular-nums}
  th,td{padding:5px 10px;text-align:left;vertical-align:top;border-bottom:1px solid var(--rule)}
  th{vertical-align:bottom;font-weight:600;border-bottom-width:2px}
  td{max-width:44ch;white-space:pre-line;overflow-wrap:break-word}
  .number{text-align:right}td.number,td.short{white-space:nowrap}td.long{min-width:24ch}
  tbody tr:hover{background:var(--tint)}
  dl{display:grid;grid-template-columns:max-content 1fr;gap:4px 24px;font-size:14px}dd{margin:0}
  summary{cursor:pointer;font-weight:600;margin:12px 0}
  @media print{main{padding:0}.scroll{overflow:visible}table{font-size:10px}tr{break-inside:avoid}}`);

/** Even if some text were ever to pass unescaped, the browser would run and fetch nothing. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** The text of an .html file that needs no other file, no network and no script. */
export function page({ title, subtitle }: { title: string; subtitle?: string }, ...body: readonly Content[]): string {
  const head = tag(
    "head",
    {},
    tag("meta", { charset: "utf-8" }),
    tag("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    tag("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
    tag("title", {}, title),
    PAGE_STYLE,
    CHART_STYLE,
  );
  const main = tag("main", {}, tag("h1", {}, title), subtitle && tag("p", { class: "subtitle" }, subtitle), body);
  return `<!doctype html>\n${render(tag("html", { lang: "en" }, head, tag("body", {}, main)))}\n`;
}

export const section = (title: string, ...body: readonly Content[]): Markup =>
  tag("section", {}, tag("h2", {}, title), body);

export const paragraph = (...text: readonly Content[]): Markup => tag("p", {}, text);

/** Something that the reader must not miss. */
export const notice = (...text: readonly Content[]): Markup => tag("p", { class: "notice" }, text);

export const figure = (chart: Chart, caption?: string): Markup =>
  tag("figure", {}, svgElement(chart), caption && tag("figcaption", {}, caption));

/** Side by side where the window is wide enough. */
export const sideBySide = (...items: readonly Content[]): Markup => tag("div", { class: "row" }, items);

/** Hidden until the reader opens it. */
export const folded = (summary: string, ...body: readonly Content[]): Markup =>
  tag("details", {}, tag("summary", {}, summary), body);

type Labelled = readonly (readonly [label: string, value: string])[];

/** Headline figures. */
export const tiles = (items: Labelled): Markup =>
  tag(
    "div",
    { class: "tiles" },
    items.map(([label, value]) => tag("div", { class: "tile" }, tag("span", {}, label), tag("b", {}, value))),
  );

export const facts = (items: Labelled): Markup =>
  tag(
    "dl",
    {},
    items.map(([label, value]) => [tag("dt", {}, label), tag("dd", {}, value)]),
  );

/** Cells of up to this many characters stay on one line. */
const SHORT_CELL = 32;

/** A column whose cells all start like a number is set to the right. A missing cell shows as a dash. */
export function table(header: readonly string[], rows: readonly (readonly (string | number | undefined)[])[]): Markup {
  const styles = header.map((_, column) => {
    const texts = rows.map((row) => String(row[column] ?? ""));
    if (texts.some((text) => text.length > SHORT_CELL)) return { class: "long" };
    return { class: texts.every((text) => /^([-−+±]?[\d∞]|$)/.test(text)) ? "number" : "short" };
  });
  const line = (name: "th" | "td", cells: (typeof rows)[number]): Markup =>
    tag(
      "tr",
      {},
      styles.map((style, column) => tag(name, style, cells[column] ?? "–")),
    );
  const body = rows.map((row) => line("td", row));
  return tag(
    "div",
    { class: "scroll" },
    tag("table", {}, tag("thead", {}, line("th", header)), tag("tbody", {}, body)),
  );
}
