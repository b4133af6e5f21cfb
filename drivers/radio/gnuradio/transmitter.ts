import type { Push } from "zeromq";
import type { Transmission, TxEnd } from "../../../src/acquire/devices.js";
import { Pacer } from "../../../src/acquire/pacer.js";
import { bytesOf } from "../../../src/files/binary.js";
import { codeOf, messageOf, RislabError } from "../../../src/model/errors.js";
import type { RadioEnd } from "../../../src/model/testbed/radio.js";
import { encodeMessage, type Tag } from "./codec.js";
import { Control } from "./control.js";
import { KEEP_ALIVE } from "./sockets.js";

const SEND_POLL_MS = 50;
/** Long enough for the end of an aborted burst to leave. */
const LINGER_MS = 200;

/**
 * A ZeroMQ source that could not pass on all of a message at once keeps the rest until the next one comes, or for its
 * whole timeout (GNU Radio 3.10.5). A last message of one sample pushes the rest out, and cannot itself be cut.
 */
function* withLastSampleApart(parts: Iterable<Float32Array>, sampleCount: number): Generator<Float32Array> {
  let left = sampleCount;
  for (const part of parts) {
    left -= part.length / 2;
    if (left === 0 && part.length > 2) yield* [part.subarray(0, -2), part.subarray(-2)];
    else yield part;
  }
}

/** Gives frames to a flowgraph's ZeroMQ PULL source. */
export class Transmitter implements TxEnd {
  readonly name: string;
  readonly remedies: TxEnd["remedies"];
  private readonly control: Control;
  private readonly pacer = new Pacer();
  private tx?: Push;
  private sent = 0;

  /** @param onListening told where the PUSH socket is bound, with a port of "*" resolved */
  constructor(
    private readonly settings: RadioEnd,
    private readonly onListening?: (endpoint: string) => void,
  ) {
    const { tx, rx, name, receives } = settings;
    this.control = new Control(settings);
    this.name = receives ? `GNU Radio at ${rx}` : `the transmitter's GNU Radio at ${tx}`;
    const start = receives ? "" : ` Start it with "rislab flowgraph --end ${name}", and read what that prints.`;
    this.remedies = {
      unconnected: `Check that the flowgraph's ZeroMQ PULL source connects to ${tx} and is running.${start}`,
    };
  }

  async open(): Promise<void> {
    const { Push } = await import("zeromq");
    this.tx = new Push({ ...KEEP_ALIVE, linger: LINGER_MS, sendTimeout: SEND_POLL_MS });
    try {
      await this.tx.bind(this.settings.tx.replace("//localhost:", "//127.0.0.1:"));
    } catch (error) {
      throw new RislabError(
        "RADIO_ADDRESS",
        `Cannot listen at radio.tx, ${this.settings.tx}: ${messageOf(error)}.`,
        codeOf(error) === "EADDRINUSE"
          ? "Stop the other rislab, or let the flowgraph's PULL source connect instead of bind."
          : "It must be an address of this computer.",
      );
    }
    this.onListening?.(this.tx.lastEndpoint ?? this.settings.tx);
  }

  tune(carrierHz: number, signal: AbortSignal): Promise<void> {
    return this.control.tune(carrierHz, signal);
  }

  async send({ sampleCount, parts, at }: Transmission, signal: AbortSignal): Promise<void> {
    const [first, end] = [this.sent, this.sent + sampleCount];
    const opening: Tag[] = [
      { offset: first, key: "tx_sob", value: true },
      { offset: first, key: "packet_len", value: { integer: sampleCount } },
      ...(at ? [{ offset: first, key: "tx_time", value: at }] : []),
    ];
    for (const part of withLastSampleApart(parts, sampleCount)) {
      // Once begun, a burst keeps the length that its tag promised, and an abort turns the rest into silence.
      if (signal.aborted && this.sent === first) return;
      if (signal.aborted) part.fill(0);
      const closing = this.sent + part.length / 2 === end ? [{ offset: end - 1, key: "tx_eob", value: true }] : [];
      if (!(await this.push(part, [...(this.sent === first ? opening : []), ...closing], signal))) return;
      await this.pacer.breathe();
    }
  }

  async close(): Promise<void> {
    this.control.close();
    this.tx?.close();
    this.tx = undefined;
  }

  /** Resolves to false if nobody took the message before `signal` fired. */
  private async push(samples: Float32Array, tags: readonly Tag[], signal: AbortSignal): Promise<boolean> {
    const message = encodeMessage({ offset: this.sent, tags, payload: bytesOf(samples) }, this.settings.tags);
    while (this.tx) {
      try {
        await this.tx.send(message);
        this.sent += samples.length / 2;
        return true;
      } catch (error) {
        if (codeOf(error) !== "EAGAIN") throw error;
        if (signal.aborted) break;
      }
    }
    return false;
  }
}
