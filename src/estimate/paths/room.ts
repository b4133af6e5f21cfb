import { mean } from "../../model/statistics.js";
import type { Found } from "./echoes.js";

// What a room adds that no fit can see: echoes so like a path that they move it and leave almost no misfit. Echoes that
// can be seen tell how strong those are. The constants were set on simulated rooms; docs/method.md has the figures.

/** Of a panel's echoes, about this share of the power comes from within its beam, as by way of the far wall. */
const IN_BEAM_SHARE = 0.085;
/** Echoes as strong as the direct path move it by this many cells, beyond what its own fit allows for. */
const HIDDEN_PULL_CELLS = 0.09;
/** Echoes as strong as the direct path move a direction that was read from squinting beams by this much. */
const SQUINT_PULL_BEAMWIDTHS = 0.06;
/** Echoes come some metres late, so a wide band tells them from the path, and both effects fade in cells below this. */
const HIDING_CELL_M = 4;

const hiddenShare = (cellM: number): number => (cellM / (cellM + HIDING_CELL_M)) ** 2;

/** The power of a panel's echoes, cancelled or not, against its line of sight. */
export function switchedEchoShare({ echoSnr, candidates: [{ reflection }] }: Found): number {
  return Math.min(1, (echoSnr + (reflection.widenedBy - 1) * reflection.freedom) / reflection.snr);
}

/** Echoes within a beam are unseen, and as strong for a panel that shows few others. So each is allowed at least the mean. */
export const sharedAmong = (shares: readonly number[]): number[] =>
  shares.map((share) => Math.max(share, mean(shares)));

/** What echoes of this share add to the factor on a reading's noise. */
export const inBeamWidening = (echoShare: number, cellM: number, snr: number): number =>
  IN_BEAM_SHARE * hiddenShare(cellM) * echoShare * snr;

/** What echoes of this share add to the variance of the direct path's length. */
export const hiddenVarianceM2 = (echoShare: number, cellM: number): number =>
  echoShare * (HIDDEN_PULL_CELLS * hiddenShare(cellM) * cellM) ** 2;

/** What echoes of this share add to the variance of a direction cosine that was read from squinting beams. */
export const squintVariance = (echoShare: number, beamwidth: number): number =>
  echoShare * (SQUINT_PULL_BEAMWIDTHS * beamwidth) ** 2;
