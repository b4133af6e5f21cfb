import type { Pull, Subscriber } from "zeromq";
import type { RadioTime, RxEnd, SampleBlock } from "../../../src/acquire/devices.js";
import { Pacer } from "../../../src/acquire/pacer.js";
import type { RadioEnd } from "../../../src/model/testbed/radio.js";
import { joinFrames } from "./codec.js";
import { Control } from "./control.js";
import { connect, KEEP_ALIVE } from "./sockets.js";
import { StreamDecoder } from "./stream.js";

const LARGEST_MESSAGE_BYTES = 2 ** 26;
/** Bounds the memory and the delay while this process is busy. The shipped flowgraphs send one each millisecond. */
const QUEUED_MESSAGES = 256;

/** Takes samples from a flowgraph's ZeroMQ PUB or PUSH sink. */
export class Receiver implements RxEnd {
  readonly name: string;
  readonly remedies: RxEnd["remedies"];
  readonly tune: RxEnd["tune"];
  private readonly control: Control;
  private readonly decoder: StreamDecoder;
  private readonly pacer = new Pacer();
  private zeromq?: typeof import("zeromq");
  private rx?: Subscriber | Pull;
  private blocks: SampleBlock[] = [];

  constructor(
    private readonly settings: RadioEnd,
    sampleRateHz: number,
  ) {
    const { name, section, rx, rxSocket, tags, transmits } = settings;
    this.decoder = new StreamDecoder(tags, sampleRateHz);
    this.control = new Control(settings);
    this.tune = transmits ? undefined : (carrierHz, signal) => this.control.tune(carrierHz, signal);
    this.name = transmits ? `GNU Radio at ${rx}` : `the GNU Radio of ${name} at ${rx}`;
    this.remedies = {
      silent: `Start the flowgraph (see "rislab flowgraph${transmits ? "" : ` --end ${name}`}"), and check that its ZeroMQ ${rxSocket === "sub" ? "PUB" : "PUSH"} sink binds ${section}.rx; ${section}.rxSocket is "${rxSocket}".`,
      unheard: `Check the antennas, the gains and the carrier at both ends, and that "Pass Tags" is ${tags ? "on" : "off"} in the flowgraph's PULL source.`,
    };
  }

  async open(): Promise<void> {
    this.zeromq = await import("zeromq");
    this.reconnect();
  }

  reconnect(): void {
    if (!this.zeromq) return;
    const { section, rx, rxSocket } = this.settings;
    const options = {
      ...KEEP_ALIVE,
      linger: 0,
      receiveHighWaterMark: QUEUED_MESSAGES,
      maxMessageSize: LARGEST_MESSAGE_BYTES,
    };
    this.rx?.close();
    this.rx = rxSocket === "sub" ? new this.zeromq.Subscriber(options) : new this.zeromq.Pull(options);
    if (this.rx instanceof this.zeromq.Subscriber) this.rx.subscribe();
    connect(this.rx, `${section}.rx`, rx);
  }

  async receive(): Promise<SampleBlock | undefined> {
    for (let socket = this.rx; socket && this.blocks.length === 0; socket = this.rx) {
      // ZeroMQ hands over a backlog without ever returning to the event loop.
      await this.pacer.breathe();
      try {
        this.blocks = this.decoder.decode(joinFrames(await socket.receive())).reverse();
      } catch (error) {
        if (!socket.closed) throw error;
      }
    }
    return this.blocks.pop();
  }

  timeAt(index: number): RadioTime | undefined {
    return this.decoder.timeAt(index);
  }

  indexAt(time: RadioTime): number | undefined {
    return this.decoder.indexAt(time);
  }

  async close(): Promise<void> {
    this.control.close();
    this.rx?.close();
    this.rx = undefined;
    this.zeromq = undefined;
    this.blocks = [];
  }
}
