import { median } from "../../dsp/complex.js";
import { wavelengthM } from "../../model/band.js";
import type { PanelSync, Segment } from "../../model/burst.js";
import { type NoFix, noFix } from "../../model/fix.js";
import { wrap } from "../../model/geometry.js";
import type { Testbed } from "../../model/testbed/index.js";
import { countOf, medianOverMean } from "../statistics.js";
import { MANY_COLUMNS } from "../thresholds.js";
import { Alignment, type DriftModel } from "./alignment.js";
import type { Clutter } from "./clutter.js";
import type { DecimatedChannel, SwitchedMatrix } from "./decimated-channel.js";

/** One segment of a burst, decimated and aligned: what the search and the fits work on. */
export interface AlignedBurst {
  readonly channel: DecimatedChannel;
  readonly alignment: Alignment;
  /** The channel's Z, or what is left of it without some paths. */
  readonly switched: SwitchedMatrix;
  /** Present where fits must see past people who move. */
  readonly clutter?: Clutter;
  /** The longest reflection that is searched. Crosstalk can put the origin well before the direct path. */
  readonly toM: number;
  /** The gate's origin, clock bias included. */
  readonly originM: number;
  /** Where the direct path seems to lie, if there is one within the decimated band's reach. */
  readonly directCells?: number;
  /** The variance of the noise in one entry of the decimated matrix. */
  readonly noise: number;
  /** The switched matrix's delay spectrum, before any path was taken out of it, and its largest value. */
  readonly spectrum: Float64Array;
  readonly strongest: number;
  /** Of the columns, in bursts from the middle. */
  readonly times: Float64Array;
  readonly sync: PanelSync;
  /** The largest Doppler that is searched, in turns over the burst. */
  readonly mostDoppler: number;
}

/** A brisk walk toward the panel and away from the transmitter. */
const FASTEST_CHANGE_M_PER_S = 4;
/** Of a column's energy: what single precision leaves unexplained in a drift, and in the matrix itself. */
const LEAST_DRIFT_NOISE = 1e-10;
const LEAST_NOISE = 1e-13;
/** Of the strongest switched path's energy in a column: what rounded profiles leave unexplained. */
const LEAST_PANEL_NOISE = 3e-8;

function timing(testbed: Testbed, symbols: number, given?: Float64Array): Pick<AlignedBurst, "times" | "mostDoppler"> {
  const timesS = given?.length === symbols && given[symbols - 1] > given[0] ? given : undefined;
  const spanS = timesS ? timesS[symbols - 1] - timesS[0] : (symbols - 1) / testbed.ofdm.spacingHz;
  const times = new Float64Array(symbols);
  for (let t = 0; t < symbols; t++) {
    times[t] = (((timesS ? (timesS[t] - timesS[0]) / spanS : t / (symbols - 1)) - 0.5) * (symbols - 1)) / symbols;
  }
  const turns = (FASTEST_CHANGE_M_PER_S * spanS) / wavelengthM(testbed);
  return {
    times,
    mostDoppler: symbols < MANY_COLUMNS ? 0 : Math.max(1, Math.min(turns, 16, symbols / 4)),
  };
}

/** It lives in `channel`, until that takes the next segment. */
export function prepare(
  testbed: Testbed,
  channel: DecimatedChannel,
  { y, columnTimesS }: Segment,
  sync: PanelSync,
  drift: DriftModel,
): AlignedBurst | NoFix {
  const { gate, symbols } = channel;
  if (y.buffer !== channel.input.buffer) channel.input.set(y);
  const probed = channel.probe.run();
  const originM = gate.originM ?? probed.pathM;
  const energy = channel.decimate(originM ?? 0, 1 / Math.sqrt(probed.power || 1));
  if (!Number.isFinite(energy + probed.power)) {
    return noFix("bad-data", "The burst holds NaN or infinite values. Check the program that wrote it.");
  }
  if (probed.power === 0) return noFix("bad-data", "The burst is all zeros. Check that the receiver was running.");
  if (originM === undefined) {
    return noFix(
      "no-direct-path",
      "No direct path stands out of the noise, and without it the clock bias is unknown. Check the antennas and the gains, or set clock.biasS if both ends share a clock.",
    );
  }
  const offsetCells = probed.pathM === undefined ? Number.NaN : wrap(probed.pathM - originM, gate.periodM) / gate.cellM;
  const directCells = Math.abs(offsetCells) <= gate.rows / 2 ? offsetCells : undefined;
  const roughNoise = probed.noise / probed.power;
  const { times, mostDoppler } = timing(testbed, symbols, columnTimesS);

  channel.split();
  const alignment = new Alignment(channel, times, Math.max(roughNoise, LEAST_DRIFT_NOISE * energy));

  if (probed.perColumn && directCells !== undefined) alignment.align(directCells, gate.originM !== undefined, drift);

  const spectrum = channel.switched.spectrum();
  const freedom = Math.max(1, countOf(channel.live) - 1);
  // The median over delays is far more precise than the probe, but a strong reflection's sidelobes raise it.
  const fineNoise = median(spectrum) / medianOverMean(freedom) / freedom;
  const noise = fineNoise < roughNoise * (1 + 3 * probed.noiseError) ? fineNoise : roughNoise;
  const strongest = spectrum.reduce((most, power) => Math.max(most, power), 0);
  return {
    strongest,
    toM: gate.toM + (gate.originM === undefined ? (probed.spanM ?? 0) : 0),
    switched: channel.switched,
    ...{ channel, alignment, originM, directCells, spectrum, times, mostDoppler },
    noise: Math.max(noise, LEAST_NOISE * energy, (LEAST_PANEL_NOISE * strongest) / freedom),
    sync,
  };
}
