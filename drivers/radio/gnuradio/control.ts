import type { Request } from "zeromq";
import { codeOf, InputError, RislabError } from "../../../src/model/errors.js";
import { formatHz } from "../../../src/model/hertz.js";
import type { RadioEnd } from "../../../src/model/testbed/radio.js";
import { decodeReply, encodeControl } from "./control-codec.js";
import { connect, KEEP_ALIVE } from "./sockets.js";

/** The shipped flowgraphs wait up to a second for each of two oscillators to lock. */
const REPLY_S = 3;
/** Synthesisers step by a few hertz. More than this share of the carrier off, the radio stopped at a limit. */
const TUNING_TOLERANCE = 1e-6;
const LARGEST_REPLY_BYTES = 2 ** 16;

/** Retunes one flowgraph through its control socket, which is not touched before the first command. */
export class Control {
  private socket?: Request;
  private closed = false;

  constructor(private readonly end: RadioEnd) {}

  /** Rejects with an InputError if the radio cannot reach the carrier. */
  async tune(carrierHz: number, signal: AbortSignal): Promise<void> {
    const { section, control } = this.end;
    const reply = decodeReply((await this.ask(encodeControl({ tuneHz: carrierHz }), signal)) ?? "");
    if (!reply) {
      throw new RislabError(
        "RADIO_CONTROL",
        `No flowgraph confirms tuning at ${section}.control, ${control}, and hops need that.`,
        'Start the flowgraph of "rislab flowgraph" with this testbed, give your own a control socket (docs/radios.md), or measure without hops.',
      );
    }
    const problem = `The radio at ${control} cannot tune to ${formatHz(carrierHz)}`;
    if ("error" in reply) throw new RislabError("RADIO_TUNING", `${problem}:`, reply.error);
    if (Math.abs(reply.carrierHz / carrierHz - 1) > TUNING_TOLERANCE) {
      throw new InputError(
        "RADIO_RANGE",
        `${problem}: it is at ${formatHz(reply.carrierHz)}.`,
        "Keep the hops within the radio's range.",
      );
    }
  }

  close(): void {
    this.closed = true;
    this.drop();
  }

  private drop(): void {
    this.socket?.close();
    this.socket = undefined;
  }

  /** Undefined if no reply comes in time. A command that is given up is dropped with its socket, and never sent late. */
  private async ask(request: string, signal: AbortSignal): Promise<Buffer | undefined> {
    const { Request } = await import("zeromq");
    signal.throwIfAborted();
    if (this.closed) return undefined;
    const { section, control, settleS = 0 } = this.end;
    const waitMs = Math.ceil(1000 * (REPLY_S + settleS));
    const options = { linger: 0, sendTimeout: waitMs, receiveTimeout: waitMs, maxMessageSize: LARGEST_REPLY_BYTES };
    const socket = this.socket ?? new Request({ ...KEEP_ALIVE, ...options });
    const fresh = !this.socket;
    const giveUp = (): void => socket.close();
    this.socket = socket;
    signal.addEventListener("abort", giveUp);
    try {
      if (fresh) connect(socket, `${section}.control`, control);
      await socket.send(request);
      return (await socket.receive())[0];
    } catch (error) {
      const timedOut = socket.closed || codeOf(error) === "EAGAIN";
      this.drop();
      signal.throwIfAborted();
      if (timedOut) return undefined;
      throw error;
    } finally {
      signal.removeEventListener("abort", giveUp);
    }
  }
}
