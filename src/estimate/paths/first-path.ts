import {
  addScaled,
  coefficient,
  dotReal,
  energyOf,
  entry,
  powerAt,
  product,
  scaled,
  vectorOf,
  weighted,
} from "../../dsp/complex.js";
import { addOuter, factorise, whiten } from "../../dsp/hermitian.js";
import { dotOf } from "../../dsp/least-squares.js";
import { indices, sum } from "../../model/statistics.js";
import { gainsAt, type Ray, type Response, tapered } from "./response.js";

/** What is known of a first path before the data. */
export interface Expectation {
  /** Peaks that may be it, the earliest first. */
  readonly nearCells: readonly number[];
  /** The variance that noise gives a path's gain. */
  readonly noise: number;
  /** Earlier paths, which may have any gain. */
  readonly known: readonly Ray[];
  /** From this delay on it is the direct path, which its echoes together seldom outweigh. */
  readonly directFromCells: number;
}

const STEPS_PER_CELL = 20;
/** The response is seen through taps a cell apart, from so many cells before the peaks to so many after. */
const [TAPS_BEFORE, TAPS_AFTER] = [4, 5];
/** The path lies within so many cells of the peaks. Hann's window hides echoes that are farther than the last from every tap. */
const [REACH_CELLS, TAIL_CELLS] = [1.5, 3];
export const MOST_SPAN_CELLS = 12;
export const FEWEST_FREQUENCIES = 2 * (TAPS_BEFORE + TAPS_AFTER);

// The rooms that are weighed, all equally likely: echoes begin a gap after the path, and fade by e in a decay.
const GAPS_CELLS = [0.05, 0.15, 0.4, 1, 2.5];
const DECAYS_CELLS = [0.3, 1.5, 8];
/** What is neither path nor echo, against the echoes' power in their first cell: noise, or the blur of an uneven band. */
const FLOORS = [3, 0.1, 3e-3, 1e-4, 3e-6];
/** A band's blur reaches so many half cells to either side, falls by this factor in each, and lies on this much noise. */
const BLUR = { halfCells: 6, fall: 5, noise: 1e-5 };
/** A path between two steps is modelled to this share of its power. */
const MODEL_ERROR = 3e-6;
/** Terms that lie this far below the likeliest add nothing. */
const NEGLIGIBLE_NATS = 7;

interface Term extends Ray {
  readonly logWeight: number;
}

/** A response as a few taps around some peaks, and what paths at nearby steps of delay would put there. */
class Taps {
  readonly count: number;
  readonly firstCells: number;
  readonly values: Float64Array;
  /** The covariance of white noise that gives a path's gain the variance 1. */
  readonly white: Float64Array;
  private readonly kernel: Float64Array;
  private readonly reach: number;

  constructor(response: Response, fromCells: number, toCells: number) {
    const { nu, weights } = response;
    const taper = tapered(response);
    const asComplex = (real: Float64Array): Float64Array => vectorOf(nu.length, (b) => [real[b], 0]);
    this.count = Math.round(toCells - fromCells) + TAPS_BEFORE + TAPS_AFTER + 1;
    this.firstCells = fromCells - TAPS_BEFORE;
    this.values = gainsAt(nu, weighted(response.values, taper), this.firstCells, 1, this.count);
    this.reach = STEPS_PER_CELL * (this.count + TAIL_CELLS);
    this.kernel = gainsAt(nu, asComplex(taper), 0, 1 / STEPS_PER_CELL, this.reach + 1);
    const lags = gainsAt(nu, asComplex(taper.map((value, b) => (value * value) / weights[b])), 0, 1, this.count);
    this.white = vectorOf(this.count ** 2, (at) =>
      entry(lags, Math.max(0, Math.floor(at / this.count) - (at % this.count))),
    );
  }

  stepOf(cells: number): number {
    return Math.round((cells - this.firstCells) * STEPS_PER_CELL);
  }

  ofPath(step: number): Float64Array {
    const taps = new Float64Array(2 * this.count);
    for (let m = 0; m < this.count; m++) {
      const lag = m * STEPS_PER_CELL - step;
      if (Math.abs(lag) > this.reach) continue;
      taps[2 * m] = this.kernel[2 * Math.abs(lag)];
      taps[2 * m + 1] = Math.sign(lag) * this.kernel[2 * Math.abs(lag) + 1];
    }
    return taps;
  }

  /** The covariance of paths at these steps, each of this power. */
  covarianceOf(steps: readonly number[], power: number): Float64Array {
    return steps.reduce<Float64Array>(
      (all, step) => addOuter(all, this.ofPath(step), power),
      new Float64Array(this.white.length),
    );
  }

  /** For each step from `first` on, the covariance of echoes that begin there with the power 1 in a cell. */
  echoesFrom(first: number, decayCells: number): Float64Array[] {
    const all: Float64Array[] = [];
    const kept = Math.exp(-1 / (STEPS_PER_CELL * decayCells));
    let covariance: Float64Array = new Float64Array(this.white.length);
    for (let step = this.reach; step >= first; step--) {
      covariance = addOuter(covariance.slice(), this.ofPath(step), 1 / STEPS_PER_CELL, kept);
      all.push(covariance);
    }
    return all.reverse();
  }
}

/**
 * The likelihood of a path within a step of delay, among Gaussian clutter of a covariance that is known but for its
 * scale. The gain and the offset from the step are integrated out.
 *
 * @param covariance is overwritten
 * @param leastScale what the noise demands of it
 */
function weigh(
  taps: Taps,
  step: number,
  covariance: Float64Array,
  leastScale: number,
): Term & { readonly scale: number } {
  const logDeterminant = factorise(covariance, taps.count);
  const slope = scaled(addScaled(taps.ofPath(step + 1), taps.ofPath(step - 1), -1, 0), STEPS_PER_CELL / 2);
  const [data, path] = [taps.values.slice(), taps.ofPath(step)];
  for (const vector of [data, path, slope]) whiten(covariance, vector);
  const [gain, follows] = [coefficient(path, data), coefficient(path, slope)];
  addScaled(data, path, -gain[0], -gain[1]);
  const moves = scaled(addScaled(slope, path, -follows[0], -follows[1]), ...gain);
  const [left, score, information] = [energyOf(data), dotReal(moves, data), energyOf(moves)];
  const leftAt = (offset: number): number => left - 2 * offset * score + offset * offset * information;
  const nearest = Math.max(-1 / STEPS_PER_CELL, Math.min(1 / STEPS_PER_CELL, score / information));
  const scale = Math.max(leastScale, leftAt(nearest) / (taps.count - 1.5));
  // Gaussians half a step wide add up to a flat prior.
  const prior = (2 * STEPS_PER_CELL) ** 2;
  const precision = (2 * information) / scale + prior;
  const offset = (2 * score) / scale / precision;
  const misfit = leftAt(offset) / scale + (prior * offset * offset) / 2;
  const volume =
    (taps.count - 1) * Math.log(scale) + logDeterminant + Math.log(energyOf(path)) + Math.log(precision) / 2;
  return {
    ...{ scale, cells: taps.firstCells + step / STEPS_PER_CELL + offset, variance: 1 / precision },
    gain: product(gain, [1 - offset * follows[0], -offset * follows[1]]),
    logWeight: -misfit - volume,
  };
}

/**
 * The first path of a response, with an error that covers the echoes which the band cannot tell from it. Echoes are
 * taken as dense and Gaussian, and they can only come later. The result is the posterior's mean and variance, over the
 * delay and over rooms from bare to crowded.
 */
export function firstPath(response: Response, { nearCells, noise, known, directFromCells }: Expectation): Ray {
  const [fromCells, toCells] = [nearCells[0], nearCells[nearCells.length - 1]];
  const taps = new Taps(response, fromCells, toCells);
  const [first, last] = [taps.stepOf(fromCells - REACH_CELLS), taps.stepOf(toCells + REACH_CELLS)];
  const strongest = Math.max(...indices(taps.count).map((m) => powerAt(taps.values, m)));
  const leastNoise = noise + MODEL_ERROR * strongest;
  const around = (step: number, apart: number): number[] => [-apart, 0, apart].map((off) => step + Math.round(off));
  const earlier = known.flatMap(({ cells, variance }) =>
    around(taps.stepOf(cells), 1 + 2 * STEPS_PER_CELL * Math.sqrt(variance)),
  );
  const anyGain = taps.covarianceOf(earlier, 1e3);
  const blurs: Float64Array[] = [];
  const blurAt = (step: number): Float64Array => {
    blurs[step] ??= indices(2 * BLUR.halfCells + 1)
      .map((i) => i - BLUR.halfCells)
      .reduce(
        (all, half) => addOuter(all, taps.ofPath(step + (half * STEPS_PER_CELL) / 2), BLUR.fall ** -Math.abs(half)),
        scaled(taps.white, BLUR.noise),
      );
    return blurs[step];
  };
  const covariance = new Float64Array(taps.white.length);
  const terms: Term[] = [];
  let most = Number.NEGATIVE_INFINITY;

  for (const decay of DECAYS_CELLS) {
    const echoes = taps.echoesFrom(first, decay);
    for (const gap of GAPS_CELLS) {
      for (const [floor, blurred] of FLOORS.flatMap((level) => [[level, false] as const, [level, true] as const])) {
        const tried = new Map<number, number>();
        const logWeightAt = (step: number): number => {
          const [after, rest] = [echoes[step - first + gap * STEPS_PER_CELL], blurred ? blurAt(step) : taps.white];
          for (let i = 0; i < covariance.length; i++) covariance[i] = after[i] + floor * rest[i] + anyGain[i];
          const term = weigh(taps, step, covariance, leastNoise / floor / (blurred ? BLUR.noise : 1));
          const outweighed =
            term.cells < directFromCells ? 0 : (term.scale * Math.min(decay, TAPS_AFTER)) / powerAt(term.gain, 0);
          const logWeight = term.logWeight - outweighed;
          if (logWeight > most - NEGLIGIBLE_NATS) terms.push({ ...term, logWeight });
          if (logWeight > most) most = logWeight;
          tried.set(step, logWeight);
          return logWeight;
        };
        for (const start of nearCells.map((cells) => taps.stepOf(cells))) {
          for (const way of [-1, 1]) {
            for (let step = start, before = Number.NEGATIVE_INFINITY; step >= first && step <= last; step += way) {
              const here = tried.get(step) ?? logWeightAt(step);
              if (!(here > Math.min(before, most - NEGLIGIBLE_NATS))) break;
              before = here;
            }
          }
        }
      }
    }
  }
  const weights = terms.map(({ logWeight }) => Math.exp(logWeight - most));
  const expected = (value: (term: Term) => number): number => dotOf(weights, terms.map(value)) / sum(weights);
  const cells = expected((term) => term.cells);
  const variance = expected((term) => term.variance + (term.cells - cells) ** 2);
  return { cells, variance, gain: [expected(({ gain }) => gain[0]), expected(({ gain }) => gain[1])] };
}
