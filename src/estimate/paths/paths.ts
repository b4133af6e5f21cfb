import type { Complex } from "../../dsp/complex.js";
import { applyTo, dotOf, marginal, type Quadratic, type Square } from "../../dsp/least-squares.js";
import type { Findings, NoFix } from "../../model/fix.js";
import { MOST_SIGMAS, REFUTING_NATS, RIVAL_NATS } from "../thresholds.js";

/**
 * What a panel senses of a path: its length c·τ_r with the clock bias and the panel's delay; the x and z direction
 * cosines of the transmitter plus those of the receiver, in the panel's frame; and 1/range to the receiver.
 */
export type Observables = readonly [lengthM: number, cosX: number, cosZ: number, curvature: number];

/** Whether a panel senses nothing along x, and along z: a single row, or profiles that never vary that way. */
export type Blindness = readonly [boolean, boolean];

/** A path that no panel switches. */
export interface StaticPath {
  /** c·τ, with the clock bias. */
  readonly lengthM: number;
  readonly varianceM2: number;
  /** That variance over what noise alone would give. */
  readonly widenedBy: number;
  /** Its energy over the whole burst, against the noise in one sample. */
  readonly snr: number;
}

/** How well one reading of a panel's signal fits. Energies are over the whole burst, against the noise in one sample. */
export interface Goodness {
  /** The energy that it explains. */
  readonly snr: number;
  /** The residual's power at its delay over the noise, and that residual's complex degrees of freedom. */
  readonly misfit: number;
  readonly freedom: number;
  /** The factor on the noise that covers the misfit; 1 while chance explains it. */
  readonly widenedBy: number;
}

/** One reading of what a panel switches: a delay and a direction. */
export interface SwitchedPath extends Goodness {
  /** Its place in the bench's list. */
  readonly panel: number;
  readonly best: Observables;
  /** Near `at`, which explains `snrAt`, a step of the observables lowers χ² as `quadratic` says. */
  readonly at: Observables;
  readonly snrAt: number;
  readonly quadratic: Quadratic;
  /** Nats against it before the data: for the hypotheses that had to be tried to find it, and for being hardly possible. */
  readonly penalty: number;
  /** Whether its ray meets `ue.region`. */
  readonly inRegion: boolean;
  /** The model's errors limit it, with too few columns to average them out. */
  readonly coarse: boolean;
  /** Its gain over that of the static response, which no drift of the radio changes. */
  readonly relativeGain: Complex;
  readonly dopplerTurns?: number;
  /** Column t was measured under profile t + shift. */
  readonly shift: number;
}

export interface PanelPaths {
  /** The line of sight from the panel, and its rivals. Best first. */
  readonly readings: readonly SwitchedPath[];
  readonly blind: Blindness;
}

/** All that a burst says of where the receiver is. Lengths are known modulo c/spacingHz. */
export interface Paths {
  readonly direct?: StaticPath;
  /** The radio's own leak against the direct path, or against the noise if there is none. */
  readonly crosstalkDb?: number;
  /** One for each panel: its paths, or why it has none. */
  readonly panels: readonly (PanelPaths | NoFix)[];
  /** All that no panel switches, over the band of one segment. */
  readonly staticResponse: Float64Array;
  /** c over the bandwidth: the resolution. */
  readonly cellM: number;
  /** Present if the lengths are only relative to each other, as those of stitched hops are: the variance that they share. */
  readonly timingVarianceM2?: number;
  readonly hops?: Findings["hops"];
  readonly warnings: readonly string[];
}

/**
 * The log-likelihood ratio of a reading over another that explains `snr`, with the noise level unknown:
 * freedom·ln(their residual/its residual).
 */
export function leadOver(reading: Goodness, snr: number): number {
  const more = (reading.snr - snr) / (reading.freedom * reading.widenedBy);
  return Math.sign(more) * reading.freedom * Math.log1p(Math.abs(more));
}

/** The information on a reading's two direction cosines, whatever its length and curvature. */
export function directionWeights({ quadratic: { hessian } }: SwitchedPath): Square {
  const order = [1, 2, 0, 3];
  return marginal({ hessian: order.map((i) => order.map((j) => hessian[i][j])), score: [0, 0, 0, 0] }, 2).hessian;
}

export const lengthVarianceOf = ({ quadratic }: SwitchedPath): number => 1 / marginal(quadratic, 1).hessian[0][0];

/** About the nats against a quantity that cannot be negative, when it is measured as so many deviations. */
export const oddsAgainst = (sigmas: number): number =>
  sigmas < 0 ? Math.min(REFUTING_NATS, sigmas ** 2 / 2 - sigmas) : 0;

export function readingsOf({ panels }: Paths, index: number): readonly SwitchedPath[] {
  const panel = panels[index];
  return "readings" in panel ? panel.readings : [];
}

/** By how many nats a reading that explains `snr` lies behind its panel's best. */
export function lagOf(paths: Paths, reading: SwitchedPath, snr = reading.snr): number {
  const [top] = readingsOf(paths, reading.panel);
  return leadOver(top, snr) + reading.penalty - top.penalty;
}

/** A panel's likeliest reading that leads into the region, and one for each other direction that rivals it. */
export function contendingDirections(paths: Paths, index: number): SwitchedPath[] {
  const possible = readingsOf(paths, index).filter(
    (reading) => reading.inRegion && lagOf(paths, reading) < REFUTING_NATS,
  );
  const isNear = (a: SwitchedPath, b: SwitchedPath): boolean => {
    const gap = [0, b.best[1] - a.best[1], b.best[2] - a.best[2], 0];
    return dotOf(gap, applyTo(a.quadratic.hessian, gap)) < (2 * MOST_SIGMAS) ** 2;
  };
  const contenders: SwitchedPath[] = [];
  for (const reading of possible) {
    if (
      lagOf(paths, reading) - lagOf(paths, possible[0]) < RIVAL_NATS &&
      !contenders.some((other) => isNear(other, reading))
    )
      contenders.push(reading);
  }
  return contenders;
}
