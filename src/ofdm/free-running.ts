import { inner, powerAt } from "../dsp/complex.js";
import { modulo } from "../model/geometry.js";
import { argmax } from "../model/statistics.js";
import type { ColumnWriter } from "./columns.js";
import type { Demodulator } from "./demodulator.js";
import type { FrameHeader } from "./header.js";

/**
 * Gathers Y from a panel that steps at a known rate but unknown moments. There are H one-symbol windows to a step. The
 * reflection changes between those around the switch, so with z a window's delay profile over its common gain,
 *
 *   C[d] = Σ_w |z_w[d] − z_{w−1}[d]|² exp(j2π w/H)
 *
 * is largest at the reflection's delay, and its phase tells when the panel switches. Noise is alike in all windows,
 * and cancels. The windows around the switch are dropped; which profile came first is left to the estimator.
 */
export class FreeRunningColumns {
  private readonly windows: Float32Array[] = [];
  private readonly changes: Float64Array;
  private readonly previous: Float64Array;
  private readonly perStep: number;

  /** @param reference gives each window's common gain; absent with a shared clock, where there is none to remove */
  constructor(
    private readonly demodulator: Demodulator,
    private readonly header: FrameHeader,
    private readonly reference?: Float32Array,
  ) {
    this.changes = new Float64Array(2 * demodulator.waveform.symbolSamples);
    this.previous = new Float64Array(this.changes.length);
    this.perStep = header.symbols + header.spareSymbols;
  }

  /** @param slipped the timing was just moved by a sample, which is no change of the panel's */
  add(channel: Float32Array, slipped: boolean): void {
    const { changes, previous, windows } = this;
    const [gainRe, gainIm] = this.reference ? inner(this.reference, channel) : [1, 0];
    const gainPower = gainRe ** 2 + gainIm ** 2;
    const profile = this.demodulator.delayProfile(channel);
    const weight = windows.length === 0 || slipped ? 0 : 1;
    const cos = weight * Math.cos((2 * Math.PI * windows.length) / this.perStep);
    const sin = weight * Math.sin((2 * Math.PI * windows.length) / this.perStep);
    for (let i = 0; i < profile.length; i += 2) {
      const re = (profile[i] * gainRe + profile[i + 1] * gainIm) / gainPower;
      const im = (profile[i + 1] * gainRe - profile[i] * gainIm) / gainPower;
      const change = (re - previous[i]) ** 2 + (im - previous[i + 1]) ** 2;
      changes[i] += change * cos;
      changes[i + 1] += change * sin;
      previous[i] = re;
      previous[i + 1] = im;
    }
    windows.push(channel.slice());
  }

  finish(writer: ColumnWriter): void {
    const { changes, perStep, windows } = this;
    const { columns, symbols, spareSymbols } = this.header;
    const delay = argmax(changes.length / 2, (d) => powerAt(changes, d));
    const switchAt = (Math.atan2(changes[2 * delay + 1], changes[2 * delay]) * perStep) / (2 * Math.PI);
    const first = modulo(Math.round(switchAt + spareSymbols / 2), perStep);
    const column = new Float32Array(windows[0].length);
    for (let t = 0; t < columns; t++) {
      column.fill(0);
      for (const window of windows.slice(first + t * perStep, first + t * perStep + symbols)) {
        for (let i = 0; i < column.length; i++) column[i] += window[i] / symbols;
      }
      writer.add(column);
    }
  }
}
