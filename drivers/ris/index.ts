import type { RisBoard, SequencerLimits } from "../../src/acquire/devices.js";
import { InputError } from "../../src/model/errors.js";
import { splitHost } from "../../src/model/testbed/board.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { Program } from "../program/index.js";
import { CommandBoard } from "./command/driver.js";
import type { DriverContext, MendedFault } from "./driver.js";
import { Programs } from "./ft232h/codec.js";
import { Ft232hBoard } from "./ft232h/driver.js";
import { frameShape, Layout } from "./layout.js";
import type { Transport } from "./links/link.js";
import { serialTransport } from "./links/serial.js";
import { tcpTransport } from "./links/tcp.js";
import { usbTransport } from "./links/usb.js";
import { DEFAULT_PORT } from "./openris/codec.js";
import { OpenRis } from "./openris/driver.js";
import { BAUD } from "./opensourceris/codec.js";
import { OpenSourceRis } from "./opensourceris/driver.js";
import type { BoardDescription } from "./schema.js";
import { SequencerBoard } from "./sequencer/driver.js";
import { capacityOf, limitsOf } from "./sequencer/limits.js";

export { readBoard } from "./description.js";
export type { BoardDescription, Transport };

interface BoardOptions {
  /** In place of the port, host or USB device that the testbed names. */
  readonly transport?: Transport;
  /** Told of each fault that the driver mended by itself. */
  readonly onRetry?: (fault: MendedFault) => void;
  /** Takes advice on the port, and each line that a board's own program writes to standard error. */
  readonly log?: (line: string) => void;
}

function missingKey(board: BoardDescription, key: string, what: string): InputError {
  return new InputError(
    "BOARD_ADDRESS",
    `The testbed does not say where the ${board.name} is.`,
    `Set ris.${key} to ${what}, or try the simulator with --sim.`,
  );
}

function realTransport({ ris }: Testbed, board: BoardDescription, log: BoardOptions["log"]): Transport {
  const { transport } = board;
  if (board.simulatedOnly) {
    const named = ris.board === "auto" ? "The testbed names no board" : `The board "${ris.board}" is simulated only`;
    throw new InputError(
      "BOARD_SIMULATED",
      `${named}, so there is no hardware to open.`,
      "Use --sim, or set ris.board to a description of your panel (docs/boards.md).",
    );
  }
  if (transport.kind === "command") {
    const program = new Program("board", { ...transport, folder: board.folder }, log);
    return { kind: "program", name: `the ${program.name}`, program };
  }
  if (transport.kind === "ft232h") return usbTransport(ris.usbSerial);
  if (transport.kind === "openris") {
    const address = splitHost(ris.host ?? "");
    if (!address) throw missingKey(board, "host", "the name or address of the tile's Raspberry Pi");
    return tcpTransport(address.host, address.port ?? DEFAULT_PORT);
  }
  if (!ris.port) throw missingKey(board, "port", 'its serial port ("rislab doctor" lists them)');
  return transport.kind === "sequencer"
    ? serialTransport(ris.port, { baudRate: transport.baud, bootS: transport.bootS, log })
    : serialTransport(ris.port, { baudRate: BAUD, log });
}

/** The driver for a description. Nothing is touched until `open`. */
export function createBoard(testbed: Testbed, board: BoardDescription, options: BoardOptions = {}): RisBoard {
  const transport = options.transport ?? realTransport(testbed, board, options.log);
  const context: DriverContext = {
    name: `${board.name} on ${transport.name}`,
    layout: new Layout(board),
    reflections: board.reflection,
    settleS: board.settleS,
    onRetry: options.onRetry ?? (() => undefined),
  };
  const settings = board.transport;
  if (transport.kind === "usb") {
    if (settings.kind === "ft232h") return new Ft232hBoard(context, transport, settings);
  } else if (transport.kind === "program") {
    if (settings.kind === "command") return new CommandBoard(context, transport.program, board.elements);
  } else {
    if (settings.kind === "opensourceris") return new OpenSourceRis(context, transport);
    if (settings.kind === "openris") return new OpenRis(context, transport, settings.firstTile);
    if (settings.kind === "sequencer") return new SequencerBoard(context, transport, settings);
  }
  throw new RangeError(`A ${settings.kind} board cannot use a ${transport.kind} transport.`);
}

/** What the board can do by its description alone, or undefined if it can only be stepped. */
export function sequencerLimits(board: BoardDescription): SequencerLimits | undefined {
  const { transport } = board;
  const shape = frameShape(board);
  if (transport.kind === "sequencer") return limitsOf(capacityOf(transport.controller, shape), shape);
  return transport.kind === "ft232h" ? new Programs(shape, transport).limits : undefined;
}
