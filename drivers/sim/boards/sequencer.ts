import { crc32 } from "node:zlib";
import type { Layout } from "../../ris/layout.js";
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
} from "../../ris/sequencer/codec.js";
import { type Controller, capacityOf } from "../../ris/sequencer/limits.js";
import type { StreamDevice } from "./cable.js";
import { lazyLatch, type Panel } from "./panel.js";

const NAME = Buffer.from("simulated sequencer");
/** How many numbers each command takes, by its code. */
const WORD_COUNTS: readonly (number | undefined)[] = [undefined, 0, 2, 1, 1, 1, 3, 0];

/** A controller that follows docs/sequencer.md, with the limits of the board's description. */
export class SimSequencer implements StreamDevice {
  private packets = new PacketParser();
  /** Grows on demand, as a simulated table may be far larger than what is put in it. */
  private table = new Uint8Array();
  /** The table's frames as the panel shows them. */
  private patterns: Uint8Array[] = [];
  private configured = false;
  private armed?: { readonly count: number; readonly stepS: number; next: number };
  /** When the controller counts each step of a triggered run. */
  private stepTimesS: number[] = [];
  private steps = 0;

  constructor(
    private readonly panel: Panel,
    private readonly layout: Layout,
    private readonly controller: Controller,
  ) {}

  receive(bytes: Uint8Array): Uint8Array {
    const requests = this.packets.push(bytes).filter((packet) => packet !== "garbled");
    return Buffer.concat(
      requests.map((request) => {
        this.halt();
        const tail = request.command === COMMAND.identify ? NAME : undefined;
        const body = encodeWords(this.obey(request), tail);
        return encodePacket({ sequence: request.sequence, command: request.command | REPLY_BIT, body });
      }),
    );
  }

  trigger(atS: number): void {
    const { armed } = this;
    if (!armed || armed.next === armed.count) return;
    const run = Array.from({ length: armed.stepS === 0 ? 1 : armed.count }, (_, i) =>
      lazyLatch(atS + i * armed.stepS, this.decoder(armed.next++)),
    );
    this.stepTimesS = this.stepTimesS.concat(run.slice(0, this.panel.play(run)).map((latch) => latch.atS));
  }

  reset(): void {
    this.halt();
    this.packets = new PacketParser();
    this.table = new Uint8Array();
    this.patterns = [];
    this.configured = false;
    this.steps = 0;
  }

  private halt(): void {
    this.steps += this.panel.stop() + this.stepTimesS.filter((atS) => atS <= this.panel.nowS).length;
    this.stepTimesS = [];
    this.armed = undefined;
  }

  /** Returns the reply's numbers, status first. */
  private obey({ command, body }: Packet): number[] {
    const { tableBytes, maxLanes, tickHz, maxStepTicks } = this.controller;
    const { shape } = this.layout;
    const count = WORD_COUNTS[command];
    if (count === undefined) return [STATUS.unknownCommand];
    const words = decodeWords(body, count);
    if (!words || (command !== COMMAND.upload && body.length > 4 * count)) return [STATUS.badLength];
    if (command === COMMAND.identify) {
      return [STATUS.ok, PROTOCOL_VERSION, maxLanes, LARGEST_CHUNK, tableBytes, tickHz, maxStepTicks];
    }
    if (command === COMMAND.configure) {
      if (words[0] !== shape.lanes || words[1] !== shape.bytes) return [STATUS.outOfRange];
      this.configured = true;
      return [STATUS.ok, capacityOf(this.controller, shape).minStepTicks];
    }
    if (!this.configured) return [STATUS.notConfigured];
    if (command === COMMAND.stop) return [STATUS.ok, this.steps % 2 ** 32];
    if (command === COMMAND.arm) return [this.arm(words)];
    const end = command === COMMAND.show ? (words[0] + 1) * shape.bytes : words[0] + body.length - 4;
    if (end > tableBytes) return [STATUS.outOfRange];
    if (command === COMMAND.verify) return [STATUS.ok, crc32(this.upTo(end))];
    if (command === COMMAND.show) this.panel.latch(this.decoder(words[0])());
    else {
      this.upTo(end).set(body.subarray(4), words[0]);
      this.patterns = [];
    }
    return [STATUS.ok];
  }

  private arm([mode, count, ticks]: readonly number[]): number {
    const { tableBytes, tickHz, minStepTicks, maxStepTicks } = capacityOf(this.controller, this.layout.shape);
    const timed = mode !== MODE.edges;
    if (mode > MODE.edges || count === 0 || count * this.layout.shape.bytes > tableBytes) return STATUS.outOfRange;
    if (timed && (ticks < minStepTicks || ticks > maxStepTicks)) return STATUS.outOfRange;
    this.steps = 0;
    const stepS = (this.panel.stretch * ticks) / tickHz;
    if (mode === MODE.free) {
      const patterns = Array.from({ length: count }, (_, i) => this.decoder(i)());
      this.panel.cycle(patterns, stepS);
    } else this.armed = { count, stepS: timed ? stepS : 0, next: 0 };
    return STATUS.ok;
  }

  private upTo(end: number): Uint8Array {
    if (end > this.table.length) {
      const grown = new Uint8Array(Math.min(2 * end, this.controller.tableBytes));
      grown.set(this.table);
      this.table = grown;
    }
    return this.table.subarray(0, end);
  }

  /** Gives the pattern that a frame holds now, even if it is called after another upload. */
  private decoder(index: number): () => Uint8Array {
    const { patterns, layout } = this;
    const frame = this.upTo((index + 1) * layout.shape.bytes).slice(index * layout.shape.bytes);
    return () => (patterns[index] ??= layout.unpack(frame));
  }
}
