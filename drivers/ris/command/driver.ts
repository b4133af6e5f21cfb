import { z } from "zod";
import type { RisBoard } from "../../../src/acquire/devices.js";
import { Driver, type DriverContext } from "../driver.js";
import type { ProgramTransport } from "../links/link.js";

const confirmation = z.object({ ok: z.literal(true) });

/** A board behind a lab's own program, which gets the states in the panel's frame and does the wiring itself. */
export class CommandBoard extends Driver implements RisBoard {
  constructor(
    context: DriverContext,
    private readonly program: ProgramTransport["program"],
    private readonly elements: readonly [number, number],
  ) {
    super(context);
  }

  async open(): Promise<string> {
    await this.program.start();
    return "started";
  }

  async setPattern(pattern: Uint8Array): Promise<void> {
    this.context.layout.check(pattern);
    const [nx, nz] = this.elements;
    const states = Array.from({ length: nx }, (_, i) => Array.from(pattern.subarray(i * nz, (i + 1) * nz)));
    await this.program.ask({ states }, confirmation);
  }

  close(): Promise<void> {
    return this.program.close();
  }
}
