import { InputError } from "../../model/errors.js";
import { hertzIn } from "../../model/hertz.js";
import { refuseOver } from "../limits.js";
import { type ChooseParameter, FORMATS, type PairFormat, type Sweep } from "./sweep.js";

const MOST_PORTS = 64;
const NOISE_VALUES = 5;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

interface Line {
  readonly line: number;
  readonly words: string[];
}

interface Contents {
  readonly options?: Line;
  /** Version 2's keywords in lower case, each with its argument. */
  readonly keywords: ReadonlyMap<string, string>;
  readonly data: readonly Line[];
}

const bad = (place: string, cause: string, remedy = "Save the sweep again from the instrument."): InputError =>
  new InputError("BAD_TOUCHSTONE", `${place} ${cause}.`, remedy);

/** Some instruments follow the computer's locale, and write a decimal comma. */
export function toNumber(word: string, place: string): number {
  const text = word.replace(",", ".").replaceAll("\u2212", "-");
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  throw bad(
    place,
    `has ${JSON.stringify(word.slice(0, 30))} where a number belongs`,
    "Correct it, or start a remark with !.",
  );
}

function sortLines(text: string): Contents {
  const keywords = new Map<string, string>();
  const data: Line[] = [];
  let options: Line | undefined;
  let inData = true;
  for (const [at, whole] of text.split("\n").entries()) {
    const content = whole
      .split("!", 1)[0]
      .replace(/\p{Cc}/gu, " ")
      .trim();
    const [, keyword, argument] = /^\[([^\]]*)\](.*)$/.exec(content.toLowerCase()) ?? [];
    if (keyword !== undefined) {
      const name = keyword.trim().replace(/[\s_-]+/g, " ");
      keywords.set(name, argument.trim());
      inData = name === "network data";
    } else if (content.startsWith("#")) {
      options ??= { line: at + 1, words: content.slice(1).toLowerCase().match(/\S+/g) ?? [] };
    } else if (content !== "" && inData) {
      data.push({ line: at + 1, words: content.split(/[,;]?\s+|;/).filter(Boolean) });
    }
  }
  return { options, keywords, data };
}

/** The option line, such as "# MHz S DB R 50", has its words in any order. Those left out are GHz, S and MA. */
function readOptions(options: Line | undefined, source: string): { unitHz: number; format: PairFormat } {
  if (!options) {
    throw bad(
      source,
      "has no option line, so its units are unknown",
      'Put one such as "# GHz S MA R 50" above the data.',
    );
  }
  const place = `${source}, line ${options.line}`;
  let unitHz = 1e9;
  let format: PairFormat = FORMATS.ma;
  for (const word of options.words) {
    if (word === "ri" || word === "ma" || word === "db") format = FORMATS[word];
    else if (hertzIn(word)) unitHz = hertzIn(word) ?? unitHz;
    else if (/^[yzhg]$/.test(word)) throw bad(source, `holds ${word.toUpperCase()}-parameters`, "Save S-parameters.");
    else if (!/^(s|r|r?\(?[\d.,ej+-]+\)?)$/.test(word)) {
      throw bad(place, `has the unknown option "${word.slice(0, 30)}"`, 'An option line reads like "# GHz S MA R 50".');
    }
  }
  return { unitHz, format };
}

/** Which pair of a point holds each parameter. Rows come in turn, except that two ports give S21 before S12. */
function pairsByName(ports: number, keywords: Contents["keywords"]): Map<string, number> {
  const half = keywords.get("matrix format") ?? "full";
  const byColumn = ports === 2 && half === "full" && keywords.get("two port data order") !== "12_21";
  const name = (to: number, from: number): string => (ports > 9 ? `S${to}_${from}` : `S${to}${from}`);
  const pairs = new Map<string, number>();
  let at = 0;
  for (let row = 1; row <= ports; row++) {
    for (let column = half === "upper" ? row : 1; column <= (half === "lower" ? row : ports); column++, at++) {
      pairs.set(byColumn ? name(column, row) : name(row, column), at);
      if (half !== "full") pairs.set(name(column, row), at);
    }
  }
  return pairs;
}

/** A point starts a line. Version 1 keeps it on that line up to two ports, and noise data begins where the frequency falls. */
function gatherPoints({ data, keywords }: Contents, width: number, ports: number, source: string): Line[] {
  const wraps = ports > 2 || keywords.has("version");
  const points: Line[] = [];
  const firstOf = ({ line, words }: Line): number => toNumber(words[0], `${source}, line ${line}`);
  for (const next of data) {
    const last = points.at(-1);
    if (last && wraps && last.words.length < width) last.words.push(...next.words.slice(0, width));
    else if (last && last.words.length !== width) break;
    else if (last && ports === 2 && next.words.length === NOISE_VALUES && firstOf(next) <= firstOf(last)) break;
    else points.push({ line: next.line, words: [...next.words] });
    firstOf(next);
  }
  const last = points.at(-1);
  if (!last) throw bad(source, "holds no data");
  if (last.words.length === width) return points;
  throw bad(
    `${source}, line ${last.line}`,
    `starts a point that does not have the ${width} numbers of a ${ports}-port file`,
  );
}

/** Reads Touchstone 1 or 2. Version 1 states the number of ports only in the file's name, as in .s2p. */
export function parseTouchstone(text: string, source: string, choose: ChooseParameter): Sweep {
  const contents = sortLines(text);
  const { options, keywords } = contents;
  const { unitHz, format } = readOptions(options, source);
  const ports = Number(keywords.get("number of ports") ?? /\.s(\d+)p$/i.exec(source)?.[1]);
  if (!Number.isInteger(ports) || ports < 1) {
    throw bad(source, "does not say how many ports it has", "End its name in .s1p, .s2p or the like.");
  }
  refuseOver(MOST_PORTS, ports, "ports", source);
  if (keywords.has("mixed mode order")) throw bad(source, "holds mixed-mode parameters", "Save single-ended ones.");
  const pairs = pairsByName(ports, keywords);
  const points = gatherPoints(contents, 3 + 2 * Math.max(...pairs.values()), ports, source);
  const claimed = Number(keywords.get("number of frequencies") ?? points.length);
  if (claimed !== points.length) throw bad(source, `claims ${claimed} frequencies, but holds ${points.length}`);
  const parameter = choose([...pairs.keys()], source);
  const at = 1 + 2 * (pairs.get(parameter) ?? 0);
  const numberAt = ({ line, words }: Line, word: number): number => toNumber(words[word], `${source}, line ${line}`);
  return {
    source,
    parameter,
    frequenciesHz: points.map((point) => unitHz * numberAt(point, 0)),
    format,
    pairAt: (point) => [numberAt(points[point], at), numberAt(points[point], at + 1)],
  };
}
