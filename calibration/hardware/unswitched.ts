import {
  addScaled,
  type Complex,
  coefficient,
  energyOf,
  entry,
  magnitude,
  meanOf,
  orthonormal,
  outside,
  product,
  products,
  ratio,
  vectorOf,
} from "../../src/dsp/complex.js";
import { mean, sum } from "../../src/model/statistics.js";
import { chanceSigmas, regress } from "./regression.js";
import { phaseRamp, ramped } from "./shapes.js";
import { type Sounding, type Trace, tracesByStation } from "./soundings.js";

const SPARE_POINTS = 3;

export interface Bounded {
  readonly value: Complex;
  readonly sigma: number;
  /** The error that chance exceeds once in 10,000. */
  readonly bound: number;
}

/** The direct path's shape, with its delay fitted anew beside the panel's static part, which has biased it. */
function directShape(staticResponse: Float64Array, measured: Float64Array, reflected: Float64Array): Float64Array {
  let path = measured;
  for (let step = 0; step < 3; step++) {
    const fit = regress([path, ramped(path), reflected], staticResponse);
    if (!fit) break;
    const [gain, slope] = fit.coefficients;
    path = products(path, phaseRamp(path.length / 2, ratio(slope, gain)[1]));
  }
  return path;
}

/**
 * The static response at the reflection's delay, in units of one element, and its weight against the room's echoes.
 * `bySquint` is how much of a slope over the band passes for such a response, which is much where the paths are close.
 */
function unexplained({ direct, reflected, staticResponse, gain }: Trace, band: Float64Array) {
  const path = direct && directShape(staticResponse, products(band, direct), products(band, reflected));
  const shape = outside(products(band, reflected), path ? orthonormal([path, ramped(path)]) : []);
  const weight = path ? (magnitude(gain) ** 2 * energyOf(shape)) / energyOf(staticResponse) : 1;
  return {
    value: ratio(coefficient(shape, staticResponse), gain),
    weight,
    bySquint: coefficient(shape, ramped(products(band, reflected))),
  };
}

/**
 * What the panel reflects without switching, beyond its model. At each point that is
 *
 *   offset·Σₘ aₘ + Σ_f extra_f·a_f
 *
 * where `offset` is common to all states and sets the contrast of a one-bit panel, and `extra` belongs to an element f
 * that does not switch. Each point gives one equation, and echoes of the room are its error.
 *
 * @param silent the elements f, which are solved for only if there are points enough
 */
export function findUnswitched(soundings: readonly Sounding[], band: Float64Array, silent: readonly number[]) {
  const points = tracesByStation(soundings).map(({ steering, squint, traces }) => {
    const parts = traces.map((trace) => unexplained(trace, band));
    const weight = sum(parts.map((part) => part.weight));
    const averaged = (axis: number) => sum(parts.map((part) => part.weight * part.value[axis])) / weight;
    const value: Complex = [averaged(0), averaged(1)];
    return {
      steering: addScaled(steering.slice(), squint, ...parts[0].bySquint),
      value,
      root: Math.sqrt(mean(parts.map((part) => part.weight))),
    };
  });
  if (points.length < 1 + SPARE_POINTS) return undefined;
  const solved = points.length < 1 + silent.length + SPARE_POINTS ? [] : silent;
  const column = (of: (point: (typeof points)[number]) => Complex) =>
    vectorOf(points.length, (p) => product(of(points[p]), [points[p].root, 0]));
  const fit = regress(
    [
      column(({ steering }) => product(meanOf(steering), [steering.length / 2, 0])),
      ...solved.map((m) => column(({ steering }) => entry(steering, m))),
    ],
    column(({ value }) => value),
  );
  if (!fit) return undefined;
  const [offset, ...extras] = fit.coefficients.map(
    (value, j): Bounded => ({ value, sigma: fit.sigmas[j], bound: chanceSigmas(fit) * fit.sigmas[j] }),
  );
  return { offset, extras };
}
