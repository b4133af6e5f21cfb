// What instruments and field solvers call their columns.
import { hertzIn } from "../../model/hertz.js";

export type Part = "real" | "imaginary" | "magnitude" | "phase" | "unnamed";

export interface Heading {
  /** "S21", or "" where the column names none. */
  readonly parameter: string;
  /** All that tells its trace from others, such as "TRC1_S21". */
  readonly label: string;
  readonly part?: Part;
  readonly decibels?: boolean;
  readonly radians?: boolean;
}

const FREQUENCY =
  /^(?:f|freq(?:uency|uencies|uenz)?|stimulus)\.?[\s_/]*(?:in\s)?[([]?\s*([kmgt]?hz)?\s*[)\]]?$|^[([]?([kmgt]?hz)[)\]]?$/i;
/** S21, S2,1, S[2,1], S(2,1) and S_21; then HFSS's S(rx,tx). */
const NUMBERED = /S[_ ]?[([]?(?:(\d+)\s?[,_]\s?(\d+)|(\d)(\d))(?!\d)[)\]]?/i;
const NAMED = /\bSt?\(([^()]+,[^()]+)\)/;
const WORDS = {
  real: /^(re|real|i)$/,
  imaginary: /^(im|imag|imaginary|q)$/,
  decibels: /^(db[m\d]*|log|logmag|mlog|decibels?)$/,
  linear: /^(lin|linear|linmag|mlin|abs|u)$/,
  magnitude: /^(mag|magn|magnitude|amp|ampl|amplitude|gain)$/,
  radians: /^(rad|radians?)$/,
  degrees: /^(deg|degs|degrees?|°)$/,
  phase: /^(phase|phas|pha|ph|ang|cang|angle|arg|phi|unwrapped)$/,
  unnamed: /^(formatted)$/,
  filler: /^(part|in|data|value)$/,
};
/** Keysight's "(MAG)", Rohde & Schwarz's "mag:", HFSS's "mag(" and "|S21|" are linear. A plain "Mag" may not be. */
const LINEAR = /\(MAG\)|^mag[:(]|\|/;

export const isFrequency = (cell: string): boolean => FREQUENCY.test(cell.normalize("NFKC"));

/** The hertz in the unit of a frequency column, if it names one. */
export const unitOfFrequency = (cell: string): number | undefined =>
  hertzIn(FREQUENCY.exec(cell.normalize("NFKC"))?.slice(1).find(Boolean) ?? "");

export function headingOf(typed: string): Heading {
  const cell = typed.replaceAll("º", "°").normalize("NFKC");
  const named = NAMED.exec(cell);
  const numbered = named && !/^[\d\s,]+$/.test(named[1]) ? null : NUMBERED.exec(cell);
  const ports = numbered?.slice(1).filter(Boolean) ?? [];
  const parameter = numbered
    ? `S${ports.join(ports.join("").length > 2 ? "_" : "")}`
    : (named?.[0].replaceAll(" ", "").toUpperCase() ?? "");
  const rest = cell.replace(numbered?.[0] ?? named?.[0] ?? /$/, " ").replaceAll("dB", " db");
  const words =
    rest
      .replace(/(?<=[a-z])(?=[A-Z])/g, " ")
      .toLowerCase()
      .match(/[\p{L}\d]+|°/gu) ?? [];
  const has = (kind: keyof typeof WORDS): boolean => words.some((word) => WORDS[kind].test(word));
  const others = words.filter((word) => !Object.values(WORDS).some((pattern) => pattern.test(word)));
  const names = { parameter, label: [...others, parameter].filter(Boolean).join("_").toUpperCase() };
  if (has("phase") || has("radians") || has("degrees")) {
    const radians = has("radians") ? true : has("degrees") || cell.startsWith("ang:") ? false : undefined;
    return { ...names, part: "phase", radians };
  }
  if (has("decibels")) return { ...names, part: "magnitude", decibels: true };
  if (has("linear") || LINEAR.test(cell)) return { ...names, part: "magnitude", decibels: false };
  return { ...names, part: (["magnitude", "imaginary", "real", "unnamed"] as const).find(has) };
}
