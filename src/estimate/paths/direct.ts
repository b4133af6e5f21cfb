import { addScaled, energyOf, scaled, weighted } from "../../dsp/complex.js";
import { fft } from "../../dsp/fft.js";
import { gaussNewton } from "../../dsp/gauss-newton.js";
import { bestStep, invert, normalEquations } from "../../dsp/least-squares.js";
import { wrap } from "../../model/geometry.js";
import type { DecimatedChannel } from "../preprocess/decimated-channel.js";
import { excessLimit } from "../statistics.js";
import { EARLIEST_PATH_SHARE } from "../thresholds.js";

export interface DirectPath {
  /** After the gate's origin. */
  readonly cells: number;
  readonly variance: number;
  readonly energy: number;
  /** The static response splits into paths too close and too alike to tell which is the direct one. */
  readonly unresolved: boolean;
}

interface Precision {
  /** The variance in one entry of the static response. */
  readonly noise: number;
  /** The energy that an error of the reflection's static part could leave in it. */
  readonly faintest: number;
  /** Echoes that pull less than this are left alone. */
  readonly goodEnoughCells: number;
}

interface Ray {
  readonly cells: number;
  readonly re: number;
  readonly im: number;
}

interface Rays {
  readonly rays: readonly Ray[];
  readonly residual: Float64Array;
  /** Of each ray's delay, for unit noise. */
  readonly variances: readonly number[];
}

const MOST_RAYS = 10;
const MOST_STEPS = 20;
const LONGEST_STEP_CELLS = 0.25;
/** Rays that raise the direct one's variance more than this are fitting each other, not the room. */
const MOST_INFLATION = 100;
const CLOSEST_CELLS = 0.2;
/** The probe's window cannot tell paths apart within this distance. */
const PROBE_CELLS = 2.5;
/** A drooping band looks like two close paths of about equal power. A real echo has at most this share. */
const ECHO_SHARE = 0.45;

const powerOf = (ray: Ray): number => ray.re ** 2 + ray.im ** 2;

/** The least-squares gains of paths at these delays, and the directions in which the residual can move. */
function raysAt(channel: DecimatedChannel, staticResponse: Float64Array, delays: readonly number[]) {
  const byGain = delays.map((cells) => channel.tone(cells)).flatMap((tone) => [tone, scaled(tone, 0, 1)]);
  const gains = bestStep(normalEquations(byGain, staticResponse));
  const rays = delays.map((cells, i) => ({ cells, re: gains[2 * i], im: gains[2 * i + 1] }));
  const residual = staticResponse.slice();
  const byDelay = rays.map(({ re, im }, i) => {
    addScaled(residual, byGain[2 * i], -re, -im);
    return scaled(weighted(byGain[2 * i], channel.nu), 2 * Math.PI * im, -2 * Math.PI * re);
  });
  return { rays, residual, cost: energyOf(residual), quadratic: normalEquations([...byDelay, ...byGain], residual) };
}

/** Gauss–Newton on h = Σᵢ aᵢ d(τᵢ), with the gains projected out. */
function refine(channel: DecimatedChannel, response: Float64Array, delays: readonly number[], noise: number): Rays {
  const { rays, residual, quadratic } = gaussNewton(raysAt(channel, response, delays), {
    mostSteps: MOST_STEPS,
    lengthOf: (step) => Math.max(...delays.map((_, i) => Math.abs(step[i]))) / LONGEST_STEP_CELLS,
    isSettled: (fall, _, { cost }) => fall < 0.01 * Math.max(noise, cost / channel.gate.rows),
    move: ({ rays }, step) =>
      raysAt(
        channel,
        response,
        rays.map(({ cells }, i) => cells + step[i]),
      ),
  });
  const inverse = invert(quadratic.hessian);
  return { rays, residual, variances: rays.map((_, i) => (inverse?.[i][i] ?? Number.POSITIVE_INFINITY) / 2) };
}

/** |d(τ)ᴴ vector|² at the steps of `DecimatedChannel.spectrum`. */
export function delayProfile(channel: DecimatedChannel, vector: Float64Array): Float64Array {
  const { rows } = channel.gate;
  const size = Math.round(rows * channel.stepsPerCell);
  const [padded, transformed] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  padded.set(vector);
  fft(transformed, padded);
  return Float64Array.from({ length: size }, (_, k) => {
    const at = 2 * ((size - k) % size);
    return (transformed[at] ** 2 + transformed[at + 1] ** 2) / rows;
  });
}

/** Of the rays that the probe may have seen as one, the earliest that is strong. */
function directIn({ rays }: Rays, nearCells: number): number {
  const near = rays.filter((ray) => Math.abs(ray.cells - nearCells) < PROBE_CELLS);
  const strongest = Math.max(...near.map(powerOf));
  const strong = near.filter((ray) => powerOf(ray) >= EARLIEST_PATH_SHARE * strongest);
  return rays.indexOf(strong.reduce((first, ray) => (ray.cells < first.cells ? ray : first), strong[0]));
}

/**
 * The direct path in the static response. An echo of relative amplitude a, Δ cells away, pulls a single fitted path
 * by about 0.3·a/Δ cells, so echoes are added to the fit, the strongest first.
 */
export function findDirect(
  channel: DecimatedChannel,
  staticResponse: Float64Array,
  nearCells: number,
  { noise, faintest, goodEnoughCells }: Precision,
): DirectPath | undefined {
  const { rows } = channel.gate;
  let fit = refine(channel, staticResponse, [nearCells], noise);
  const [alone] = fit.variances;
  let index = 0;
  let level = noise;
  let doubtCells = 0;
  const clear = faintest + noise * (Math.log(rows) + 8);
  if (!(powerOf(fit.rays[0]) > clear)) return undefined;
  while (energyOf(fit.residual) > excessLimit(rows) * rows * noise) {
    const direct = fit.rays[index];
    const profile = delayProfile(channel, fit.residual);
    const cellsAt = (k: number): number => direct.cells + wrap(k / channel.stepsPerCell - direct.cells, rows);
    const near = profile.filter((_, k) => Math.abs(cellsAt(k) - direct.cells) < 3);
    level = Math.max(noise, near.reduce((sum, power) => sum + power, 0) / near.length);
    const isHarmful = (power: number, k: number): boolean =>
      power > clear &&
      power >= Math.max(profile.at(k - 1) ?? 0, profile[(k + 1) % profile.length]) &&
      0.3 * Math.sqrt(power / powerOf(direct)) > goodEnoughCells * Math.max(0.7, Math.abs(cellsAt(k) - direct.cells));
    const strongest = profile.reduce(
      (best, power, k) => (power > (profile[best] ?? 0) && isHarmful(power, k) ? k : best),
      -1,
    );
    if (strongest < 0 || fit.rays.length >= Math.min(MOST_RAYS, rows / 4)) break;

    // An unresolved echo leaves a residual on both sides of the direct path, but can only lie after it.
    const gap = cellsAt(strongest) - direct.cells;
    const [next] = (gap < 0 && gap > -2 ? [gap, -gap / 2] : [gap])
      .map((after) =>
        refine(channel, staticResponse, [...fit.rays.map((ray) => ray.cells), direct.cells + after], noise),
      )
      .sort((a, b) => energyOf(a.residual) - energyOf(b.residual));
    const nextIndex = directIn(next, nearCells);
    if (nextIndex < 0 || energyOf(next.residual) > energyOf(fit.residual) - clear) break;
    const found = next.rays[nextIndex];
    const isTwin = (ray: Ray): boolean =>
      Math.abs(ray.cells - found.cells) < (powerOf(ray) > ECHO_SHARE * powerOf(found) ? 1 : CLOSEST_CELLS);
    if (
      next.rays.some((ray) => ray !== found && isTwin(ray)) ||
      !(next.variances[nextIndex] < MOST_INFLATION * alone)
    ) {
      doubtCells = found.cells - direct.cells;
      break;
    }

    [fit, index, level] = [next, nextIndex, noise];
  }
  const direct = fit.rays[index];
  const variance = level * fit.variances[index];
  if (Math.abs(direct.cells - nearCells) > PROBE_CELLS || !Number.isFinite(variance)) return undefined;
  return {
    cells: direct.cells,
    variance: variance + doubtCells ** 2,
    energy: powerOf(direct),
    unresolved: doubtCells ** 2 > Math.max(variance, 25 * goodEnoughCells ** 2),
  };
}
