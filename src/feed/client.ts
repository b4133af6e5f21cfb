import type { Duplex } from "node:stream";
import { type RawData, WebSocket } from "ws";
import type { z } from "zod";
import type { Greeting } from "./greeting.js";
import { concerns, type Entry, type History } from "./history.js";
import { type Limits, rateLimit } from "./limits.js";
import { subscription } from "./messages.js";

const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;
const TOO_SLOW = 4000;

type Subscription = z.output<typeof subscription>;

/** What all clients share. */
export interface Stream {
  readonly history: History;
  readonly limits: Limits;
  /** Each receiver's newest diagnostics that were released for sending. */
  readonly diagnostics: ReadonlyMap<string | undefined, Entry>;
  readonly greeting: Pick<Greeting, "receivers">;
  dropped(cause: "slow" | "dead" | "misuse"): void;
}

function parseSubscription(data: RawData): Subscription | undefined {
  try {
    return subscription.parse(JSON.parse(String(data)));
  } catch {
    return undefined;
  }
}

/**
 * One WebSocket client. It has no queue of its own, only a place in the shared history, so a client that stops
 * reading costs one socket buffer until the history moves past it.
 */
export class Client {
  private readonly sentDiagnostics = new WeakSet<Entry>();
  /** Whether no message of the stream has gone to it since the last beat. */
  private idle = true;
  private unanswered = 0;
  private leaving = false;

  /** @param next the number of the first message of the stream that it is to get */
  constructor(
    private readonly socket: WebSocket,
    private readonly wire: Duplex,
    private readonly stream: Stream,
    private next: number,
    public subscribed: boolean,
    private receiver?: string,
  ) {
    const withinRate = rateLimit(stream.limits.messages);
    const admit = () => withinRate() || this.drop("misuse", POLICY_VIOLATION, "Too many messages a second.");
    socket.on("message", (data) => admit() && this.subscribe(parseSubscription(data)));
    socket.on("ping", admit);
    socket.on("pong", () => (this.unanswered = 0));
    // ws has already closed the connection with the fitting code, as for a message that is too large.
    socket.on("error", () => stream.dropped("misuse"));
    wire.on("drain", () => this.flush());
  }

  private get open(): boolean {
    return this.socket.readyState === WebSocket.OPEN;
  }

  /** True only while the socket owes a "drain" event, which resumes the sending. */
  private get full(): boolean {
    return this.wire.writableNeedDrain && this.socket.bufferedAmount >= this.stream.limits.unsentBytes;
  }

  send(bytes: Buffer): void {
    this.socket.send(bytes, { binary: false });
  }

  /** Sends what the client lacks, as far as its socket takes it. */
  flush(): void {
    const { history, diagnostics } = this.stream;
    if (!this.open) return;
    if (this.next < history.oldest) {
      this.drop("slow", TOO_SLOW, "Too slow: the history has moved on. Reconnect with since.");
      return;
    }
    this.wire.cork();
    for (let entry = history.at(this.next); entry && !this.full; entry = history.at(++this.next)) {
      if (!concerns(entry, this.receiver)) continue;
      this.send(entry.bytes);
      this.idle = false;
    }
    for (const entry of this.subscribed ? diagnostics.values() : []) {
      if (this.full || this.sentDiagnostics.has(entry) || !concerns(entry, this.receiver)) continue;
      this.sentDiagnostics.add(entry);
      this.send(entry.bytes);
    }
    this.wire.uncork();
    if (this.leaving && this.next > history.newest) this.socket.close(GOING_AWAY, "rislab has stopped.");
  }

  /** Checks that the client is alive and, if it has had nothing else, shows that the daemon is. */
  beat(heartbeat: Buffer): void {
    if (!this.open) return;
    if (++this.unanswered > this.stream.limits.unansweredPings) {
      this.stream.dropped("dead");
      this.socket.terminate();
    } else if (!this.full) {
      this.socket.ping();
      if (this.idle && this.next > this.stream.history.newest) this.send(heartbeat);
    }
    this.idle = true;
  }

  /** Closes once the client has been sent everything. */
  leave(): void {
    this.leaving = true;
    this.flush();
  }

  terminate(): void {
    this.socket.terminate();
  }

  private subscribe(wanted: Subscription | undefined): void {
    if (wanted?.diagnostics === undefined && wanted?.receiver === undefined) {
      this.drop(
        "misuse",
        POLICY_VIOLATION,
        'Expected {"type": "subscribe", "diagnostics": true or false, "receiver": a name or null}.',
      );
    } else if (typeof wanted.receiver === "string" && !this.stream.greeting.receivers?.includes(wanted.receiver)) {
      this.drop("misuse", POLICY_VIOLATION, "There is no such receiver. The greeting lists them.");
    } else {
      this.subscribed = wanted.diagnostics ?? this.subscribed;
      if (wanted.receiver !== undefined) this.receiver = wanted.receiver ?? undefined;
      this.flush();
    }
  }

  private drop(cause: "slow" | "misuse", code: number, reason: string): false {
    if (this.open) {
      this.stream.dropped(cause);
      this.subscribed = false;
      this.socket.close(code, reason);
    }
    return false;
  }
}
