import type { Found } from "./echoes.js";

// What a room adds that no fit can see: echoes so like a path that they move it and leave almost no misfit. Echoes that
// can be seen tell how strong those are. The two constants were set on simulated rooms; docs/method.md has the figures.

/** Of a panel's echoes, about this share of the power comes from within its beam, as by way of the far wall. */
const IN_BEAM_SHARE = 0.05;
/** Echoes as strong as the direct path move it by this many cells, beyond what its own fit allows for. */
const HIDDEN_PULL_CELLS = 0.07;
/** Floor and ceiling echoes come about a metre late, and begin to hide in cells of this size. */
const HIDING_CELL_M = 4;

/** The power of a panel's echoes, cancelled or not, against its line of sight. */
export function switchedEchoShare({ echoSnr, candidates: [{ reflection }] }: Found): number {
  return Math.min(1, (echoSnr + (reflection.widenedBy - 1) * reflection.freedom) / reflection.snr);
}

/** What echoes of this share add to the factor on a reading's noise. */
export const inBeamWidening = (echoShare: number, snr: number): number => IN_BEAM_SHARE * echoShare * snr;

/** What echoes of this share add to the variance of the direct path's length. */
export const hiddenVarianceM2 = (echoShare: number, cellM: number): number =>
  echoShare * ((HIDDEN_PULL_CELLS * cellM * cellM) / (cellM + HIDING_CELL_M)) ** 2;
