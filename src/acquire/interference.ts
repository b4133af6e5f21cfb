import { energyOf, median, powerAt } from "../dsp/complex.js";
import { fft, nextPowerOfTwo } from "../dsp/fft.js";
import type { MeasuredSegment } from "./measure.js";

/** A hop is jammed when its floor is 10 dB over that of most hops. Gains differ by less from hop to hop. */
const JAMMED_RATIO = 10;
/** Fewer hops, or fewer subcarriers, do not show what the floor should be. */
const [LEAST_HOPS, LEAST_SUBCARRIERS] = [3, 16];

interface Floor {
  /** The worst column's, and the same over the segment's energy. */
  readonly absolute: number;
  readonly relative: number;
}
const floors = new WeakMap<MeasuredSegment, Floor>();

/** A channel takes up few delays, and interference all of them: the floor is the median of the delay profile. */
function measureFloor({ y, profiles }: MeasuredSegment): Floor {
  const [{ count }] = profiles;
  const subcarriers = y.length / 2 / count;
  const size = nextPowerOfTwo(subcarriers);
  const [column, profile, powers] = [new Float64Array(2 * size), new Float64Array(2 * size), new Float64Array(size)];
  const taper = Array.from({ length: subcarriers }, (_, n) => Math.sin((Math.PI * (n + 0.5)) / subcarriers) ** 2);
  let absolute = 0;
  for (let t = 0; t < count; t++) {
    for (let i = 0; i < 2 * subcarriers; i++) column[i] = taper[i >> 1] * y[2 * ((i >> 1) * count + t) + (i & 1)];
    fft(profile, column);
    for (let delay = 0; delay < size; delay++) powers[delay] = powerAt(profile, delay);
    absolute = Math.max(absolute, median(powers));
  }
  return { absolute, relative: (absolute * count) / energyOf(y) };
}

function floorOf(segment: MeasuredSegment): Floor {
  const floor = floors.get(segment) ?? measureFloor(segment);
  floors.set(segment, floor);
  return floor;
}

/**
 * Those of one receiver's segments that another transmitter hit. A strong hop raises its own floor, and a faded one
 * lies close to the usual floor, so a jammed hop must stand out by both measures.
 */
export function jammedAmong(segments: readonly MeasuredSegment[]): MeasuredSegment[] {
  if (segments.length < LEAST_HOPS) return [];
  if (segments[0].y.length < 2 * LEAST_SUBCARRIERS * segments[0].profiles[0].count) return [];
  const limitOf = (key: keyof Floor): number => JAMMED_RATIO * median(segments.map((each) => floorOf(each)[key]));
  const [absolute, relative] = [limitOf("absolute"), limitOf("relative")];
  return segments.filter((each) => floorOf(each).absolute > absolute && floorOf(each).relative > relative);
}
