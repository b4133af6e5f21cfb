import { multiply, phasors } from "../dsp/complex.js";
import { nextPowerOfTwo } from "../dsp/fft.js";
import { modulo } from "../model/geometry.js";
import { createDft, type Dft } from "./dft.js";
import { HEADER_BITS } from "./header.js";
import type { Numerology } from "./numerology.js";

/** The root mean square of the transmitted samples, of full scale 1. */
export const PILOT_RMS = 0.5;
/** The sync chirp spans at least this many subcarrier-symbols: 27 dB of gain for the finder. */
const SYNC_USES = 512;

/**
 * The signals that frames are made of, and where the preamble's parts lie. The pilot is one endless periodic signal,
 *
 *   x[i] = Σₙ Pₙ exp(j2π (n − c) i/L),   Pₙ = a·exp(jπ (n − c)²/N),   c = (N − 1)/2,
 *
 * so whatever comes before a symbol is its cyclic prefix. The quadratic phase makes it a falling chirp, with a crest
 * factor of 3 dB at most. For even N the subcarriers lie half-way between the transform's bins, and the period is 2L.
 */
export class Waveform implements Numerology {
  readonly subcarriers: number;
  readonly symbolSamples: number;
  readonly sampleRateHz: number;
  /** P, [N] complex as (re, im) pairs. */
  readonly pilot: Float32Array;
  /** How far the subcarriers lie above the transform's bins: 0 or ½. */
  readonly gridShift: number;
  /** S: the length of the sync chirp, in symbols. */
  readonly syncSymbols: number;
  /** A rising chirp across the band, [S·L] complex as (re, im) pairs. */
  readonly sync: Float32Array;
  /** The finder's transform, and so how far past the sync chirp's start it must see. */
  readonly searchSamples: number;
  /** A header symbol is the pilot, delayed by one of 2^bitsPerSymbol amounts. */
  readonly bitsPerSymbol: number;
  readonly headerSymbols: number;
  /** In samples from the frame's start. Silence comes before the sync chirp, and S + 2 pilot symbols after it. */
  readonly syncAt: number;
  readonly trainingAt: number;
  readonly headerAt: number;
  readonly preambleSamples: number;
  /** The largest I or Q that a frame holds. */
  readonly peak: number;
  readonly dft: Dft;
  /** x, [2L] complex as (re, im) pairs. */
  private readonly period: Float32Array;

  constructor({ subcarriers, symbolSamples, sampleRateHz }: Numerology) {
    this.subcarriers = subcarriers;
    this.symbolSamples = symbolSamples;
    this.sampleRateHz = sampleRateHz;
    this.dft = createDft(symbolSamples);
    this.gridShift = subcarriers % 2 === 0 ? 0.5 : 0;
    const centre = (subcarriers - 1) / 2;
    const amplitude = PILOT_RMS / Math.sqrt(subcarriers);
    this.pilot = Float32Array.from(phasors(subcarriers, (n) => (Math.PI * (n - centre) ** 2) / subcarriers, amplitude));
    this.period = this.synthesise();
    this.peak = this.period.reduce((peak, value) => Math.max(peak, Math.abs(value)), PILOT_RMS);

    this.syncSymbols = Math.ceil(SYNC_USES / subcarriers);
    const syncSamples = this.syncSymbols * symbolSamples;
    const sweep = subcarriers / symbolSamples / syncSamples;
    this.sync = Float32Array.from(phasors(syncSamples, (i) => Math.PI * sweep * (i - syncSamples / 2) ** 2, PILOT_RMS));
    this.searchSamples = nextPowerOfTwo(3 * syncSamples);

    this.bitsPerSymbol = Math.floor(Math.log2(subcarriers / 2));
    this.headerSymbols = Math.ceil(HEADER_BITS / this.bitsPerSymbol);
    this.syncAt = Math.max(2 * symbolSamples, 256);
    this.trainingAt = this.syncAt + syncSamples;
    this.headerAt = this.trainingAt + (this.syncSymbols + 2) * symbolSamples;
    this.preambleSamples = this.headerAt + this.headerSymbols * symbolSamples;
  }

  /** The transform's bin for subcarrier n, once `gridShift` is mixed away. */
  binOf(n: number): number {
    const bin = n - (this.subcarriers >> 1);
    return bin < 0 ? bin + this.symbolSamples : bin;
  }

  /** The delay, in samples, that stands for a header symbol's value. */
  delayOf(value: number): number {
    return Math.floor((value * this.symbolSamples) / (1 << this.bitsPerSymbol));
  }

  /** Fills `out` with x[from], x[from + 1], … */
  writePilot(out: Float32Array, from: number): void {
    let start = modulo(2 * from, this.period.length);
    for (let at = 0; at < out.length; start = 0) {
      const piece = this.period.subarray(start, start + out.length - at);
      out.set(piece, at);
      at += piece.length;
    }
  }

  private synthesise(): Float32Array {
    const length = this.symbolSamples;
    const { input, output: symbol, run } = this.dft;
    for (let n = 0; n < this.subcarriers; n++) input.set(this.pilot.subarray(2 * n, 2 * n + 2), 2 * this.binOf(n));
    run();
    const period = new Float32Array(4 * length);
    period.set(symbol);
    period.set(symbol, 2 * length);
    const shift = phasors(2 * length, (i) => (2 * Math.PI * this.gridShift * i) / length);
    multiply(period, period, shift);
    return period;
  }
}
