import type { RisBoard, Sequence, Sequencer } from "../../../src/acquire/devices.js";
import { InputError, messageOf, RislabError } from "../../../src/model/errors.js";
import { formatTime } from "../../../src/model/words.js";
import { Driver, type DriverContext, sameBytes, tooManyProfiles, unplugged } from "../driver.js";
import type { UsbLink, UsbTransport } from "../links/link.js";
import type { TransportSettings } from "../schema.js";
import { BAD_OPCODE, isAtRest, MPSSE_MODE, OP, Programs, REQUEST, stripStatus } from "./codec.js";

const LATENCY_MS = 2;
/** Each empty read lasts LATENCY_MS. Counting them, and not the time, keeps a busy computer from giving up early. */
const [READS_FOR_REPLY, READS_FOR_RUN] = [150, 10];

const START_MPSSE = [
  [REQUEST.reset, 0],
  [REQUEST.latency, LATENCY_MS],
  [REQUEST.bitMode, 0],
  [REQUEST.reset, 1],
  [REQUEST.reset, 2],
  [REQUEST.eventChar, 0],
  [REQUEST.errorChar, 0],
  [REQUEST.bitMode, MPSSE_MODE],
] as const;

/** Shift registers on the pins of an FT232H. The table stays on the computer and goes over USB for every burst. */
export class Ft232hBoard extends Driver implements RisBoard {
  readonly sequencer: Sequencer;
  private readonly programs: Programs;
  private link?: UsbLink;
  private loaded?: { readonly table: Uint8Array; readonly frames: Uint8Array };
  /** The latch pulses that the armed program will make. */
  private armedSteps = 0;
  private writeFailure?: unknown;

  constructor(
    context: DriverContext,
    private readonly transport: UsbTransport,
    settings: TransportSettings<"ft232h">,
  ) {
    super(context);
    this.programs = new Programs(context.layout.shape, settings);
    this.sequencer = {
      ...this.programs.limits,
      load: (table) => this.load(table),
      arm: (sequence) => this.arm(sequence),
      finish: () => this.finish(),
    };
  }

  async open(): Promise<string> {
    await this.close();
    this.link = await this.transport.connect();
    await this.restart();
    return `FT232H in MPSSE mode, shortest step ${formatTime(this.sequencer.minStepS)}`;
  }

  async setPattern(pattern: Uint8Array): Promise<void> {
    if (await this.start(this.programs.show(this.context.layout.pack(pattern)))) return;
    throw this.silence("did not confirm a pattern", "Check that nothing else drives ADBUS0 or ADBUS3.");
  }

  async close(): Promise<void> {
    const { link } = this;
    this.link = undefined;
    await link?.close();
  }

  private async load(table: Uint8Array): Promise<void> {
    if (sameBytes(this.loaded?.table, table)) return;
    const count = table.length / this.context.layout.elementCount;
    if (count > this.sequencer.maxProfiles) throw tooManyProfiles(this.name, count, this.sequencer.maxProfiles);
    this.loaded = { table: Uint8Array.from(table), frames: await this.context.layout.packTable(table) };
  }

  private async arm({ start, stepS }: Sequence): Promise<void> {
    if (!this.loaded) throw new RangeError("Load a table before arming.");
    if (start === "free") {
      throw new InputError(
        "BOARD_REFUSED",
        `The ${this.name} has no memory to cycle from, so it cannot run free.`,
        "Wire the radio's trigger line to ADBUS5, or run it stepped.",
      );
    }
    if (!(await this.start(this.programs.run(this.loaded.frames, stepS)))) {
      throw this.silence("is not ready for a trigger", "ADBUS5 must be low between bursts: give it a pull-down.");
    }
    this.armedSteps = this.loaded.frames.length / this.context.layout.shape.bytes;
  }

  private async finish(): Promise<number> {
    const steps = (await this.collect(this.armedSteps, READS_FOR_RUN)).length;
    if (steps < this.armedSteps) await this.restart();
    this.armedSteps = 0;
    return steps;
  }

  /** Sends a program, and resolves to whether the chip reached its first read of the pins. */
  private async start(program: Uint8Array): Promise<boolean> {
    if (this.armedSteps > 0) await this.restart();
    for (let tries = 0; tries < 2; tries++) {
      await this.submit(program);
      const readsForShift = (1000 * this.sequencer.minStepS) / LATENCY_MS;
      const reply = await this.collect(1, READS_FOR_REPLY + readsForShift);
      if (reply.length === 1 && isAtRest(reply[0])) return true;
      this.context.onRetry(reply.length === 0 ? "lost-reply" : "garbled-reply");
      await this.restart();
    }
    return false;
  }

  /** Drops whatever the chip was doing. Leaving MPSSE mode is the only way out of a wait for the trigger. */
  private async restart(): Promise<void> {
    this.armedSteps = 0;
    await this.overUsb(async (link) => {
      await link.cancelWrites();
      this.writeFailure = undefined;
      for (const [request, value] of START_MPSSE) await link.control(request, value);
    });
    await this.submit(this.programs.setUp());
    if (!sameBytes(await this.collect(2, READS_FOR_REPLY), Uint8Array.of(BAD_OPCODE, OP.probe))) {
      throw this.silence("does not enter MPSSE mode", "Plug it in again, and check that its EEPROM is set to UART.");
    }
  }

  /** Does not wait for the transfer, which lasts until the program has nearly run. */
  private submit(program: Uint8Array): Promise<void> {
    return this.overUsb(async (link) => {
      link.write(program).catch((error) => {
        if (link === this.link) this.writeFailure = error;
      });
    });
  }

  private collect(count: number, mostEmptyReads: number): Promise<Uint8Array> {
    return this.overUsb(async (link) => {
      let bytes = Buffer.alloc(0);
      for (let empty = 0; bytes.length < count && empty < mostEmptyReads; ) {
        const data = stripStatus(await link.read(), link.packetBytes);
        if (this.writeFailure) throw this.writeFailure;
        if (data.length === 0) empty++;
        bytes = Buffer.concat([bytes, data]);
      }
      return bytes;
    });
  }

  private async overUsb<Result>(work: (link: UsbLink) => Promise<Result>): Promise<Result> {
    if (!this.link) throw unplugged(this.name, "it is not open");
    try {
      return await work(this.link);
    } catch (error) {
      throw unplugged(this.name, messageOf(error));
    }
  }

  private silence(what: string, remedy: string): RislabError {
    return new RislabError("BOARD_SILENT", `The ${this.name} ${what}.`, remedy);
  }
}
