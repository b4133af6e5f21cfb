import {
  addScaled,
  coefficient,
  conjugate,
  energyOf,
  entry,
  inner,
  powerAt,
  product,
  vectorOf,
  weighted,
} from "../../dsp/complex.js";
import { addOuter, factorise, whiten } from "../../dsp/hermitian.js";
import { indices } from "../../model/statistics.js";
import { gainsAt, type Ray, type Response, tapered } from "./response.js";

export const STEPS_PER_CELL = 20;
/** Taps lie a cell apart, from so many cells before the peaks to so many after. */
const TAPS_BEFORE = 4;
export const TAPS_AFTER = 5;
/** Hann's window hides what is farther than this from every tap. */
const TAIL_CELLS = 3;
export const SPOILING_CELLS = TAPS_BEFORE + TAIL_CELLS;
export const MOST_SPAN_CELLS = 12;
export const FEWEST_FREQUENCIES = 2 * (TAPS_BEFORE + TAPS_AFTER);

/** A path near one step of delay, with the likelihood of that and the scale of the clutter around it. */
export interface Weighed extends Ray {
  readonly logWeight: number;
  readonly scale: number;
}

/** A response as a few taps around some peaks, and what paths at nearby steps of delay would put there. */
export class Taps {
  readonly values: Float64Array;
  /** The covariance of white noise that gives a path's gain the variance 1. */
  readonly white: Float64Array;
  private readonly count: number;
  private readonly firstCells: number;
  /** What a path gives a tap that is i − reach steps after it. */
  private readonly kernel: Float64Array;
  private readonly reach: number;
  private readonly scratch: Record<"data" | "path" | "slope", Float64Array>;

  constructor(response: Response, fromCells: number, toCells: number) {
    const { nu, weights } = response;
    const taper = tapered(response);
    const asComplex = (real: Float64Array): Float64Array => vectorOf(nu.length, (b) => [real[b], 0]);
    const count = Math.round(toCells - fromCells) + TAPS_BEFORE + TAPS_AFTER + 1;
    const reach = STEPS_PER_CELL * (count + TAIL_CELLS);
    [this.count, this.reach, this.firstCells] = [count, reach, fromCells - TAPS_BEFORE];
    this.values = gainsAt(nu, weighted(response.values, taper), this.firstCells, 1, count);
    const after = gainsAt(nu, asComplex(taper), 0, 1 / STEPS_PER_CELL, reach + 1);
    this.kernel = vectorOf(2 * reach + 1, (i) =>
      i < reach ? conjugate(entry(after, reach - i)) : entry(after, i - reach),
    );
    const lags = gainsAt(nu, asComplex(taper.map((value, b) => (value * value) / weights[b])), 0, 1, count);
    this.white = vectorOf(count ** 2, (at) => entry(lags, Math.max(0, Math.floor(at / count) - (at % count))));
    this.scratch = { data: this.values.slice(), path: this.values.slice(), slope: this.values.slice() };
  }

  stepOf(cells: number): number {
    return Math.round((cells - this.firstCells) * STEPS_PER_CELL);
  }

  /** covariance = kept·covariance + that of a path of this power at a step, in place. */
  addPath(covariance: Float64Array, step: number, power: number, kept = 1): Float64Array {
    return addOuter(covariance, this.ofPath(step, this.scratch.path), power, kept);
  }

  /** covariance += that of two paths, `apart` before and after a step, whose gains are equal but for `sign`. */
  addPair(covariance: Float64Array, step: number, apart: number, sign: 1 | -1, power: number): Float64Array {
    const { path, slope } = this.scratch;
    return addOuter(
      covariance,
      addScaled(this.ofPath(step - apart, path), this.ofPath(step + apart, slope), sign, 0),
      power,
    );
  }

  /** For each step from `first` to `last`, the covariance of echoes that begin there with the power 1 in a cell. */
  echoesFrom(first: number, last: number, decayCells: number): Float64Array[] {
    const { length } = this.white;
    const [all, covariance] = [new Float64Array(length * (last - first + 1)), new Float64Array(length)];
    const kept = Math.exp(-1 / (STEPS_PER_CELL * decayCells));
    for (let step = this.reach; step >= first; step--) {
      this.addPath(covariance, step, 1 / STEPS_PER_CELL, kept);
      if (step <= last) all.set(covariance, length * (step - first));
    }
    return indices(last - first + 1).map((i) => all.subarray(length * i, length * (i + 1)));
  }

  /**
   * The likelihood of a path within a step of delay, among Gaussian clutter whose covariance is known but for its
   * scale. The gain and the offset from the step are integrated out.
   *
   * @param covariance is overwritten
   * @param leastScale what the noise demands
   */
  weigh(step: number, covariance: Float64Array, leastScale: number): Weighed {
    const {
      count,
      scratch: { data, path, slope },
    } = this;
    const logDeterminant = factorise(covariance, count);
    addScaled(this.ofPath(step + 1, slope), this.ofPath(step - 1, path), -1, 0);
    data.set(this.values);
    whiten(covariance, data);
    whiten(covariance, slope);
    whiten(covariance, this.ofPath(step, path));
    const [gain, follows] = [coefficient(path, data), coefficient(path, slope)];
    addScaled(data, path, -gain[0], -gain[1]);
    addScaled(slope, path, -follows[0], -follows[1]);
    // The offset counts in the two steps that `slope` spans.
    const left = energyOf(data);
    const score = product(conjugate(gain), inner(slope, data))[0];
    const information = powerAt(gain, 0) * energyOf(slope);
    const nearest = Math.max(-0.5, Math.min(0.5, score / information));
    const scale = Math.max(leastScale, (left - nearest * (2 * score - nearest * information)) / (count - 1.5));
    // Gaussians half a step wide add up to a flat prior.
    const precision = (2 * information) / scale + 4 ** 2;
    const offset = (2 * score) / scale / precision;
    const volume = (count - 1) * Math.log(scale) + logDeterminant + Math.log(energyOf(path)) + Math.log(precision) / 2;
    return {
      scale,
      cells: this.firstCells + (step + 2 * offset) / STEPS_PER_CELL,
      variance: (2 / STEPS_PER_CELL) ** 2 / precision,
      gain: product(gain, [1 - offset * follows[0], -offset * follows[1]]),
      logWeight: (offset * score - left) / scale - volume,
    };
  }

  private ofPath(step: number, taps: Float64Array): Float64Array {
    const { kernel } = this;
    for (let i = 0, at = 2 * (this.reach - step); i < taps.length; i += 2, at += 2 * STEPS_PER_CELL) {
      const isNear = at >= 0 && at < kernel.length;
      taps[i] = isNear ? kernel[at] : 0;
      taps[i + 1] = isNear ? kernel[at + 1] : 0;
    }
    return taps;
  }
}
