import { energyOf } from "../dsp/complex.js";
import { benchOf } from "../model/bench.js";
import type { PanelSync } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import {
  apply,
  distance,
  IDENTITY,
  type Mat3,
  mat3,
  norm,
  scale,
  sub,
  toPanel,
  transpose,
  unit,
  type Vec3,
} from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import { indices, sum } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { amplitudeOf, channelFisher, DIRECT_AMPLITUDE, slopesOf, type Transmission, type Wander } from "./fisher.js";
import { errorFactors } from "./invert.js";
import type { PlannedSegment, ProfileStream } from "./stream.js";

/**
 * The least root-mean-square error of any unbiased estimator. Infinity where the data cannot tell, 0 where known. The
 * reflection and the angles are those of the first panel.
 */
export interface Bounds {
  /** The position error bound: the root of the trace of `covariance`. */
  readonly pebM: number;
  /** Square metres, room frame. Absent when the position is unbounded. */
  readonly covariance?: Mat3;
  readonly clockBiasS: number;
  readonly directDelayS: number;
  readonly reflectedDelayS: number;
  readonly azimuthRad: number;
  readonly elevationRad: number;
  /** Each path's energy over the whole burst, against the noise in one sample of Y. −Infinity where there is none. */
  readonly directSnrDb: number;
  readonly reflectedSnrDb: number;
  /** Why the position is unbounded, in plain words. Absent when it is bounded. */
  readonly unbounded?: string;
  /** The same bounds with the unknowns that the switching mode brings, where a mode was named. */
  readonly switching?: SwitchingBounds;
}

export interface SwitchingBounds
  extends Pick<Bounds, "pebM" | "covariance" | "azimuthRad" | "elevationRad" | "unbounded"> {
  readonly mode: "stepped" | "triggered" | "free";
  /** Stepped: the position error bound if each column's gain is unknown too. */
  readonly freeGainPebM?: number;
}

export const modeOf = (sync: PanelSync): SwitchingBounds["mode"] => (sync === "confirmed" ? "stepped" : sync);

interface BoundOptions {
  /** False when the direct path is blocked, which leaves a position only with a shared clock. */
  readonly direct?: boolean;
  /** How the bench switches, for `Bounds.switching`. */
  readonly sync?: PanelSync;
  /** What obstacles leave of each path; all of it by default. */
  readonly transmission?: Transmission;
}

/** Nearer than this, the receiver is at the antenna or the panel, and the path gains have no meaning. */
const NEAREST_M = 1e-6;

function unbounded(reason: string): Bounds {
  return {
    pebM: Infinity,
    clockBiasS: Infinity,
    directDelayS: Infinity,
    reflectedDelayS: Infinity,
    azimuthRad: Infinity,
    elevationRad: Infinity,
    directSnrDb: -Infinity,
    reflectedSnrDb: -Infinity,
    unbounded: reason,
  };
}

function whyUnbounded({ ris, clock }: Testbed, direct: boolean, hasDirection: boolean): string {
  if (!hasDirection && Math.min(...ris.elements) === 1) {
    return "A single row of elements measures only one angle. Fix a coordinate with ue.region.";
  }
  if (!hasDirection) {
    return "The direction cannot be told: the profiles are too few or too alike, or the receiver is in the panel's plane.";
  }
  if (!direct && clock.biasS === undefined) {
    return "Without the direct path, the range cannot be told from the clock bias. Share a clock and set clock.biasS.";
  }
  return "The delays give no range here, as on the line from the panel through the transmitter. Move the transmitter, or share a clock and set clock.biasS.";
}

/** The gradients of azimuth and elevation in the receiver's position, room frame, radians per metre. */
function angleGradients({ ris }: Testbed, local: Vec3): [azimuth: Vec3, elevation: Vec3] {
  const [x, y, z] = local;
  const levelM = Math.hypot(x, y);
  const toRoom = transpose(ris.rotation);
  return [
    apply(toRoom, scale([-y, x, 0], 1 / levelM ** 2)),
    apply(toRoom, scale([x * z, y * z, -(levelM ** 2)], 1 / (levelM * norm(local) ** 2))),
  ];
}

/** The bounds that follow from the Fisher matrix of the channel's parameters. */
function boundsFrom(testbed: Testbed, fisher: number[][], position: Vec3, direct: boolean) {
  const { bs, ris, ue, clock, speedOfLight } = testbed;
  const { panels } = benchOf(testbed);
  const freeAxes = [0, 1, 2].filter((axis) => !ue.region || ue.region.min[axis] < ue.region.max[axis]);
  const gains = indices(2 + 2 * panels.length);
  /** A gradient in the unknowns: the free coordinates, the clock bias × c, and the gains. */
  const gradient = (inPosition: Vec3, inBias = 0, gain = -1): number[] => [
    ...freeAxes.map((axis) => inPosition[axis]),
    ...(clock.biasS === undefined ? [inBias] : []),
    ...gains.map((index) => Number(index === gain)),
  ];
  const lengthFrom = (source: Vec3) => gradient(unit(sub(position, source)), 1);
  const gainsOf = (path: number) => [0, 1].map((part) => gradient([0, 0, 0], 0, 2 * path + part));
  const factorsOf = errorFactors(fisher, [
    lengthFrom(bs.position),
    ...gainsOf(0),
    ...panels.flatMap((panel, i) => [
      lengthFrom(panel.position),
      ...gainsOf(i + 1),
      ...panel.rotation.map((axis) => gradient(axis)),
    ]),
  ]);
  const boundOn = (quantity: readonly number[]): number => Math.hypot(...(factorsOf(quantity) ?? [Infinity]));

  const [azimuthRad, elevationRad] = angleGradients(testbed, toPanel(ris, position)).map((angle) =>
    boundOn(gradient(angle)),
  );
  const delays = {
    clockBiasS: boundOn(gradient([0, 0, 0], 1)) / speedOfLight,
    directDelayS: boundOn(lengthFrom(bs.position)) / speedOfLight,
    reflectedDelayS: boundOn(lengthFrom(ris.position)) / speedOfLight,
  };
  const [x, y, z] = IDENTITY.map((axis) => factorsOf(gradient(axis)));
  if (!x || !y || !z) {
    const unbounded = whyUnbounded(testbed, direct, Number.isFinite(azimuthRad + elevationRad));
    return { place: { pebM: Infinity, azimuthRad, elevationRad, unbounded }, delays };
  }
  const axes = [x, y, z];
  const covariance = mat3((i, j) => axes[i].reduce((total, factor, k) => total + factor * axes[j][k], 0));
  return { place: { pebM: Math.hypot(...x, ...y, ...z), covariance, azimuthRad, elevationRad }, delays };
}

/** One codebook stands for the first panel showing it on every hop, and the other panels for none. */
function segmentsOf(testbed: Testbed, shown: Profiles | ProfileStream | readonly PlannedSegment[]) {
  if (!("count" in shown)) return { testbed, segments: shown };
  const segments = benchOf(testbed).carriersHz.map((carrierHz) => ({ carrierHz, profiles: [shown] }));
  return { testbed: { ...testbed, panels: undefined }, segments };
}

function checkSizes(testbed: Testbed, segments: readonly PlannedSegment[]): void {
  for (const [i, { elements }] of benchOf(testbed).panels.entries()) {
    for (const own of segments.map(({ profiles }) => profiles[i])) {
      if ("profile" in own || `${own.elements}` === `${elements}`) continue;
      const sizes = `${own.elements.join(" × ")} elements, but the testbed's panel has ${elements.join(" × ")}`;
      throw new InputError("BAD_SHAPE", `The profiles have ${sizes}.`, "Use the profiles of this panel.");
    }
  }
}

/**
 * The Cramér–Rao bounds for a receiver at `position` (room frame, metres), from the testbed's link budget.
 *
 * The unknowns are the coordinates that `ue.region` leaves free, the clock bias unless `clock.biasS` gives it, the
 * complex gain of each path, and each hop's own gain, phase and timing. Every bound counts all that is known, so a
 * shared clock also tightens the delays.
 *
 * @param shown one panel's profiles, or the segments of a burst
 * @example boundsAt(testbed, profiles, [-2.5, 3.5, -0.8]).pebM
 */
export function boundsAt(
  declared: Testbed,
  shown: Profiles | ProfileStream | readonly PlannedSegment[],
  position: Vec3,
  { direct = true, sync, transmission }: BoundOptions = {},
): Bounds {
  const { testbed, segments } = segmentsOf(declared, shown);
  checkSizes(testbed, segments);
  const places = benchOf(testbed).panels.map((panel) => toPanel(panel, position));
  const kept = {
    direct: direct ? (transmission?.direct ?? 1) : 0,
    panels: places.map(([, aheadM], panel) => (aheadM < -NEAREST_M ? 0 : (transmission?.panels[panel] ?? 1))),
  };
  if (distance(position, testbed.bs.position) < NEAREST_M) return unbounded("The receiver is at the transmitter.");
  if (places.some((local) => norm(local) < NEAREST_M)) return unbounded("The receiver is at the panel's centre.");
  if (!kept.panels.some(Boolean)) return unbounded("The receiver is behind the panel, where no reflection arrives.");

  const slopes = segments.map((segment) => slopesOf(testbed, segment, position, kept));
  const sharedClock = testbed.clock.biasS !== undefined;
  const boundsWith = (wander: Wander) =>
    boundsFrom(testbed, channelFisher(slopes, sharedClock, wander), position, kept.direct > 0);
  const snrDb = (amplitude: number) =>
    10 * Math.log10(sum(slopes.map(({ parameters }) => energyOf(parameters[amplitude]))));
  const { place, delays } = boundsWith("none");
  const switchingOf = (mode: SwitchingBounds["mode"]): SwitchingBounds => {
    if (sharedClock) return { mode, ...place };
    if (mode !== "stepped") return { mode, ...boundsWith("drift").place };
    return { mode, ...boundsWith("columns").place, freeGainPebM: boundsWith("columns and gain").place.pebM };
  };
  return {
    ...place,
    ...delays,
    directSnrDb: snrDb(DIRECT_AMPLITUDE),
    reflectedSnrDb: snrDb(amplitudeOf(0)),
    ...(sync && { switching: switchingOf(modeOf(sync)) }),
  };
}
