import type { PanelSync } from "../../src/model/burst.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { BOARD_FAULTS } from "./boards/index.js";

/** Each strikes one frame. docs/simulator.md describes them. */
const RADIO_FAULTS = [
  "flowgraph-restart",
  "tags-mismatch",
  "dropped-messages",
  "overflow",
  "garbled-message",
  "split-messages",
  "unknown-tags",
  "underrun",
  "clipping",
  "lost-pilots",
  "late-pilots",
  "stale-echo",
] as const;
/** Only a receiver with a flowgraph of its own has these. */
const RECEIVER_FAULTS = ["slow-receiver", "silent-receiver"] as const;
/** Each strikes at one tuning. */
const HOP_FAULTS = ["lost-hop", "faded-hop", "wifi-hop", "failed-tune", "moved-between-hops"] as const;
/** Only a bench with another panel can tell these. */
const PANEL_FAULTS = ["blocked-panel", "bumped-panel"] as const;

/** Those of a bench with one panel, one radio and one band. */
export const SIM_FAULTS = [...BOARD_FAULTS, ...RADIO_FAULTS] as const;
export type SimFault = (typeof SIM_FAULTS | typeof RECEIVER_FAULTS | typeof HOP_FAULTS | typeof PANEL_FAULTS)[number];
export type FrameFault = (typeof RADIO_FAULTS | typeof RECEIVER_FAULTS)[number];
export type HopFault = (typeof HOP_FAULTS)[number];

const among =
  <Kind extends string>(kinds: readonly Kind[]) =>
  (fault: string): fault is Kind =>
    kinds.some((kind) => kind === fault);
export const isFrameFault = among<FrameFault>([...RADIO_FAULTS, ...RECEIVER_FAULTS]);
export const isHopFault = among(HOP_FAULTS);
export const isPanelFault = among(PANEL_FAULTS);
export const isBoardFault = among(BOARD_FAULTS);

const IMPOSSIBLE: Readonly<Record<PanelSync, readonly SimFault[]>> = {
  confirmed: ["missed-step", "early-start", "late-start"],
  triggered: [],
  free: ["early-start", "late-start"],
};

/** The faults that can happen to this bench, when its panels keep step in this way. */
export function faultsFor(sync: PanelSync, { receivers, ofdm, panels = [] }: Testbed): SimFault[] {
  return [
    ...BOARD_FAULTS.filter((kind) => !IMPOSSIBLE[sync].includes(kind)),
    ...RADIO_FAULTS,
    ...(receivers ? RECEIVER_FAULTS : []),
    ...((ofdm?.hopsHz?.length ?? 0) > 1 ? HOP_FAULTS : []),
    ...(panels.length > 1 ? PANEL_FAULTS : []),
  ];
}
