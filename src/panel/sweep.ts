import type { Reading } from "../bench/open.js";
import { energyOf, powerAt } from "../dsp/complex.js";
import { formatHz } from "../model/hertz.js";
import { lineChart, toCsv, toSvg } from "../plot/index.js";
import type { PanelByHand } from "./hand.js";
import { beamsToward, pointToward } from "./patterns.js";

export interface Direction {
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
}

/** What the receiver got with the beam in one direction. Both levels are against all that it gets with the panel off. */
export interface SweepPoint extends Direction {
  /** All that it got, at the beam's best common phase. */
  readonly gainDb: number;
  /** The beam's own part. */
  readonly beamDb: number;
}

const decibels = (ratio: number): number => 10 * Math.log10(ratio);

/**
 * The power of a beam r apart from the static signal s that it adds to, from four readings whose phases cannot be
 * compared. On each subcarrier, with P at common phases of 0°, 180°, 90° and 270°,
 *
 *   |s|² + |r|² = mean P        |s|²·|r|² = ((P₀ − P₁₈₀)² + (P₉₀ − P₂₇₀)²) / 16
 *
 * Of the two roots, |s|² is the one nearer to the power with the panel off.
 */
function beamPower(readings: readonly Reading[], off: Reading): number {
  const subcarriers = off.channel.length / 2;
  let total = 0;
  for (let n = 0; n < subcarriers; n++) {
    const [at0, at180, at90, at270] = readings.map(({ channel }) => powerAt(channel, n));
    const half = (at0 + at180 + at90 + at270) / 8;
    const product = ((at0 - at180) ** 2 + (at90 - at270) ** 2) / 16;
    const spread = Math.sqrt(Math.max(0, half ** 2 - product));
    total += powerAt(off.channel, n) > half ? half - spread : half + spread;
  }
  return total / subcarriers;
}

/** Points the beam in each direction in turn. The receiver stands still. */
export async function* sweepBeam(hand: PanelByHand, directions: readonly Direction[]): AsyncGenerator<SweepPoint> {
  const off = await hand.read(hand.off);
  const subcarriers = off.channel.length / 2;
  const offPower = energyOf(off.channel) / subcarriers;
  for (const { azimuthDeg, elevationDeg } of directions) {
    const readings: Reading[] = [];
    for (const beam of beamsToward(
      hand.testbed,
      hand.reflections,
      pointToward(hand.testbed, azimuthDeg, elevationDeg),
    )) {
      readings.push(await hand.read(beam));
    }
    const gainDb = Math.max(...readings.map(({ powerDb }) => powerDb)) - off.powerDb;
    yield { azimuthDeg, elevationDeg, gainDb, beamDb: decibels(beamPower(readings, off) / offPower) };
  }
}

export const peakOf = (points: readonly SweepPoint[]): SweepPoint =>
  points.reduce((best, point) => (point.beamDb > best.beamDb ? point : best));

export const sweepCsv = (points: readonly SweepPoint[]): string =>
  toCsv(
    ["azimuth_deg", "elevation_deg", "gain_db", "beam_db"],
    points.map((point) =>
      [point.azimuthDeg, point.elevationDeg, point.gainDb, point.beamDb].map((value) => Number(value.toFixed(4))),
    ),
  );

/** @param along the angle that was swept */
export function sweepSvg(
  points: readonly SweepPoint[],
  along: keyof Direction,
  carrierHz: number,
  simulated: boolean,
): string {
  const [swept, held] =
    along === "azimuthDeg"
      ? ["Azimuth", `elevation ${points[0].elevationDeg}°`]
      : ["Elevation", `azimuth ${points[0].azimuthDeg}°`];
  const x = points.map((point) => point[along]);
  const peak = peakOf(points);
  const chart = lineChart({
    title: `${simulated ? "Simulated beam" : "Beam"} sweep at ${formatHz(carrierHz)}, ${held}: peak at ${peak[along]}°`,
    x: { label: `${swept} of the beam`, unit: "°" },
    y: { label: "Against all off", unit: "dB" },
    series: [
      { label: "The beam's own part", x, y: points.map(({ beamDb }) => beamDb) },
      { label: "All that is received", x, y: points.map(({ gainDb }) => gainDb) },
    ],
    rules: [{ x: peak[along] }],
  });
  return toSvg(chart);
}
