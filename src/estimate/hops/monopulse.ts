import { energyOf, entry, minus, powerAt, weighted } from "../../dsp/complex.js";
import { bestStep, invert, largestFall, normalEquations, type Square, withDiagonal } from "../../dsp/least-squares.js";
import { sum } from "../../model/statistics.js";
import { gainsAt, powerOf, tapered } from "../paths/response.js";
import { overlapsOf, type Stitched } from "./stitch.js";

/** How far the direction that the hops were read in is off, in cosX and cosZ. */
export interface Miss {
  readonly cosines: readonly number[];
  readonly information: Square;
}

const REACH_CELLS = 6;
/** What echoes leave at zero delay, against the power that they put in the cell before, and in those after. */
const [NEAR_LEAK, ECHO_LEAK] = [2, 0.0005];
/** The beams are linear in the miss to about this share of it. */
const NONLINEARITY = 0.1;
const FEWEST_OVERLAPS = 8;

/**
 * From the ratios of the difference beams to the sum beam, at zero delay. Echoes come later, and the earlier delays
 * show how much else there is.
 */
export function missOfDifferences(ratios: readonly Stitched[]): Miss {
  const axes = ratios.map((ratio) => {
    const gains = gainsAt(ratio.nu, weighted(ratio.values, tapered(ratio)), -REACH_CELLS, 1, 2 * REACH_CELLS + 1);
    const [value, imaginary] = entry(gains, REACH_CELLS);
    // The window gives the cell before half the value. What else it holds is an echo less than a cell late.
    const near = powerAt(minus(entry(gains, REACH_CELLS - 1), [value / 2, imaginary / 2]), 0);
    const [before, after] = [gains.subarray(0, 2 * (REACH_CELLS - 1)), gains.subarray(2 * (REACH_CELLS + 2))].map(
      (some) => energyOf(some) / (REACH_CELLS - 1),
    );
    return { value, imaginary, variance: before / 8 + NEAR_LEAK * near + ECHO_LEAK * after };
  });
  const cosines = axes.map(({ value }) => value);
  // An echo that is hardly late at all shows only by the imaginary part that it gives either ratio.
  const both = (NONLINEARITY * Math.hypot(...cosines)) ** 2 + sum(axes.map(({ imaginary }) => imaginary ** 2));
  return {
    cosines,
    information: axes.map(({ variance }, i) => axes.map((_, j) => (i === j ? 1 / (variance + both) : 0))),
  };
}

/**
 * From beams that squint another way on each hop: where two hops overlap, the one that squints toward the receiver is
 * the stronger. Echoes change that from overlap to overlap, and so mostly average out.
 *
 * @param hiddenVariances of each cosine, for the echoes that do not
 */
export function missOfSquints(response: Stitched, hiddenVariances: readonly number[] = [0, 0]): Miss | undefined {
  const rows = overlapsOf(response).flatMap(
    ({ pieces: [{ slopes: from }, { slopes: to }], lower, upper, weight: sound }) => {
      // Where the static response fades, its ratio says little.
      const weight = Math.sqrt(sound * Math.min(1, energyOf(lower) / (lower.length / 2) / powerOf(response)));
      return from && to
        ? [
            [from[0] - to[0], from[1] - to[1], Math.log(energyOf(upper) / energyOf(lower)) / 2].map(
              (value) => weight * value,
            ),
          ]
        : [];
    },
  );
  if (rows.length < FEWEST_OVERLAPS) return undefined;
  const [byX, byZ, rises] = [0, 1, 2].map((i) => Float64Array.from(rows, (row) => row[i]));
  const quadratic = normalEquations([byX, byZ], rises);
  const spread = invert(quadratic.hessian);
  if (!spread) return undefined;
  const cosines = bestStep(quadratic);
  // Neighbouring overlaps see the same close echoes, so only about a third of them count.
  const variance = (energyOf(rises) - largestFall(quadratic)) / ((rows.length - 2) / 3);
  const bent = (NONLINEARITY * Math.hypot(...cosines)) ** 2;
  const information = invert(
    withDiagonal(
      spread.map((row) => row.map((value) => variance * value)),
      hiddenVariances.map((hidden) => hidden + bent),
    ),
  );
  return information && { cosines, information };
}
