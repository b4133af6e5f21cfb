import type { Complex } from "../dsp/complex.js";
import { offsetHz } from "../model/band.js";
import type { Link } from "../model/link.js";
import type { Testbed } from "../model/testbed/index.js";
import { type Responses, SERIES } from "./responses.js";

/**
 * Where each of the channel's parameters stands in its Fisher matrix. Delays are path lengths in metres, and gains are
 * relative, so that no entry carries a factor of c or of the path loss.
 */
export const CHANNEL = {
  directM: 0,
  reflectedM: 1,
  /** The receiver's place in the panel's frame, as far as the panel's response shows it: three entries. */
  place: 2,
  /** Log amplitude, then phase: two entries for each path. */
  directGain: 5,
  reflectedGain: 7,
  size: 9,
} as const;

/** The derivative of one path's term by one parameter: j^quarterTurns · κₙ^power · series, with κₙ = 2π (fₙ − f_c)/c. */
interface Column {
  /** The direct path's constant 1, or one of the panel's series. */
  readonly series: number;
  readonly power: 0 | 1;
  readonly quarterTurns: number;
}

const DIRECT = SERIES;
const column = (series: number, power: 0 | 1, quarterTurns: number): Column => ({ series, power, quarterTurns });
const COLUMNS: readonly Column[] = [
  column(DIRECT, 1, 3),
  column(0, 1, 3),
  column(1, 0, 0),
  column(2, 0, 0),
  column(3, 0, 0),
  column(DIRECT, 0, 0),
  column(DIRECT, 0, 1),
  column(0, 0, 0),
  column(0, 0, 1),
];
const POWERS = 3;

/** The sums over subcarriers, for p = 0, 1, 2. They are all that the Fisher matrix needs of the band. */
interface BandSums {
  /** Σₙ κₙᵖ, [POWERS]. */
  readonly plain: Float64Array;
  /** Σₙ κₙᵖ wₙₖ wₙₗ, row-major [POWERS, K, K]. */
  readonly nodes: Float64Array;
  /** Σₙ κₙᵖ wₙₖ conj(dₙ(τ_b)) dₙ(τ_r), row-major [POWERS, K] complex as (re, im) pairs. */
  readonly overlap: Float64Array;
}

function bandSums(testbed: Testbed, { nodeCount, weights }: Responses, excessM: number): BandSums {
  const radPerHzM = (2 * Math.PI) / testbed.speedOfLight;
  const plain = new Float64Array(POWERS);
  const nodes = new Float64Array(POWERS * nodeCount ** 2);
  const overlap = new Float64Array(2 * POWERS * nodeCount);
  for (let n = 0; n < testbed.ofdm.subcarriers; n++) {
    const kappa = radPerHzM * offsetHz(testbed, n);
    const phaseRad = -radPerHzM * n * testbed.ofdm.spacingHz * excessM;
    const cos = Math.cos(phaseRad);
    const sin = Math.sin(phaseRad);
    for (let p = 0, factor = 1; p < POWERS; p++, factor *= kappa) {
      plain[p] += factor;
      for (let k = 0, at = p * nodeCount; k < nodeCount; k++, at++) {
        const weight = factor * weights[n * nodeCount + k];
        overlap[2 * at] += weight * cos;
        overlap[2 * at + 1] += weight * sin;
        for (let l = 0; l < nodeCount; l++) nodes[at * nodeCount + l] += weight * weights[n * nodeCount + l];
      }
    }
  }
  return { plain, nodes, overlap };
}

/** Σₙ Σₜ κₙᵖ conj(aₙₜ) bₙₜ for two of the panel's series, or the direct path as `a`, or as both. */
function innerProduct(band: BandSums, { nodeCount, values }: Responses, a: number, b: number, power: number): Complex {
  const length = values.length / (SERIES * nodeCount);
  if (b === DIRECT) return [(band.plain[power] * length) / 2, 0];
  let re = 0;
  let im = 0;
  for (let k = 0; k < nodeCount; k++) {
    const right = (b * nodeCount + k) * length;
    const at = power * nodeCount + k;
    if (a === DIRECT) {
      for (let i = right; i < right + length; i += 2) {
        re += band.overlap[2 * at] * values[i] - band.overlap[2 * at + 1] * values[i + 1];
        im += band.overlap[2 * at] * values[i + 1] + band.overlap[2 * at + 1] * values[i];
      }
      continue;
    }
    for (let l = 0; l < nodeCount; l++) {
      const weight = band.nodes[at * nodeCount + l];
      for (let i = right, j = (a * nodeCount + l) * length; i < right + length; i += 2, j += 2) {
        re += weight * (values[j] * values[i] + values[j + 1] * values[i + 1]);
        im += weight * (values[j] * values[i + 1] - values[j + 1] * values[i]);
      }
    }
  }
  return [re, im];
}

/**
 * The Fisher matrix of the channel's parameters, F = 2 Σₙ Σₜ Re{∂Eₙₜ ∂Eₙₜᴴ}, where E is Y without its unit noise.
 * Both paths have phase zero on the first subcarrier, which matters only where they are less than a delay cell apart.
 *
 * @returns [CHANNEL.size] rows
 */
export function channelFisher(testbed: Testbed, link: Link, responses: Responses): number[][] {
  const band = bandSums(testbed, responses, link.reflectedM - link.directM);
  const gainOf = ({ series }: Column): number => (series === DIRECT ? link.directGain : link.reflectedGain);
  const fisher = COLUMNS.map(() => COLUMNS.map(() => 0));
  for (let i = 0; i < CHANNEL.size; i++) {
    for (let j = 0; j <= i; j++) {
      const [a, b] = COLUMNS[j].series === DIRECT ? [COLUMNS[j], COLUMNS[i]] : [COLUMNS[i], COLUMNS[j]];
      const [re, im] = innerProduct(band, responses, a.series, b.series, a.power + b.power);
      const turned = [re, -im, -re, im][(b.quarterTurns - a.quarterTurns + 4) % 4];
      fisher[i][j] = fisher[j][i] = 2 * gainOf(a) * gainOf(b) * turned;
    }
  }
  return fisher;
}
