import type { BurstQuality } from "../model/burst.js";
import type { Outcome } from "./outcomes.js";

export interface SoundRequest {
  /** The middle of the testbed's subcarriers. */
  readonly carrierHz: number;
  /** Which of a segment's columns this is, and of how many. */
  readonly column: number;
  readonly columns: number;
  readonly signal: AbortSignal;
  readonly keepSamples?: boolean;
  /** The segment can be done without, so a failure should not be awaited for long. */
  readonly dispensable?: boolean;
}

/** The channel at one receiver. */
export interface Sounding {
  /** On each subcarrier, [N] complex as (re, im) pairs, on any scale that stays the same within a segment. */
  readonly y: Float32Array;
  /** When it was measured, on the bench's clock. By default, the middle of the call. */
  readonly timeS?: number;
  /** The same on the receiver's own clock, which is the finer one among soundings of one epoch. */
  readonly ownTime?: { readonly epoch: number; readonly timeS: number };
  /** It was read at its known place, and was too faint to be recognised. */
  readonly faint?: boolean;
  readonly quality?: BurstQuality;
  /** What was received, complex as (re, im) pairs, if asked for. */
  readonly samples?: Float32Array;
}

/**
 * Measures the channel under what the panels show: a radio that sends pilots, or a network analyser. A method that
 * rejects with a RislabError is called again; an InputError, or any other error, ends the measurement.
 */
export interface Sounder {
  /** For messages. */
  readonly name: string;
  /** How long after the call `sound` begins to measure. A panel that settles sooner is not waited for. */
  readonly leadS?: number;
  open(signal: AbortSignal): Promise<void>;
  /** Called before each segment on a bench that hops, while the boards are being set. */
  tune?(carrierHz: number, signal: AbortSignal): Promise<void>;
  /**
   * Resolves once the panels may change again.
   *
   * @returns a sounding for each of the bench's receivers. That of a slow receiver may follow later.
   */
  sound(request: SoundRequest): Promise<readonly (Sounding | Promise<Outcome<Sounding>>)[]>;
  /** One receiver's columns as Y, row-major [N, T], where they need more than to be put side by side. */
  align?(columns: readonly Float32Array[]): Float32Array;
  close(): Promise<void>;
}
