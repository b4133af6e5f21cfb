import { addScaled, type Complex, dotReal, phasors, product, products, scaled, weighted } from "../../dsp/complex.js";
import { bestStep, fallOf, normalEquations } from "../../dsp/least-squares.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import type { BandResponse, Responses } from "./band-model.js";
import type { Wavefront } from "./panel-model.js";
import { type Outer, Subspace } from "./subspace.js";

/** One switched path. */
export interface PathParameters extends Wavefront {
  /** Its length after the gate's origin. */
  readonly cells: number;
  /** Relative to the direct path, in turns over the burst. Absent unless the data shows one. */
  readonly doppler?: number;
  /** Column t was measured under profile t + shift. */
  readonly shift: number;
}

/** A path's unknowns, in the order of every step and quadratic. The two parts of its gain follow them. */
export const UNKNOWNS = ["cells", "cosX", "cosZ", "curvature", "doppler"] as const;

/** The model g·d(τ)·u(s, κ)ᵀ of one path, with the best gain and its derivatives. Matrices are in the subspace. */
export class LinearModel {
  readonly subspace: Subspace;
  /** These three lack what a free drift swallows. The Jacobian has a column for each unknown. */
  readonly data: Float64Array;
  readonly residual: Float64Array;
  readonly jacobian: readonly Float64Array[];
  readonly gain: Complex;
  readonly explained: number;
  /** The Jacobian in full: each column's switched part, and its mean over time. */
  private readonly columns: readonly Float64Array[];
  private readonly means: readonly Float64Array[];
  private readonly unswitched?: Float64Array;

  constructor(burst: AlignedBurst, path: PathParameters, { values, slopes, span, unswitched }: Responses) {
    const { channel, times, mostDoppler } = burst;
    const subspace = new Subspace(burst, path.cells, span, liveUnder(burst, path.shift));
    const turns = path.doppler ? dopplerTurns(times, path.doppler) : undefined;
    /** Each term of a response as a vector over the band and a row over the columns. */
    const termsOf = (response: BandResponse): Outer[] =>
      response.map(({ shape, byProfile }) => {
        const shifted = rotated(byProfile, path.shift);
        return { vector: products(subspace.tone, shape), row: turns ? products(shifted, turns) : shifted };
      });
    const terms = termsOf(values);
    const unit = subspace.sum(terms);
    const unitMean = subspace.centre(unit);
    const units = [unit, scaled(unit, 0, 1)];
    const byGain = units.map((matrix) => subspace.spared(matrix));
    const data = subspace.data();
    const forGain = normalEquations(byGain, data);
    const [re, im] = bestStep(forGain);

    const byDelay = terms.map(({ vector, row }) => ({ vector: weighted(vector, channel.nu), row }));
    const byDoppler = mostDoppler > 0 ? terms.map(({ vector, row }) => ({ vector, row: weighted(row, times) })) : [];
    const columns = [
      subspace.sum(byDelay, product([re, im], [0, -2 * Math.PI])),
      ...slopes.map((slope) => subspace.sum(termsOf(slope), [re, im])),
      subspace.sum(byDoppler, product([re, im], [0, 2 * Math.PI])),
    ];
    this.means = [...columns.map((column) => subspace.centre(column)), unitMean, scaled(unitMean, 0, 1)];
    this.unswitched = unswitched && products(subspace.tone, unswitched);
    this.columns = [...columns, ...units];
    this.jacobian = [...columns.map((column) => subspace.spared(column)), ...byGain];
    this.residual = combined(data.slice(), byGain, [-re, -im]);
    this.explained = fallOf(forGain, [re, im]);
    [this.subspace, this.data, this.gain] = [subspace, data, [re, im]];
  }

  residualAfter(step: readonly number[]): Float64Array {
    return combined(
      this.residual.slice(),
      this.jacobian,
      step.map((size) => -size),
    );
  }

  /** What the panel switches of the path after a step, with nothing left out. */
  switchedAfter(step: readonly number[]): Float64Array {
    return combined(scaled(this.columns[UNKNOWNS.length], ...this.gain), this.columns, step);
  }

  /** What the profiles' mean reflects after a step, over the band. The static response holds it. */
  staticAfter(step: readonly number[]): Float64Array {
    const mean = this.subspace.expand(combined(scaled(this.means[UNKNOWNS.length], ...this.gain), this.means, step));
    return this.unswitched ? addScaled(mean, this.unswitched, ...this.gain) : mean;
  }

  /** How each unknown moves that static part along a vector over the band. */
  staticSlopes(along: Float64Array): number[] {
    const coefficients = this.subspace.coefficientsOf(along);
    return this.means.map((mean) => dotReal(mean, coefficients));
  }
}

/** A triggered panel that ran early or late showed no known profile in the first or last columns. */
function liveUnder({ channel, sync }: AlignedBurst, shift: number): Uint8Array {
  if (shift === 0 || sync === "free") return channel.live;
  return channel.live.map((live, t) => (t + shift >= 0 && t + shift < channel.symbols ? live : 0));
}

function combined(sum: Float64Array, vectors: readonly Float64Array[], sizes: readonly number[]): Float64Array {
  for (const [i, size] of sizes.entries()) if (size) addScaled(sum, vectors[i], size, 0);
  return sum;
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
export const dopplerTurns = (times: Float64Array, doppler: number): Float64Array =>
  phasors(times.length, (t) => 2 * Math.PI * doppler * times[t]);
