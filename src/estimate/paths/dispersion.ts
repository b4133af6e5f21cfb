import {
  centred,
  coefficient,
  energyOf,
  entry,
  extendBasis,
  meanOf,
  minus,
  orthonormal,
  outside,
  product,
  vectorOf,
} from "../../dsp/complex.js";
import type { Profiles } from "../../model/profiles.js";
import { reflectionsAt } from "../../model/reflections.js";
import { lowest } from "../../model/statistics.js";

/** A plane is kept if it holds this share of the states' contrast at some frequency. */
const LEAST_PLANE_SHARE = 1e-4;
const MOST_PLANES = 3;

/**
 * How a board's states turn over some frequencies, as a short sum:
 *
 *   Γₛ(f) = Σᵣ weightᵣ(f)·planeᵣ[s] + offset(f)
 *
 * The first plane is what the profiles' own values hold. Two states need no other.
 */
export interface Dispersion {
  /** Each [F] complex. */
  readonly weights: readonly Float64Array[];
  readonly offset: Float64Array;
  /** The profiles of each plane after the first. */
  readonly planes: readonly Profiles[];
}

export function dispersionOf(
  { states, ...profiles }: Profiles,
  frequenciesHz: readonly number[],
): Dispersion | undefined {
  if (!states || states.reflections.length < 2) return undefined;
  const shown = [...new Set(states.table)];
  const own = vectorOf(shown.length, (s) => entry(profiles.values, states.table.indexOf(shown[s])));
  const contrast = centred(own);
  if (!(energyOf(contrast) > 0)) return undefined;
  const byFrequency = frequenciesHz.map((hz) => {
    const all = reflectionsAt(states.reflections, hz);
    return vectorOf(shown.length, (s) => entry(all, shown[s]));
  });
  const basis = orthonormal([contrast]);
  while (basis.length < MOST_PLANES) {
    const rest = lowest(
      byFrequency.map((values) => outside(centred(values), basis)),
      (each) => -energyOf(each),
    );
    if (energyOf(rest) < LEAST_PLANE_SHARE * energyOf(contrast)) break;
    extendBasis(basis, rest);
  }
  const weights = [contrast, ...basis.slice(1)].map((plane) =>
    vectorOf(byFrequency.length, (f) => coefficient(plane, byFrequency[f])),
  );
  return {
    weights,
    offset: vectorOf(byFrequency.length, (f) =>
      minus(meanOf(byFrequency[f]), product(entry(weights[0], f), meanOf(own))),
    ),
    planes: basis.slice(1).map((plane) => ({
      ...profiles,
      values: Float32Array.from(vectorOf(states.table.length, (i) => entry(plane, shown.indexOf(states.table[i])))),
    })),
  };
}
