import {
  addScaled,
  type Complex,
  centred,
  energyOf,
  entry,
  magnitude,
  orthonormal,
  outside,
  phaseOf,
  scaled,
  vectorOf,
} from "../../src/dsp/complex.js";
import { respond } from "../../src/model/channel.js";
import type { Profiles } from "../../src/model/profiles.js";
import { indices, mean } from "../../src/model/statistics.js";
import { weightsOf } from "./elements.js";
import { chanceSigmas, regress } from "./regression.js";
import { ones } from "./shapes.js";
import { misfitOf, type Sounding } from "./soundings.js";

const MOST_STATES = 16;
/** A state nearer than this share of the states' radius to its declared value is left as declared. */
export const SMALLEST_SHARE = 0.03;

function stateAt(states: readonly Complex[], values: Float32Array, at: number): number {
  for (let s = 0; s < states.length; s++) {
    if (Math.abs(states[s][0] - values[at]) + Math.abs(states[s][1] - values[at + 1]) < 1e-4) return s;
  }
  return -1;
}

/** The distinct reflections in the profiles, by rising phase. Undefined where the phases are continuous. */
export function statesIn(codebooks: Iterable<Profiles>): Complex[] | undefined {
  const states: Complex[] = [];
  for (const { values } of codebooks) {
    for (let at = 0; at < values.length; at += 2) {
      if (stateAt(states, values, at) < 0 && states.push(entry(values, at / 2)) > MOST_STATES) return undefined;
    }
  }
  return states.sort((a, b) => phaseOf(a) - phaseOf(b));
}

export const centreOf = (states: readonly Complex[]): Complex => [
  mean(states.map(([re]) => re)),
  mean(states.map(([, im]) => im)),
];

/** The root mean square distance of the states from their centre. */
export const radiusOf = (states: readonly Complex[]): number =>
  Math.sqrt(energyOf(centred(Float64Array.from(states.flat()))) / states.length);

/** The profiles with each state's reflection replaced. */
function relabelled(profiles: Profiles, states: readonly Complex[], reflections: Float64Array): Profiles {
  const values = new Float32Array(profiles.values.length);
  for (let at = 0; at < values.length; at += 2) {
    const state = stateAt(states, profiles.values, at);
    values[at] = reflections[2 * state];
    values[at + 1] = reflections[2 * state + 1];
  }
  return { ...profiles, values };
}

export interface Constellation {
  readonly reflections: readonly Complex[];
  readonly sigma: number;
}

/**
 * The shape that the states form, from the switched part of the bursts. That part is blind to a common factor and a
 * common offset, which leaves S − 2 complex unknowns: none for a one-bit panel. Undefined if it is as declared.
 *
 * @param factors how far each element switches
 */
export function findConstellation(
  soundings: readonly Sounding[],
  states: readonly Complex[],
  factors: readonly number[],
) {
  const declared = Float64Array.from(states.flat());
  const single = indices(states.length).map((s) => vectorOf(states.length, (other) => [Number(other === s), 0]));
  const bends = orthonormal([ones(states.length), declared, ...single]).slice(2);
  if (bends.length === 0) return undefined;

  const [columns, targets] = [bends.map((): number[] => []), [] as number[]];
  for (const profiles of new Set(soundings.map((sounding) => sounding.profiles))) {
    const bent = bends.map((bend) => relabelled(profiles, states, bend));
    for (const sounding of soundings.filter((other) => other.profiles === profiles)) {
      const weights = weightsOf(sounding, factors);
      const { rest, variance, explained } = misfitOf(sounding, profiles, weights);
      const append = (to: number[], v: Float64Array) => {
        for (const value of scaled(v, variance ** -0.5, 0)) to.push(value);
      };
      append(targets, rest);
      for (const [j, shown] of bent.entries()) append(columns[j], outside(respond(shown, weights), explained));
    }
  }
  const fit = regress(
    columns.map((column) => Float64Array.from(column)),
    Float64Array.from(targets),
  );
  if (!fit) return undefined;
  const change = bends.reduce(
    (total, bend, j) => addScaled(total, bend, ...fit.coefficients[j]),
    scaled(declared, 0, 0),
  );
  const real = fit.coefficients.some((value, j) => magnitude(value) > chanceSigmas(fit) * fit.sigmas[j]);
  const sigma = Math.hypot(...fit.sigmas) / Math.sqrt(states.length);
  const moved = Math.sqrt(energyOf(change) / states.length);
  if (!real || moved < Math.max(3 * sigma, SMALLEST_SHARE * radiusOf(states))) return undefined;
  addScaled(change, declared, 1, 0);
  return { reflections: states.map((_, s) => entry(change, s)), sigma } satisfies Constellation;
}
