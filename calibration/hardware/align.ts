import {
  coefficient,
  energyOf,
  entry,
  inner,
  magnitude,
  median,
  phaseOf,
  products,
  ratio,
  scaled,
  vectorOf,
} from "../../src/dsp/complex.js";
import { indices, mean } from "../../src/model/statistics.js";
import { phaseRamp } from "./shapes.js";

const BLOCKS = 32;
/** Noise alone gives 1, and a clean direct path the number of blocks. */
const LEAST_COHERENCE_SHARE = 0.7;

/** Y's columns, each [N]. */
export function columnsOf(y: Float32Array, count: number): Float64Array[] {
  return indices(count).map((t) => vectorOf(y.length / 2 / count, (n) => entry(y, n * count + t)));
}

/** The phase slope of a column against the reference, in radians a subcarrier, and how well one slope fits (0 to 1). */
function slopeAgainst(reference: Float64Array, column: Float64Array): { slopeRad: number; coherence: number } {
  const width = Math.max(1, Math.floor(column.length / 2 / BLOCKS));
  const count = Math.floor(column.length / 2 / width);
  const block = (v: Float64Array, b: number) => v.subarray(2 * b * width, 2 * (b + 1) * width);
  const sums = vectorOf(count, (b) => inner(block(reference, b), block(column, b)));
  let stepRad = 0;
  for (const lag of [1, count >> 1]) {
    const flat = products(sums, phaseRamp(count, -stepRad));
    stepRad += phaseOf(inner(flat.subarray(0, -2 * lag), flat.subarray(2 * lag))) / lag;
  }
  const coherence = magnitude(inner(phaseRamp(count, stepRad), sums)) ** 2 / (count * energyOf(sums));
  return { slopeRad: stepRad / width, coherence };
}

/**
 * Removes each column's own timing, phase and gain, taking the direct path as the reference. This also removes the part
 * of the reflection that resembles the static response or its slope. Undefined if the direct path is too weak for it.
 */
export function alignColumns(columns: readonly Float64Array[]): Float64Array[] | undefined {
  const slopes = columns.map((column) => slopeAgainst(columns[0], column));
  if (!(median(slopes.map(({ coherence }) => coherence)) > LEAST_COHERENCE_SHARE)) return undefined;
  const meanRad = mean(slopes.map(({ slopeRad }) => slopeRad));
  const timed = columns.map((column, t) =>
    products(column, phaseRamp(column.length / 2, meanRad - slopes[t].slopeRad)),
  );
  return timed.map((column) => scaled(column, ...ratio([1, 0], coefficient(timed[0], column))));
}
