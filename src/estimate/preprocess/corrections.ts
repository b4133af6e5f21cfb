import { entry, scaled } from "../../dsp/complex.js";
import type { Profiles } from "../../model/profiles.js";
import type { Corrections, PanelCorrections } from "../../model/setup.js";

const SAME_STATE = 1e-3;
/** Dividing by a notch in the band would only amplify noise. */
const WEAKEST_RESPONSE = 0.05;

/** What the panel really reflects when it is told these profiles. */
export function correctedProfiles(profiles: Profiles, { states, elements }: PanelCorrections = {}): Profiles {
  if (!states && !elements) return profiles;
  const values = profiles.values.slice();
  for (let i = 0; states && i < values.length; i += 2) {
    for (let s = 0; s < states.declared.length; s += 2) {
      if (Math.abs(values[i] - states.declared[s]) + Math.abs(values[i + 1] - states.declared[s + 1]) > SAME_STATE) {
        continue;
      }
      values[i] = states.measured[s];
      values[i + 1] = states.measured[s + 1];
      break;
    }
  }
  for (let i = 0; elements && i < values.length; i += 2) {
    const { gain, offset } = elements;
    const m = i % gain.length;
    const re = gain[m] * values[i] - gain[m + 1] * values[i + 1] + offset[m];
    values[i + 1] = gain[m] * values[i + 1] + gain[m + 1] * values[i] + offset[m + 1];
    values[i] = re;
  }
  return { ...profiles, values };
}

/** What each subcarrier is multiplied by to undo the radio chain's response, [N] complex. */
export function inverseBand({ bandResponse }: Corrections = {}): Float64Array | undefined {
  if (!bandResponse) return undefined;
  return Float64Array.from(bandResponse, (value, i) => {
    const power = bandResponse[i & ~1] ** 2 + bandResponse[i | 1] ** 2;
    return (i & 1 ? -value : value) / Math.max(power, WEAKEST_RESPONSE ** 2);
  });
}

/** Y divided by the calibrated band response. */
export function flattened(y: Float32Array, corrections?: Corrections): Float32Array {
  const inverse = inverseBand(corrections);
  if (!inverse) return y;
  const flat = new Float32Array(y.length);
  const rowLength = (2 * y.length) / inverse.length;
  for (let n = 0, at = 0; at < y.length; n++, at += rowLength) {
    flat.set(scaled(y.subarray(at, at + rowLength), ...entry(inverse, n)), at);
  }
  return flat;
}
