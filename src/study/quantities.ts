import type { Bounds } from "../bounds/bounds.js";
import type { PositionFix } from "../model/fix.js";
import { anglesOf, distance, radians, toPanel, type Vec3, wrap } from "../model/geometry.js";
import { linkTo } from "../model/link.js";
import type { Testbed } from "../model/testbed/index.js";

/** What a study bounds and measures. Times are multiplied by c, as in the paper's figures. */
export const QUANTITIES = [
  { name: "position", column: "position_m" },
  { name: "clock bias", column: "clock_bias_m" },
  { name: "direct delay", column: "direct_delay_m" },
  { name: "reflected delay", column: "reflected_delay_m" },
  { name: "elevation", column: "elevation_rad" },
  { name: "azimuth", column: "azimuth_rad" },
] as const;

/** A number for each of QUANTITIES, in their order. */
export type PerQuantity = readonly number[];

/** The paper's bound on each of QUANTITIES. Where the switching mode is known, its two position bounds follow. */
export function boundsPerQuantity({ speedOfLight }: Testbed, bounds: Bounds): PerQuantity {
  const { pebM, elevationRad, azimuthRad, switching } = bounds;
  const times = [bounds.clockBiasS, bounds.directDelayS, bounds.reflectedDelayS];
  const onBench = switching ? [switching.pebM, switching.freeGainPebM ?? switching.pebM] : [];
  return [pebM, ...times.map((seconds) => seconds * speedOfLight), elevationRad, azimuthRad, ...onBench];
}

/** The position bound that a user can expect, from a row of `boundsPerQuantity`. */
export const expectedIn = (bounds: PerQuantity): number => bounds[QUANTITIES.length] ?? bounds[0];
export const freeGainIn = (bounds: PerQuantity): number => bounds[QUANTITIES.length + 1] ?? bounds[0];

/** They come last in a table, so that the columns before them keep their places. */
export const SWITCHING_COLUMNS = ["switching_bound_position_m", "free_gain_bound_position_m"];

/** Errors of time wrap at 1/Δf, as the delays do. NaN stands for a delay that the fix does not have. */
export function errorsPerQuantity(testbed: Testbed, fix: PositionFix, position: Vec3, biasS: number): PerQuantity {
  const { speedOfLight, ofdm, ris } = testbed;
  const { directM, reflectedM } = linkTo(testbed, position);
  const { azimuthRad, elevationRad } = anglesOf(toPanel(ris, position));
  const timeErrorM = (foundS: number, pathM: number): number =>
    wrap((foundS - biasS) * speedOfLight - pathM, speedOfLight / ofdm.spacingHz);
  return [
    distance(fix.position, position),
    timeErrorM(fix.clockBiasS, 0),
    timeErrorM(fix.directDelayS ?? Number.NaN, directM),
    timeErrorM(fix.reflectedDelayS, reflectedM),
    radians(fix.elevationDeg) - elevationRad,
    wrap(radians(fix.azimuthDeg) - azimuthRad, 2 * Math.PI),
  ];
}
