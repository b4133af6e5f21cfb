import { InputError } from "../model/errors.js";
import {
  apply,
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
import { linkTo } from "../model/link.js";
import type { Profiles } from "../model/profiles.js";
import type { Testbed } from "../model/testbed/index.js";
import { CHANNEL, channelFisher } from "./fisher.js";
import { errorFactors } from "./invert.js";
import { responsesAt } from "./responses.js";
import { type ProfileStream, streamOf } from "./stream.js";

/** The least root-mean-square error of any unbiased estimator. Infinity where the data cannot tell, 0 where known. */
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
}

interface BoundOptions {
  /** False when the direct path is blocked, which leaves a position only with a shared clock. */
  readonly direct?: boolean;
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

/**
 * The Cramér–Rao bounds for a receiver at `position` (room frame, metres), from the testbed's link budget.
 *
 * The unknowns are the coordinates that `ue.region` leaves free, the clock bias unless `clock.biasS` gives it, and the
 * complex gain of each path. Every bound counts all that is known, so a shared clock also tightens the delays.
 *
 * @example boundsAt(testbed, profiles, [-2.5, 3.5, -0.8]).pebM
 */
export function boundsAt(
  testbed: Testbed,
  profiles: Profiles | ProfileStream,
  position: Vec3,
  { direct = true }: BoundOptions = {},
): Bounds {
  const { bs, ris, ue, clock, speedOfLight } = testbed;
  if ("elements" in profiles && profiles.elements.some((side, axis) => side !== ris.elements[axis])) {
    const sizes = `${profiles.elements.join(" × ")} elements, but the testbed's panel has ${ris.elements.join(" × ")}`;
    throw new InputError("BAD_SHAPE", `The profiles have ${sizes}.`, "Use the profiles of this panel.");
  }
  const local = toPanel(ris, position);
  const link = linkTo(testbed, position);
  if (link.directM < NEAREST_M) return unbounded("The receiver is at the transmitter.");
  if (norm(local) < NEAREST_M) return unbounded("The receiver is at the panel's centre.");
  if (local[1] < -NEAREST_M) return unbounded("The receiver is behind the panel, where no reflection arrives.");

  const responses = responsesAt(testbed, streamOf(profiles), position);
  const fisher = channelFisher(testbed, direct ? link : { ...link, directGain: 0 }, responses);

  const freeAxes = [0, 1, 2].filter((axis) => !ue.region || ue.region.min[axis] < ue.region.max[axis]);
  const gains = [0, 1, 2, 3];
  /** A gradient in the unknowns: the free coordinates, the clock bias × c, and the gains. */
  const gradient = (inPosition: Vec3, inBias = 0, gain = -1): number[] => [
    ...freeAxes.map((axis) => inPosition[axis]),
    ...(clock.biasS === undefined ? [inBias] : []),
    ...gains.map((index) => Number(index === gain)),
  ];
  const directM = gradient(unit(sub(position, bs.position)), 1);
  const reflectedM = gradient(unit(sub(position, ris.position)), 1);
  const factorsOf = errorFactors(fisher, [
    directM,
    reflectedM,
    ...ris.rotation.map((axis) => gradient(axis)),
    ...gains.map((gain) => gradient([0, 0, 0], 0, gain)),
  ]);
  const boundOn = (quantity: readonly number[]): number => Math.hypot(...(factorsOf(quantity) ?? [Infinity]));

  const [azimuthRad, elevationRad] = angleGradients(testbed, local).map((angle) => boundOn(gradient(angle)));
  const channel = {
    clockBiasS: boundOn(gradient([0, 0, 0], 1)) / speedOfLight,
    directDelayS: boundOn(directM) / speedOfLight,
    reflectedDelayS: boundOn(reflectedM) / speedOfLight,
    azimuthRad,
    elevationRad,
    directSnrDb: 10 * Math.log10(fisher[CHANNEL.directGain][CHANNEL.directGain] / 2),
    reflectedSnrDb: 10 * Math.log10(fisher[CHANNEL.reflectedGain][CHANNEL.reflectedGain] / 2),
  };
  const [x, y, z] = IDENTITY.map((axis) => factorsOf(gradient(axis)));
  if (!x || !y || !z) {
    const hasDirection = Number.isFinite(azimuthRad + elevationRad);
    return { pebM: Infinity, ...channel, unbounded: whyUnbounded(testbed, direct, hasDirection) };
  }
  const axes = [x, y, z];
  const covariance = mat3((i, j) => axes[i].reduce((sum, factor, k) => sum + factor * axes[j][k], 0));
  return { pebM: Math.hypot(...x, ...y, ...z), covariance, ...channel };
}
