import { type Body, readBody } from "./body.js";
import type { Demodulator } from "./demodulator.js";
import { isSound, layoutOf } from "./frame.js";
import { decodeHeader, encodeHeader, type FrameHeader } from "./header.js";
import { countingFrom, type Lock, lockOn, readHeaderSymbols } from "./preamble.js";
import type { SampleBuffer } from "./sample-buffer.js";

/** Pushing this many values takes about a millisecond. */
export const SLICE_VALUES = 2 ** 15;

export interface Frame extends Body {
  readonly header: FrameHeader;
  /** The index of its first sample. */
  readonly start: number;
  readonly sampleCount: number;
  /** False if it was read at `knownStart` and was too faint to be recognised. */
  readonly recognised: boolean;
  readonly carrierOffsetHz: number;
  /** Signal over noise on one subcarrier in one symbol, and the variance of the noise in a sample. */
  readonly snr: number;
  readonly sampleNoise: number;
  /** The largest I or Q. */
  readonly peak: number;
  /** The whole frame as received, if asked for. */
  readonly samples?: Float32Array;
}

export interface ExpectedFrame {
  readonly header: FrameHeader;
  /** The index at which it was sent. Delays count from it; if absent, from the frame's arrival. */
  readonly sentAt?: number;
  /** Where it starts, so that it need not be found. */
  readonly knownStart?: number;
  /** Stretches with less power than this are not searched for it. */
  readonly quietBelow?: number;
  readonly keepSamples?: boolean;
}

interface ReaderOptions {
  /**
   * Read only these frames, oldest first. The list may change meanwhile. Knowing a frame, the reader recognises it at
   * a lower SNR than it could decode it.
   */
  readonly expected?: readonly ExpectedFrame[];
  /** Both ends share their clock, so there is no carrier offset to remove. */
  readonly sharedClock?: boolean;
  /** Called for a sound frame that is not expected. */
  onStray?(): void;
}

/** Finds and demodulates the frames in an unbroken run of samples, holding only a few symbols at a time. */
export class FrameReader {
  /** The frame that has been recognised and is still coming in. */
  reading?: FrameHeader;
  private readonly buffer: SampleBuffer;
  private readonly steps: Generator<number | Frame, void>;
  private needed = Number.NEGATIVE_INFINITY;

  /**
   * @param demodulator serves this reader alone, until it is given to another
   * @param index that of the first sample to be pushed
   */
  constructor(
    private readonly demodulator: Demodulator,
    index: number,
    private readonly options: ReaderOptions = {},
  ) {
    this.buffer = demodulator.buffer;
    this.buffer.restart(index);
    this.steps = this.frames();
  }

  /**
   * @param samples the next ones, complex as (re, im) pairs
   * @returns the frames that they complete
   */
  push(samples: Float32Array): Frame[] {
    return [...this.stepThrough(samples)].filter((frame) => frame !== undefined);
  }

  /** As `push`, a millisecond or so at a time: each step gives a frame or nothing. */
  *stepThrough(samples: Float32Array): Generator<Frame | undefined, void> {
    this.buffer.append(samples);
    while (this.buffer.end >= this.needed) {
      const step = this.steps.next().value ?? Number.POSITIVE_INFINITY;
      if (typeof step === "number") this.needed = step;
      yield typeof step === "number" ? undefined : step;
    }
  }

  /** Yields each frame, and between them the index up to which the buffer must be filled. */
  private *frames(): Generator<number | Frame, void> {
    const { buffer, options } = this;
    const { finder, waveform } = this.demodulator;
    let tried: ExpectedFrame | undefined;
    for (let at = buffer.start; ; ) {
      const next = options.expected?.at(0);
      if (next?.knownStart !== undefined && next !== tried) {
        tried = next;
        buffer.release(next.knownStart);
        const frame = yield* this.frameAt(next.knownStart, next);
        if (frame) yield frame;
        at = Math.max(buffer.start, frame ? frame.start + layoutOf(waveform, frame.header).silenceAt : at);
        continue;
      }
      buffer.release(at - waveform.syncAt - waveform.symbolSamples);
      yield at + waveform.searchSamples;
      const block = buffer.view(at, waveform.searchSamples);
      const quiet = next?.quietBelow !== undefined && finder.isQuiet(block, next.quietBelow);
      const found = quiet ? undefined : finder.find(block);
      const frame = found === undefined ? undefined : yield* this.frameAt(at + found - waveform.syncAt);
      if (frame) {
        yield frame;
        at = Math.max(buffer.start, frame.start + layoutOf(waveform, frame.header).silenceAt);
      } else at += found === undefined ? finder.hop : found + waveform.symbolSamples;
    }
  }

  private *frameAt(rough: number, known?: ExpectedFrame): Generator<number, Frame | undefined> {
    const { buffer, demodulator, options } = this;
    const { waveform } = demodulator;
    // Without half of its silence, a frame's DC offset and noise are not known.
    if (rough + waveform.syncAt / 2 < buffer.start) return undefined;
    yield rough + waveform.preambleSamples + waveform.symbolSamples;
    demodulator.peak = 0;
    const arrival = yield* lockOn(demodulator, rough, options.sharedClock);
    const recognised = yield* this.recognise(arrival);
    const expected = recognised ?? known;
    if (!expected) return undefined;

    const { header, sentAt, keepSamples } = expected;
    const lock = sentAt === undefined ? arrival : countingFrom(demodulator, arrival, sentAt);
    this.reading = header;
    const release = keepSamples ? () => {} : (index: number) => buffer.release(index);
    const body = yield* readBody(demodulator, { header, lock, sharedClock: !!options.sharedClock, release });
    const { sampleCount } = layoutOf(waveform, header);
    const samples = keepSamples ? yield* this.copy(lock.start, sampleCount) : undefined;
    this.reading = undefined;
    return {
      ...body,
      header,
      start: lock.start,
      sampleCount,
      recognised: recognised !== undefined,
      carrierOffsetHz: ((lock.measuredOffset + body.restOffset) * waveform.sampleRateHz) / waveform.symbolSamples,
      snr: lock.signalEnergy / waveform.subcarriers / lock.channelNoise,
      sampleNoise: lock.sampleNoise,
      peak: demodulator.peak,
      samples,
    };
  }

  private *recognise(lock: Lock): Generator<number, ExpectedFrame | undefined> {
    const { waveform } = this.demodulator;
    const { expected, onStray } = this.options;
    const values = yield* readHeaderSymbols(this.demodulator, lock);
    const decoded = decodeHeader(values, waveform.bitsPerSymbol);
    if (!expected) return decoded && isSound(waveform, decoded) ? { header: decoded } : undefined;
    if (decoded) {
      const own = expected.find(({ header }) => decoded.serial === header.serial && decoded.column === header.column);
      if (!own) onStray?.();
      return own;
    }
    // Another frame's symbols agree by chance alone, so ask for half-way between chance and all.
    const enough = (values.length * (1 + 2 ** -waveform.bitsPerSymbol)) / 2;
    return expected.find(
      ({ header }) =>
        encodeHeader(header, waveform.bitsPerSymbol).filter((value, i) => value === values[i]).length >= enough,
    );
  }

  private *copy(start: number, count: number): Generator<number, Float32Array> {
    yield start + count;
    const from = Math.max(start, this.buffer.start);
    return this.buffer.view(from, start + count - from).slice();
  }
}
