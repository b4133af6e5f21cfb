import { InputError } from "../../model/errors.js";
import { figures } from "../../model/words.js";

/** What the two numbers of a point are. Each is absent where the file does not say. */
export interface PairFormat {
  /** Magnitude and phase, or else real and imaginary parts. */
  readonly polar?: boolean;
  readonly decibels?: boolean;
  readonly radians?: boolean;
}

/** By the names that Touchstone gives them, whose phases are degrees. */
export const FORMATS = {
  ri: { polar: false },
  ma: { polar: true, decibels: false, radians: false },
  db: { polar: true, decibels: true, radians: false },
  "ma-rad": { polar: true, decibels: false, radians: true },
  "db-rad": { polar: true, decibels: true, radians: true },
} as const satisfies Record<string, PairFormat>;
export type FormatName = keyof typeof FORMATS;

export type Pair = readonly [number, number];

/** One S-parameter over frequency, as a network analyser or a field solver saved it. */
export interface Sweep {
  readonly source: string;
  /** Such as "S21". */
  readonly parameter: string;
  /** In hertz, unless `lacksUnit`. */
  readonly frequenciesHz: readonly number[];
  readonly lacksUnit?: boolean;
  readonly format: PairFormat;
  /** The numbers at one frequency. They are parsed only now, so a bad one outside the band does no harm. */
  pairAt(point: number): Pair;
}

/** Picks one of the parameters that a file holds, or throws. */
export type ChooseParameter = (names: readonly string[], source: string) => string;

/** Files round their phases. */
const ROUNDING = 1.005;
/** Real and imaginary parts of a turning phasor reach about equally far. */
const MOST_IMBALANCE = 3;

/** The range of one of the two numbers, and its largest step from one frequency to the next. */
function spread(runs: readonly (readonly Pair[])[], part: 0 | 1) {
  let [low, high, step] = [Infinity, -Infinity, 0];
  for (const run of runs) {
    for (const [at, pair] of run.entries()) {
      [low, high] = [Math.min(low, pair[part]), Math.max(high, pair[part])];
      step = Math.max(step, Math.abs(pair[part] - run[Math.max(0, at - 1)][part]));
    }
  }
  const within = (from: number, to: number): boolean => low >= from * ROUNDING && high <= to * ROUNDING;
  /** Whether the values are those of an angle that wraps, in a unit with this much to half a turn. */
  const wraps = (half: number): boolean => (within(-half, half) || within(0, 2 * half)) && step > half;
  return { low, high, step, within, wraps, text: `${figures(low)} to ${figures(high)}` };
}

/**
 * Fills in what a file leaves unsaid where its numbers allow only one reading, and refuses numbers that belie its words.
 *
 * @param runs the points in use of all the sweeps that make a burst
 */
export function settleFormat(stated: PairFormat, runs: readonly (readonly Pair[])[], source: string): PairFormat {
  if (stated.polar === false) return stated;
  const [first, second] = [spread(runs, 0), spread(runs, 1)];
  const doubt = (cause: string, choices: string): InputError =>
    new InputError("AMBIGUOUS_SWEEP", `${source} ${cause}.`, `Say which it is with --format: ${choices}.`);
  if (stated.polar === undefined && !second.wraps(180)) {
    const imbalance = (first.high - first.low) / (second.high - second.low);
    const turns = [first, second].every(({ low, high }) => low < 0 && high > 0);
    if (turns && imbalance < MOST_IMBALANCE && imbalance > 1 / MOST_IMBALANCE) return FORMATS.ri;
    const choices = "ri for real and imaginary parts, ma for magnitudes and degrees, or db for decibels and degrees";
    throw doubt(`does not say what its numbers are, which run from ${first.text} and from ${second.text}`, choices);
  }
  const magnitudes = "ma for linear magnitudes, or db for decibels";
  if (stated.decibels === false && first.low < 0)
    throw doubt(`has linear magnitudes from ${first.text}, but none can be negative`, magnitudes);
  // No passive link gains, so magnitudes above 1 are as likely decibels behind an amplifier.
  const decibels = stated.decibels ?? (first.low < 0 ? true : first.within(0, 1) ? false : undefined);
  if (decibels === undefined)
    throw doubt(`does not say whether its magnitudes, from ${first.text}, are decibels`, magnitudes);
  const name = decibels ? "db" : "ma";
  const phases = `${name} for degrees, or ${name}-rad for radians`;
  const fillsTurn = second.wraps(Math.PI) && second.high - second.low > 1.5 * Math.PI;
  if (stated.radians === false && fillsTurn)
    throw doubt(`has phases in degrees, but they wrap like radians, from ${second.text}`, phases);
  // Unwrapped radians never step by more than π.
  const radians =
    stated.radians ?? (second.wraps(Math.PI) ? true : second.step > 2 * Math.PI * ROUNDING ? false : undefined);
  if (radians === undefined)
    throw doubt(`does not say whether its phases, from ${second.text}, are degrees or radians`, phases);
  return { polar: true, decibels, radians };
}

export function toComplex({ polar, decibels, radians }: PairFormat, [first, second]: Pair): Pair {
  if (!polar) return [first, second];
  const magnitude = decibels ? 10 ** (first / 20) : first;
  const phaseRad = radians ? second : (second * Math.PI) / 180;
  return [magnitude * Math.cos(phaseRad), magnitude * Math.sin(phaseRad)];
}
