import type { Change, Layout } from "../../src/estimate/position/layout.js";
import { predictDirect, predictSwitched } from "../../src/estimate/position/terms.js";
import { wavelengthM } from "../../src/model/band.js";
import { benchOf } from "../../src/model/bench.js";
import { IDENTITY, type Vec3, vec3 } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";

/**
 * What a point tells, free of an unknown clock bias:
 * - "path": a panel's path less the direct one or, with a shared clock, that path itself.
 * - "direct": the direct path, with a shared clock only.
 * - "lag": a further panel's path less the first panel's, in place of its "path" where there is no shared clock.
 * - "cosineX", "cosineZ": the sums of the transmitter's and the receiver's direction cosines at a panel.
 */
export const CHANNELS = ["path", "direct", "lag", "cosineX", "cosineZ"] as const;
export type Channel = (typeof CHANNELS)[number];
export type PerChannel = Readonly<Record<Channel, number>>;

export const perChannel = (value: (channel: Channel) => number): PerChannel => ({
  path: value("path"),
  direct: value("direct"),
  lag: value("lag"),
  cosineX: value("cosineX"),
  cosineZ: value("cosineZ"),
});

export const isCosine = (channel: Channel): boolean => channel === "cosineX" || channel === "cosineZ";

export interface Quantity {
  readonly channel: Channel;
  readonly panel: number;
}

export interface Expected {
  readonly value: number;
  slope(change: Change): number;
}

/** A channel at one place, from the terms that `locate` sums. */
export function expectedOf({ clock }: Testbed, bench: Layout, receiver: Vec3, { channel, panel }: Quantity): Expected {
  const layout = { ...bench, receiver };
  const term = channel === "direct" ? predictDirect(layout) : predictSwitched(layout, panel);
  const entry = 1 + ["cosineX", "cosineZ"].indexOf(channel);
  const isRelative = channel === "lag" || (channel === "path" && clock.biasS === undefined);
  const reference = isRelative ? (channel === "lag" ? predictSwitched(layout, 0) : predictDirect(layout)) : undefined;
  return {
    value: term.values[entry] - (reference?.values[0] ?? 0),
    slope: (change) => term.slopes(change)[entry] - (reference?.slopes(change)[0] ?? 0),
  };
}

/** ∂channel/∂receiver */
export const gradientOf = ({ slope }: Expected): Vec3 => vec3((axis) => slope({ receiver: IDENTITY[axis] }));

/** Each channel is known only modulo this. */
export function periodOf(testbed: Testbed, { channel, panel }: Quantity): number {
  if (!isCosine(channel)) return testbed.speedOfLight / testbed.ofdm.spacingHz;
  return (
    wavelengthM(testbed) /
    (panel === 0 ? testbed.ris : benchOf(testbed).panels[panel]).pitchM[Number(channel === "cosineZ")]
  );
}
