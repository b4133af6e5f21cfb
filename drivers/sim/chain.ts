import { radians } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";

const LONGEST_FILTER_TAIL = 2048;
/** A band filter rings for about so many of its time constants, for each order. */
const RINGING_PER_ORDER = 8;

/** Gain and phase of a Butterworth low-pass at x times its cutoff: the product of 1/(jx − pole). */
function butterworth(order: number, x: number): [size: number, phaseRad: number] {
  let [size, phaseRad] = [1, 0];
  for (let pole = 0; pole < order; pole++) {
    const angleRad = (Math.PI * (pole + 0.5)) / order;
    size /= Math.hypot(Math.sin(angleRad), x - Math.cos(angleRad));
    phaseRad -= Math.atan2(x - Math.cos(angleRad), Math.sin(angleRad));
  }
  return [size, phaseRad];
}

/** How many samples the chain's impulse response reaches to each side. */
export function chainTail({ sim: { ripple, bandFilter } }: Testbed, occupied: number): number {
  const ringing = bandFilter ? (RINGING_PER_ORDER * bandFilter.order) / (Math.PI * bandFilter.cutoff) : 0;
  return Math.ceil(
    Math.min(LONGEST_FILTER_TAIL, 12 / (1 - occupied)) + (6 * (ripple?.cycles ?? 0) + ringing) / occupied,
  );
}

/** The radio chain on each bin from the lowest up: `sim.ripple` and `sim.bandFilter`, and nothing at the rate's edge. */
export function chainResponse({ sim }: Testbed, occupied: number, bins: number): Float64Array {
  const { gainDb, phaseDeg, cycles } = sim.ripple ?? { gainDb: 0, phaseDeg: 0, cycles: 0 };
  const response = new Float64Array(2 * bins);
  for (let bin = 0; bin < bins; bin++) {
    const frequency = bin / bins - 0.5;
    const x = Math.max(0, (2 * Math.abs(frequency) - occupied) / (1 - occupied));
    const taper = 1 - x ** 4 * (35 - 84 * x + 70 * x ** 2 - 20 * x ** 3);
    const rippleRad = (2 * Math.PI * cycles * frequency) / occupied;
    const [passed, lagRad] = sim.bandFilter
      ? butterworth(sim.bandFilter.order, (2 * frequency) / occupied / sim.bandFilter.cutoff)
      : [1, 0];
    const size = passed * taper * 10 ** ((gainDb * Math.sin(rippleRad)) / 20);
    const phaseRad = lagRad + radians(phaseDeg) * Math.cos(rippleRad);
    response.set([size * Math.cos(phaseRad), size * Math.sin(phaseRad)], 2 * bin);
  }
  return response;
}
