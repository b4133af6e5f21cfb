import { InputError } from "../../model/errors.js";
import { LIMITS, refuseOver } from "../limits.js";
import { type ChooseParameter, FORMATS, type PairFormat, type Sweep } from "./sweep.js";
import { toNumber } from "./touchstone.js";

const PAIR_FORMATS: Readonly<Record<string, PairFormat>> = {
  RI: FORMATS.ri,
  MAGANGLE: FORMATS.ma,
  DBANGLE: FORMATS.db,
};

interface Line {
  readonly place: string;
  readonly words: readonly string[];
}

/** A file may hold several packages. Each declares its arrays, and then gives them in that order. */
interface Package {
  readonly variables: Line[];
  readonly declared: Line[];
  readonly arrays: Line[][];
  readonly frequenciesHz: number[];
}

const bad = (place: string, cause: string, remedy = "Save the sweep again from the instrument."): InputError =>
  new InputError("BAD_CITI", `${place} ${cause}.`, remedy);

export const isCiti = (text: string): boolean => /^\s*CITIFILE\b/im.test(text.slice(0, 2 ** 12));

function addSegment({ frequenciesHz }: Package, { place, words }: Line): void {
  const [startHz, stopHz, points] = [1, 2, 3].map((at) => toNumber(words[at] ?? "", place));
  refuseOver(LIMITS.tableRows, frequenciesHz.length + points, "points", place);
  for (let at = 0; at < points; at++) frequenciesHz.push(startHz + (at * (stopHz - startHz)) / Math.max(1, points - 1));
}

function packagesOf(text: string, source: string): Package[] {
  const packages: Package[] = [];
  let within: string | undefined;
  for (const [at, whole] of text.split("\n").entries()) {
    const content = whole.split("!", 1)[0].trim().toUpperCase();
    const line = { place: `${source}, line ${at + 1}`, words: content.split(within === "BEGIN" ? /[\s,]+/ : /\s+/) };
    const [keyword] = line.words;
    if (keyword === "CITIFILE") packages.push({ variables: [], declared: [], arrays: [], frequenciesHz: [] });
    const current = packages.at(-1);
    if (!current || /^(#|COMMENT|$)/.test(content)) continue;
    if (/^(\w+_)?END$/.test(keyword)) within = undefined;
    else if (within === "BEGIN") current.arrays.at(-1)?.push(line);
    else if (within === "VAR_LIST_BEGIN") current.frequenciesHz.push(toNumber(keyword, line.place));
    else if (keyword === "SEG") addSegment(current, line);
    else if (keyword === "VAR") current.variables.push(line);
    else if (keyword === "DATA") current.declared.push(line);
    else if (/^(\w+_)?BEGIN$/.test(keyword)) {
      within = keyword;
      if (keyword === "BEGIN") current.arrays.push([]);
    }
  }
  if (within) throw bad(source, `has ${within} with no END, so it was cut short`, "Copy or save it again.");
  return packages;
}

/** Reads the CITIfile format of Keysight's analysers and of ADS. */
export function parseCiti(text: string, source: string, choose: ChooseParameter): Sweep {
  const traces = packagesOf(text, source).flatMap((owner) =>
    owner.declared.flatMap(({ words }, at) => {
      const name = words
        .slice(1, -1)
        .join("")
        .replace(/^S\[(\d),(\d)\]$/, "S$1$2")
        .replace(/^S\[(\d+),(\d+)\]$/, "S$1_$2");
      const format = PAIR_FORMATS[words[words.length - 1]];
      return format ? { name, format, owner, lines: owner.arrays[at] ?? [] } : [];
    }),
  );
  if (traces.length === 0) throw bad(source, "has no DATA in the format RI, MAGANGLE or DBANGLE");
  const parameter = choose([...new Set(traces.map(({ name }) => name))], source);
  const [{ format, owner, lines }, ...others] = traces.filter(({ name }) => name === parameter);
  const { variables, frequenciesHz } = owner;
  if (others.length > 0)
    throw bad(source, `is ambiguous: it holds ${parameter} ${others.length + 1} times`, "Save one sweep to a file.");
  if (variables.length !== 1 || !/^F(REQ|$)/.test(variables[0].words[1] ?? "")) {
    throw bad(
      source,
      `sweeps ${variables.map(({ words }) => words[1]).join(" and ") || "nothing"}`,
      "Save one sweep of frequency to a file.",
    );
  }
  const claimed = Number(variables[0].words.at(-1));
  if (frequenciesHz.length !== claimed || lines.length !== claimed || claimed === 0) {
    throw bad(
      source,
      `claims ${claimed} points, but lists ${frequenciesHz.length} frequencies and ${lines.length} values of ${parameter}`,
    );
  }
  const pairAt: Sweep["pairAt"] = (point) => {
    const { place, words } = lines[point];
    if (words.length !== 2) throw bad(place, "does not have the two numbers of a point");
    return [toNumber(words[0], place), toNumber(words[1], place)];
  };
  return { source, parameter, frequenciesHz, format, pairAt };
}
