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
  private identity?: string;

  constructor(protected readonly context: DriverContext) {
    this.name = context.name;
    this.reflections = context.reflections;
    this.settleS = context.settleS;
  }

  abstract close(): Promise<void>;

  /** Refuses a board that gives another account of itself than the first one did, and frees its port. */
  protected async recognise(identity: string): Promise<void> {
    this.identity ??= identity;
    if (identity === this.identity) return;
    await this.close();
    throw new RislabError(
      "BOARD_OTHER",
      `The ${this.name} is another board: it reports ${identity}, and the first reported ${this.identity}.`,
      "Plug the first one in again. To change boards, start rislab again.",
    );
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
