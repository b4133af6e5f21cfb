import { powerAt, scaled } from "../../dsp/complex.js";
import { dotOf } from "../../dsp/least-squares.js";
import { indices, sum } from "../../model/statistics.js";
import type { Ray, Response } from "./response.js";
import { FEWEST_FREQUENCIES, SPOILING_CELLS, STEPS_PER_CELL, TAPS_AFTER, Taps, type Weighed } from "./taps.js";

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

/** The path lies within so many cells of the peaks. */
const REACH_CELLS = 1.5;

// The rooms that are weighed, all equally likely: echoes begin a gap after the path, and fade by e in a decay.
const GAPS_CELLS = [0.05, 0.15, 0.4, 1, 1.6, 2.5];
const DECAYS_CELLS = [0.3, 1.5, 8];
/** What is neither path nor echo, against the echoes' power in their first cell: noise, or the blur of an uneven band. */
const FLOORS = [3, 0.1, 3e-3, 1e-4, 3e-6];
/**
 * A band that droops or ripples blurs a path alike to both sides: so many half cells far, and falling by this factor in
 * each. Only `lopsided` of that differs between the sides, and it lies on this much noise.
 */
const BLUR = { halfCells: 6, fall: 8, lopsided: 1e-2, noise: 3e-4 };
/** A path between two steps of delay is modelled to this share of its power. */
const MODEL_ERROR = 3e-6;
/** An earlier path's power, against the echoes' in a cell, that leaves its gain free. */
const ANY_POWER = 1e3;
/** Terms that lie this far below the likeliest add nothing. */
const NEGLIGIBLE_NATS = 7;

interface Room {
  /** By the step at which they begin, from the first that the path can have. */
  readonly echoes: readonly Float64Array[];
  readonly decayCells: number;
  readonly gapCells: number;
  readonly floor: number;
  readonly blurred: boolean;
}

/** The posterior of the first path's delay, as a sum of Gaussians. */
class Posterior {
  private readonly taps: Taps;
  private readonly first: number;
  private readonly last: number;
  private readonly leastNoise: number;
  private readonly earlier: Float64Array;
  private readonly covariance: Float64Array;
  private readonly blurs: Float64Array[] = [];
  private readonly terms: Weighed[] = [];
  private most = Number.NEGATIVE_INFINITY;

  constructor(
    response: Response,
    private readonly expectation: Expectation,
  ) {
    const { nearCells, noise, known } = expectation;
    const [fromCells, toCells] = [nearCells[0], nearCells[nearCells.length - 1]];
    // An earlier path that reaches the first taps spoils them, so as many clean ones are taken from before it.
    const leads = known.map(({ cells }) => Math.round(fromCells - cells)).filter((cells) => cells < SPOILING_CELLS);
    const spare = Math.floor(response.nu.length - FEWEST_FREQUENCIES - (toCells - fromCells));
    const taps = new Taps(response, fromCells - Math.max(0, Math.min(spare, Math.max(...leads))), toCells);
    [this.taps, this.first, this.last] = [
      taps,
      taps.stepOf(fromCells - REACH_CELLS),
      taps.stepOf(toCells + REACH_CELLS),
    ];
    this.leastNoise =
      noise + MODEL_ERROR * Math.max(...indices(taps.values.length / 2).map((m) => powerAt(taps.values, m)));
    this.covariance = new Float64Array(taps.white.length);
    this.earlier = this.covariance.slice();
    for (const { cells, variance } of known) {
      const apart = Math.min(STEPS_PER_CELL, Math.ceil(2 * STEPS_PER_CELL * Math.sqrt(variance)));
      for (const off of [-apart, 0, apart]) taps.addPath(this.earlier, taps.stepOf(cells) + off, ANY_POWER);
    }
  }

  echoesOf(decayCells: number): Float64Array[] {
    return this.taps.echoesFrom(this.first, this.last + Math.max(...GAPS_CELLS) * STEPS_PER_CELL, decayCells);
  }

  /** Walks outward from each peak for as long as the delays matter in this room. Returns the highest log weight. */
  include(room: Room): number {
    const tried: number[] = [];
    let highest = Number.NEGATIVE_INFINITY;
    for (const start of this.expectation.nearCells.map((cells) => this.taps.stepOf(cells))) {
      for (const way of [-1, 1]) {
        for (
          let step = start, before = Number.NEGATIVE_INFINITY;
          step >= this.first && step <= this.last;
          step += way
        ) {
          tried[step - this.first] ??= this.add(room, step);
          const here = tried[step - this.first];
          if (!(here > Math.min(before, this.most - NEGLIGIBLE_NATS))) break;
          [before, highest] = [here, Math.max(highest, here)];
        }
      }
    }
    return highest;
  }

  moments(): Ray {
    const { terms, most } = this;
    const weights = terms.map(({ logWeight }) => Math.exp(logWeight - most));
    const expected = (value: (term: Weighed) => number): number => dotOf(weights, terms.map(value)) / sum(weights);
    const cells = expected((term) => term.cells);
    const variance = expected((term) => term.variance + (term.cells - cells) ** 2);
    return { cells, variance, gain: [expected(({ gain }) => gain[0]), expected(({ gain }) => gain[1])] };
  }

  private add({ echoes, decayCells, gapCells, floor, blurred }: Room, step: number): number {
    const { taps, covariance, earlier } = this;
    const later = echoes[step - this.first + Math.round(gapCells * STEPS_PER_CELL)];
    const rest = blurred ? this.blurAt(step) : taps.white;
    for (let i = 0; i < covariance.length; i++) covariance[i] = earlier[i] + later[i] + floor * rest[i];
    const term = taps.weigh(step, covariance, this.leastNoise / floor / (blurred ? BLUR.noise : 1));
    const isDirect = term.cells >= this.expectation.directFromCells;
    const logWeight =
      term.logWeight - (isDirect ? (term.scale * Math.min(decayCells, TAPS_AFTER)) / powerAt(term.gain, 0) : 0);
    if (logWeight > this.most - NEGLIGIBLE_NATS) this.terms.push({ ...term, logWeight });
    if (logWeight > this.most) this.most = logWeight;
    return logWeight;
  }

  private blurAt(step: number): Float64Array {
    const { taps, blurs, first } = this;
    blurs[step - first] ??= indices(BLUR.halfCells).reduce(
      (all, i) => {
        const [apart, power] = [((i + 1) * STEPS_PER_CELL) / 2, BLUR.fall ** -i];
        return taps.addPair(taps.addPair(all, step, apart, 1, power), step, apart, -1, BLUR.lopsided * power);
      },
      scaled(taps.white, BLUR.noise),
    );
    return blurs[step - first];
  }
}

/**
 * The first path of a response, with an error that covers the echoes which the band cannot tell from it. Echoes are
 * taken as dense and Gaussian, and they can only come later. The result is the posterior's mean and variance, over the
 * delay and over rooms from bare to crowded.
 */
export function firstPath(response: Response, expectation: Expectation): Ray {
  const posterior = new Posterior(response, expectation);
  for (const decayCells of DECAYS_CELLS) {
    const echoes = posterior.echoesOf(decayCells);
    for (const gapCells of GAPS_CELLS) {
      for (const blurred of [false, true]) {
        // The likelihood has one peak over the floors.
        let before = Number.NEGATIVE_INFINITY;
        for (const floor of FLOORS) {
          const here = posterior.include({ echoes, decayCells, gapCells, floor, blurred });
          if (here < before) break;
          before = here;
        }
      }
    }
  }
  return posterior.moments();
}
