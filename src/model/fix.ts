import type { Mat3, Vec3 } from "./geometry.js";

/** The direction from one panel to the receiver, in that panel's frame. */
export interface Bearing {
  readonly panel: string;
  readonly azimuthDeg: number;
  readonly elevationDeg: number;
  /** The root mean square angle between this direction and the true one. */
  readonly sigmaDeg: number;
}

/** What became of one path. */
export interface PathUse {
  /** "direct", or a panel's name. */
  readonly path: string;
  readonly used: boolean;
  /** Why it was not. */
  readonly reason?: string;
}

/** What a burst may show, whether or not it gives a position. */
export interface Findings {
  /** The radio's own leak from transmitter to receiver, against the direct path. Present when there is one. */
  readonly crosstalkDb?: number;
  /** On a bench that hops. */
  readonly hops?: { readonly used: number; readonly leftOut: number };
  /** On a bench of several panels: one for each panel whose direction is known, and every path. */
  readonly bearings?: readonly Bearing[];
  readonly paths?: readonly PathUse[];
}

/** What was measured of the direct path and the first panel's. Delays include the clock bias and wrap at 1/spacingHz. */
interface Measured {
  /** Absent when no direct path was found, which a shared clock allows. */
  readonly directDelayS?: number;
  readonly reflectedDelayS: number;
  /** From the panel to the receiver, in the panel's frame: atan2(y, x). */
  readonly azimuthDeg: number;
  /** From the panel's +z axis. */
  readonly elevationDeg: number;
  /** Each path's energy over the whole burst, against the noise in one sample of Y. */
  readonly directSnrDb?: number;
  readonly reflectedSnrDb: number;
}

export interface Fit {
  /** Residual power at the reflection's delay over noise power: near 1 when the model explains all but noise. */
  readonly misfit: number;
  /** The factor by which the covariance was widened for that misfit; 1 if it was not. */
  readonly widenedBy: number;
}

export interface PositionFix extends Measured, Findings {
  readonly status: "ok";
  readonly position: Vec3;
  /** Square metres, room frame. */
  readonly covariance: Mat3;
  /** The part of `covariance` that further fixes would not average away: the geometry's error, and the echoes'. */
  readonly sharedCovariance?: Mat3;
  /** The root of the covariance's trace, to compare with the position error bound. */
  readonly sigmaM: number;
  readonly clockBiasS: number;
  readonly clockBiasSigmaS: number;
  readonly fit: Fit;
  /** Doppler of the reflected path relative to the direct one, in turns over the burst, when the data shows one. */
  readonly dopplerTurns?: number;
  /** Column t was measured under profile t + profileShift. Present when that is not zero. */
  readonly profileShift?: number;
  /** Plain words on anything that makes this fix less certain than noise alone would. */
  readonly warnings: readonly string[];
}

export const NO_FIX_CODES = [
  "bad-data",
  "no-direct-path",
  "no-reflection",
  "ambiguous",
  "unsolvable",
  "outside-region",
  "poor-fit",
  "missed-step",
  "echoes",
  "moved",
  "estimator-failed",
] as const;
export type NoFixCode = (typeof NO_FIX_CODES)[number];

export interface NoFix extends Findings {
  readonly status: "no-fix";
  readonly code: NoFixCode;
  /** In plain words, with what to do about it. */
  readonly reason: string;
  /** For "ambiguous": the places that fit about equally well. */
  readonly candidates?: readonly Vec3[];
  /** From the first panel, as in a fix, whenever the direction is known. */
  readonly azimuthDeg?: number;
  readonly elevationDeg?: number;
  readonly directionSigmaDeg?: number;
}

export type Fix = PositionFix | NoFix;

export const noFix = (code: NoFixCode, reason: string): NoFix => ({ status: "no-fix", code, reason });

/** What the estimator saw in one burst, for display. Levels are decibels over the noise. */
export interface Diagnostics {
  /** Level against path length, counted from the direct path, or from zero delay when there is none. */
  readonly delay: {
    readonly startM: number;
    readonly stepM: number;
    /** What the panel does not switch: the direct path and its echoes. */
    readonly staticDb: readonly number[];
    readonly switchedDb: readonly number[];
    readonly directM?: number;
    readonly reflectedM?: number;
  };
  /** Level against direction: `size` × `size` cells over direction cosines x (outer) and z (inner), each −1 to 1. */
  readonly angle: {
    readonly size: number;
    readonly levelDb: readonly number[];
    readonly peak?: readonly [number, number];
  };
}
