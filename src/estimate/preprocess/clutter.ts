import { addScaled, dotReal, energyOf, inner, orthonormal, outside, powerAt, weighted } from "../../dsp/complex.js";
import { wrap } from "../../model/geometry.js";
import { indices } from "../../model/statistics.js";
import { countOf } from "../statistics.js";
import { MANY_COLUMNS } from "../thresholds.js";
import type { Alignment } from "./alignment.js";
import type { DecimatedChannel, Residual, SwitchedMatrix } from "./decimated-channel.js";

/** Noise, or a reflection under random profiles, seems this predictable in one burst of some thousands. */
const PREDICTABLE_NATS = 12;
const MOST_MOVERS = 2;
/** A series with less than this power over the noise predicts nothing. */
const PREDICTOR_POWER = 4;
/** A panel's echoes at a walker's delays are about `factor` times the strongest within `cells`, less what noise gives by `chance`. */
const BESIDE = { cells: 8, factor: 10, chance: 2 };

interface Setting {
  readonly channel: DecimatedChannel;
  readonly alignment: Alignment;
  readonly noise: number;
}

/** The delays, in cells, at which one column of a matrix foretells the next. Random profiles never do that. */
function movingCells({ channel, noise }: Setting, matrix: SwitchedMatrix, spectrum: Float64Array): number[] {
  const { symbols, stepsPerCell } = channel;
  const at = (step: number): number => spectrum[step & (spectrum.length - 1)];
  const least = Math.max(PREDICTOR_POWER * symbols * noise, 0.1 * Math.max(...spectrum));
  return indices(spectrum.length)
    .filter((step) => at(step) > least && at(step) > at(step - 1) && at(step) >= at(step + 1))
    .sort((a, b) => at(b) - at(a))
    .slice(0, MOST_MOVERS)
    .map((step) => wrap(step, spectrum.length) / stepsPerCell)
    .filter((cells) => {
      const y = matrix.project(channel.tone(cells));
      const lagged = (lag: number): number => powerAt(inner(y.subarray(0, -2 * lag), y.subarray(2 * lag)), 0);
      // A free drift leaves only one part of each value, and then a quarter turn a column shows at the second lag alone.
      return (symbols * Math.max(lagged(1), lagged(2))) / energyOf(y) ** 2 > PREDICTABLE_NATS;
    });
}

/**
 * The level, against the noise, to which a walker's delays are whitened. In a room the panel's echoes stand far above
 * the noise, and any lower level would let those at other delays outweigh a path at the walker's.
 */
function floorBeside(
  { channel, noise }: Setting,
  matrix: SwitchedMatrix,
  basis: readonly Float64Array[],
  cells: number,
): number {
  const levels = indices(2 * BESIDE.cells + 1).map((i) => {
    const tone = channel.tone(cells + i - BESIDE.cells);
    return energyOf(matrix.project(outside(tone, basis))) / (energyOf(tone) * channel.symbols * noise);
  });
  return 1 + BESIDE.factor * Math.max(0, Math.max(...levels) - BESIDE.chance);
}

/**
 * The echoes of people who move. Each is a line in Doppler at one delay, while random profiles spread the panel's
 * reflection over all Dopplers. So their part of a column is predicted from the column before, and what prediction
 * leaves is whitened across delay. Fits send data and model through the same filter.
 */
export class Clutter {
  /** Orthonormal, over the band. A matrix's first rows are its coefficients on these. */
  readonly basis: readonly Float64Array[];
  /** For each real part of those rows, the weights on all parts of the column before and of its own column. */
  private readonly predicting: number[][] = [];
  private readonly whitening: number[][] = [];
  private readonly live: Uint8Array;

  /** The clutter in a matrix, if there is any. */
  static of(burst: Setting, matrix: SwitchedMatrix, spectrum = matrix.spectrum()): Clutter | undefined {
    const cells = burst.channel.symbols < MANY_COLUMNS ? [] : movingCells(burst, matrix, spectrum);
    return cells.length > 0 ? new Clutter(burst, matrix, cells) : undefined;
  }

  private constructor(setting: Setting, matrix: SwitchedMatrix, cells: readonly number[]) {
    const { channel, alignment, noise } = setting;
    const { nu, symbols } = channel;
    // Two derivatives follow a walker over about a cell.
    const tones = cells
      .map((each) => channel.tone(each))
      .flatMap((tone) => [tone, weighted(tone, nu), weighted(weighted(tone, nu), nu)]);
    this.basis = orthonormal([...(alignment.anyFree ? alignment.axes : []), ...tones]);
    this.live = channel.live.map((live, t) => live & (channel.live[t - 1] ?? 0));
    const rows = this.basis.map((axis) => matrix.project(axis));
    const floor = floorBeside(setting, matrix, this.basis, cells[0]);
    const parts = [1, 0].flatMap((lag) =>
      rows.flatMap((row) =>
        [0, 1].map((part) =>
          Float64Array.from({ length: symbols }, (_, t) => (this.live[t] ? row[2 * (t - lag) + part] : 0)),
        ),
      ),
    );
    // Gram–Schmidt over time, which keeps each series' recipe.
    const count = countOf(this.live);
    const predictors: { series: Float64Array; recipe: number[]; isPast: boolean }[] = [];
    for (const [i, part] of parts.entries()) {
      const lessened = (some: typeof predictors) =>
        some.reduce(
          (rest, { series, recipe }) => {
            const share = dotReal(series, rest.series) / energyOf(series);
            return {
              series: rest.series.map((value, t) => value - share * series[t]),
              recipe: rest.recipe.map((value, k) => value - share * recipe[k]),
            };
          },
          { series: part, recipe: parts.map((_, k) => Number(k === i)) },
        );
      const isPast = i < parts.length / 2;
      const rest = lessened(predictors);
      // Weights that were fitted to these very columns leave less of them than they would of others.
      const power = (energyOf(rest.series) * count) / (count - predictors.length) ** 2 / (noise / 2);
      if (!isPast) {
        this.predicting.push(lessened(predictors.filter((each) => each.isPast)).recipe);
        this.whitening.push(rest.recipe.map((weight) => weight / Math.sqrt(Math.max(1, power / floor))));
      }
      if (power > PREDICTOR_POWER && predictors.length < count / 3) predictors.push({ ...rest, isPast });
    }
  }

  /** A matrix of coefficients in which the clutter is no stronger than the noise and the echoes. */
  whitened(matrix: Float64Array): Float64Array {
    return this.filtered(matrix, this.whitening);
  }

  /** Takes out of a matrix what the columns before foretell, and perhaps whitens the rest. */
  quieten(residual: Residual, whitens: boolean): Residual {
    const rows = this.basis.map((axis) => residual.project(axis));
    const before = Float64Array.from(rows.flatMap((row) => [...row]));
    const change = addScaled(this.filtered(before, whitens ? this.whitening : this.predicting), before, -1, 0);
    for (const [k, axis] of this.basis.entries())
      residual.add(axis, change.subarray(k * rows[0].length, (k + 1) * rows[0].length));
    return residual;
  }

  private filtered(matrix: Float64Array, recipes: readonly number[][]): Float64Array {
    const { live } = this;
    const out = matrix.slice().fill(0, 0, recipes.length * live.length);
    const startOf = (part: number): number => 2 * live.length * (part >> 1) + (part & 1);
    for (const [part, recipe] of recipes.entries()) {
      for (const [k, weight] of recipe.entries()) {
        if (weight === 0) continue;
        const [to, from] = [startOf(part), k < recipes.length ? startOf(k) - 2 : startOf(k - recipes.length)];
        for (let t = 1; t < live.length; t++) out[to + 2 * t] += live[t] * weight * matrix[from + 2 * t];
      }
    }
    return out;
  }
}
