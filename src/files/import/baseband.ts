import type { Segment } from "../formats/sigmf.js";

const CHUNK_SAMPLES = 2 ** 17;
/** A Blackman window falls by 74 dB within this many cycles over its length. */
const BLACKMAN_WIDTH = 5.5;
const MOST_HALF_TAPS = 200;

/** How the band lies in a recording, in cycles for each sample. */
export interface Placement {
  /** Of its middle. */
  readonly offset: number;
  /** Whether the spectrum is turned over, as behind a mixer whose oscillator lies above the band. */
  readonly inverted: boolean;
  /** In real samples: the band's width, and the distance from its middle to that of its mirror image. */
  readonly image?: { readonly width: number; readonly distance: number };
}

/** A low-pass filter that keeps the band and stops its image: the middle tap, and those to one side. */
function halfTaps({ width, distance }: NonNullable<Placement["image"]>): number[] {
  const half = Math.min(MOST_HALF_TAPS, Math.ceil(BLACKMAN_WIDTH / (distance - width) / 2));
  return Array.from({ length: half + 1 }, (_, k) => {
    const turn = (Math.PI * k) / (half + 1);
    const ideal = k === 0 ? distance : Math.sin(Math.PI * distance * k) / (Math.PI * k);
    // Half of a real signal is its image.
    return 2 * ideal * (0.42 + 0.5 * Math.cos(turn) + 0.08 * Math.cos(2 * turn));
  });
}

/** Moves the band to zero, in place. `first` is the number of the chunk's first sample. */
function shift(chunk: Float32Array, first: number, { offset, inverted }: Placement): void {
  const [startRad, stepRad] = [-2 * Math.PI * ((offset * first) % 1), -2 * Math.PI * offset];
  const [stepCos, stepSin, sign] = [Math.cos(stepRad), Math.sin(stepRad), inverted ? -1 : 1];
  for (let i = 0, cos = Math.cos(startRad), sin = Math.sin(startRad); i < chunk.length; i += 2) {
    const [re, im] = [chunk[i], chunk[i + 1]];
    chunk[i] = re * cos - im * sin;
    chunk[i + 1] = sign * (re * sin + im * cos);
    const turned = cos * stepCos - sin * stepSin;
    sin = cos * stepSin + sin * stepCos;
    cos = turned;
  }
}

/** The chunk filtered, without the margins that the filter needs at each end. */
function filtered(chunk: Float32Array, taps: readonly number[]): Float32Array {
  const margin = 2 * (taps.length - 1);
  const output = new Float32Array(chunk.length - 2 * margin);
  for (let i = 0, at = margin; i < output.length; i++, at++) {
    let sum = taps[0] * chunk[at];
    for (let k = 1; k < taps.length; k++) sum += taps[k] * (chunk[at - 2 * k] + chunk[at + 2 * k]);
    output[i] = sum;
  }
  return output;
}

/** The samples at baseband. Segments are joined: a tool may start one within a burst, and a real break shows in the pilots. */
export function* basebandOf(segments: readonly Segment[], placement: Placement): Generator<Float32Array> {
  const taps = placement.image ? halfTaps(placement.image) : [1];
  const margin = taps.length - 1;
  let before = 0;
  for (const segment of segments) {
    for (let first = 0; first < segment.samples; first += CHUNK_SAMPLES) {
      const [start, end] = [first - margin, Math.min(first + CHUNK_SAMPLES, segment.samples) + margin];
      const chunk = new Float32Array(2 * (end - start));
      const [from, to] = [Math.max(0, start), Math.min(end, segment.samples)];
      segment.read(from, chunk.subarray(2 * (from - start), 2 * (to - start)));
      if (placement.offset !== 0 || placement.inverted) shift(chunk, before + start, placement);
      yield placement.image ? filtered(chunk, taps) : chunk;
    }
    before += segment.samples;
  }
}
