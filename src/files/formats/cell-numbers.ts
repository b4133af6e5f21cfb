import { InputError } from "../../model/errors.js";

const LONGEST_NUMBER = 100;

/** Without what spreadsheets put around a number: a text mark, typographic minus signs, spaces between thousands. */
function plain(cell: string): string {
  if (cell.length > LONGEST_NUMBER) return "";
  if (/^[\w.,+-]*$/.test(cell)) return cell;
  return cell
    .normalize("NFKC")
    .replace(/^'|^="(.*)"$/, "$1")
    .replace(/[\u2212\u2010-\u2014]/g, "-")
    .replace(/(?<=\d)[ '\u2019](?=\d{3}(\D|$))|(?<=^[+-]) /g, "");
}

const SIMPLE = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** One mark before exactly three digits: 1,234 is a thousand times more in London than in Berlin. */
const TWO_READINGS = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;
const GROUPED = /^[+-]?[1-9]\d{0,2}((,\d{3})+(\.\d*)?|(\.\d{3})+(,\d*)?)$/;

export const isNumber = (cell: string): boolean => SIMPLE.test(plain(cell)) || GROUPED.test(plain(cell));

/**
 * Makes the reader of a table's numbers, with decimal points or commas. A number with two readings follows the others;
 * where they do not settle it, the reader throws.
 *
 * @param cells all the cells that will be read
 * @param small whether a value in the thousands is out of the question
 * @returns a function of a cell and of words that say where it is
 */
export function numberReader(
  { source, separator }: { readonly source: string; readonly separator: string },
  cells: readonly string[],
  small = false,
): (cell: string, place: string) => number {
  const marks = new Set<string>();
  for (const text of cells.map(plain)) {
    const settles = SIMPLE.test(text) ? !TWO_READINGS.test(text) : /,.*\.|\..*,/.test(text);
    const mark = settles && /[.,](?=[^.,]*$)/.exec(text)?.[0];
    if (mark) marks.add(mark);
  }
  const usual = small ? [".", ","] : [separator === ";" ? "," : "."];
  const decimalMarks = marks.size === 0 ? usual : marks.size === 1 ? [...marks] : [];
  return (cell, place) => {
    const text = plain(cell);
    const mark = /[.,]/.exec(text)?.[0] ?? "";
    if (TWO_READINGS.test(text) && !decimalMarks.includes(mark)) {
      throw new InputError(
        "AMBIGUOUS_NUMBER",
        `${source}, ${place}: "${cell}" is ambiguous, as it can mean ${text.replace(mark, ".")} or ${text.replace(mark, "")}.`,
        "Save the numbers with one kind of decimal mark and no thousands separator.",
      );
    }
    const ungrouped = !SIMPLE.test(text) && GROUPED.test(text) ? text.replaceAll(mark, "") : text;
    const value = SIMPLE.test(ungrouped) ? Number(ungrouped.replace(",", ".")) : Number.NaN;
    if (Number.isFinite(value)) return value;
    const seen = cell === "" ? "is missing" : `is ${JSON.stringify(cell.slice(0, 40))}, which is not a number`;
    throw new InputError("BAD_NUMBER", `${source}, ${place} ${seen}.`, "Correct that cell, or delete its row.");
  };
}
