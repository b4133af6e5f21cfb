import { RislabError } from "../../src/model/errors.js";
import type { Reflections } from "../../src/model/reflections.js";
import type { Layout } from "./layout.js";

/** A fault that a driver mended by itself. */
export type MendedFault = "lost-reply" | "garbled-reply" | "stale-bytes";

/** What every driver is given, besides its transport. */
export interface DriverContext {
  /** For messages, such as "Open Source RIS on /dev/ttyUSB0". */
  readonly name: string;
  readonly layout: Layout;
  readonly reflections: Reflections;
  readonly settleS: number;
  onRetry(fault: MendedFault): void;
}

export abstract class Driver {
  readonly name: string;
  readonly reflections: Reflections;
  readonly settleS: number;

  constructor(protected readonly context: DriverContext) {
    this.name = context.name;
    this.reflections = context.reflections;
    this.settleS = context.settleS;
  }
}

export const unplugged = (board: string, cause: string): RislabError =>
  new RislabError("BOARD_UNPLUGGED", `The ${board} is gone: ${cause}.`, "Check its cable and its power.");

export const wasReset = (board: string): RislabError =>
  new RislabError(
    "BOARD_RESET",
    `The ${board} restarted and lost its pattern.`,
    "If this happens often, check its power supply.",
  );

export const tooManyProfiles = (board: string, count: number, most: number): RislabError =>
  new RislabError(
    "BOARD_REFUSED",
    `The ${board} holds ${most} profiles, and the table has ${count}.`,
    "Lower profiles.count.",
  );

export const sameBytes = (a: Uint8Array | undefined, b: Uint8Array): boolean =>
  a !== undefined && Buffer.compare(a, b) === 0;
