import { listSome } from "../names.js";
import { badSurvey, type LengthUnit, unitOf, wordsOf } from "./survey-units.js";
import type { Table } from "./table.js";

export const AXES = ["x", "y", "z"] as const;
const HEIGHT = /^(z|h|u|up|el|elev|elevation|height|ht|level|rl|alt|altitude|hohe|hoehe)$/;
/** The names of the three axes, the likelier first: plain, Vicon's translations, a total station's, and plain with a height. */
const NAMINGS: readonly (readonly RegExp[])[] = [
  [/^x$/, /^y$/, /^z$/],
  [/^tx$/, /^ty$/, /^tz$/],
  [/^(e|east|eastings?|ost|ostwert|rechtswert)$/, /^(n|north|northings?|nord|nordwert|hochwert)$/, HEIGHT],
  [/^x$/, /^y$/, HEIGHT],
];
const FILLER =
  /^(pos|position|coord|coords|coordinates?|axis|ue|rx|receiver|true|truth|grid|local|ortho|orthometric|point|in)$/;
const NOT_A_PLACE =
  /^(rot|rotation|quat|quaternion|q|euler|vel|velocity|v|acc|acceleration|err|error|sd|std|sigma|delta|d|force)$/;

/** Room for a thousand markers, and for a heading that names its body, its axis and its unit. */
const [MOST_COLUMNS, LONGEST_HEADING] = [4096, 200];

export interface Column {
  readonly index: number;
  readonly unit?: LengthUnit;
}

/** A header such as "X (m)", "pos x in cm", "wand:x" or "x error", in parts. */
interface Heading extends Column {
  /** The words before the axis. */
  readonly body: string;
  readonly isPlain: boolean;
  /** Whether nothing but a unit follows the axis. */
  readonly isExact: boolean;
}

function headingOf(all: readonly string[], index: number, names: RegExp): Heading | undefined {
  // Surveyors call north x, so "X (northing)" goes by its word.
  const words = all.some((word) => /^(east|north)(ing)?$/.test(word))
    ? all.filter((word) => !/^[xyen]$/.test(word))
    : all;
  const at = words.findIndex((word) => names.test(word));
  if (at < 0) return undefined;
  const before = words.slice(0, at);
  const after = words
    .slice(at + 1)
    .filter(
      (word, place, rest) => !names.test(word) && (!FILLER.test(word) || (word === "in" && place === rest.length - 1)),
    );
  if (before.some((word) => NOT_A_PLACE.test(word))) return undefined;
  const unit = unitOf(after);
  const body = before.filter((word) => !/^pos(ition)?$/.test(word)).join(" ");
  return {
    index,
    unit,
    body,
    isPlain: before.every((word) => FILLER.test(word)),
    isExact: after.length === 0 || !!unit,
  };
}

/** For each naming, the headings of each axis. */
function headingsOf(header: readonly string[]): Heading[][][] {
  const cells = header.length <= MOST_COLUMNS ? header : [];
  const words = cells.map((cell) => wordsOf(cell.slice(0, LONGEST_HEADING).replace(/^([xyz])([cm]?m)$/i, "$1 $2")));
  return NAMINGS.map((naming) =>
    naming.map((names) => words.flatMap((own, index) => headingOf(own, index, names) ?? [])),
  );
}

const completeNaming = (header: readonly string[]): Heading[][] | undefined =>
  headingsOf(header).find((axes) => {
    const exact = axes.map((headings) => headings.filter(({ isExact }) => isExact));
    const bodies = exact.map((headings) => new Set(headings.map(({ body, isPlain }) => (isPlain ? "" : body))));
    return [...bodies[0]].some((body) => bodies.every((others) => others.has(body)));
  });

export const namesAllAxes = (cells: readonly string[]): boolean =>
  cells.length >= 3 && completeNaming(cells) !== undefined;

const plainHeadings = (header: readonly string[]): Heading[][] | undefined =>
  headingsOf(header)
    .map((axes) => axes.map((headings) => headings.filter(({ isPlain }) => isPlain)))
    .find((axes) => axes.filter((headings) => headings.length > 0).length >= 2);

export const namesSomeAxes = (cells: readonly string[]): boolean => plainHeadings(cells) !== undefined;

/** What a motion-capture export says above each column: whose it is, and whether it is a position. */
function bodiesAbove({ header, titles }: Table): { name: string; isPlace: boolean; isMarker: boolean }[] | undefined {
  const rows = titles.map(({ cells }) => cells).filter((cells) => cells.some(Boolean));
  const rowWith = (pattern: RegExp): readonly string[] | undefined =>
    rows.findLast((cells) => cells.slice(2).some((cell) => pattern.test(cell)));
  const [kinds, types] = [rowWith(/^position$/i), rowWith(/^(rigid body|marker|bone)( marker)?$/i)];
  if (kinds) {
    const names =
      rows.find((cells) => cells.slice(0, 2).includes("Name")) ?? (types && rows[rows.indexOf(types) + 1]) ?? [];
    return header.map((_, column) => ({
      name: names[column] ?? "",
      isPlace: /^position$/i.test(kinds[column] ?? ""),
      isMarker: /marker/i.test(types?.[column] ?? ""),
    }));
  }
  // Vicon names a body once, over its first column.
  const names = rows.at(-1);
  if (names?.[0] !== "" || !/^frame/i.test(header[0])) return undefined;
  let name = "";
  return header.map((_, column) => {
    name = names[column]?.replace(/^Global Angle /, "") || name;
    return { name, isPlace: true, isMarker: false };
  });
}

/** The headings of the body that is wanted, or of the only one. */
function ofBody(table: Table, axes: readonly (readonly Heading[])[], wanted?: string): Heading[][] {
  const above = bodiesAbove(table);
  const places = axes.map((headings) =>
    headings
      .filter(({ index, isExact }) => isExact && (above?.[index].isPlace ?? true))
      .map((heading) => ({ ...heading, body: above?.[heading.index].name ?? heading.body })),
  );
  if (wanted === undefined && !above && places.every((headings) => headings.some(({ isPlain }) => isPlain))) {
    return places.map((headings) => headings.filter(({ isPlain }) => isPlain));
  }
  const whole = places[0].filter(({ body }) =>
    places.every((headings) => headings.some((other) => other.body === body)),
  );
  const bodiesWhere = (test: (heading: Heading) => boolean): string[] => [
    ...new Set(whole.filter(test).map(({ body }) => body)),
  ];
  const isWanted = (name: string): boolean => wordsOf(name).join("") === wordsOf(wanted ?? "").join("");
  const tests: ((heading: Heading) => boolean)[] =
    wanted === undefined
      ? [({ index }) => !above?.[index].isMarker, () => true]
      : [({ body }) => isWanted(body), ({ body }) => body.split(":").some(isWanted)];
  const found = tests.map(bodiesWhere).find((bodies) => bodies.length > 0) ?? [];
  if (found.length === 1) return places.map((headings) => headings.filter(({ body }) => body === found[0]));
  const names = found.length > 0 ? found : bodiesWhere(({ body }) => body !== "");
  if (names.length === 0) throw badSurvey(table.source, " names no body", "Leave out --body.");
  const held = ` has the positions of ${listSome(names, 12)}${found.length === 0 ? `, but not of "${wanted}"` : ""}`;
  throw badSurvey(
    table.source,
    held,
    "Name the one on the receiver's antenna with --body, or in a plan with surveyBody.",
  );
}

/** The columns of x, y and z, as the file means them. East is x and north is y. */
export function findColumns(table: Table, body?: string): Column[] {
  const { source, header } = table;
  const complete = completeNaming(header);
  const axes = complete ? ofBody(table, complete, body) : (plainHeadings(header) ?? []);
  const names = (columns: readonly Column[]): string => columns.map(({ index }) => `"${header[index]}"`).join(" and ");
  return AXES.map((axis, at) => {
    const found = axes[at].filter(({ isExact }) => isExact);
    if (found.length === 1) return found[0];
    if (found.length > 1) {
      throw badSurvey(source, ` is ambiguous: ${names(found)} could each be ${axis}`, "Rename or delete all but one.");
    }
    if (axes[at].length > 0) {
      throw badSurvey(
        source,
        `: the unit of ${names(axes[at])} is unknown`,
        `Write ${axis} alone, or with m, cm, mm, in or ft.`,
      );
    }
    throw badSurvey(
      source,
      ` has no column ${axis}: its header is ${header.join(", ").slice(0, 200)}`,
      "It needs columns x, y and z, or easting, northing and elevation.",
    );
  });
}
