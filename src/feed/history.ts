import type { Limits } from "./limits.js";
import { FEED_VERSION, type MessageType, type Publication } from "./messages.js";

export interface Entry {
  readonly seq: number;
  readonly type: MessageType;
  /** Absent if it concerns all. */
  readonly receiver?: string;
  /** The JSON, encoded once for all clients. */
  readonly bytes: Buffer;
}

/** Whether a client that follows this receiver, or all, is to get the entry. */
export const concerns = (entry: Entry, receiver: string | undefined): boolean =>
  receiver === undefined || entry.receiver === undefined || entry.receiver === receiver;

const sendable = (_: string, value: unknown): unknown =>
  typeof value === "number" && !Number.isFinite(value) ? undefined : value;

/** Stamps and encodes a message. JSON has no infinity, so a field such as an unbounded `pebM` is left out. */
export function encode(message: { readonly type: MessageType; readonly timeS?: number }, seq: number): Buffer {
  const stamp = { type: message.type, version: FEED_VERSION, seq, timeS: message.timeS ?? Date.now() / 1000 };
  return Buffer.from(JSON.stringify(Object.assign({ ...stamp }, message, stamp), sendable));
}

/** The newest part of the stream, and the last message of each type and receiver however old. All clients read this one copy. */
export class History {
  /** The newest message's number, or 0 before the first. */
  newest = 0;
  /** The number of the oldest message that `at` still has. */
  oldest = 1;
  private size = 0;
  private readonly kept = new Map<number, Entry>();
  private readonly lastOfType = new Map<string, Entry>();

  constructor(private readonly limits: Limits) {}

  add(message: Publication): void {
    const bytes = encode(message, this.newest + 1);
    const { type } = message;
    const receiver = type === "fix" || type === "track" ? message.receiver : undefined;
    const entry = { seq: ++this.newest, type, receiver, bytes };
    this.kept.set(entry.seq, entry);
    this.lastOfType.set(`${type} ${receiver ?? ""}`, entry);
    this.size += bytes.length;
    const { historyMessages, historyBytes } = this.limits;
    while (this.kept.size > historyMessages || (this.size > historyBytes && this.kept.size > 1)) {
      this.size -= this.at(this.oldest)?.bytes.length ?? 0;
      this.kept.delete(this.oldest++);
    }
  }

  at(seq: number): Entry | undefined {
    return this.kept.get(seq);
  }

  /** @param receiver any, if absent */
  last(type: MessageType, receiver?: string): Entry | undefined {
    return this.state().findLast((entry) => entry.type === type && concerns(entry, receiver));
  }

  /** The current state: the last message of each type and receiver, oldest first. */
  state(): Entry[] {
    return [...this.lastOfType.values()].sort((a, b) => a.seq - b.seq);
  }
}
