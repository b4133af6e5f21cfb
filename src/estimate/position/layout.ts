import { choleskyColumns } from "../../dsp/least-squares.js";
import { benchOf } from "../../model/bench.js";
import {
  dot,
  IDENTITY,
  multiply,
  norm,
  type Pose,
  radians,
  rotationOf,
  scale,
  toPanel,
  unit,
  type Vec3,
  vec3,
} from "../../model/geometry.js";
import { panelCorrections, type Setup } from "../../model/setup.js";
import { indices } from "../../model/statistics.js";
import { directionFrom } from "../directions.js";
import type { Observables } from "../paths/paths.js";

export interface PanelLayout extends Pose {
  /** What the panel adds to the length of its path. */
  readonly delayM: number;
}

/** All that decides the paths: where everything stands, and the receiver's clock. */
export interface Layout {
  readonly transmitter: Vec3;
  readonly panels: readonly PanelLayout[];
  readonly receiver: Vec3;
  /** The clock bias × c. */
  readonly biasM: number;
  /** c/Δf: lengths that differ by this look the same. */
  readonly periodM: number;
  readonly planeWaves: boolean;
}

/** One unknown of a fit: how a unit of it changes a layout. Moves are in the room's frame, and R turns to exp([turn]×)·R. */
export interface Change {
  readonly receiver?: Vec3;
  readonly transmitter?: Vec3;
  readonly biasM?: number;
  readonly panels?: readonly (
    | { readonly turn?: Vec3; readonly position?: Vec3; readonly delayM?: number }
    | undefined
  )[];
}

export const ORIGIN: Vec3 = [0, 0, 0];

/** The layout that a setup declares, with the receiver at the origin. */
export function layoutOf(setup: Setup): Layout {
  const { testbed } = setup;
  const { bs, clock, ofdm, speedOfLight, wavefront } = testbed;
  return {
    transmitter: bs.position,
    panels: benchOf(testbed).panels.map(({ position, rotation }, index) => ({
      position,
      rotation,
      delayM: speedOfLight * (panelCorrections(setup, index)?.panelDelayS ?? 0),
    })),
    receiver: ORIGIN,
    biasM: speedOfLight * (clock.biasS ?? 0),
    periodM: speedOfLight / ofdm.spacingHz,
    planeWaves: wavefront === "plane",
  };
}

/** The layout after sizes[i] of each changes[i]. */
export function changed(layout: Layout, changes: readonly Change[], sizes: readonly number[]): Layout {
  const total = (part: (change: Change) => number | undefined): number =>
    changes.reduce((sum, change, i) => sum + sizes[i] * (part(change) ?? 0), 0);
  const moved = (from: Vec3, part: (change: Change) => Vec3 | undefined): Vec3 =>
    vec3((axis) => from[axis] + total((change) => part(change)?.[axis]));
  return {
    ...layout,
    receiver: moved(layout.receiver, (change) => change.receiver),
    transmitter: moved(layout.transmitter, (change) => change.transmitter),
    biasM: layout.biasM + total((change) => change.biasM),
    panels: layout.panels.map((panel, i) => {
      if (!changes.some(({ panels }) => panels?.[i])) return panel;
      return {
        position: moved(panel.position, ({ panels }) => panels?.[i]?.position),
        rotation: multiply(rotationOf(moved(ORIGIN, ({ panels }) => panels?.[i]?.turn)), panel.rotation),
        delayM: panel.delayM + total(({ panels }) => panels?.[i]?.delayM),
      };
    }),
  };
}

/** What is unknown of the geometry, as independent changes of one standard deviation each. Every fix shares these errors. */
export function geometryErrors({ testbed, corrections }: Setup): Change[] {
  const panels = indices(benchOf(testbed).panels.length);
  const calibrated = choleskyColumns(corrections?.geometryCovariance ?? []).map((column): Change => {
    const from = (first: number): Vec3 => vec3((axis) => column[first + axis] ?? 0);
    const further = (first: number) => ({ turn: from(first), delayM: column[first + 3], position: from(first + 4) });
    const [delayM, biasM] = column.slice(6);
    const first = { turn: from(0), delayM, position: from(8) };
    return {
      transmitter: from(3),
      biasM,
      panels: panels.map((panel) => (panel === 0 ? first : further(4 + 7 * panel))),
    };
  });
  const { panelDeg = 0, panelM = 0, bsM = 0, delayM = 0 } = testbed.tolerance ?? {};
  const eachWay = (size: number): Vec3[] => (size > 0 ? IDENTITY.map((axis) => scale(axis, size)) : []);
  const ofPanel = [
    ...eachWay(radians(panelDeg)).map((turn) => ({ turn })),
    ...eachWay(panelM).map((position) => ({ position })),
    ...(delayM > 0 ? [{ delayM }] : []),
  ];
  return [
    ...calibrated,
    ...eachWay(bsM).map((transmitter) => ({ transmitter })),
    ...(delayM > 0 && testbed.clock.biasS !== undefined ? [{ biasM: delayM }] : []),
    ...panels.flatMap((panel) =>
      ofPanel.map((part) => ({ panels: panels.map((each) => (each === panel ? part : undefined)) })),
    ),
  ];
}

/**
 * The range from a panel at which its path has this length. It is negative if there is none.
 *
 * @param direction in the panel's frame
 * @param directM the direct path's length, unless the layout's clock bias is known
 */
export function rangeAlong(layout: Layout, panel: number, direction: Vec3, lengthM: number, directM?: number): number {
  const feed = toPanel(layout.panels[panel], layout.transmitter);
  const beyondFeedM = lengthM - layout.panels[panel].delayM - norm(feed);
  if (directM === undefined) return beyondFeedM - layout.biasM;
  // |p − p_b| = r + a, squared, is linear in r.
  const a = directM - beyondFeedM;
  return (dot(feed, feed) - a * a) / (2 * (a + dot(direction, feed)));
}

/** The direction from a panel, in its frame, that gives these observables. */
export function directionAt(layout: Layout, panel: number, [, cosX, cosZ]: Observables): Vec3 {
  const feed = unit(toPanel(layout.panels[panel], layout.transmitter));
  return directionFrom(cosX - feed[0], cosZ - feed[2]);
}
