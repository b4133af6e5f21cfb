import type { RisBoard } from "../../../src/acquire/devices.js";
import { RislabError } from "../../../src/model/errors.js";
import { Driver, type DriverContext, sameBytes, wasReset } from "../driver.js";
import { Conversation } from "../links/conversation.js";
import type { StreamTransport } from "../links/link.js";
import { ASK_PATTERN, ASK_SERIAL, ASK_SUPPLY, BAUD, encodePattern, type Reply, replyParser } from "./codec.js";

/** An update takes 6.3 ms, and the USB bridge may hold the reply for 16 ms more. */
const ACK_MS = 80;
/** Together these outlast the 0.53 s for which a booting board is deaf, and a busy computer. */
const QUERY_WAITS_MS = [100, 150, 250, 500, 1000, 1500];
const MOST_SENDS = 8;

/** The board takes one command at a time, so calls must not overlap. */
export class OpenSourceRis extends Driver implements RisBoard {
  private readonly talk: Conversation<Reply>;
  /** An earlier command's "#OK" may still be on its way, so the next one proves nothing. */
  private inDoubt = true;
  private sawGarbage = false;

  constructor(context: DriverContext, transport: StreamTransport) {
    super(context);
    this.talk = new Conversation(this.name, transport, replyParser);
  }

  async open(): Promise<string> {
    await this.talk.open();
    let stale = false;
    const serial = await this.ask(ASK_SERIAL, (reply) => {
      stale ||= reply.kind !== "serial" && reply.kind !== "banner";
      return reply.kind === "serial" ? reply.value : undefined;
    });
    await this.recognise(`serial number ${serial}`);
    if (stale) this.context.onRetry("stale-bytes");
    this.talk.send(ASK_SUPPLY);
    const volts = await this.talk.reply(QUERY_WAITS_MS[2], (reply) =>
      reply.kind === "supply" ? reply.value : undefined,
    );
    this.inDoubt = true;
    return `serial number ${serial}${volts === undefined ? "" : `, external supply ${volts} V`}`;
  }

  async setPattern(pattern: Uint8Array): Promise<void> {
    const frame = this.context.layout.pack(pattern);
    for (const reply of this.talk.drain()) this.notice(reply);
    for (let sends = 0; sends < MOST_SENDS; sends++) {
      this.talk.send(encodePattern(frame));
      const answer = await this.talk.reply(ACK_MS, (reply) => {
        this.notice(reply);
        return reply.kind === "ok" || reply.kind === "garbled" ? reply.kind : undefined;
      });
      if (answer === "ok" && !this.inDoubt) return;
      if (answer !== "ok") this.context.onRetry(answer === "garbled" ? "garbled-reply" : "lost-reply");
      if (sameBytes(await this.readBack(), frame)) return;
      this.inDoubt = true;
    }
    throw new RislabError(
      "BOARD_SILENT",
      `The ${this.name} answers, but did not take a pattern in ${MOST_SENDS} tries.`,
      "Try a shorter USB cable, and check that no other program writes to the port.",
    );
  }

  close(): Promise<void> {
    return this.talk.close();
  }

  /** Replies come in order, so once this one is in, no "#OK" is outstanding. Sending the pattern again could leave one. */
  private readBack(): Promise<Uint8Array> {
    this.inDoubt = false;
    return this.ask(ASK_PATTERN, (reply) => {
      this.notice(reply);
      return reply.kind === "pattern" ? reply.frame : undefined;
    });
  }

  private notice(reply: Reply): void {
    if (reply.kind === "banner") throw wasReset(this.name);
  }

  private async ask<Answer>(query: Uint8Array, pick: (reply: Reply) => Answer | undefined): Promise<Answer> {
    this.sawGarbage = false;
    for (const waitMs of QUERY_WAITS_MS) {
      this.talk.send(query);
      const answer = await this.talk.reply(waitMs, (reply) => {
        this.sawGarbage ||= reply.kind === "garbled";
        return pick(reply);
      });
      if (answer !== undefined) return answer;
      this.inDoubt = true;
    }
    throw new RislabError(
      "BOARD_SILENT",
      `The ${this.name} ${this.sawGarbage ? "sends text that is not this board's" : "does not answer"}.`,
      `Check its power, and that ris.port is this board's port (${BAUD} baud) and ris.board its kind.`,
    );
  }
}
