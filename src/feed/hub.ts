import { randomUUID } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { WebSocketServer } from "ws";
import type { Diagnostics } from "../model/fix.js";
import type { Profiles } from "../model/profiles.js";
import { Refusal } from "./access.js";
import { Client, type Stream } from "./client.js";
import { describeBurst } from "./diagnostics.js";
import type { Greeting } from "./greeting.js";
import { concerns, type Entry, encode, History } from "./history.js";
import type { Limits } from "./limits.js";
import type { Publication } from "./messages.js";

/** Numbers the messages and hands them to the WebSocket clients. Publishing touches no socket. */
export class Hub implements Stream {
  readonly session = randomUUID();
  readonly history: History;
  readonly clients = new Set<Client>();
  readonly diagnostics = new Map<string | undefined, Entry>();
  private readonly server: WebSocketServer;
  private readonly pulse: NodeJS.Timeout;
  private flushing: NodeJS.Immediate | undefined;
  private lastFix:
    | { readonly seq: number; readonly burst: number; readonly receiver?: string; readonly timeS?: number }
    | undefined;
  private readonly heldDiagnostics = new Map<string | undefined, () => Entry>();
  private diagnosticsPause: NodeJS.Timeout | undefined;

  constructor(
    readonly greeting: Greeting,
    readonly limits: Limits,
    readonly dropped: Stream["dropped"],
  ) {
    this.history = new History(limits);
    this.server = new WebSocketServer({ noServer: true, maxPayload: limits.inputBytes });
    this.pulse = setInterval(() => this.beat(), limits.heartbeatEveryMs).unref();
  }

  get wantsDiagnostics(): boolean {
    return [...this.clients].some((client) => client.subscribed);
  }

  publish(message: Publication): void {
    this.history.add(message);
    if (message.type === "fix") {
      const { burst, receiver, timeS } = message;
      this.lastFix = { seq: this.history.newest, burst, receiver, timeS };
    }
    this.flushSoon();
  }

  diagnose(seen: Diagnostics | undefined, shown: readonly Profiles[], hopsHz?: readonly number[]): void {
    if (!this.lastFix || !this.wantsDiagnostics) {
      // A later subscriber must not take an old burst's diagnostics for the current ones.
      this.diagnostics.clear();
      this.heldDiagnostics.clear();
      return;
    }
    const { seq, ...about } = this.lastFix;
    this.heldDiagnostics.set(about.receiver, () => ({
      seq,
      type: "diagnostics",
      receiver: about.receiver,
      bytes: encode({ type: "diagnostics", ...about, ...describeBurst(seen, shown, hopsHz) }, seq),
    }));
    if (!this.diagnosticsPause) this.releaseDiagnostics();
  }

  /** Completes the handshake of a request that has passed the access checks. */
  accept(request: IncomingMessage, wire: Duplex, head: Buffer, query: URLSearchParams): void {
    if (this.clients.size >= this.limits.clients) {
      throw new Refusal(503, "TOO_MANY_CLIENTS", `The feed has ${this.limits.clients} clients.`, "Close some.");
    }
    const since = query.get("since");
    if (since !== null && !/^\d{1,15}$/.test(since)) {
      throw new Refusal(400, "BAD_VALUE", "since is not a whole number.", "Give the last seq that you received.");
    }
    const receiver = this.receiverNamed(query.get("receiver"));
    this.server.handleUpgrade(request, wire, head, (socket) => {
      const { history, session } = this;
      const resumed =
        since !== null && Number(since) <= history.newest && (query.get("session") ?? session) === session;
      const after = resumed ? Number(since) : 0;
      const next = resumed ? Math.max(after + 1, history.oldest) : history.newest + 1;
      const diagnostics = ["1", "true"].includes(query.get("diagnostics") ?? "");
      const client = new Client(socket, wire, this, next, diagnostics, receiver);
      this.clients.add(client);
      socket.on("close", () => this.clients.delete(client));
      const hello = { ...this.greeting, session, resumed, missed: resumed ? next - after - 1 : 0 };
      client.send(encode(hello, history.newest));
      for (const entry of history.state()) {
        if (entry.seq > after && entry.seq < next && concerns(entry, receiver)) client.send(entry.bytes);
      }
      client.flush();
    });
  }

  /** Refuses a name that no receiver has. */
  receiverNamed(name: string | null | undefined): string | undefined {
    const { receivers } = this.greeting;
    if (name === null || name === undefined || receivers?.includes(name)) return name ?? undefined;
    const remedy = receivers ? `Name one of ${receivers.join(", ")}.` : "Leave it out: this bench names no receivers.";
    throw new Refusal(400, "BAD_VALUE", `There is no receiver ${JSON.stringify(name.slice(0, 60))}.`, remedy);
  }

  async close(): Promise<void> {
    clearInterval(this.pulse);
    this.releaseDiagnostics();
    clearTimeout(this.diagnosticsPause);
    const closed = new Promise((resolve) => this.server.close(resolve));
    for (const client of this.clients) client.leave();
    const deadline = setTimeout(() => {
      for (const client of this.clients) client.terminate();
    }, this.limits.closingMs);
    await closed;
    clearTimeout(deadline);
  }

  /** Diagnostics are large, so only each receiver's newest in an interval is encoded and sent. */
  private releaseDiagnostics(): void {
    clearTimeout(this.diagnosticsPause);
    this.diagnosticsPause = undefined;
    if (this.heldDiagnostics.size === 0) return;
    for (const [receiver, describe] of this.heldDiagnostics) this.diagnostics.set(receiver, describe());
    this.heldDiagnostics.clear();
    this.diagnosticsPause = setTimeout(() => this.releaseDiagnostics(), this.limits.diagnosticsEveryMs).unref();
    this.flushSoon();
  }

  /** All that one burst publishes goes out in one write to each client. */
  private flushSoon(): void {
    this.flushing ??= setImmediate(() => {
      this.flushing = undefined;
      for (const client of this.clients) client.flush();
    });
  }

  private beat(): void {
    const heartbeat = encode({ type: "heartbeat" }, this.history.newest);
    for (const client of this.clients) client.beat(heartbeat);
  }
}
