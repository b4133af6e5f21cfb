import { median } from "../../src/dsp/complex.js";
import { norm, wrap } from "../../src/model/geometry.js";
import { lowest, mean, robustSigma, sum } from "../../src/model/statistics.js";
import type { Measured, Station, Value, Visit } from "../stations.js";
import { CHANNELS, expectedOf, gradientOf, periodOf, type Quantity } from "./channels.js";
import type { Model } from "./model.js";

/** One channel of one panel at one station, averaged over its bursts. */
export interface Reading extends Quantity {
  readonly station: Station;
  readonly value: number;
  /** From noise, misfit and the survey's own error. */
  readonly sigma: number;
  /** From noise alone. */
  readonly noise: number;
}

const difference = (a?: Value, b?: Value): Value | undefined =>
  a && b && { value: a.value - b.value, variance: a.variance + b.variance, noise: a.noise + b.noise };

function valueIn({ direct, panels }: Measured, { channel, panel }: Quantity, sharedClock: boolean): Value | undefined {
  const own = panels[panel];
  if (channel === "cosineX" || channel === "cosineZ") return own?.[channel];
  if (channel === "direct") return sharedClock && panel === 0 ? direct : undefined;
  if (sharedClock) return channel === "path" ? own?.length : undefined;
  const lag = panel > 0 ? difference(own?.length, panels[0]?.length) : undefined;
  return channel === "lag" ? lag : lag ? undefined : difference(own?.length, direct);
}

const STRAY_SIGMAS = 5;
const CENTRE_CANDIDATES = 15;

/**
 * The mean without stray bursts.
 *
 * @param repeating the share of the variance that is misfit, which is the same in each burst and does not shrink
 */
function average(values: readonly Value[], period: number, repeating: number): Value {
  const offsetsFrom = (centre: number) => values.map(({ value }) => wrap(value - centre, period));
  const centre = lowest(values.slice(0, CENTRE_CANDIDATES), ({ value }) => robustSigma(offsetsFrom(value))).value;
  const offsets = offsetsFrom(centre);
  const spread = robustSigma(offsets);
  const kept = values
    .map(({ variance }, i) => ({ offset: offsets[i], variance }))
    .filter(({ offset, variance }) => Math.abs(offset) <= STRAY_SIGMAS * Math.max(spread, Math.sqrt(2 * variance)));
  const weight = sum(kept.map(({ variance }) => 1 / variance));
  return {
    value: centre + sum(kept.map(({ offset, variance }) => offset / variance)) / weight,
    variance: Math.max((1 + repeating * (kept.length - 1)) / weight, spread ** 2 / kept.length),
    noise: Math.max(mean(values.map(({ noise }) => noise)), spread ** 2) / kept.length,
  };
}

/**
 * Where the model fits badly, a point that happens to fit better is no more accurate than the others, so none counts
 * for more than the median one.
 *
 * @param surveySigmaM how well each surveyed coordinate is known
 */
export function readingsOf(model: Model, visits: readonly Visit[], surveySigmaM: number): Reading[] {
  const { testbed, declared } = model;
  const quantities = CHANNELS.flatMap((channel) => declared.panels.map((_, panel): Quantity => ({ channel, panel })));
  return quantities.flatMap((quantity) => {
    const averages = visits.flatMap(({ station, measured }) => {
      const values = measured
        .flatMap((burst) => valueIn(burst, quantity, testbed.clock.biasS !== undefined) ?? [])
        .filter(({ value, variance }) => Number.isFinite(value + variance) && variance > 0);
      if (values.length === 0) return [];
      const misfit = mean(measured.flatMap(({ panels }) => panels[quantity.panel]?.misfit ?? []));
      const repeating =
        Math.max(0, 1 - 1 / misfit, 1 - mean(values.map(({ noise, variance }) => noise / variance))) || 0;
      return [{ station, repeating, ...average(values, periodOf(testbed, quantity), repeating) }];
    });
    const typical = median(averages.map(({ variance }) => variance));
    return averages.map(({ station, value, variance, noise, repeating }) => {
      const fromSurvey = surveySigmaM * norm(gradientOf(expectedOf(testbed, declared, station.position, quantity)));
      const sigma = Math.sqrt(Math.max(variance, repeating * typical) + fromSurvey ** 2);
      return { ...quantity, station, value, sigma, noise: Math.sqrt(noise) };
    });
  });
}

export const stationsOf = (readings: readonly Reading[]): Station[] => [
  ...new Set(readings.map(({ station }) => station)),
];

export const without = (readings: readonly Reading[], stations: readonly Station[]): Reading[] =>
  readings.filter(({ station }) => !stations.includes(station));
