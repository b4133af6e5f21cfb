import { median } from "../src/dsp/complex.js";
import { bandwidthHz } from "../src/model/band.js";
import type { Segment } from "../src/model/burst.js";
import { wrap } from "../src/model/geometry.js";
import type { Setup } from "../src/model/setup.js";
import { indices, lowest, robustSigma } from "../src/model/statistics.js";
import type { Calibration } from "./file.js";
import { measureStations, narrowedStation, type Visit } from "./stations.js";

/** Half of fewer hops resolves too few echoes to tell a delay. */
const FEWEST_HOPS = 8;
const FEWEST_POINTS = 4;
const MOST_BURSTS_A_STATION = 2;
/** A path that is less sure than this was not stitched over the hops. */
const WIDEST_SIGMA_M = 0.1;
/** The standard deviation of a median over that of a mean. */
const MEDIAN_LOSS = Math.sqrt(Math.PI / 2);

/** The hop that a burst's direction is found on: the one with most profiles, nearest to the carrier. */
export const anchorOf = (segments: readonly Segment[], carrierHz: number): Segment =>
  lowest(segments, (segment) => Math.abs(segment.carrierHz / carrierHz - 1) - segment.profiles[0].count);

/** A panel's path less the direct one. */
function excessM({ measured }: Visit, panel: number): number {
  const sure = measured.flatMap(({ direct, panels }) => {
    const length = panels[panel]?.length;
    return direct && length && direct.variance + length.variance < WIDEST_SIGMA_M ** 2
      ? [length.value - direct.value]
      : [];
  });
  return median(sure);
}

/**
 * How much longer each panel's delay is over each half of the span than over all of it. The geometry is the same for
 * both, so it cancels at every point. With states, what the board's description says of the band is already taken out.
 */
export async function delaysAcrossBand(setup: Setup, visits: readonly Visit[]): Promise<Calibration["acrossBand"]> {
  const { testbed } = setup;
  const { hopsHz = [], carrierHz, spacingHz } = testbed.ofdm;
  if (hopsHz.length < FEWEST_HOPS) return undefined;
  const found: NonNullable<Calibration["acrossBand"]> = [];
  for (const half of [hopsHz.filter((hz) => hz <= carrierHz), hopsHz.filter((hz) => hz >= carrierHz)]) {
    const keep = (segments: readonly Segment[]) =>
      segments.filter((segment) => half.includes(segment.carrierHz) || segment === anchorOf(segments, carrierHz));
    const stations = visits.map(({ station }) =>
      narrowedStation({ ...station, bursts: station.bursts.slice(0, MOST_BURSTS_A_STATION) }, keep),
    );
    const own = await measureStations(setup, stations);
    for (const panel of indices(visits[0].measured[0].panels.length)) {
      const longerS = own
        .map((visit, i) =>
          wrap((excessM(visit, panel) - excessM(visits[i], panel)) / testbed.speedOfLight, 1 / spacingHz),
        )
        .filter(Number.isFinite);
      if (longerS.length < FEWEST_POINTS) continue;
      const extraDelayS = median(longerS);
      const sigmaS =
        (MEDIAN_LOSS * robustSigma(longerS.map((each) => each - extraDelayS))) / Math.sqrt(longerS.length - 1);
      const [lowHz, highHz] = [half[0] - bandwidthHz(testbed) / 2, half[half.length - 1] + bandwidthHz(testbed) / 2];
      found.push({ panel, lowHz, highHz, extraDelayS, sigmaS });
    }
  }
  return found.length > 0 ? found : undefined;
}
