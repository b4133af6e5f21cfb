import { crc32 } from "node:zlib";
import type { RisBoard, Sequence, Sequencer } from "../../../src/acquire/devices.js";
import { RislabError } from "../../../src/model/errors.js";
import { formatTime } from "../../../src/model/words.js";
import { Driver, type DriverContext, sameBytes, tooManyProfiles, wasReset } from "../driver.js";
import { Conversation } from "../links/conversation.js";
import type { StreamTransport } from "../links/link.js";
import type { TransportSettings } from "../schema.js";
import {
  COMMAND,
  decodeWords,
  encodePacket,
  encodeWords,
  LARGEST_CHUNK,
  MODE,
  type Packet,
  PacketParser,
  PROTOCOL_VERSION,
  REPLY_BIT,
  STATUS,
} from "./codec.js";
import { type Capacity, capacityOf, limitsOf } from "./limits.js";

/** Every command may be repeated without harm. The slowest, verifying a full table, takes under 0.1 s. */
const REPLY_WAITS_MS = [150, 250, 500, 1000, 2000];
const BITS_PER_SERIAL_BYTE = 10;
const IDENTITY_WORDS = 6;

/** A controller that speaks the protocol of docs/sequencer.md. */
export class SequencerBoard extends Driver implements RisBoard {
  sequencer: Sequencer;
  private readonly talk: Conversation<Packet | "garbled">;
  private capacity: Capacity;
  private chunkBytes = 1;
  private sequence = 0;
  /** The patterns that the controller is known to hold. */
  private held?: Uint8Array;

  constructor(
    context: DriverContext,
    transport: StreamTransport,
    private readonly settings: TransportSettings<"sequencer">,
  ) {
    super(context);
    this.talk = new Conversation(this.name, transport, () => new PacketParser());
    this.capacity = capacityOf(settings.controller, context.layout.shape);
    this.sequencer = this.withLimits();
  }

  async open(): Promise<string> {
    this.held = undefined;
    await this.talk.open();
    const identity = await this.request("identify", []);
    const [version, maxLanes, chunkBytes, tableBytes, tickHz, maxStepTicks] = this.words(identity, IDENTITY_WORDS);
    const { lanes, bytes } = this.context.layout.shape;
    if (version !== PROTOCOL_VERSION || chunkBytes === 0 || tickHz === 0) {
      throw this.refusal(`speaks version ${version} of the protocol, or not properly, and rislab ${PROTOCOL_VERSION}`);
    }
    const name = Buffer.from(identity.subarray(4 * IDENTITY_WORDS))
      .toString("latin1")
      .replace(/[^ -~]/g, "?");
    await this.recognise(`"${name}" at ${tickHz} Hz`);
    if (lanes > maxLanes || bytes > tableBytes) {
      throw this.refusal(
        `has ${maxLanes} data lines and ${tableBytes} bytes of table, and one profile needs ${lanes} and ${bytes}`,
      );
    }
    const [minStepTicks] = this.words(await this.request("configure", [lanes, bytes]), 1);
    this.chunkBytes = Math.min(chunkBytes, LARGEST_CHUNK);
    this.capacity = { tableBytes, tickHz, minStepTicks, maxStepTicks };
    this.sequencer = this.withLimits();
    const { maxProfiles, minStepS } = this.sequencer;
    return `${name}, ${maxProfiles} profiles, shortest step ${formatTime(minStepS)}`;
  }

  async setPattern(pattern: Uint8Array): Promise<void> {
    this.held = undefined;
    await this.upload(this.context.layout.pack(pattern));
    await this.request("show", [0]);
  }

  close(): Promise<void> {
    return this.talk.close();
  }

  private withLimits(): Sequencer {
    return {
      ...limitsOf(this.capacity, this.context.layout.shape),
      load: (table) => this.load(table),
      arm: (sequence) => this.arm(sequence),
      finish: async () => this.words(await this.request("stop", []), 1)[0],
    };
  }

  private async load(table: Uint8Array): Promise<void> {
    if (sameBytes(this.held, table)) return;
    const count = table.length / this.context.layout.elementCount;
    if (count > this.sequencer.maxProfiles) throw tooManyProfiles(this.name, count, this.sequencer.maxProfiles);
    this.held = undefined;
    const frames = await this.context.layout.packTable(table);
    const holds = async () => this.words(await this.request("verify", [frames.length]), 1)[0] === crc32(frames);
    for (let uploads = 0; !(await holds()); uploads++) {
      if (uploads === 2) throw this.refusal("holds another table than the one that it was sent, twice over");
      await this.upload(frames);
    }
    this.held = Uint8Array.from(table);
  }

  private async upload(frames: Uint8Array): Promise<void> {
    for (let at = 0; at < frames.length; at += this.chunkBytes) {
      await this.request("upload", [at], frames.subarray(at, at + this.chunkBytes));
    }
  }

  /** With a trigger and a step of zero, each rising edge latches the next pattern. */
  private async arm({ start, stepS }: Sequence): Promise<void> {
    if (!this.held) throw new RangeError("Load a table before arming.");
    const mode = start === "trigger" && stepS === 0 ? MODE.edges : MODE[start];
    const count = this.held.length / this.context.layout.elementCount;
    await this.request("arm", [mode, count, Math.round(stepS * this.capacity.tickHz)]);
  }

  /** Resolves to the reply's body after its status. */
  private async request(name: keyof typeof COMMAND, words: readonly number[], tail?: Uint8Array): Promise<Uint8Array> {
    const command = COMMAND[name];
    const body = encodeWords(words, tail);
    for (const waitMs of REPLY_WAITS_MS) {
      // Each try has its own number: a late reply to an earlier "arm" would not show that this one has been obeyed.
      this.sequence = (this.sequence + 1) & 0xff;
      const bytes = encodePacket({ sequence: this.sequence, command, body });
      this.talk.send(bytes);
      const wireMs = (1000 * BITS_PER_SERIAL_BYTE * bytes.length) / this.settings.baud;
      let stray = false;
      const reply = await this.talk.reply(waitMs + wireMs, (packet) => {
        if (packet !== "garbled" && packet.sequence === this.sequence && packet.command === (command | REPLY_BIT)) {
          return packet.body;
        }
        stray ||= packet === "garbled" || name === "identify";
        return undefined;
      });
      if (reply && stray) this.context.onRetry("stale-bytes");
      if (reply) return this.accepted(name, reply);
      this.context.onRetry(stray ? "garbled-reply" : "lost-reply");
    }
    throw new RislabError(
      "BOARD_SILENT",
      `The ${this.name} does not answer "${name}".`,
      `Check its power, that ris.port is its port, and that it runs the sequencer firmware at ${this.settings.baud} baud (docs/sequencer.md).`,
    );
  }

  private accepted(name: string, reply: Uint8Array): Uint8Array {
    const [status] = this.words(reply, 1);
    if (status === STATUS.ok) return reply.subarray(4);
    this.held = undefined;
    if (status === STATUS.notConfigured) throw wasReset(this.name);
    const reason = Object.entries(STATUS).find(([, value]) => value === status)?.[0] ?? `status ${status}`;
    throw this.refusal(`refused "${name}": ${reason.replace(/[A-Z]/g, " $&").toLowerCase()}`);
  }

  private words(body: Uint8Array, count: number): number[] {
    const words = decodeWords(body, count);
    if (!words) throw this.refusal("sent a reply that is too short");
    return words;
  }

  private refusal(what: string): RislabError {
    return new RislabError(
      "BOARD_REFUSED",
      `The ${this.name} ${what}.`,
      "Check that its firmware and ris.board belong together (docs/sequencer.md).",
    );
  }
}
