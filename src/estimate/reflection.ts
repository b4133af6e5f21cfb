import { addScaled, type Complex, dotReal, energyOf, products, scaled, weighted } from "../dsp/complex.js";
import {
  bestStep,
  dotOf,
  fallOf,
  marginal,
  normalEquations,
  type Quadratic,
  withDiagonal,
} from "../dsp/least-squares.js";
import { type BandNodes, wavelengthM } from "../model/band.js";
import type { Testbed } from "../model/testbed/index.js";
import { BandModel } from "./band-model.js";
import type { Front, PanelModel } from "./panel-model.js";
import type { Scene } from "./scene.js";
import type { Blindness } from "./sky.js";
import { countOf } from "./statistics.js";
import { Subspace } from "./subspace.js";

/** One switched path. */
export interface Path extends Front {
  /** Its length after the gate's origin. */
  readonly cells: number;
  /** Relative to the direct path, in turns over the burst. Absent unless the data shows one. */
  readonly doppler?: number;
  /** Column t was measured under profile t + shift. */
  readonly shift: number;
}

/** A path's unknowns in the order of every quadratic. Doppler, if any, and the complex gain follow them. */
export const unknownsOf = (path: Path): number[] => [path.cells, path.cosX, path.cosZ, path.curvature];

/** The model g·d(τ)·u(s, κ)ᵀ, linearised at one path. Energies are in the units of the burst's noise variance. */
export interface Reflection {
  readonly at: Path;
  /** Where one Gauss–Newton step from there leads. */
  readonly best: Path;
  /** The energy explained at `at`, what a step in the four unknowns adds to it, and the energy explained at `best`. */
  readonly explainedAt: number;
  readonly quadratic: Quadratic;
  readonly explained: number;
  /** The residual's power at this delay, in units of the noise, and its complex degrees of freedom. */
  readonly misfit: number;
  readonly freedom: number;
  /** |g|² at `at`. */
  readonly gainPower: number;
  readonly subspace: Subspace;
  /** In the subspace: the data, and the model at `best`, both less what a free drift swallows. */
  readonly data: Float64Array;
  readonly fitted: Float64Array;
  /** The model at `best` in full: its switched part, its static part over the band, and that part's variance. */
  parts(): { switched: Float64Array; still: Float64Array; stillVariance(along: Float64Array): number };
}

/** The curvature that a path's delay implies, give or take `sigma`. It steadies a fit, and no covariance counts it. */
export interface Focus {
  readonly curvature: number;
  readonly sigma: number;
}

/** The rms phase, over an even spread, of a ramp of one turn. */
const RAMP_RAD = (2 * Math.PI) / Math.sqrt(12);
const LONGEST_STEP_RAD = 0.7;
const MOST_STEPS = 12;
/** Near a null of the codebook, a large gain on almost nothing can mimic any signal. A fit does not go there. */
const MOST_GAIN_RISE = 4;
/** Twice the log-likelihood that a Doppler must gain to be kept. */
const DOPPLER_EVIDENCE = 12;

/** Gauss–Newton on the exact model of one switched path. */
export class ReflectionFitter {
  /** The rms phase that one unit of each unknown, and of Doppler, turns. */
  private readonly rads: readonly number[];
  private readonly band: BandModel;

  constructor(
    testbed: Testbed,
    private readonly panel: PanelModel,
    blind: Blindness,
    private readonly scene: Scene,
    readonly focusOf: (path: Path) => Focus,
  ) {
    const { ris } = testbed;
    const [x, z] = ris.elements.map((count, i) =>
      blind[i] ? 0 : ((count - 1) * ris.pitchM[i]) / wavelengthM(testbed),
    );
    const bend = testbed.wavefront === "plane" ? 0 : 0.234 * wavelengthM(testbed) * Math.hypot(x * x, z * z);
    this.rads = [RAMP_RAD, RAMP_RAD * x, RAMP_RAD * z, bend, RAMP_RAD];
    this.band = new BandModel(
      testbed,
      panel,
      scene.folded.gate,
      [1, 2, 3].filter((by) => this.rads[by] > 0),
    );
  }

  /** The rms phase between two paths' models. */
  radBetween(a: Path, b: Path): number {
    const [from, to] = [a, b].map((path) => [...unknownsOf(path), path.doppler ?? 0]);
    return Math.hypot(...this.rads.map((rad, i) => rad * (to[i] - from[i])));
  }

  /** Whether the linear model is as good as the exact one over a step: its error is the square of the phase. */
  isShort(rad: number, energy: number): boolean {
    return rad < 0.08 && rad ** 4 * energy < 0.5 * this.scene.noise;
  }

  /** @param energy about how much the path explains, which sets the precision that is worth having */
  fit(start: Path, energy: number): Reflection {
    let now = this.linearise(start, energy);
    const mostGain = (MOST_GAIN_RISE * now.gainPower) / now.explainedAt;
    for (let steps = 0, reach = LONGEST_STEP_RAD; steps < MOST_STEPS; steps++) {
      const { at, best, explained, explainedAt, misfit } = now;
      const rad = this.radBetween(at, best);
      if (this.isShort(rad, explained / Math.max(1, misfit))) break;
      if (explained - explainedAt < 0.02 * misfit * this.scene.noise) break;
      const turn = this.radBetween(at, { ...best, cells: at.cells, doppler: at.doppler });
      const keep = this.isShort(turn, explained / Math.max(1, misfit))
        ? { cosX: at.cosX, cosZ: at.cosZ, curvature: at.curvature }
        : undefined;
      const next = this.linearise({ ...between(at, best, Math.min(1, reach / rad)), ...keep }, explained);
      if (next.explainedAt >= explainedAt && next.gainPower <= mostGain * next.explainedAt) now = next;
      else reach = Math.min(reach, rad) / 3;
    }
    return now;
  }

  linearise(path: Path, energy: number): Reflection {
    const { folded, alignment, times, noise, mostDoppler, directCells } = this.scene;
    // Next to the direct path the delay shows only in the finer shape over the band, which squint also changes.
    const errors = Math.abs(path.cells - (directCells ?? Number.POSITIVE_INFINITY)) < 2 ? 0.3 : 5;
    const { nodes, slopeNodes, values, slopes } = this.band.responses(path, errors * Math.sqrt(noise / energy));
    const subspace = new Subspace(folded, alignment, path.cells, values.length, this.liveUnder(path.shift));
    const asMeasured = this.timing(path);
    const vectorsFor = ({ weights, frequenciesHz }: BandNodes, gain: Complex): Float64Array[] =>
      frequenciesHz.map((_, k) => scaled(weighted(subspace.tone, weights, k, frequenciesHz.length), ...gain));
    const rows = values.map(asMeasured);

    const data = subspace.data();
    const unit = subspace.outer(vectorsFor(nodes, [1, 0]), rows);
    const unitMean = subspace.centre(unit);
    const units = [unit, scaled(unit, 0, 1)];
    const byGain = units.map((matrix) => subspace.spared(matrix));
    const forGain = normalEquations(byGain, data);
    const [re, im] = bestStep(forGain);
    const residual = addScaled(addScaled(data.slice(), byGain[0], -re, 0), byGain[1], -im, 0);

    const turned = vectorsFor(nodes, [2 * Math.PI * im, -2 * Math.PI * re]);
    const slopeVectors = vectorsFor(slopeNodes, [re, im]);
    const columns = [
      subspace.outer(
        turned.map((vector) => weighted(vector, folded.nu)),
        rows,
      ),
      ...slopes.map((slope) => subspace.outer(slopeVectors.slice(0, slope.length), slope.map(asMeasured))),
    ];
    const early = times.map((time) => -time);
    const timed = rows.map((row) => weighted(row, early));
    columns.push(mostDoppler > 0 ? subspace.outer(turned, timed) : new Float64Array(data.length));
    const means = [...columns.map((column) => subspace.centre(column)), unitMean, scaled(unitMean, 0, 1)];
    const jacobian = [...columns.map((column) => subspace.spared(column)), ...byGain];

    const explainedAt = fallOf(forGain, [re, im]);
    const freedom = Math.max(1, countOf(subspace.live) - (this.rads[3] > 0 ? 3.5 : 3));
    const whole = normalEquations(jacobian, residual);
    // Unknowns that the codebook barely senses would otherwise leap.
    const damping = [...this.rads.map((rad) => 1e-5 * explainedAt * rad * rad), 0, 0];
    const focus = this.focusOf(path);
    const tether = Math.max(noise, energyOf(residual) / (freedom * subspace.basis.length)) / (2 * focus.sigma ** 2);
    damping[3] += tether;
    const solve = (quadratic: Quadratic) => {
      const score = quadratic.score.with(3, quadratic.score[3] + tether * (focus.curvature - path.curvature));
      const hessian = withDiagonal(quadratic.hessian, damping);
      const step = bestStep({ score, hessian });
      const left = combined(residual.slice(), jacobian, step, -1);
      const views = subspace.views(left);
      const misfit = Math.max(0, ...views.map(({ row, noiseShare }) => energyOf(row) / noiseShare)) / (freedom * noise);
      return { quadratic, hessian, step, left, misfit, views, gain: fallOf(quadratic, step) };
    };
    let solved = solve(path.doppler === undefined ? without(whole, 4) : whole);
    const dopplerGain = fallOf(whole, bestStep(whole)) - fallOf(solved.quadratic, bestStep(solved.quadratic));
    const startsMoving = 2 * dopplerGain > DOPPLER_EVIDENCE * Math.max(1, solved.misfit) * noise;
    if (startsMoving) solved = solve(whole);

    const [cells, cosX, cosZ, curvature] = unknownsOf(path).map((value, i) => value + solved.step[i]);
    const doppler = path.doppler === undefined && !startsMoving ? undefined : (path.doppler ?? 0) + solved.step[4];
    const sharpest = 0.5 / this.panel.radiusM;
    return {
      at: path,
      best: {
        cells,
        cosX,
        cosZ,
        curvature: Math.max(-sharpest, Math.min(sharpest, curvature)),
        doppler,
        shift: path.shift,
      },
      explainedAt,
      gainPower: re * re + im * im,
      quadratic: marginal(solved.quadratic, 4),
      explained: explainedAt + solved.gain,
      ...{ misfit: solved.misfit, freedom: freedom * (solved.views[0]?.freedomShare ?? 0), subspace, data },
      fitted: addScaled(data.slice(), solved.left, -1, 0),
      parts: () => ({
        switched: combined(scaled(unit, re, im), [...columns, ...units], solved.step, 1),
        still: subspace.expand(combined(scaled(unitMean, re, im), means, solved.step, 1)),
        stillVariance: (along) => {
          const seen = subspace.coefficientsOf(along);
          const score = means.map((mean, i) => (solved.quadratic.hessian[i][i] > 0 ? dotReal(mean, seen) : 0));
          return (dotOf(score, bestStep({ hessian: solved.hessian, score })) * noise * Math.max(1, solved.misfit)) / 2;
        },
      }),
    };
  }

  /** A triggered panel that ran early or late showed no known profile in the first or last columns. */
  private liveUnder(shift: number): Uint8Array {
    const { folded, sync } = this.scene;
    if (shift === 0 || sync === "free") return folded.live;
    return folded.live.map((live, t) => (t + shift >= 0 && t + shift < folded.symbols ? live : 0));
  }

  /** From a response for each profile to one for each column: u[t + shift]·exp(j2π·doppler·time[t]). */
  private timing({ shift, doppler }: Path): (response: Float64Array) => Float64Array {
    const { times } = this.scene;
    const turns = doppler ? dopplerTurns(times, doppler) : undefined;
    return (response) => {
      const shifted = rotated(response, shift);
      return turns ? products(shifted, turns) : shifted;
    };
  }
}

/** out[t] = values[(t + shift) mod T] */
export function rotated(values: Float64Array, shift: number): Float64Array {
  const start = (((2 * shift) % values.length) + values.length) % values.length;
  if (start === 0) return values;
  const out = new Float64Array(values.length);
  out.set(values.subarray(start));
  out.set(values.subarray(0, start), values.length - start);
  return out;
}

/** exp(j2π·doppler·time[t]) */
export function dopplerTurns(times: Float64Array, doppler: number): Float64Array {
  const turns = new Float64Array(2 * times.length);
  for (let t = 0; t < times.length; t++) {
    turns[2 * t] = Math.cos(2 * Math.PI * doppler * times[t]);
    turns[2 * t + 1] = Math.sin(2 * Math.PI * doppler * times[t]);
  }
  return turns;
}

function combined(
  sum: Float64Array,
  vectors: readonly Float64Array[],
  sizes: readonly number[],
  sign: number,
): Float64Array {
  for (const [i, size] of sizes.entries()) if (size) addScaled(sum, vectors[i], sign * size, 0);
  return sum;
}

function between(from: Path, to: Path, share: number): Path {
  const mix = (a: number, b: number): number => a + share * (b - a);
  return {
    cells: mix(from.cells, to.cells),
    cosX: mix(from.cosX, to.cosX),
    cosZ: mix(from.cosZ, to.cosZ),
    curvature: mix(from.curvature, to.curvature),
    doppler: to.doppler === undefined ? undefined : mix(from.doppler ?? 0, to.doppler),
    shift: to.shift,
  };
}

function without({ hessian, score }: Quadratic, unknown: number): Quadratic {
  return {
    hessian: hessian.map((row, i) => row.map((value, j) => (i === unknown || j === unknown ? 0 : value))),
    score: score.map((value, i) => (i === unknown ? 0 : value)),
  };
}
