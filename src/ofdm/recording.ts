import type { BurstQuality, Observation, PanelSync, Segment } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import { modulo } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { alignColumns } from "./columns.js";
import { Demodulator } from "./demodulator.js";
import { SERIALS } from "./header.js";
import { numerologyOf } from "./numerology.js";
import { type Frame, FrameReader, SLICE_VALUES } from "./reader.js";
import { Waveform } from "./waveform.js";

/** A stepped burst's next column comes within this many frames, repeats included. */
const MOST_FRAMES_APART = 8;

interface RecordedBurst extends Required<Pick<Observation, "sync"> & Pick<Segment, "y" | "columnTimesS">> {
  /** T, as the pilots themselves give it. */
  readonly columns: number;
  /** The samples of the recording that it spans. */
  readonly startSample: number;
  readonly endSample: number;
  /** A recording does not show the latency, so that is 0. */
  readonly quality: BurstQuality;
}

/** The mean carrier offset and the highest peak of a burst's frames. */
export function qualityOf(frames: readonly Frame[], latencyS: number): BurstQuality {
  const heard = frames.filter((frame) => frame.recognised);
  return {
    carrierOffsetHz: heard.reduce((sum, frame) => sum + frame.carrierOffsetHz / heard.length, 0),
    peakDbfs: 20 * Math.log10(frames.reduce((peak, frame) => Math.max(peak, frame.peak), 0)),
    latencyS,
  };
}

/** The frames of the stepped burst in hand, once `frame` has joined them. A repeated column replaces the earlier. */
function joined(frames: Frame[], frame: Frame): Frame[] {
  const { column, columns, serial } = frame.header;
  if (column === 0) return [frame];
  const last = frames.at(-1)?.header;
  const follows =
    last?.columns === columns &&
    (column === last.column || column === last.column + 1) &&
    modulo(serial - last.serial, SERIALS) <= Math.min(columns, MOST_FRAMES_APART);
  if (!follows) return [];
  frames[column] = frame;
  return frames;
}

/** In slices, so that the reader never holds a copy of a large chunk. */
function* framesIn(reader: FrameReader, chunk: Float32Array): Generator<Frame> {
  for (let at = 0; at < chunk.length; at += SLICE_VALUES) yield* reader.push(chunk.subarray(at, at + SLICE_VALUES));
}

function burstOf(demodulator: Demodulator, frames: readonly Frame[], sync: PanelSync): RecordedBurst {
  const [first, last] = [frames[0], frames[frames.length - 1]];
  const { columns, stepSamples } = first.header;
  const stepped = sync === "confirmed";
  const ys = frames.map(({ y }) => y);
  const samplesTo = (t: number): number => (stepped ? frames[t].start - first.start : t * stepSamples);
  return {
    y: stepped ? alignColumns(demodulator, ys, false) : first.y,
    columns,
    sync,
    columnTimesS: Float64Array.from({ length: columns }, (_, t) => samplesTo(t) / demodulator.waveform.sampleRateHz),
    startSample: first.start,
    endSample: last.start + last.sampleCount,
    quality: qualityOf(frames, 0),
  };
}

/**
 * The whole bursts in a raw recording of rislab's pilots, or in a burst's own `samples`. The pilots describe their own
 * layout, so only the band must be known. Bursts that are cut off or broken are passed over.
 *
 * @param chunks the recording in pieces of any length, complex as (re, im) pairs
 * @example for await (const { y, columns } of burstsInRecording(testbed, 100e6, [samples])) use(y, columns);
 */
export async function* burstsInRecording(
  testbed: Testbed,
  sampleRateHz: number,
  chunks: AsyncIterable<Float32Array> | Iterable<Float32Array>,
): AsyncGenerator<RecordedBurst> {
  if (testbed.clock.biasS !== undefined) {
    throw new InputError(
      "NO_ABSOLUTE_DELAY",
      "The testbed has clock.biasS, but a raw recording does not say when its pilots were sent.",
      "Remove clock.biasS, so that the delays count from the direct path.",
    );
  }
  if (testbed.ofdm.hopsHz) {
    throw new InputError(
      "NO_CARRIER",
      "The testbed hops, but a raw recording does not say on which carrier each frame was sent.",
      'Record a hopping bench with "rislab run --record", or give a testbed of the one band that was recorded.',
    );
  }
  const demodulator = new Demodulator(new Waveform(numerologyOf(testbed.ofdm, sampleRateHz)));
  const reader = new FrameReader(demodulator, 0);
  let steps: Frame[] = [];
  for await (const chunk of chunks) {
    for (const frame of framesIn(reader, chunk)) {
      const { sync, columns } = frame.header;
      if (!frame.intact || columns === 1 || sync === "timing") continue;
      steps = sync === "confirmed" ? joined(steps, frame) : [frame];
      if (sync === "confirmed" && steps.length < columns) continue;
      yield burstOf(demodulator, steps, sync);
      steps = [];
    }
  }
}
