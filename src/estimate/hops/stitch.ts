import { dotReal, energyOf, entry, median, multiply, plus, powerAt, product, vectorOf } from "../../dsp/complex.js";
import { dotOf } from "../../dsp/least-squares.js";
import { sum } from "../../model/statistics.js";
import { delayProfile, powerOf, type Response } from "../paths/response.js";
import { MOST_HOP_MISMATCH } from "../thresholds.js";
import type { Hop, HopPath } from "./hop.js";

/** A hop counts in full unless it is this many times noisier than the usual one, and is left out from ten times that. */
const NOISIER = 4;
/** Echoes leave more than this in any hop. */
const NEGLIGIBLE_SHARE = 3e-3;
/** What a room's echoes alone make two hops differ by, as a share of their power. */
const USUAL_MISMATCH = 0.02;
/** A hop whose reference is less than this over its noise, bin by bin, has faded. */
const LEAST_REFERENCE_SNR = 4;

/** One hop's part of a stitched response: a ratio of two of its paths, in which its gain, phase and timing cancel. */
export interface Piece {
  readonly frequenciesHz: readonly number[];
  readonly values: Float64Array;
  /** Of a value, as a share of its power. */
  readonly noiseShare: number;
  /** Of the reference, as in HopPath. */
  readonly slopes?: readonly number[];
}

/** A response over all the hops. */
export interface Stitched extends Response {
  readonly pieces: readonly Piece[];
  readonly spanHz: number;
  /** The variance that noise gives a path's gain. */
  readonly noise: number;
}

/** values/reference, bin by bin. */
export function pieceOf({ frequenciesHz }: Hop, values: Float64Array, { gains, variance, slopes }: HopPath): Piece {
  const over = multiply(values.slice(), values, gains, -1).map(
    (value, i) => value / (powerAt(gains, i >> 1) + variance),
  );
  return { frequenciesHz, values: over, slopes, noiseShare: (variance * frequenciesHz.length) / energyOf(gains) };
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
  const usual = NOISIER * Math.max(median(sound.map(({ noiseShare }) => noiseShare)), NEGLIGIBLE_SHARE);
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

/** What two neighbouring pieces say of the frequencies that they share: each [F] complex. */
export interface Overlap {
  readonly pieces: readonly [Piece, Piece];
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** From 1 down, as the two are noisy. */
  readonly weight: number;
}

export function overlapsOf({ pieces }: Stitched): Overlap[] {
  return pieces.slice(1).flatMap((upper, i) => {
    const { frequenciesHz, values } = pieces[i];
    const places = upper.frequenciesHz
      .map((hz) => (hz - frequenciesHz[0]) / (frequenciesHz[1] - frequenciesHz[0]))
      .filter((at) => at < frequenciesHz.length - 1);
    const lower = vectorOf(places.length, (b) => {
      const [below, share] = [Math.floor(places[b]), places[b] % 1];
      return plus(product(entry(values, below), [1 - share, 0]), product(entry(values, below + 1), [share, 0]));
    });
    return places.length > 0
      ? [
          {
            pieces: [pieces[i], upper],
            lower,
            upper: upper.values.slice(0, lower.length),
            weight: 1 / (1 + (pieces[i].noiseShare + upper.noiseShare) / USUAL_MISMATCH),
          },
        ]
      : [];
  });
}

/** Whether the hops saw different channels, as when the receiver moved between them. */
export function hasMoved(response: Stitched): boolean {
  const overlaps = overlapsOf(response);
  if (overlaps.length >= response.pieces.length / 2) {
    const powers = overlaps.map(({ lower, upper }) => (energyOf(lower) + energyOf(upper)) / 2);
    const mismatches = overlaps.map(
      ({ pieces, lower, upper }, i) =>
        2 * (powers[i] - dotReal(lower, upper)) - powers[i] * sum(pieces.map(({ noiseShare }) => noiseShare)),
    );
    const weights = overlaps.map(({ weight }) => weight);
    return dotOf(weights, mismatches) > MOST_HOP_MISMATCH * dotOf(weights, powers);
  }
  // Hops whose phases are unrelated still add up, somewhere, to about this share of their power.
  const { length } = response.pieces;
  const reach = Math.ceil(response.nu.length / 2);
  const peak = Math.max(...delayProfile(response, -reach, 0.5, 4 * reach));
  return peak < (powerOf(response) * Math.min(Math.log(length) + 6, length / 2)) / length;
}
