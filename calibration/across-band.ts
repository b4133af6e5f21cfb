import { median } from "../src/dsp/complex.js";
import { benchOf } from "../src/model/bench.js";
import type { Segment } from "../src/model/burst.js";
import { wrap } from "../src/model/geometry.js";
import type { Setup } from "../src/model/setup.js";
import { lowest, robustSigma } from "../src/model/statistics.js";
import type { Calibration } from "./file.js";
import { measureStations, narrowedStation, type Station, type Visit } from "./stations.js";

/** Half of fewer hops resolves too few echoes to tell a delay. */
const FEWEST_HOPS = 8;
const FEWEST_POINTS = 4;
const MOST_BURSTS_A_STATION = 2;
/** A panel's path that is less sure than this was not stitched over the hops. */
const WIDEST_SIGMA_M = 0.02;
/** The standard deviation of a median over that of a mean. */
const MEDIAN_LOSS = Math.sqrt(Math.PI / 2);

/** The hop that a burst's direction is found on: the one with most profiles, nearest to the carrier. */
export const anchorOf = (segments: readonly Segment[], carrierHz: number): Segment =>
  lowest(segments, (segment) => Math.abs(segment.carrierHz / carrierHz - 1) - segment.profiles[0].count);

/** A panel's path less the direct one. */
function excessM({ measured }: Visit, panel: number): number {
  const sure = measured.flatMap(({ direct, panels }) => {
    const length = panels[panel]?.length;
    return direct && length && length.variance < WIDEST_SIGMA_M ** 2 ? [length.value - direct.value] : [];
  });
  return median(sure);
}

/**
 * How much longer each panel's delay is over the upper half of the span than over the lower. The geometry is the same for
 * both, so it cancels at every point. With states, what the board's description says of the band is already taken out.
 */
export async function delaysAcrossBand(setup: Setup, stations: readonly Station[]): Promise<Calibration["acrossBand"]> {
  const { testbed } = setup;
  const { hopsHz = [], carrierHz, spacingHz } = testbed.ofdm;
  if (hopsHz.length < FEWEST_HOPS) return undefined;
  const measureSide = (side: number): Promise<Visit[]> => {
    const keep = (segments: readonly Segment[]) =>
      segments.filter(
        (each) => Math.sign(each.carrierHz - carrierHz) === side || each === anchorOf(segments, carrierHz),
      );
    const few = stations.map((station) => ({ ...station, bursts: station.bursts.slice(0, MOST_BURSTS_A_STATION) }));
    return measureStations(
      setup,
      few.map((station) => narrowedStation(station, keep)),
    );
  };
  const [lower, upper] = [await measureSide(-1), await measureSide(1)];
  const found = benchOf(testbed).panels.flatMap((_, panel) => {
    const longerS = upper
      .map((visit, i) => wrap((excessM(visit, panel) - excessM(lower[i], panel)) / testbed.speedOfLight, 1 / spacingHz))
      // Where neither half could be stitched, both are the same single hop.
      .filter((each) => Number.isFinite(each) && each !== 0);
    if (longerS.length < FEWEST_POINTS) return [];
    const upperLongerS = median(longerS);
    const scatterS = robustSigma(longerS.map((each) => each - upperLongerS));
    return [{ panel, upperLongerS, sigmaS: (MEDIAN_LOSS * scatterS) / Math.sqrt(longerS.length - 1) }];
  });
  return found.length > 0 ? found : undefined;
}
