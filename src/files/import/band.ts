import { offsetHz } from "../../model/band.js";
import { benchOf } from "../../model/bench.js";
import { InputError } from "../../model/errors.js";
import { formatHz } from "../../model/hertz.js";
import { type Testbed, testbedSchema } from "../../model/testbed/index.js";
import { validate } from "../../model/validate.js";

/** A point counts as a subcarrier within this share of the spacing, since files round their frequencies. */
const GRID_TOLERANCE = 0.01;
const FEWEST_SUBCARRIERS = 4;
/** In kilohertz this would be 100 GHz. */
const SURELY_HERTZ = 1e8;

/** Lowest and highest frequency. */
export type BandHz = readonly [number, number];

/** The frequencies at which a file has values, rising. */
export interface Grid {
  readonly source: string;
  readonly frequenciesHz: readonly number[];
}

/** The hertz in the unit of a number that stands for about `nearHz`. Units lie a thousand times apart. */
export const unitNear = (value: number, nearHz: number): number =>
  value >= SURELY_HERTZ || !(value > 0) ? 1 : 1000 ** Math.max(0, Math.round(Math.log10(nearHz / value) / 3));

const describe = ({ source, frequenciesHz: hz }: Grid): string =>
  `${source} has ${hz.length} points from ${formatHz(hz[0])} to ${formatHz(hz[hz.length - 1])}`;

/** The testbed with the file's own points inside the band as its subcarriers, and no hops. */
export function withBand(testbed: Testbed, grid: Grid, [lowHz, highHz]: BandHz): Testbed {
  const inside = grid.frequenciesHz.filter((hz) => hz >= lowHz * (1 - 1e-9) && hz <= highHz * (1 + 1e-9));
  if (inside.length < FEWEST_SUBCARRIERS) {
    throw new InputError(
      "BAD_BAND",
      `${describe(grid)}, and ${inside.length} of them lie between ${formatHz(lowHz)} and ${formatHz(highHz)}.`,
      `Choose a --band with at least ${FEWEST_SUBCARRIERS}.`,
    );
  }
  const [first, last] = [inside[0], inside[inside.length - 1]];
  const tidy = (hz: number): number => Number(hz.toPrecision(12));
  const ofdm = {
    carrierHz: tidy((first + last) / 2),
    subcarriers: inside.length,
    spacingHz: tidy((last - first) / (inside.length - 1)),
  };
  return validate(testbedSchema, { ...testbed, ofdm }, `The band of ${grid.source}`);
}

/**
 * The point on each subcarrier of one hop. Nothing is interpolated: between points the phase can turn by any amount.
 *
 * @param hasBand whether the testbed's band was taken from such a file
 */
export function pointsFor(testbed: Testbed, hop: number, grid: Grid, hasBand: boolean): number[] {
  const { subcarriers, spacingHz } = testbed.ofdm;
  const carrierHz = benchOf(testbed).carriersHz[hop];
  const toleranceHz = GRID_TOLERANCE * spacingHz;
  let point = 0;
  return Array.from({ length: subcarriers }, (_, n) => {
    const hz = carrierHz + offsetHz(testbed, n);
    while (grid.frequenciesHz[point] < hz - toleranceHz) point++;
    if (grid.frequenciesHz[point] <= hz + toleranceHz) return point;
    throw new InputError(
      "BAD_BAND",
      `${describe(grid)}, but none at ${formatHz(hz)}, one of ${subcarriers} subcarriers ${formatHz(spacingHz)} apart around ${formatHz(carrierHz)}.`,
      hasBand
        ? "All files must have the same, evenly spaced points."
        : "Set the testbed's ofdm to points of the file, or take the band from the file with --band all.",
    );
  });
}
