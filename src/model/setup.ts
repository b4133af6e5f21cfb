import type { Testbed } from "./testbed/index.js";

/** What a calibration found of one panel. */
export interface PanelCorrections {
  /** All the delay that the panel adds to its path, that of its description included. */
  readonly panelDelayS?: number;
  /** A board's states, [S] complex each: told declared[s], an element reflects measured[s]. Applied before `elements`. */
  readonly states?: { readonly declared: Float32Array; readonly measured: Float32Array };
  /**
   * Element m really reflects gain[m]·γ + offset[m] when told γ; each is [nx, nz] complex as (re, im) pairs.
   * This covers dead (0, 0), stuck (0, γₛ) and reversed (−1, γ₀ + γ₁) elements.
   */
  readonly elements?: { readonly gain: Float32Array; readonly offset: Float32Array };
}

/** What a calibration adds to a testbed's geometry, with the first panel's part. Plain data, so that it can cross to a worker thread. */
export interface Corrections extends PanelCorrections {
  /** The radio chain's response on each subcarrier, [N] complex as (re, im) pairs. Y is divided by it. */
  readonly bandResponse?: Float32Array;
  /** Of the panels after the first. */
  readonly others?: readonly PanelCorrections[];
  /**
   * Covariance of what the calibration left uncertain, in this order:
   * the first panel's turn ω in radians (true R = exp([ω]×) R), the transmitter's position in metres (room frame),
   * the panel's delay × c, and the shared clock's bias × c. With several panels there follow the first one's
   * position, and then each other's turn, delay × c and position.
   */
  readonly geometryCovariance?: readonly (readonly number[])[];
}

export const ESTIMATOR_NAMES = ["default", "paper"] as const;
export type EstimatorName = (typeof ESTIMATOR_NAMES)[number];

/** All that decides a fix, besides the burst. With a calibration, `testbed` holds the calibrated geometry. */
export interface Setup {
  readonly testbed: Testbed;
  readonly corrections?: Corrections;
  readonly estimator?: EstimatorName;
}

export const panelCorrections = ({ corrections }: Setup, panel: number): PanelCorrections | undefined =>
  panel === 0 ? corrections : corrections?.others?.[panel - 1];
