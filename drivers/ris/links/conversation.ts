import { setImmediate } from "node:timers/promises";
import { Alarm } from "../../../src/acquire/alarm.js";
import { unplugged } from "../driver.js";
import type { StreamLink, StreamTransport } from "./link.js";

/** A device that chatters with nobody listening must not fill the memory. */
const MOST_UNREAD = 256;

/** Cuts a byte stream into messages, however it was split. */
export interface Parser<Message> {
  push(bytes: Uint8Array): Message[];
}

/** Bytes out and parsed messages in, over a connection that may drop and be opened again. */
export class Conversation<Message> {
  private link?: StreamLink;
  private unread: Message[] = [];
  private readonly alarm = new Alarm();
  /** Counts connections, so that an old one's last events are ignored. */
  private epoch = 0;
  private lostBecause?: string = "it is not open";

  constructor(
    private readonly board: string,
    private readonly transport: StreamTransport,
    private readonly newParser: () => Parser<Message>,
  ) {}

  async open(): Promise<void> {
    await this.close();
    const epoch = this.epoch;
    const parser = this.newParser();
    this.lostBecause = undefined;
    const link = await this.transport.connect({
      data: (bytes) => {
        if (epoch !== this.epoch) return;
        this.unread = this.unread.concat(parser.push(bytes)).slice(-MOST_UNREAD);
        if (this.unread.length > 0) this.alarm.wake();
      },
      lost: (cause) => {
        if (epoch === this.epoch) this.lose(cause);
      },
    });
    if (epoch === this.epoch) this.link = link;
    else await link.close();
  }

  send(bytes: Uint8Array): void {
    this.connected().write(bytes);
  }

  /** Takes the messages that arrived while nobody was waiting. */
  drain(): Message[] {
    return this.unread.splice(0);
  }

  /** Resolves to the first answer that `pick` makes of a message, or to undefined when the time is up. */
  async reply<Answer>(timeoutMs: number, pick: (message: Message) => Answer | undefined): Promise<Answer | undefined> {
    const deadline = performance.now() + timeoutMs;
    for (let overdue = false; ; ) {
      for (let message = this.unread.shift(); message !== undefined; message = this.unread.shift()) {
        const answer = pick(message);
        if (answer !== undefined) return answer;
      }
      this.connected();
      if (overdue) return undefined;
      const leftMs = deadline - performance.now();
      overdue = leftMs <= 0;
      // After a stall, timers run before input does, so input gets one more turn.
      await (overdue ? setImmediate() : this.alarm.sleep(Math.ceil(leftMs)));
    }
  }

  async close(): Promise<void> {
    const { link } = this;
    this.epoch++;
    this.link = undefined;
    this.unread = [];
    this.lose("it was closed");
    await link?.close();
  }

  private connected(): StreamLink {
    if (this.link && this.lostBecause === undefined) return this.link;
    throw unplugged(this.board, this.lostBecause ?? "it is not open");
  }

  private lose(cause: string): void {
    this.lostBecause ??= cause;
    this.alarm.wake();
  }
}
