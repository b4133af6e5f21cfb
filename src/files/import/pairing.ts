import { basename, dirname, resolve, sep } from "node:path";
import { InputError } from "../../model/errors.js";
import { counted } from "../../model/words.js";
import { checkSurveyCount, type SurveyPoint } from "../formats/survey.js";
import { keysOf, listSome } from "../names.js";

const BY_ORDER =
  'Give the survey a column "name" with those names or, if its rows are in the bursts\' order, pass --by-order.';

export interface PairingRules {
  /** The user says that the rows are in the order of the bursts, whatever their names. */
  readonly byOrder?: boolean;
  /** Whether the user set the order of the sources, or typed them in another than they now have. */
  readonly order?: "given" | "changed";
  /** Of bursts, where it is known. */
  readonly count?: number;
}

const stemOf = (name: string): string => name.replace(/\.(mat|np[yz]|sigmf[\w.-]*)$/i, "").replace(/[\\/]+$/, "");
const lower = (name: string): string => stemOf(name).normalize("NFKC").toLowerCase().replaceAll("\\", "/");
/** "P 01" and "p1" are one name. */
const loose = (name: string): string =>
  lower(name)
    .replace(/[\s_]+|-(?!\d)/g, "")
    .replace(/(?<![\d.,])0+(?=\d)/g, "");

/** Each source by the part of its path that is its own. */
export function shortNames(sources: readonly string[]): string[] {
  const parts = sources.map((source) => resolve(source).split(sep));
  let shared = 0;
  while (parts.every((own) => own.length > shared + 1 && own[shared] === parts[0][shared])) shared++;
  return parts.map((own) => own.slice(shared).join("/"));
}

/** The number by which each name differs from the others of one series. */
function numbersOf(names: readonly string[]): number[] | undefined {
  const keys = keysOf(names);
  const place = keys[0].numbers.findIndex((number, at) => keys.some(({ numbers }) => numbers[at] !== number));
  const numbers = keys.map((key) => key.numbers[place]);
  const isSeries = keys.every(({ pattern }) => pattern === keys[0].pattern) && place >= 0;
  return isSeries && new Set(numbers).size === names.length ? numbers : undefined;
}

/** Whether the names have an order of their own, like P1, P2, P3 or A, B, C. */
const isCounted = (names: readonly string[]): boolean =>
  numbersOf(names) !== undefined ||
  new Set(names.map((name) => stemOf(name).replace(/(?<!\p{L})\p{L}$/u, "#"))).size === 1;

/** The rows that each source is named in, by the first spelling that names them all, or else the one that names most. */
function rowsByName(points: readonly SurveyPoint[], sources: readonly string[]): SurveyPoint[][] {
  const short = shortNames(sources);
  const views = [
    short,
    sources,
    short.map((name) => basename(name)),
    sources.map((source) => basename(dirname(resolve(source)))),
  ];
  const spellings = views.flatMap((names) => [lower, loose].map((keyOf) => ({ keys: names.map(keyOf), keyOf })));
  const numbers = points.length === sources.length ? numbersOf(short) : undefined;
  if (numbers) spellings.push({ keys: numbers.map(String), keyOf: (name) => String(Number(name)) });
  const matches = spellings
    .filter(({ keys }) => new Set(keys).size === keys.length)
    .map(({ keys, keyOf }) => {
      const rows = new Map(keys.map((key): [string, SurveyPoint[]] => [key, []]));
      for (const point of points) if (point.name) rows.get(keyOf(point.name))?.push(point);
      return [...rows.values()];
    });
  const named = (rows: readonly SurveyPoint[][]): number => rows.filter((own) => own.length > 0).length;
  return matches.reduce(
    (best, rows) => (named(rows) > named(best) ? rows : best),
    sources.map(() => []),
  );
}

/** Gives each burst its row of a survey: by name where the survey has names, and by order only where that is beyond doubt. */
export class Pairing {
  readonly by: "name" | "order" = "order";
  /** For each source, where rows go by source and not by burst. */
  private readonly rows?: readonly (readonly SurveyPoint[])[];
  private readonly taken: number[];
  private total = 0;

  constructor(
    private readonly points: readonly SurveyPoint[],
    private readonly path: string,
    private readonly sources: readonly string[],
    { byOrder, order, count }: PairingRules,
  ) {
    this.taken = sources.map(() => 0);
    const short = shortNames(sources);
    const several = new Set(sources).size > 1;
    const hasNames = !byOrder && points.some(({ name }) => name);
    const rows = hasNames && (several || count === 1) ? rowsByName(points, sources) : [];
    const unnamed = short.filter((_, source) => !rows[source]?.length);
    if (unnamed.length === 0) [this.by, this.rows] = ["name", rows];
    else if (hasNames && several) {
      const names = listSome(points.flatMap(({ name }) => name ?? []));
      throw this.doubt(`has no row for ${listSome(unnamed)}: its names are ${names}`, BY_ORDER);
    } else if (several && order === "changed") {
      const remedy = 'Pass --as-given if the rows are in the order typed, or give them those names in a column "name".';
      throw this.doubt(
        `goes by order, but ${listSome(short)} were typed in another order than their names have`,
        remedy,
      );
    } else if (several && !byOrder && order !== "given" && !isCounted(short)) {
      throw this.doubt(`has no names, and ${listSome(short)} have no order of their own`, BY_ORDER);
    } else if (several && points.length === sources.length) this.rows = points.map((point) => [point]);
    if (count !== undefined && !this.rows) checkSurveyCount(points, path, count, "the import");
  }

  /** The row of the next burst. A source with one row has it for all its bursts. */
  next(source: number): SurveyPoint | undefined {
    const [own, within, index] = [this.rows?.[source], this.taken[source]++, this.total++];
    return own ? own.at(own.length === 1 ? 0 : within) : this.points.at(index);
  }

  /** Refuses a pairing that did not come out even. */
  finish(): void {
    const { points, rows, taken } = this;
    if (!rows) checkSurveyCount(points, this.path, this.total, "the import");
    const hasSpare = (rows?.flat().length ?? 0) < points.length;
    const odd =
      rows?.findIndex(
        ({ length }, source) => length !== taken[source] && (length > 1 || (hasSpare && taken[source] > 1)),
      ) ?? -1;
    if (odd < 0 || !rows) return;
    const cause = `has ${counted(rows[odd].length, "row")} for ${this.sources[odd]}, which holds ${counted(taken[odd], "burst")}`;
    throw this.doubt(cause, "Give each burst one row, or pass --by-order if the names mean something else.");
  }

  private doubt(cause: string, remedy: string): InputError {
    return new InputError("BAD_SURVEY", `${this.path} ${cause}.`, remedy);
  }
}
