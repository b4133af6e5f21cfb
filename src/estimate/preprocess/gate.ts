import { narrowedTo } from "../../model/bench.js";
import { distance, type Vec3, vec3 } from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import type { Testbed } from "../../model/testbed/index.js";
import { layoutOf } from "../position/layout.js";

/**
 * The path lengths at which a reflection can arrive, and the decimation of the band that they allow. Lengths count from
 * an origin: the direct path, or with a shared clock the shortest possible reflection.
 */
export interface Gate {
  /** With a shared clock: the origin, bias included. */
  readonly originM?: number;
  readonly fromM: number;
  readonly toM: number;
  /** c/Δf: lengths that differ by this look the same. */
  readonly periodM: number;
  /** Each of `rows` rows is the sum of `blockLength` subcarriers. The first block starts at `firstSubcarrier`. */
  readonly rows: number;
  readonly blockLength: number;
  readonly firstSubcarrier: number;
  /** Within a block, the subcarriers add in phase for a path of this length. */
  readonly middleM: number;
  /** c over the decimated bandwidth: the resolution. */
  readonly cellM: number;
}

/** A block's sum weakens a path at either end of the gate by sinc(1/8), which is 0.2 dB. */
const ROWS_PER_CELL = 4;
const FEWEST_ROWS = 64;
const LARGEST_UNUSED_SHARE = 0.003;
/** Room for the error of a tape measure and for an unknown panel delay, before calibration. */
const SURVEY_MARGIN_M = 3;

/** The least and the largest distance from the first panel that `ue.region` allows. */
export function rangesM({ ris, ue }: Testbed, periodM: number): readonly [number, number] {
  if (!ue.region) return [0, periodM];
  const { min, max } = ue.region;
  const from = ris.position;
  const nearest: Vec3 = vec3((i) => Math.max(min[i], Math.min(max[i], from[i])));
  const farthest: Vec3 = vec3((i) => (from[i] - min[i] > max[i] - from[i] ? min[i] : max[i]));
  return [distance(from, nearest), distance(from, farthest)];
}

/**
 * By the triangle inequality, 0 ≤ c(τ_r − τ_b) ≤ 2|p_b − p_r|.
 *
 * @param wide for calibration: the declared geometry and cable delay may be wrong
 */
export function gateFor(setup: Setup, wide = false): Gate {
  const { ofdm, bs, clock, speedOfLight } = setup.testbed;
  const periodM = speedOfLight / ofdm.spacingHz;
  const layout = layoutOf(setup);
  const marginM = (2 * periodM) / ofdm.subcarriers + (wide ? SURVEY_MARGIN_M : 0);
  const panels = layout.panels.map(({ position, delayM }, index) => {
    const feedM = distance(bs.position, position);
    const [nearM, farM] = wide ? [0, periodM] : rangesM(narrowedTo(setup.testbed, index), periodM);
    return { feedM, delayM, shortestM: feedM + delayM + nearM, longestM: feedM + delayM + farM };
  });
  const most = (value: (panel: (typeof panels)[number]) => number): number => Math.max(...panels.map(value));
  const excessM = 2 * most(({ feedM }) => feedM);
  let window = {
    fromM: -most(({ delayM }) => Math.max(0, -delayM)) - marginM,
    toM: excessM + most(({ delayM }) => Math.max(0, delayM)) + marginM,
  };
  let [firstM, lastM] = [0, excessM + (wide ? SURVEY_MARGIN_M : 0)];
  let originM: number | undefined;
  if (clock.biasS !== undefined) {
    const shortestM = -most((panel) => -panel.shortestM);
    const spanM = most(({ longestM }) => longestM) - shortestM;
    originM = layout.biasM + shortestM;
    window = { fromM: -marginM, toM: spanM + marginM };
    [firstM, lastM] = [-lastM, spanM];
  }
  const neededRows = Math.max(FEWEST_ROWS, (ROWS_PER_CELL * (lastM - firstM) * ofdm.subcarriers) / periodM);
  let blockLength = Math.max(1, Math.floor(ofdm.subcarriers / neededRows));
  while (ofdm.subcarriers % blockLength > LARGEST_UNUSED_SHARE * ofdm.subcarriers) blockLength--;
  const rows = Math.floor(ofdm.subcarriers / blockLength);
  const firstSubcarrier = (ofdm.subcarriers % blockLength) >> 1;
  return {
    ...window,
    originM,
    middleM: (firstM + lastM) / 2,
    periodM,
    rows,
    blockLength,
    firstSubcarrier,
    cellM: periodM / (rows * blockLength),
  };
}
