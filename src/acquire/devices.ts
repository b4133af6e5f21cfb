import type { Reflections } from "../model/reflections.js";

/**
 * A panel controller. A pattern is one state index for each element, row-major [nx, nz] in the panel's frame; a table
 * is T patterns end to end. Methods reject with a RislabError, after which `close` then `open` starts afresh.
 */
export interface RisBoard {
  /** For messages, such as "Open Source RIS on /dev/ttyUSB0". */
  readonly name: string;
  readonly reflections: Reflections;
  /** From latching a pattern until the panel reflects it. */
  readonly settleS: number;
  /** Resolves to the board's identity, in words. */
  open(): Promise<string>;
  /** Resolves once the board has confirmed the pattern. */
  setPattern(pattern: Uint8Array): Promise<void>;
  /** Present, at the latest after `open`, on a board that can step through a table by itself. */
  readonly sequencer?: Sequencer;
  close(): Promise<void>;
}

export interface Sequence {
  /** "trigger": latch the first pattern on the trigger line's rising edge, and stop after the last. "free": cycle. */
  readonly start: "trigger" | "free";
  /** How long each pattern stays, a value that `stepFor` returned. */
  readonly stepS: number;
}

export interface SequencerLimits {
  readonly maxProfiles: number;
  readonly minStepS: number;
  /** False on a board that cannot cycle without a trigger. */
  readonly canRunFree?: boolean;
  /** The step nearest to `wantedS` that the board's clock can make. */
  stepFor(wantedS: number): number;
}

export interface Sequencer extends SequencerLimits {
  /** Uploads and verifies a table, unless the board already holds it. */
  load(table: Uint8Array): Promise<void>;
  arm(sequence: Sequence): Promise<void>;
  /** Stops, and resolves to the number of patterns latched since `arm`. */
  finish(): Promise<number>;
}

/** Why a block of samples does not follow on from the one before. Only a "pause" is meant to happen. */
export type StreamBreak = "dropped-messages" | "overflow" | "flowgraph-restart" | "garbled-message" | "pause";

export interface SampleBlock {
  /** The first sample's place in the stream. Where the radio tells the time, samples that were lost count too. */
  readonly index: number;
  readonly count: number;
  /** Whether `index` follows the radio's clock, so that `send` can be given a time. */
  readonly clocked: boolean;
  readonly after?: StreamBreak;
  /** The rate and the carrier that the radio last reported. */
  readonly sampleRateHz?: number;
  readonly carrierHz?: number;
  /** [count] complex as (re, im) pairs, full scale 1. Decoded only when asked for, and valid until the next block's. */
  samples(): Float32Array;
}

export interface Transmission {
  readonly sampleCount: number;
  /** The samples in order, complex as (re, im) pairs. Each part is valid until the next is taken. */
  readonly parts: Iterable<Float32Array>;
  /** Send the first sample at this time of the radio's clock. At once if absent. */
  readonly at?: RadioTime;
}

/** Whole seconds and their fraction, since one number cannot tell a sample's time after years. */
export type RadioTime = readonly [wholeS: bigint, fractionS: number];

/** One end of the link. Methods reject with a RislabError that names the cause and the remedy. */
interface RadioEnd {
  /** For messages, such as "GNU Radio at tcp://127.0.0.1:5556". */
  readonly name: string;
  /** Does not wait for the flowgraph. */
  open(): Promise<void>;
  /**
   * Resolves once the flowgraph has confirmed the carrier and the oscillator has settled, and rejects if it does not
   * answer in time. Absent on a receiving end that is tuned with the transmitter, by one flowgraph.
   */
  tune?(carrierHz: number, signal: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

export interface TxEnd extends RadioEnd {
  /** What to check when the pilots are not taken. */
  readonly remedies: { readonly unconnected: string };
  /** Resolves once all is handed over. If `signal` fires first, what is left is not transmitted. */
  send(transmission: Transmission, signal: AbortSignal): Promise<void>;
}

export interface RxEnd extends RadioEnd {
  /** What to check when no samples come, and when the pilots are not among them. */
  readonly remedies: { readonly silent: string; readonly unheard: string };
  /** The next block, or undefined once closed. Rejects for a message of the wrong kind. */
  receive(): Promise<SampleBlock | undefined>;
  /** The radio's time at a sample, and the nearest sample to a time. Undefined while blocks are not `clocked`. */
  timeAt(index: number): RadioTime | undefined;
  indexAt(time: RadioTime): number | undefined;
  /** Drops the connection and makes it anew. */
  reconnect(): void;
}

/** The transmitter, and the receivers in the bench's order. They may be one device or several. */
export interface Radios {
  readonly tx: TxEnd;
  readonly rx: readonly RxEnd[];
}

/** The time of the bench: the wall's for hardware, its own for the simulator. */
export interface Clock {
  /** Seconds since `epochS`. */
  now(): number;
  /** Seconds since 1970. */
  readonly epochS: number;
  sleep(seconds: number, signal?: AbortSignal): Promise<void>;
}
