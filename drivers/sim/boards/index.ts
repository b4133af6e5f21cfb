import { Random } from "../../../src/dsp/random.js";
import type { BoardDescription, Transport } from "../../ris/index.js";
import { Layout } from "../../ris/layout.js";
import { Cable, type CableFault, StreamPort } from "./cable.js";
import { SimBoardProgram } from "./command.js";
import { SimFt232h } from "./ft232h.js";
import { Mpsse } from "./mpsse.js";
import { SimOpenRis } from "./openris.js";
import { SimOpenSourceRis } from "./opensourceris.js";
import { type Latch, Panel, type StepFault } from "./panel.js";
import { SimSequencer } from "./sequencer.js";

export type { Latch };

/** A reset happens at once, a step fault in the next run, and any other at the next command or reply. */
export type BoardFault = CableFault | StepFault | { readonly kind: "reset" };

export const BOARD_FAULTS = [
  "unplug",
  "stale-bytes",
  "reset",
  "lost-command",
  "lost-reply",
  "garbled-reply",
  "missed-step",
  "early-start",
  "late-start",
] as const satisfies readonly BoardFault["kind"][];

/** A board below its real driver. Every element starts in state 0. */
export interface SimBoard {
  /** For `createBoard`. */
  readonly transport: Transport;
  /**
   * Moves the board's clock on, and returns what it latched since the last call, in order. Commands take effect at the
   * time last given, and are answered without waiting for another call.
   */
  advance(toS: number): Latch[];
  /** A rising edge on the trigger line, at a time that `advance` has not passed. */
  trigger(atS: number): void;
  inject(fault: BoardFault): void;
}

/** Keeps this stream of random numbers apart from others of the same seed. */
const STREAM = 0xb0a2d;

function connectDevice(board: BoardDescription, panel: Panel, cable: Cable) {
  const { transport } = board;
  const layout = new Layout(board);
  switch (transport.kind) {
    case "opensourceris":
      return new StreamPort(new SimOpenSourceRis(panel, layout), cable, "serial");
    case "openris":
      return new StreamPort(new SimOpenRis(panel, layout, transport.firstTile), cable, "tcp");
    case "sequencer":
      return new StreamPort(new SimSequencer(panel, layout, transport.controller), cable, "serial");
    case "ft232h":
      return new SimFt232h(panel, cable, () => new Mpsse(panel, layout, transport.commandS));
    case "command":
      return new SimBoardProgram(panel, cable);
  }
}

/** @param stepError by what share the board's own steps are longer than it believes: 0.005 for a clock 0.5% slow */
export function createSimBoard(board: BoardDescription, seed: number, stepError = 0): SimBoard {
  const panel = new Panel(new Random(seed, STREAM, 0), 1 + stepError);
  const cable = new Cable(new Random(seed, STREAM, 1));
  const device = connectDevice(board, panel, cable);
  return {
    transport: device,
    advance: (toS) => panel.advance(toS),
    trigger: (atS) => device.trigger(atS),
    inject(fault) {
      switch (fault.kind) {
        case "reset":
          return device.reset();
        case "missed-step":
        case "early-start":
        case "late-start":
          return panel.inject(fault);
        default:
          return cable.inject(fault);
      }
    },
  };
}
