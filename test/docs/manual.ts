import { readdirSync, readFileSync } from "node:fs";
import { packagePath } from "../../src/files/package.js";

const FENCE = /^```(.*)\n([\s\S]*?)^```$/gm;

/** A Markdown file as its fenced blocks and the prose around them. */
export function readPage(path: string) {
  const text = readFileSync(packagePath(path), "utf8");
  const prose = text.replace(FENCE, "");
  const blocks = [...text.matchAll(FENCE)].map(([, kind, body]) => ({ kind: kind.trim(), body }));
  const spans = [...prose.matchAll(/`([^`]+)`/g)].map(([, code]) => code.replace(/\s+/g, " "));
  return { path, prose, blocks, spans };
}

const pagesIn = (folder: string) => readdirSync(packagePath(folder)).filter((name) => name.endsWith(".md"));

const within = (folder: string) => pagesIn(folder).map((name) => `${folder}/${name}`);

export const PAGES = [...pagesIn("."), ...within("docs"), ...within("examples")].map(readPage);

/** The cells of each table row. */
export const rowsOf = (prose: string) =>
  [...prose.matchAll(/^\|(.*)\|$/gm)].map(([, row]) => row.split(/(?<!\\)\|/).map((cell) => cell.trim()));
