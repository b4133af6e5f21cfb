import { multiply, phasors } from "../dsp/complex.js";
import { wrap } from "../model/geometry.js";
import type { Demodulator } from "./demodulator.js";
import { delayRamp, type Numerology } from "./numerology.js";

/** Columns are gathered until they fill a cache line of each row. */
const BATCH = 8;

/** Fills Y, row-major [N, T] complex as (re, im) pairs, column by column from the first. */
export class ColumnWriter {
  readonly y: Float32Array;
  private readonly batch: Float32Array;
  private written = 0;

  constructor(
    subcarriers: number,
    private readonly columns: number,
  ) {
    this.y = new Float32Array(2 * subcarriers * columns);
    this.batch = new Float32Array(2 * subcarriers * Math.min(BATCH, columns));
  }

  add(column: Float32Array): void {
    const { y, batch, columns } = this;
    const held = (this.written++ % BATCH) + 1;
    batch.set(column, (held - 1) * column.length);
    if (held < BATCH && this.written < columns) return;
    const end = held * column.length;
    for (let i = 0, row = 2 * (this.written - held); i < column.length; i += 2, row += 2 * columns) {
      for (let from = i, to = row; from < end; from += column.length, to += 2) {
        y[to] = batch[from];
        y[to + 1] = batch[from + 1];
      }
    }
  }
}

/** Delays every column of Y, row-major [N, T], and turns column t by t·turnRad. */
export function adjustAll(numerology: Numerology, y: Float32Array, delaySamples: number, turnRad = 0): void {
  const rowLength = y.length / numerology.subcarriers;
  const ramp = delayRamp(numerology, delaySamples);
  const turns = Float32Array.from(phasors(rowLength / 2, (t) => t * turnRad));
  const factors = turns.slice();
  for (let n = 0; n < numerology.subcarriers && (delaySamples !== 0 || turnRad !== 0); n++) {
    for (let i = 0; i < rowLength && delaySamples !== 0; i += 2) {
      factors[i] = turns[i] * ramp[2 * n] - turns[i + 1] * ramp[2 * n + 1];
      factors[i + 1] = turns[i] * ramp[2 * n + 1] + turns[i + 1] * ramp[2 * n];
    }
    const row = y.subarray(n * rowLength, (n + 1) * rowLength);
    multiply(row, row, factors);
  }
}

/**
 * The frames of a stepped burst as Y. Each was found by itself, so each is moved by whole samples to match the first,
 * over all its paths. The burst as a whole keeps the delay of its middle column.
 *
 * @param sharedClock the delays are absolute already, and there may be no direct path to match
 */
export function alignColumns(
  demodulator: Demodulator,
  columns: readonly Float32Array[],
  sharedClock: boolean,
): Float32Array {
  const { waveform } = demodulator;
  const writer = new ColumnWriter(waveform.subcarriers, columns.length);
  const lags = columns.map((column) =>
    sharedClock ? 0 : wrap(demodulator.lagOf(column, columns[0]), waveform.symbolSamples),
  );
  for (const [t, column] of columns.entries()) {
    const delay = lags[lags.length >> 1] - lags[t];
    writer.add(delay === 0 ? column : multiply(column.slice(), column, delayRamp(waveform, delay)));
  }
  return writer.y;
}
