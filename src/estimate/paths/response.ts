import {
  addScaled,
  type Complex,
  dotReal,
  energyOf,
  entry,
  phasor,
  phasors,
  powerAt,
  product,
  scaled,
  weighted,
} from "../../dsp/complex.js";
import { gaussNewton, type Linearised } from "../../dsp/gauss-newton.js";
import { bestStep, invert, marginal, normalEquations } from "../../dsp/least-squares.js";

/** A channel at some frequencies, which need not be evenly spaced. A path `cells` late adds exp(−j2π ν·cells). */
export interface Response {
  /** ν: each frequency's place in the band, from −½ to ½. */
  readonly nu: Float64Array;
  /** [B] complex. */
  readonly values: Float64Array;
  /** How much each counts. They sum to 1. */
  readonly weights: Float64Array;
}

/** One path of a response. */
export interface Ray {
  readonly cells: number;
  readonly gain: Complex;
  /** Of `cells`. */
  readonly variance: number;
}

export const toneOf = ({ nu }: Response, cells: number): Float64Array =>
  phasors(nu.length, (b) => -2 * Math.PI * nu[b] * cells);

export const powerOf = ({ values, weights }: Response): number => dotReal(values, weighted(values, weights));

export const lessRay = (response: Response, { cells, gain }: Ray): Response => ({
  ...response,
  values: addScaled(response.values.slice(), toneOf(response, cells), -gain[0], -gain[1]),
});

/** The weights under Hann's window, whose sidelobes are too low to pass for a path. They sum to 1. */
export function tapered({ nu, weights }: Response): Float64Array {
  const taper = weights.map((weight, b) => weight * Math.cos(Math.PI * nu[b]) ** 2);
  const total = taper.reduce((all, weight) => all + weight, 0);
  return taper.map((weight) => weight / total);
}

/** Σ values·exp(+j2π ν·cells) at `count` delays: the gain of a path at each, if the values are weighted. */
export function gainsAt(
  nu: Float64Array,
  values: Float64Array,
  firstCells: number,
  stepCells: number,
  count: number,
): Float64Array {
  const gains = new Float64Array(2 * count);
  for (let b = 0; b < nu.length; b++) {
    const rad = 2 * Math.PI * nu[b];
    const [cos, sin] = phasor(rad * stepCells);
    let [re, im] = product(entry(values, b), phasor(rad * firstCells));
    for (let i = 0; i < gains.length; i += 2) {
      gains[i] += re;
      gains[i + 1] += im;
      const next = re * cos - im * sin;
      im = re * sin + im * cos;
      re = next;
    }
  }
  return gains;
}

/** The power at `count` delays, under Hann's window. */
export function delayProfile(response: Response, firstCells: number, stepCells: number, count: number): Float64Array {
  const gains = gainsAt(response.nu, weighted(response.values, tapered(response)), firstCells, stepCells, count);
  return Float64Array.from({ length: count }, (_, k) => powerAt(gains, k));
}

const LONGEST_STEP_CELLS = 0.25;

/** Some paths that were fitted together, and the power that they leave. */
export interface Rays extends Linearised {
  readonly rays: readonly Ray[];
}

/**
 * The paths that fit best near some delays, by Gauss–Newton with their gains projected out.
 *
 * @param noise the variance that noise gives a path's gain
 */
export function fitRays(response: Response, startCells: readonly number[], noise: number): Rays {
  const roots = response.weights.map(Math.sqrt);
  const values = weighted(response.values, roots);
  const raysAt = (delays: readonly number[]): Rays => {
    const byGain = delays
      .map((cells) => weighted(toneOf(response, cells), roots))
      .flatMap((tone) => [tone, scaled(tone, 0, 1)]);
    const gains = bestStep(normalEquations(byGain, values));
    const residual = values.slice();
    const byDelay = delays.map((_, i) => {
      addScaled(residual, byGain[2 * i], -gains[2 * i], -gains[2 * i + 1]);
      return scaled(weighted(byGain[2 * i], response.nu), ...product(entry(gains, i), [0, -2 * Math.PI]));
    });
    const quadratic = marginal(normalEquations([...byDelay, ...byGain], residual), delays.length);
    const spread = invert(quadratic.hessian);
    const rays = delays.map((cells, i) => ({
      cells,
      gain: entry(gains, i),
      variance: ((spread?.[i][i] ?? Number.POSITIVE_INFINITY) * noise) / 2,
    }));
    return { rays, quadratic, cost: energyOf(residual) };
  };
  return gaussNewton(raysAt(startCells), {
    mostSteps: 12,
    lengthOf: (step) => Math.max(...step.map(Math.abs)) / LONGEST_STEP_CELLS,
    isSettled: (fall, _, { cost }) => fall < 1e-3 * Math.max(noise, cost),
    move: ({ rays }, step) => raysAt(rays.map(({ cells }, i) => cells + step[i])),
  });
}
