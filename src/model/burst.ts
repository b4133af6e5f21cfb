import type { Vec3 } from "./geometry.js";
import type { Profiles } from "./profiles.js";
import type { Testbed } from "./testbed/index.js";

/**
 * How far the pairing of Y's columns with the profiles can be trusted.
 * - "confirmed": each profile was acknowledged before its pilots were sent.
 * - "triggered": the panel stepped by itself from a trigger, perhaps a few profiles early or late.
 * - "free": the panel cycles with no trigger, so any cyclic offset is possible.
 */
export type PanelSync = "confirmed" | "triggered" | "free";

/** What was measured on one carrier. */
export interface Segment {
  readonly carrierHz: number;
  /** What each panel showed, in the bench's order. Bursts of one codebook share these objects. */
  readonly profiles: readonly Profiles[];
  /** Y with the pilots divided out, row-major [N, T], complex as (re, im) pairs. */
  readonly y: Float32Array;
  /** When each column was on the air, in seconds after the burst's first, [T]. Even spacing if absent. */
  readonly columnTimesS?: Float64Array;
}

/** What an estimator reads of one burst. */
export interface Observation {
  readonly segments: readonly Segment[];
  /** "confirmed" if absent. */
  readonly sync?: PanelSync;
}

/** One matrix from a bench of one panel, on the testbed's carrier. */
export function observationOf(
  testbed: Testbed,
  profiles: Profiles,
  y: Float32Array,
  columnTimesS?: Float64Array,
): Observation {
  return { segments: [{ carrierHz: testbed.ofdm.carrierHz, profiles: [profiles], y, columnTimesS }] };
}

export interface BurstQuality {
  readonly carrierOffsetHz: number;
  /** The largest received I or Q, in decibels below full scale. */
  readonly peakDbfs: number;
  /** From handing pilots to the radio until they came back. */
  readonly latencyS: number;
}

/** Where the receiver really was. It serves only to report errors. */
export interface Truth {
  readonly position: Vec3;
  readonly clockBiasS?: number;
}

export interface Burst extends Observation {
  /** The receiver's name, where the testbed names its receivers. */
  readonly receiver?: string;
  /** The middle of the burst, in seconds since 1970. */
  readonly timeS: number;
  readonly quality?: BurstQuality;
  /** The received samples, complex as (re, im) pairs, when they were asked for. */
  readonly samples?: Float32Array;
}
