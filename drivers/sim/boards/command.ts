import { z } from "zod";
import { RislabError } from "../../../src/model/errors.js";
import type { ProgramTransport } from "../../ris/links/link.js";
import { type Cable, SIMULATED } from "./cable.js";
import type { Panel } from "./panel.js";

const request = z.object({ states: z.array(z.array(z.int())) });
const CONFIRMATION = Buffer.from('{"ok":true}');

const failure = (code: string, what: string): RislabError =>
  new RislabError(code, `The simulated board program ${what}.`, "It is started again.");

/** Stands in for a lab's board program, which a simulation never starts. */
export class SimBoardProgram implements ProgramTransport {
  readonly kind = "program";
  readonly name = SIMULATED;
  readonly program = this;
  private crashed = false;

  constructor(
    private readonly panel: Panel,
    private readonly cable: Cable,
  ) {}

  async start(): Promise<void> {
    this.cable.plugIn();
    this.crashed = false;
  }

  async ask<Reply>(sent: object, reply: z.ZodType<Reply>): Promise<Reply> {
    const { arrived, pulled } = this.cable.toBoard(Buffer.from(JSON.stringify(sent)));
    if (pulled || this.crashed) throw failure("PROGRAM_DIED", "exited");
    if (arrived.length > 0) this.panel.latch(Uint8Array.from(request.parse(sent).states.flat()));
    const heard = this.cable.toHost(arrived.length > 0 ? CONFIRMATION : arrived);
    if (heard.length === 0) throw failure("PROGRAM_HUNG", "gave no reply");
    if (!CONFIRMATION.equals(heard)) throw failure("PROGRAM_GARBLED", "printed rubbish");
    return reply.parse(JSON.parse(String(CONFIRMATION)));
  }

  async close(): Promise<void> {}

  /** It has no trigger input. */
  trigger(): void {}

  reset(): void {
    this.crashed = true;
  }
}
