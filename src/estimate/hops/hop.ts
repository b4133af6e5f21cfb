import {
  addScaled,
  centred,
  conjugate,
  energyOf,
  entry,
  fillTone,
  inner,
  meanOf,
  phaseOf,
  phasor,
  powerAt,
  product,
  products,
  ratio,
  scaled,
  seriesOf,
  vectorOf,
} from "../../dsp/complex.js";
import { factorise, whiten } from "../../dsp/hermitian.js";
import { bestStep, normalEquations } from "../../dsp/least-squares.js";
import { offsetHz } from "../../model/band.js";
import type { Segment } from "../../model/burst.js";
import { indices, mean } from "../../model/statistics.js";
import { isSwitching } from "../paths/loaded-panel.js";
import { type Aim, contrastAt, responsesAt } from "./response.js";

/** Bins this wide keep paths up to 50 m apart. */
const WIDEST_BIN_HZ = 1.5e6;
/** With fewer columns for each panel, a hop cannot tell the direction as well as the gain. */
const COLUMNS_FOR_DIRECTION = 12;
const ALIGNING_ROUNDS = 3;
/** The power that a room adds through a beam's sidelobes. */
const USUAL_ECHO_SHARE = 0.03;

/** What one panel did on one hop. Each array is [B] complex, and has the hop's unknown gain, phase and timing. */
export interface HopPath {
  readonly gains: Float64Array;
  /** Of each gain, from all that the fit leaves. */
  readonly variance: number;
  /** From many columns: the gains times the error of cosX, of cosZ and of the curvature. */
  readonly misses?: readonly Float64Array[];
  /** From a few beams: how the log of the gains' size follows the error of cosX, and of cosZ. */
  readonly slopes?: readonly number[];
}

/** One hop, taken apart bin by bin: Y[b, t] = static[b] + Σₚ gainₚ[b]·uₚ[t]. */
export interface Hop {
  readonly frequenciesHz: readonly number[];
  readonly staticResponse: Float64Array;
  /** For each aim, unless its panel did not switch on this hop. */
  readonly paths: readonly (HopPath | undefined)[];
}

/** Y summed over blocks of subcarriers, as rows of [T] complex, once the hop's mean delay is taken out. */
function binned(y: Float32Array, subcarriers: number, block: number): Float64Array[] {
  const rowLength = y.length / subcarriers;
  const stepRad = phaseOf(inner(y.subarray(0, -rowLength), y.subarray(rowLength)));
  const bins = Math.floor(subcarriers / block);
  return indices(bins).map((bin) => {
    const row = new Float64Array(rowLength);
    for (let n = bin * block; n < (bin + 1) * block; n++)
      addScaled(row, y.subarray(n * rowLength, (n + 1) * rowLength), ...phasor(-stepRad * n));
    return row;
  });
}

/** Least squares of rows over the columns on a few responses. */
function regressorOf(responses: readonly Float64Array[]) {
  const count = responses.length;
  const factor = vectorOf(count * count, (at) => inner(responses[Math.floor(at / count)], responses[at % count]));
  factorise(factor, count);
  const whitened = (vector: Float64Array): Float64Array => {
    whiten(factor, vector);
    return vector;
  };
  const units = responses.map((_, i) => whitened(vectorOf(count, (k) => [Number(k === i), 0])));
  return {
    /** Of each coefficient, for unit noise. */
    variances: units.map(energyOf),
    fit(row: Float64Array) {
      const seen = whitened(vectorOf(count, (i) => inner(responses[i], row)));
      return { coefficients: units.map((unit) => inner(unit, seen)), left: energyOf(row) - energyOf(seen) };
    },
  };
}

/**
 * 1 + Σₚ ρₚ·uₚ over the columns, from one row's powers alone, which no column's phase or timing changes:
 *
 *   |S + r·u|² = |S|² + |r·u|² + 2 Re(conj(S)·r·u)
 */
function shapeFromPowers(row: Float64Array, swings: readonly Float64Array[]): Float64Array {
  const series = (value: (t: number) => number): Float64Array => seriesOf(row.length / 2, value);
  const parts = swings.flatMap((u) => [series((t) => 2 * u[2 * t]), series((t) => -2 * u[2 * t + 1])]);
  const [mean, ...crosses] = bestStep(
    normalEquations(
      [series(() => 1), ...parts],
      series((t) => powerAt(row, t)),
    ),
  );
  const cross = swings.reduce(
    (all, u, p) => addScaled(all, u, crosses[2 * p], crosses[2 * p + 1]),
    new Float64Array(row.length),
  );
  const staticPower = (mean + Math.sqrt(Math.max(0, mean * mean - (8 * energyOf(cross)) / row.length))) / 2;
  return seriesOf(cross.length, (i) => cross[i] / staticPower + 1 - (i & 1));
}

/**
 * Powers alone sense a gain along each direction that the response takes in the complex plane. Near the specular
 * direction a one-bit panel's response keeps to a line, and then echoes add this share to the gain's error.
 */
function oneSidedness(response: Float64Array): number {
  const swing = centred(response);
  const flatness = powerAt(meanOf(products(swing, swing)), 0) / (energyOf(swing) / (swing.length / 2)) ** 2;
  return (USUAL_ECHO_SHARE * flatness) / (1 - flatness + 1e-6);
}

/** Turns each column by the phase and the timing that bring it nearest to the model. */
function alignTo(rows: readonly Float64Array[], model: readonly Float64Array[]): void {
  const offsets = seriesOf(rows.length, (b) => b - (rows.length - 1) / 2);
  const series = (value: (b: number) => number): Float64Array => seriesOf(rows.length, value);
  for (let t = 0; 2 * t < rows[0].length; t++) {
    const seen = vectorOf(rows.length, (b) => product(entry(rows[b], t), conjugate(entry(model[b], t))));
    const rough = phaseOf(inner(seen.subarray(0, -2), seen.subarray(2)));
    const unramped = products(seen, fillTone(new Float64Array(seen.length), 1, -rough * offsets[0], -rough));
    const turn = phaseOf(meanOf(unramped));
    // What is left is small, so a line through the phases, weighted by size, finishes it.
    const left = scaled(unramped, ...phasor(-turn));
    const roots = series((b) => Math.sqrt(Math.sqrt(powerAt(left, b))));
    const angles = series((b) => left[2 * b + 1] / roots[b] || 0);
    const [more, slope] = bestStep(normalEquations([roots, series((b) => roots[b] * offsets[b])], angles));
    const undo = fillTone(
      new Float64Array(seen.length),
      1,
      -turn - more - (rough + slope) * offsets[0],
      -rough - slope,
    );
    for (let b = 0; b < rows.length; b++) {
      const turned = product(entry(rows[b], t), entry(undo, b));
      rows[b][2 * t] = turned[0];
      rows[b][2 * t + 1] = turned[1];
    }
  }
}

export const tellsDirection = ({ profiles }: Segment, aims: readonly Aim[]): boolean =>
  profiles[0].count >= COLUMNS_FOR_DIRECTION * aims.length && aims.every(({ panel }) => !panel.blind.includes(true));

/** @param drifts whether each column has a phase and a timing of its own */
export function takeApart(
  segment: Segment,
  aims: readonly (Aim & { detours: readonly Float64Array[] })[],
  drifts: boolean,
): Hop {
  const { y, profiles, carrierHz } = segment;
  const { testbed } = aims[0].panel;
  const { subcarriers, spacingHz } = testbed.ofdm;
  const block = Math.max(1, Math.min(Math.floor(WIDEST_BIN_HZ / spacingHz), subcarriers >> 3));
  const rows = binned(y, subcarriers, block);
  const frequenciesHz = rows.map((_, b) => carrierHz + offsetHz(testbed, (b + 0.5) * block - 0.5));
  const columns = profiles[0].count;
  const active = aims.filter(({ panel }) => isSwitching(profiles[panel.index]));
  const each = tellsDirection(segment, aims) ? 4 : 1;
  const all = active.map(({ panel, detours }) => responsesAt(panel, detours, profiles[panel.index], carrierHz));
  const responses = [vectorOf(columns, () => [1, 0]), ...all.flatMap((some) => some.slice(0, each))];
  const { fit, variances } = regressorOf(responses);
  if (drifts) {
    const swings = active.map((_, p) => centred(responses[1 + each * p]));
    const shapes = rows.map((row) => shapeFromPowers(row, swings));
    alignTo(
      rows,
      shapes.map((shape, b) => scaled(shape, ...product(entry(rows[b], 0), conjugate(entry(shape, 0))))),
    );
    const modelOf = (row: Float64Array): Float64Array =>
      fit(row).coefficients.reduce<Float64Array>(
        (all, size, i) => addScaled(all, responses[i], ...size),
        new Float64Array(row.length),
      );
    for (let round = 1; round < ALIGNING_ROUNDS; round++) alignTo(rows, rows.map(modelOf));
  }
  const fits = rows.map(fit);
  const noise = mean(fits.map(({ left }) => left)) / Math.max(1, columns - responses.length);
  const coefficientsOf = (i: number): Float64Array => vectorOf(rows.length, (b) => fits[b].coefficients[i]);
  return {
    frequenciesHz,
    staticResponse: coefficientsOf(0),
    paths: aims.map((aim) => {
      if (!active.includes(aim)) return undefined;
      const first = 1 + each * active.indexOf(aim);
      const contrast = contrastAt(profiles[aim.panel.index], carrierHz, frequenciesHz);
      const [gains, ...misses] = indices(each).map((i) =>
        vectorOf(rows.length, (b) => ratio(fits[b].coefficients[first + i], entry(contrast, b))),
      );
      const slopes = (): number[] =>
        all[active.indexOf(aim)].slice(1, 3).map((slope) => fit(slope).coefficients[first][0]);
      return {
        gains,
        variance:
          noise * variances[first] + (drifts ? (oneSidedness(responses[first]) * energyOf(gains)) / rows.length : 0),
        ...(misses.length > 0 ? { misses } : { slopes: slopes() }),
      };
    }),
  };
}
