// The order of files and folders, as the people who named them count.

export function listSome(names: readonly string[], most = 6): string {
  const quoted = names.map((name) => `"${name}"`);
  return (quoted.length > most ? [...quoted.slice(0, most - 2), "…", quoted.at(-1)] : quoted).join(", ");
}

export const leavesFolder = (name: string): boolean =>
  /^([\\/]|[a-z]:)/i.test(name) || name.split(/[\\/]/).includes("..");

const EXTENSION = /\.(s\d+p|[a-z][a-z-]+\d?)$/;
/** What may be a sign, and a number with perhaps a point, a comma or a "p" for its decimal mark. */
const NUMBER = /(-{1,2}|\+|(?<!\p{L})(?:neg|minus|plus|m|p))?(?<!\d)(\d+)(?:(?<!\d[.,]\d+)([.,p])(\d+)(?![.,]?\d))?/gu;

interface Numeral {
  readonly mark: string;
  /** Whether the mark follows a letter or a digit, as the hyphen of "run-2" does. */
  readonly isJoined: boolean;
  readonly whole: string;
  readonly fraction?: string;
}

/** A name as its words, with # for each number, and those numbers. */
export interface NameKey {
  readonly pattern: string;
  readonly numbers: readonly number[];
}

function parse(name: string): { pattern: string; numerals: Numeral[] } {
  const plain = name
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\u2212\u2013]/g, "-");
  const extension = EXTENSION.exec(plain)?.[0] ?? "";
  const stem = plain.slice(0, plain.length - extension.length);
  const numerals: Numeral[] = [];
  const pattern = stem.replace(NUMBER, (_, mark = "", whole, __, fraction, at: number) => {
    numerals.push({ mark, isJoined: /[\p{L}\d]/u.test(stem[at - 1] ?? ""), whole, fraction });
    return "#";
  });
  return { pattern: pattern + extension, numerals };
}

/** The values of the numerals at one place in a series of names, each as one number or, like version 1.10, as two. */
function valuesOf(numerals: readonly Numeral[]): number[][] {
  const marks = new Set(numerals.map(({ mark }) => mark));
  // The hyphens of "run-1, run-2" and the letters of "m1, m2" are signs only beside names without them.
  const isNegative = ({ mark, isJoined }: Numeral): boolean =>
    /^(--|neg|minus)$/.test(mark) ||
    (mark === "-" && (!isJoined || (marks.size > 1 && !marks.has("--")))) ||
    (mark === "m" && marks.size > 1);
  const decimalOf = ({ whole, fraction = "" }: Numeral): number => Number(`${whole}.${fraction}`);
  const fractions = numerals.filter(({ fraction }) => fraction !== undefined);
  const isDecimal =
    new Set(fractions.map(decimalOf)).size ===
    new Set(fractions.map(({ whole, fraction }) => `${Number(whole)}.${fraction}`)).size;
  return numerals.map((numeral) => {
    const sign = isNegative(numeral) ? -1 : 1;
    return isDecimal ? [sign * decimalOf(numeral) + 0] : [sign * Number(numeral.whole), Number(numeral.fraction ?? 0)];
  });
}

/** Groups of names that differ only in their numbers, the largest first. */
export function seriesIn(names: readonly string[]): string[][] {
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const { pattern } = parse(name);
    if (!groups.get(pattern)?.push(name)) groups.set(pattern, [name]);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

/** Reads the numbers in each name beside those of its series, which show what is a sign and what a separator. */
export function keysOf(names: readonly string[]): NameKey[] {
  const keys = new Map<string, NameKey>();
  for (const series of seriesIn(names)) {
    const parsed = series.map(parse);
    const places = Math.min(...parsed.map(({ numerals }) => numerals.length));
    const values = Array.from({ length: places }, (_, place) =>
      valuesOf(parsed.map(({ numerals }) => numerals[place])),
    );
    for (const [at, name] of series.entries()) {
      keys.set(name, { pattern: parsed[at].pattern, numbers: values.flatMap((column) => column[at]) });
    }
  }
  return names.flatMap((name) => keys.get(name) ?? []);
}

/** Puts 2 before 10, −1 before −0.5, and 0.25 before 0.5. */
export function inNaturalOrder(names: readonly string[]): string[] {
  const { compare } = new Intl.Collator("en", { numeric: true });
  const keys = keysOf(names);
  const firstOf = new Map<string, string>();
  for (const [at, { pattern }] of keys.entries()) {
    if (compare(names[at], firstOf.get(pattern) ?? names[at]) <= 0) firstOf.set(pattern, names[at]);
  }
  const order = (a: number, b: number): number =>
    compare(firstOf.get(keys[a].pattern) ?? "", firstOf.get(keys[b].pattern) ?? "") ||
    keys[a].numbers.map((number, place) => number - keys[b].numbers[place]).find(Boolean) ||
    compare(names[a], names[b]);
  return [...names.keys()].sort(order).map((at) => names[at]);
}
