import { median } from "../dsp/complex.js";
import type { Burst, BurstQuality } from "../model/burst.js";
import { indices, mean } from "../model/statistics.js";
import type { MeasuredSegment } from "./measure.js";
import type { Sounding } from "./sounder.js";

function joinSamples(soundings: readonly Sounding[]): Float32Array | undefined {
  const parts = soundings.flatMap(({ samples }) => (samples ? [samples] : []));
  if (parts.length <= 1) return parts.at(0);
  const samples = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => {
    samples.set(part, at);
    return at + part.length;
  }, 0);
  return samples;
}

export function joinQuality(soundings: readonly Sounding[]): BurstQuality | undefined {
  const all = soundings.flatMap(({ quality, faint }) => (quality ? [{ ...quality, faint }] : []));
  if (all.length === 0) return undefined;
  const offsetsHz = all.filter(({ faint }) => !faint).map(({ carrierOffsetHz }) => carrierOffsetHz);
  return {
    carrierOffsetHz: offsetsHz.length > 0 ? mean(offsetsHz) : 0,
    peakDbfs: all.reduce((peak, { peakDbfs }) => Math.max(peak, peakDbfs), Number.NEGATIVE_INFINITY),
    latencyS: median(all.map(({ latencyS }) => latencyS)),
  };
}

/**
 * One receiver's segments as a burst.
 *
 * @param measured in the order of their measurement
 * @param epochS the zero of the bench's clock, in seconds since 1970
 */
export function burstOf(measured: readonly MeasuredSegment[], epochS: number): Burst {
  const soundings = measured.flatMap((segment) => segment.soundings);
  const [first] = soundings;
  const clocked = soundings.every(({ ownTime }) => ownTime && ownTime.epoch === first.ownTime?.epoch);
  const segments = measured.map(({ soundings: own, stepS, ...segment }) => {
    const timesS = indices(segment.profiles[0].count).map((t) => {
      const { ownTime, timeS } = own[t] ?? own[0];
      return (
        t * stepS + (clocked && ownTime && first.ownTime ? ownTime.timeS - first.ownTime.timeS : timeS - first.timeS)
      );
    });
    return { ...segment, columnTimesS: Float64Array.from(timesS) };
  });
  const lastS = segments.at(-1)?.columnTimesS.at(-1) ?? 0;
  return {
    segments: segments.sort((a, b) => a.carrierHz - b.carrierHz),
    timeS: epochS + first.timeS + lastS / 2,
    quality: joinQuality(soundings),
    samples: joinSamples(soundings),
  };
}
