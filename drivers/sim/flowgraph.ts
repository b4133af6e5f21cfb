import { setTimeout } from "node:timers/promises";
import { Publisher, type Pull, Push } from "zeromq";
import type { RadioTime } from "../../src/acquire/devices.js";
import type { Random } from "../../src/dsp/random.js";
import { bytesOf } from "../../src/files/binary.js";
import { codeOf } from "../../src/model/errors.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import {
  addSeconds,
  decodeMessage,
  deviceTimeOf,
  encodeMessage,
  SAMPLE_BYTES,
  secondsBetween,
  type Tag,
} from "../radio/gnuradio/codec.js";
import { privateAddress } from "./address.js";

/** The radio's clock at the simulation's start: a date, as from GPS, which no single double holds to the sample. */
const START_TIME: RadioTime = [1_800_000_000n, 0];

/** Samples that the transmitter was given, from the start of a burst to its end. */
export interface Sent {
  /** As they came: float32 I and Q, at any alignment. */
  readonly parts: readonly Uint8Array[];
  /** The sample of the radio's clock that `tx_time` asks for. */
  readonly atTick?: number;
}

const isSilent = (payload: Uint8Array): boolean => payload.every((byte) => byte === 0);

const unknownTags = (offset: number, random: Random): Tag[] => [
  { offset, key: "agc", value: [random.uniform(), { integer: -3 }, [null, true, "nested"]] },
  { offset, key: "x".repeat(1 + random.below(7)), value: { itemType: 8, items: new Uint8Array(4 * random.below(9)) } },
  { offset, key: { integer: 7 }, value: 2n ** 64n - 1n },
];

/** The ZeroMQ sink of a GNU Radio flowgraph, with the tags of a UHD source. Its socket is real. */
export class SimFlowgraph {
  /** The radio's clock, in samples, at the next one to be streamed. */
  tick = 0;
  /** While it is down nothing is streamed or transmitted. While mismatched, "Pass Tags" is the other way. */
  state: "running" | "down" | "mismatched" = "running";
  /** How long its messages take to arrive, in real time. */
  lagMs = 0;
  private readonly sink: Publisher | Push;
  private offset = 0;
  /** The carrier to tag the end of a pause with. */
  private pausedOnHz?: number;
  /** Messages that are on their way, the last of them. */
  private lagging?: Promise<void>;
  private readonly closing = new AbortController();

  constructor(
    private readonly settings: Pick<Testbed["radio"], "rxSocket" | "tags">,
    private readonly sampleRateHz: number,
  ) {
    const options = { linger: 0, sendTimeout: 0, sendHighWaterMark: 100_000 };
    this.sink = settings.rxSocket === "sub" ? new Publisher(options) : new Push(options);
  }

  /** Resolves to the sink's address. */
  async bind(): Promise<string> {
    await this.sink.bind(privateAddress());
    return this.sink.lastEndpoint ?? "";
  }

  /** Streams nothing until `tick`, as a flowgraph that passes only what surrounds the bursts. */
  pauseUntil(tick: number, carrierHz: number): void {
    this.pausedOnHz = carrierHz;
    this.tick = tick;
  }

  /** Samples that never leave: a full ZeroMQ queue leaves a gap in the index, an overflow only in the time. */
  lose(count: number, how: "dropped-messages" | "overflow"): void {
    this.tick += count;
    if (how === "dropped-messages") this.offset += count;
  }

  restart(): void {
    this.offset = 0;
  }

  /** @param extras adds tags that mean nothing to rislab, or cuts the message short */
  async stream(samples: Float32Array, extras: { random?: Random; garbled?: boolean } = {}): Promise<void> {
    const { offset, sampleRateHz, pausedOnHz } = this;
    const payload = bytesOf(samples);
    const tags: Tag[] = [
      { offset, key: "rx_time", value: addSeconds(START_TIME, this.tick / sampleRateHz) },
      { offset, key: "rx_rate", value: sampleRateHz },
      ...(pausedOnHz
        ? [
            { offset, key: "rx_sob", value: true },
            { offset, key: "rx_freq", value: pausedOnHz },
          ]
        : []),
      ...(extras.random ? unknownTags(offset, extras.random) : []),
    ];
    const tagged = this.settings.tags !== (this.state === "mismatched");
    const bytes = encodeMessage({ offset, tags, payload }, tagged);
    this.offset += samples.length / 2;
    this.tick += samples.length / 2;
    if (this.state === "down" || this.sink.closed) return;
    if (samples.length > 0) this.pausedOnHz = undefined;
    const message = extras.garbled ? bytes.subarray(0, 21) : bytes;
    if (this.lagMs === 0 && !this.lagging) return this.send(message);
    const [copy, dueMs] = [Buffer.from(message), performance.now() + this.lagMs];
    const arrival = Promise.resolve(this.lagging).then(async () => {
      if (dueMs > performance.now())
        await setTimeout(dueMs - performance.now(), undefined, this.closing).catch(() => {});
      await this.send(copy);
      if (this.lagging === arrival) this.lagging = undefined;
    });
    this.lagging = arrival;
  }

  private async send(message: Uint8Array): Promise<void> {
    if (this.sink.closed) return;
    await this.sink.send(message).catch((error) => {
      // A PUSH sink with nobody connected.
      if (codeOf(error) !== "EAGAIN" && !this.sink.closed) throw error;
    });
  }

  close(): void {
    this.closing.abort();
    this.sink.close();
  }
}

/** Yields each whole burst that a flowgraph's ZeroMQ source is given. With no tags, it ends where the samples fall silent. */
export async function* burstsFrom(source: Pull, tags: boolean, sampleRateHz: number): AsyncGenerator<Sent> {
  let parts: Uint8Array[] = [];
  let atTick: number | undefined;
  for await (const [bytes] of source) {
    const message = tags ? decodeMessage(bytes) : { tags: [], payload: bytes };
    if (!message || message.payload.length % SAMPLE_BYTES !== 0) continue;
    const tagged = (key: string): Tag | undefined => message.tags.find((tag) => tag.key === key);
    if (tagged("tx_sob")) {
      const time = deviceTimeOf(tagged("tx_time")?.value ?? null);
      atTick = time && Math.round(secondsBetween(START_TIME, time) * sampleRateHz);
      parts = [];
    }
    const { payload } = message;
    if (parts.length === 0 && isSilent(payload)) continue;
    parts.push(payload);
    if (tags ? tagged("tx_eob") : isSilent(payload.subarray(-SAMPLE_BYTES))) yield { parts: parts.splice(0), atTick };
  }
}
