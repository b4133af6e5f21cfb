import { Random } from "../dsp/random.js";
import type { Profiles } from "../model/profiles.js";
import { reflectionsAt } from "../model/reflections.js";

/** Profiles that are made one at a time, for a panel too large to hold them all. */
export interface ProfileStream {
  /** T */
  readonly count: number;
  /** γₜ, row-major [nx, nz] complex as (re, im) pairs. The next call may overwrite it. */
  profile(t: number): Float32Array;
}

/** A segment of a burst without its Y: what each panel shows on one carrier. */
export interface PlannedSegment {
  readonly carrierHz: number;
  readonly profiles: readonly (Profiles | ProfileStream)[];
}

/** The profiles as they are at one frequency. */
export function streamOf(profiles: Profiles | ProfileStream, frequencyHz: number): ProfileStream {
  if ("profile" in profiles) return profiles;
  const { count, values, states } = profiles;
  const length = values.length / count;
  if (!states || states.reflections.length === 1) {
    return { count, profile: (t) => values.subarray(t * length, (t + 1) * length) };
  }
  const reflections = reflectionsAt(states.reflections, frequencyHz);
  const shown = new Float32Array(length);
  return {
    count,
    profile(t) {
      for (let i = 0, at = (t * length) / 2; i < length; i += 2, at++) {
        shown[i] = reflections[2 * states.table[at]];
        shown[i + 1] = reflections[2 * states.table[at] + 1];
      }
      return shown;
    },
  };
}

/** `count` phases of modulus 1, evenly spaced, complex as (re, im) pairs. */
export function evenPhases(count: number): Float64Array {
  return Float64Array.from({ length: 2 * count }, (_, i) =>
    (i % 2 ? Math.sin : Math.cos)((2 * Math.PI * (i >> 1)) / count),
  );
}

/** Drawing from this many phases stands for a continuous phase, and spares a sine for each element. */
const PHASE_COUNT = 4096;

/**
 * Independent random profiles that take the memory of one. Profile t depends only on the seed and t.
 *
 * @param states the reflections to draw from, complex as (re, im) pairs; any phase of modulus 1 if absent
 */
export function seededProfiles(
  seed: number,
  count: number,
  [nx, nz]: readonly [number, number],
  states: ArrayLike<number> = evenPhases(PHASE_COUNT),
): ProfileStream {
  const values = new Float32Array(2 * nx * nz);
  const stateCount = states.length / 2;
  return {
    count,
    profile(t) {
      const random = new Random(seed, t);
      for (let i = 0; i < values.length; i += 2) {
        const state = 2 * random.below(stateCount);
        values[i] = states[state];
        values[i + 1] = states[state + 1];
      }
      return values;
    },
  };
}
