import { z } from "zod";
import { formatHz } from "../hertz.js";

/** The lower and the upper edge, in hertz. */
export type Band = readonly [number, number];

/** Neighbouring hops share this much of their band, so that each is checked against the next. */
const OVERLAP = 0.2;
const MOST_HOPS = 1024;
const MOST_PARTS_NAMED = 4;

const frequency = z.number().min(1e6).max(1e13);
const band = z
  .tuple([frequency, frequency])
  .readonly()
  .refine(([low, high]) => low < high, "hertz, with the lower edge first");

export const ofdmSection = z.strictObject({
  /** The middle of the band, or of all hops. Hops that are given by their edges need none. */
  carrierHz: frequency.optional(),
  subcarriers: z.int().min(4).max(65_536),
  spacingHz: z.number().min(1).max(1e10),
  hopsHz: z
    .array(frequency)
    .min(2)
    .max(MOST_HOPS)
    .readonly()
    .refine((hops) => hops.every((hz, i) => i === 0 || hz > hops[i - 1]), "carriers that rise")
    .optional(),
  /** In place of `hopsHz`: a width around the carrier, two edges, or all that the boards can do. */
  spanHz: z
    .union(
      [frequency, band, z.literal("board")],
      'hertz: a width such as 400e6, edges such as [5.2e9, 5.6e9], or "board"',
    )
    .optional(),
  avoidHz: z.array(band).max(100).readonly().optional(),
});
type Written = z.output<typeof ofdmSection>;

/** The band as the rest of rislab reads it: a span has become its list of hops. */
export interface Ofdm {
  carrierHz: number;
  subcarriers: number;
  spacingHz: number;
  /** The carrier of each hop, rising. Absent on a bench that stays on `carrierHz`. */
  hopsHz?: readonly number[];
}

/** A wrong key, with words that complete the sentence "expected …". */
export interface Objection {
  readonly key: keyof Written;
  readonly expected: string;
}

export const formatBand = (band: Band): string => band.map((hz) => formatHz(Number(hz.toPrecision(6)))).join(" to ");

const widthOf = ({ subcarriers, spacingHz }: Written): number => subcarriers * spacingHz;
const middleOf = (rising: readonly number[]): number => (rising[0] + rising[rising.length - 1]) / 2;

/** From the lower edge of the first hop to the upper edge of the last. */
export function occupiedBand(ofdm: Ofdm): Band {
  const carriers = ofdm.hopsHz ?? [ofdm.carrierHz];
  return [carriers[0] - widthOf(ofdm) / 2, carriers[carriers.length - 1] + widthOf(ofdm) / 2];
}

/** The spectrum that the pilots take, with any gaps, to complete a sentence. */
export function describeBand(ofdm: Ofdm): string {
  const { hopsHz } = ofdm;
  if (!hopsHz) return formatBand(occupiedBand(ofdm));
  const widthHz = widthOf(ofdm);
  const gaps = hopsHz.slice(1).map((hz, i): Band => [hopsHz[i] + widthHz / 2, hz - widthHz / 2]);
  const parts = without(
    occupiedBand(ofdm),
    gaps.filter(([from, to]) => from < to),
  );
  const taken =
    parts.length > MOST_PARTS_NAMED
      ? `parts of ${formatBand(occupiedBand(ofdm))}`
      : parts.map(formatBand).join(" and ");
  return `${taken}, in ${hopsHz.length} hops of ${formatHz(widthHz)}`;
}

function without(span: Band, avoided: readonly Band[]): Band[] {
  const cut = (free: Band[], [from, to]: Band): Band[] =>
    free
      .flatMap(([low, high]): Band[] => [
        [low, Math.min(high, from)],
        [Math.max(low, to), high],
      ])
      .filter(([low, high]) => low < high);
  return avoided.reduce(cut, [span]);
}

/**
 * As many hops as fit into each free part of the span, in its middle. All carriers lie whole subcarriers apart, so
 * that overlapping hops measure the same frequencies. It stops counting just past the limit.
 */
function hopsOver(ofdm: Written, span: Band): number[] {
  const { subcarriers, spacingHz, avoidHz = [] } = ofdm;
  const [middleHz, halfHz] = [middleOf(span), widthOf(ofdm) / 2];
  const step = Math.floor((1 - OVERLAP) * subcarriers);
  return without(span, avoidHz).flatMap(([low, high]) => {
    const first = Math.ceil((low + halfHz - middleHz) / spacingHz);
    const room = Math.floor((high - halfHz - middleHz) / spacingHz) - first;
    const start = first + Math.floor((room % step) / 2);
    const length = Math.min(MOST_HOPS + 1, Math.floor(room / step) + 1);
    return Array.from({ length }, (_, hop) => middleHz + (start + hop * step) * spacingHz);
  });
}

function spanned(ofdm: Written, spanHz: number | Band | "board", boardBand?: Band): Written | Objection {
  const { carrierHz } = ofdm;
  if (ofdm.hopsHz) return { key: "spanHz", expected: "either this or ofdm.hopsHz" };
  let span = spanHz === "board" ? boardBand : spanHz;
  if (span === undefined) return { key: "spanHz", expected: "a width or two edges, as no board here states its band" };
  if (typeof span === "number") {
    if (carrierHz === undefined) return { key: "carrierHz", expected: "the middle of ofdm.spanHz" };
    span = [carrierHz - span / 2, carrierHz + span / 2];
  }
  if (carrierHz !== undefined && (carrierHz < span[0] || carrierHz > span[1])) {
    return { key: "carrierHz", expected: `none, or one within ofdm.spanHz, ${formatBand(span)}` };
  }
  const hopsHz = hopsOver(ofdm, span);
  if (hopsHz.length >= 2 && hopsHz.length <= MOST_HOPS) return { ...ofdm, carrierHz: middleOf(hopsHz), hopsHz };
  const outside = ofdm.avoidHz ? " outside ofdm.avoidHz" : "";
  return { key: "spanHz", expected: `room for 2 to ${MOST_HOPS} hops of ${formatHz(widthOf(ofdm))}${outside}` };
}

/**
 * Lists the hops of a span, and holds the keys against each other.
 *
 * @param boardBand where all the boards work, if they say
 */
export function completeOfdm(written: Written, boardBand?: Band): Ofdm | Objection {
  const listed = written.spanHz === undefined ? written : spanned(written, written.spanHz, boardBand);
  if ("expected" in listed) return listed;
  const { subcarriers, spacingHz, hopsHz, avoidHz = [], carrierHz = hopsHz && middleOf(hopsHz) } = listed;
  if (carrierHz === undefined) return { key: "carrierHz", expected: "a number" };
  const ofdm = { carrierHz, subcarriers, spacingHz, ...(hopsHz && { hopsHz }) };
  const key = written.spanHz === undefined ? (hopsHz ? "hopsHz" : "carrierHz") : "spanHz";
  const [halfHz, [lowHz, highHz]] = [widthOf(ofdm) / 2, occupiedBand(ofdm)];
  if (lowHz <= 0) return { key, expected: "hertz, and more than half the bandwidth (subcarriers × spacingHz)" };
  if (hopsHz && Math.abs(carrierHz - middleOf(hopsHz)) > halfHz) {
    return { key: "carrierHz", expected: `the middle of ofdm.hopsHz, ${formatHz(middleOf(hopsHz))}` };
  }
  if (hopsHz && boardBand && (lowHz < boardBand[0] || highHz > boardBand[1])) {
    const [allowed, taken] = [formatBand(boardBand), formatBand([lowHz, highHz])];
    return { key, expected: `hops within the board's band, ${allowed}, but these take ${taken}` };
  }
  const entered = avoidHz.find(([from, to]) =>
    (hopsHz ?? [carrierHz]).some((hz) => hz + halfHz > from && hz - halfHz < to),
  );
  return entered ? { key, expected: `nothing from ${formatBand(entered)}, which is in ofdm.avoidHz` } : ofdm;
}
