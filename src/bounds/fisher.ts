import {
  addScaled,
  dotReal,
  energyOf,
  inner,
  orthonormal,
  phasors,
  scaled,
  vectorOf,
  weighted,
} from "../dsp/complex.js";
import { normalEquations } from "../dsp/least-squares.js";
import { offsetHz } from "../model/band.js";
import { narrowedTo } from "../model/bench.js";
import type { Vec3 } from "../model/geometry.js";
import { linkTo } from "../model/link.js";
import { indices, lowest } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { responsesAt, SERIES } from "./responses.js";
import type { PlannedSegment } from "./stream.js";

/**
 * The order of the channel's parameters: the direct path's length, log amplitude and phase, then the same three for each
 * panel, each time followed by the receiver's place in that panel's frame, as far as its response shows it. Lengths are
 * metres and gains are relative, so that no entry carries a factor of c or of the path loss.
 */
const DIRECT_PARAMETERS = 3;
const PANEL_PARAMETERS = 6;
export const DIRECT_AMPLITUDE = 1;
export const amplitudeOf = (panel: number): number => DIRECT_PARAMETERS + PANEL_PARAMETERS * panel + 1;

/** The share of its free-space amplitude that each path keeps: 0 where it is blocked. */
export interface Transmission {
  readonly direct: number;
  readonly panels: readonly number[];
}

/**
 * What free oscillators leave unknown within a segment: nothing as in the paper, a drift in phase and timing, the phase
 * and timing of each column, or its gain as well.
 */
export type Wander = "none" | "drift" | "columns" | "columns and gain";

/**
 * The derivatives of one segment's noiseless Y. Every column of Y lies in the span of a few shapes over the band, so a
 * vector here holds [T, shapes] complex coordinates in an orthonormal basis of that span, and not [T, N] values.
 */
export interface Slopes {
  /** T */
  readonly columns: number;
  /** One for each of the channel's parameters. */
  readonly parameters: readonly Float64Array[];
  /** Y itself, and its derivative by a delay that all paths share. */
  readonly signal: Float64Array;
  readonly delayed: Float64Array;
}

/** All paths have phase zero on the first subcarrier of the testbed's band, which matters only where they overlap. */
export function slopesOf(
  testbed: Testbed,
  { carrierHz, profiles }: PlannedSegment,
  position: Vec3,
  kept: Transmission,
): Slopes {
  const { ofdm, speedOfLight } = testbed;
  const columns = profiles[0].count;
  const kappa = Float64Array.from(
    { length: ofdm.subcarriers },
    (_, n) => (2 * Math.PI * (carrierHz - ofdm.carrierHz + offsetHz(testbed, n))) / speedOfLight,
  );
  const firstKappa = (2 * Math.PI * offsetHz(testbed, 0)) / speedOfLight;
  const pathShape = (lengthM: number, gain: number) =>
    phasors(kappa.length, (n) => (firstKappa - kappa[n]) * lengthM, gain);
  const link = linkTo(narrowedTo(testbed, 0, carrierHz), position);
  const direct = {
    shapes: [pathShape(link.directM, kept.direct * link.directGain)],
    series: [phasors(columns, () => 0)],
  };
  const reflected = profiles.map((own, panel) => {
    if (kept.panels[panel] === 0) return { shapes: [], series: indices(SERIES).map(() => new Float64Array()) };
    const alone = narrowedTo(testbed, panel, carrierHz);
    const { reflectedM, reflectedGain } = linkTo(alone, position);
    const { nodeCount, weights, series } = responsesAt(alone, own, position);
    const path = pathShape(reflectedM, kept.panels[panel] * reflectedGain);
    return { shapes: indices(nodeCount).map((node) => weighted(path, weights, node, nodeCount)), series };
  });

  const paths = [direct, ...reflected].map((path) => ({
    ...path,
    later: path.shapes.map((shape) => scaled(weighted(shape, kappa), 0, -1)),
  }));
  const basis = orthonormal(paths.flatMap(({ shapes, later }) => [...shapes, ...later]));
  const length = 2 * basis.length;
  const coordinatesOf = (shape: Float64Array) => vectorOf(basis.length, (b) => inner(basis[b], shape));
  /** Σₖ values[k, t]·shapes[k] */
  const combine = (shapes: readonly Float64Array[], values: Float64Array): Float64Array => {
    const sum = new Float64Array(columns * length);
    for (const [k, shape] of shapes.entries()) {
      for (let t = 0, at = 2 * k * columns; t < columns; t++, at += 2) {
        addScaled(sum, shape, values[at], values[at + 1], t * length);
      }
    }
    return sum;
  };
  const [signal, delayed] = [new Float64Array(columns * length), new Float64Array(columns * length)];
  const parameters = paths.flatMap(({ shapes, later, series }) => {
    const coordinates = shapes.map(coordinatesOf);
    const [own, ...place] = series.map((values) => combine(coordinates, values));
    const ownDelayed = combine(later.map(coordinatesOf), series[0]);
    addScaled(signal, own, 1, 0);
    addScaled(delayed, ownDelayed, 1, 0);
    return [ownDelayed, own, scaled(own, 0, 1), ...place];
  });
  return { columns, parameters, signal, delayed };
}

/** Removes from `vectors`, in place, all that a real combination of `unknowns` can mimic: their Schur complement. */
function eliminate(unknowns: readonly Float64Array[], vectors: readonly Float64Array[]): void {
  for (const [i, axis] of unknowns.entries()) {
    const energy = energyOf(axis);
    if (energy === 0) continue;
    for (const vector of [...unknowns.slice(i + 1), ...vectors]) {
      addScaled(vector, axis, -dotReal(axis, vector) / energy, 0);
    }
  }
}

/**
 * What is left of a segment's derivatives beside its own unknowns. The first column has none of its own, and neither
 * has the reference segment: they define the phase and the timing that the others differ from.
 */
function besideUnknowns(slopes: Slopes, isReference: boolean, sharedClock: boolean, wander: Wander): Float64Array[] {
  const { columns, signal, delayed } = slopes;
  const parameters = slopes.parameters.map((parameter) => parameter.slice());
  const phaseAndTiming = [scaled(signal, 0, 1), ...(sharedClock ? [] : [delayed])];
  const ofSegment = isReference ? [] : [signal, ...phaseAndTiming].map((unknown) => unknown.slice());
  const length = signal.length / columns;
  if (wander === "drift") {
    const time = (i: number): number => Math.floor(i / length) - (columns - 1) / 2;
    ofSegment.push(...phaseAndTiming.map((unknown) => unknown.map((value, i) => value * time(i))));
  } else if (wander !== "none") {
    const ofColumn = wander === "columns" ? phaseAndTiming : [signal, ...phaseAndTiming];
    for (let t = 1; t < columns; t++) {
      const column = (vector: Float64Array) => vector.subarray(t * length, (t + 1) * length);
      eliminate(
        ofColumn.map((unknown) => column(unknown).slice()),
        [...ofSegment, ...parameters].map(column),
      );
    }
  }
  eliminate(ofSegment, parameters);
  return parameters;
}

/**
 * The Fisher matrix of the channel's parameters, F = 2 Σₙ Σₜ Re{∂Eₙₜ ∂Eₙₜᴴ}, where E is Y without its unit noise.
 * Each hop has its own unknown gain and phase and, without a shared clock, timing.
 */
export function channelFisher(segments: readonly Slopes[], sharedClock: boolean, wander: Wander): number[][] {
  const reference = lowest(segments, ({ columns }) => -columns);
  const parts = segments.map((slopes) => {
    const parameters = besideUnknowns(slopes, slopes === reference, sharedClock, wander);
    return normalEquations(parameters, slopes.signal).hessian;
  });
  return parts[0].map((row, i) => row.map((_, j) => 2 * parts.reduce((sum, part) => sum + part[i][j], 0)));
}
