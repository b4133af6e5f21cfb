import { Pacer } from "../../src/acquire/pacer.js";
import type { Random } from "../../src/dsp/random.js";
import { bandwidthHz } from "../../src/model/band.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { Air, Frame } from "./air.js";
import type { SimClock } from "./clock.js";
import type { FrameFault } from "./faults.js";
import type { SimFlowgraph } from "./flowgraph.js";
import type { FrontEnd } from "./front-end.js";
import { lengthOf } from "./payloads.js";
import type { Oscillator } from "./truth.js";
import { inSeries, type Tuner, type Tuning } from "./tuner.js";
import type { Walker } from "./walker.js";

const MESSAGE_SAMPLES = 2 ** 15;
/** Between frames, a few samples of noise show that the radio lives. */
const [IDLE_MS, IDLE_SAMPLES] = [50, 8];
/** The clipping fault takes the pilots to this root mean square, for this many frames. */
const [OVERDRIVEN, CLIPPED_FRAMES] = [1.2, 2];
const WIFI_HZ = 20e6;

/** The faults that strike one frame, each with how long an outage lasts. */
export type FrameFaults = ReadonlyMap<FrameFault, number>;
export type Wifi = NonNullable<Testbed["sim"]["wifi"]>;

interface ReceiverParts {
  readonly truth: Testbed;
  readonly sampleRateHz: number;
  readonly walker: Walker;
  readonly oscillator: Oscillator;
  readonly air: Air;
  readonly frontEnd: FrontEnd;
  readonly flowgraph: SimFlowgraph;
  /** The transmitter's, where one radio does both. */
  readonly tuner: Tuner;
  readonly clock: SimClock;
  readonly random: Random;
}

/** A simulated receiver: it streams what it hears of each frame. */
export class SimReceiver {
  /** Settles when its flowgraph is there to answer. */
  up = Promise.resolve();
  private readonly pacer = new Pacer();
  private readonly timers = new Map<NodeJS.Timeout, () => void>();
  private idleTimer?: NodeJS.Timeout;
  private message = new Float32Array(2 * MESSAGE_SAMPLES);
  private busy = false;
  /** A socket takes one message at a time. */
  private idling = Promise.resolve();
  private closed = false;
  private clippedFrames = 0;

  constructor(
    readonly name: string,
    readonly parts: ReceiverParts,
  ) {}

  start(): void {
    this.idleTimer = setInterval(() => {
      if (!this.busy) this.idling = this.idling.then(() => this.idle());
    }, IDLE_MS);
  }

  /** Stops the idle samples, or lets them go on. */
  async setBusy(busy: boolean): Promise<void> {
    this.busy = busy;
    await this.idling;
  }

  /**
   * Fixes all about a frame that rislab could change once another receiver has heard it.
   *
   * @param tick the frame's start on the transmitter's clock, unless it follows on from what was last streamed
   * @returns what streams it
   */
  expect(frame: Frame, sent: Tuning, wifi: Wifi, faults: FrameFaults, tick?: number): () => Promise<void> {
    const { truth, sampleRateHz, air, frontEnd, flowgraph, tuner, oscillator, clock } = this.parts;
    const { startS } = frame;
    const tuning = truth.receivers ? inSeries(sent, tuner.tuning) : sent;
    if (tick !== undefined) {
      const heardTick = tick + air.delayAt(startS);
      const heardS = oscillator.free ? startS : Math.max(startS, heardTick / sampleRateHz);
      clock.reach(heardS + lengthOf(frame.parts) / sampleRateHz + air.tailS);
      flowgraph.pauseUntil(oscillator.free ? Math.max(heardTick, flowgraph.tick) : heardTick, tuning.carrierHz);
    }
    if (faults.has("clipping")) this.clippedFrames = CLIPPED_FRAMES;
    const { typical } = air.levelAt(startS);
    const interference = wifi
      .filter(({ carrierHz }) => 2 * Math.abs(carrierHz - tuning.carrierHz) < WIFI_HZ + bandwidthHz(truth))
      .map(({ levelDb, duty }) => ({ level: typical * 10 ** (levelDb / 20), duty }));
    const gain = this.clippedFrames-- > 0 ? OVERDRIVEN / typical : frontEnd.gain;
    const receive = frontEnd.beginFrame(startS, gain, oscillator.offsetAt(tuning.carrierHz), interference);
    return () => this.stream(air.carry(frame, tuning), receive, lengthOf(frame.parts), faults);
  }

  close(): void {
    this.closed = true;
    clearInterval(this.idleTimer);
    for (const [timer, end] of this.timers) {
      clearTimeout(timer);
      end();
    }
    this.parts.flowgraph.close();
  }

  private async idle(): Promise<void> {
    const { flowgraph, frontEnd, clock, oscillator, sampleRateHz } = this.parts;
    if (!oscillator.free) clock.reach((flowgraph.tick + IDLE_SAMPLES) / sampleRateHz);
    await flowgraph.stream(frontEnd.idle(IDLE_SAMPLES));
  }

  private async stream(
    pieces: Iterable<Float32Array>,
    receive: (out: Float32Array, signal: Float32Array) => void,
    count: number,
    faults: FrameFaults,
  ): Promise<void> {
    const strikeAt = faults.size > 0 ? Math.floor(count * this.parts.random.between(0.3, 0.6)) : -1;
    let [filled, streamed] = [0, 0];
    const flush = async (): Promise<void> => {
      const samples = this.message.subarray(0, filled);
      const into = strikeAt - streamed;
      streamed += filled / 2;
      filled = 0;
      if (into < 0 || 2 * into >= samples.length) return this.send(samples, faults);
      await this.send(samples.subarray(0, 2 * into), faults);
      const lost = await this.strike(samples.subarray(2 * into), faults);
      await this.send(samples.subarray(2 * (into + lost)), faults);
    };
    for (const piece of pieces) {
      if (this.closed) return;
      if (filled + piece.length > this.message.length) await flush();
      if (piece.length > this.message.length) this.message = new Float32Array(piece.length);
      receive(this.message.subarray(filled, filled + piece.length), piece);
      filled += piece.length;
      await this.pacer.breathe();
    }
    await flush();
  }

  private async send(samples: Float32Array, faults: FrameFaults): Promise<void> {
    const { flowgraph, random } = this.parts;
    const extras = faults.has("unknown-tags") ? { random } : {};
    for (let at = 0; at < samples.length; ) {
      const length = faults.has("split-messages") ? 2 * Math.floor(2 ** random.between(-1, 12)) : samples.length;
      await flowgraph.stream(samples.subarray(at, at + length), extras);
      at += length;
    }
  }

  /** Does to the stream what the faults do in mid-frame. Resolves to how many of `samples` that took. */
  private async strike(samples: Float32Array, faults: FrameFaults): Promise<number> {
    const { flowgraph, frontEnd, random } = this.parts;
    const count = Math.min(samples.length / 2, 1 + random.below(1000));
    for (const [fault, downMs] of faults) {
      if (fault === "slow-receiver") this.slowDown(downMs);
      if (fault === "dropped-messages" || fault === "overflow") flowgraph.lose(count, fault);
      else if (fault === "garbled-message") await flowgraph.stream(samples.subarray(0, 2 * count), { garbled: true });
      else if (fault === "flowgraph-restart") this.outage("down", downMs);
      else if (fault === "silent-receiver") this.fallSilent(downMs);
      else if (fault === "tags-mismatch") {
        this.outage("mismatched", downMs);
        for (let i = 0; i < 4; i++) await flowgraph.stream(frontEnd.idle(1));
      } else continue;
      return count;
    }
    return 0;
  }

  private outage(state: "down" | "mismatched", downMs: number): void {
    const { flowgraph, tuner } = this.parts;
    flowgraph.state = state;
    this.up = this.after(downMs, () => {
      flowgraph.restart();
      tuner.restart();
      flowgraph.state = "running";
    });
  }

  /** As when its network drops out: the flowgraph runs on. */
  private fallSilent(downMs: number): void {
    const { flowgraph } = this.parts;
    flowgraph.state = "down";
    this.up = this.after(downMs, () => (flowgraph.state = "running"));
  }

  private slowDown(downMs: number): void {
    const { flowgraph } = this.parts;
    flowgraph.lagMs += downMs;
    this.after(downMs, () => (flowgraph.lagMs -= downMs));
  }

  /** Acts after so much real time, or on closing. */
  private after(ms: number, act: () => void): Promise<void> {
    return new Promise((resolve) => {
      const end = (): void => {
        this.timers.delete(timer);
        act();
        resolve();
      };
      const timer = setTimeout(end, this.closed ? 0 : ms);
      this.timers.set(timer, end);
    });
  }
}
