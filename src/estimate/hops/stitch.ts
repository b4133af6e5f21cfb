import { energyOf, entry, median, minus, multiply, plus, powerAt, product } from "../../dsp/complex.js";
import { sum } from "../../model/statistics.js";
import type { Response } from "../paths/response.js";
import type { Hop, HopPath } from "./hop.js";

/** A hop counts in full unless it is this many times noisier than the usual one, and is left out from ten times that. */
const NOISIER = 4;
/** A hop whose reference is less than this over its noise, bin by bin, has faded. */
const LEAST_REFERENCE_SNR = 4;

/** One hop's part of a stitched response: a ratio of two of its paths, in which its gain, phase and timing cancel. */
export interface Piece {
  readonly frequenciesHz: readonly number[];
  readonly values: Float64Array;
  /** Of a value, as a share of its power. */
  readonly noiseShare: number;
}

/** A response over all the hops. */
export interface Stitched extends Response {
  readonly pieces: readonly Piece[];
  readonly spanHz: number;
  /** The variance that noise gives a path's gain. */
  readonly noise: number;
}

/** values/reference, bin by bin. */
export function pieceOf({ frequenciesHz }: Hop, values: Float64Array, { gains, variance }: HopPath): Piece {
  const over = multiply(values.slice(), values, gains, -1).map(
    (value, i) => value / (powerAt(gains, i >> 1) + variance),
  );
  return { frequenciesHz, values: over, noiseShare: (variance * frequenciesHz.length) / energyOf(gains) };
}

/** How far a frequency lies inside a piece, counting half a bin beyond each end. */
function depthIn({ frequenciesHz }: Piece, hz: number): number {
  const halfBinHz = (frequenciesHz[1] - frequenciesHz[0]) / 2;
  return Math.max(0, Math.min(hz - frequenciesHz[0], frequenciesHz[frequenciesHz.length - 1] - hz) + halfBinHz);
}

/** Joins the sound pieces, rising in frequency. Where they overlap they fade into each other, so that the band counts evenly. */
export function stitched(all: readonly Piece[]): Stitched | undefined {
  const sound = all.filter(
    ({ values, noiseShare }) => noiseShare < 1 / LEAST_REFERENCE_SNR && Number.isFinite(energyOf(values)),
  );
  const usual = NOISIER * Math.max(median(sound.map(({ noiseShare }) => noiseShare)), 1e-3);
  const pieces = sound.filter(({ noiseShare }) => noiseShare < 10 * usual);
  if (pieces.length < 2) return undefined;
  const frequenciesHz = pieces.flatMap((piece) => piece.frequenciesHz);
  const [lowHz, highHz] = [Math.min(...frequenciesHz), Math.max(...frequenciesHz)];
  const spanHz = highHz - lowHz + frequenciesHz[1] - frequenciesHz[0];
  const raw = pieces.flatMap((piece) =>
    piece.frequenciesHz.map(
      (hz) =>
        (Math.min(1, usual / piece.noiseShare) * depthIn(piece, hz)) / sum(pieces.map((other) => depthIn(other, hz))),
    ),
  );
  const total = sum(raw);
  const weights = Float64Array.from(raw, (weight) => weight / total);
  const variances = pieces.flatMap(({ frequenciesHz, values, noiseShare }) =>
    frequenciesHz.map((_, b) => noiseShare * powerAt(values, b)),
  );
  return {
    ...{ pieces, spanHz, weights },
    nu: Float64Array.from(frequenciesHz, (hz) => (hz - (lowHz + highHz) / 2) / spanHz),
    values: Float64Array.from(pieces.flatMap(({ values }) => [...values])),
    noise: sum(variances.map((variance, i) => variance * weights[i] ** 2)),
  };
}

/** The share of the response that differs from one hop to the next where they overlap, beyond noise. Undefined if none do. */
export function overlapMismatch({ pieces }: Stitched): number | undefined {
  let [mismatch, power] = [0, 0];
  for (const [i, upper] of pieces.slice(1).entries()) {
    const lower = pieces[i];
    const binHz = lower.frequenciesHz[1] - lower.frequenciesHz[0];
    for (const [b, hz] of upper.frequenciesHz.entries()) {
      const at = (hz - lower.frequenciesHz[0]) / binHz;
      const [below, share] = [Math.floor(at), at % 1];
      if (below + 1 >= lower.frequenciesHz.length) break;
      const expected = plus(
        product(entry(lower.values, below), [1 - share, 0]),
        product(entry(lower.values, below + 1), [share, 0]),
      );
      const here = (powerAt(expected, 0) + powerAt(upper.values, b)) / 2;
      mismatch += powerAt(minus(expected, entry(upper.values, b)), 0) - here * (lower.noiseShare + upper.noiseShare);
      power += here;
    }
  }
  return power > 0 ? mismatch / power : undefined;
}
