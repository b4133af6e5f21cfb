import { centred, inner, phaseOf } from "../dsp/complex.js";
import { bandwidthHz } from "./band.js";
import type { Profiles } from "./profiles.js";
import { reflectionsAt } from "./reflections.js";
import type { Testbed } from "./testbed/index.js";

/** A line fitted to a smooth phase has the slope between these two points of the band, ±√(3/5) of its half width. */
const SLOPE_SHARE = Math.sqrt(3 / 5);

/**
 * The delay that a panel's description implies over the testbed's band: how fast the differences between its states
 * turn with frequency. An estimator that takes the profiles as flat sees it as part of the panel's delay.
 */
export function stateDelayS(testbed: Testbed, { states }: Pick<Profiles, "states">): number {
  if (!states) return 0;
  const apartHz = SLOPE_SHARE * bandwidthHz(testbed);
  const [low, high] = [-0.5, 0.5].map((side) =>
    centred(Float64Array.from(reflectionsAt(states.reflections, testbed.ofdm.carrierHz + side * apartHz))),
  );
  return phaseOf(inner(high, low)) / (2 * Math.PI * apartHz);
}
