import { Pull } from "zeromq";
import type { Random } from "../../src/dsp/random.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { SAMPLE_BYTES } from "../radio/gnuradio/codec.js";
import type { Frame } from "./air.js";
import type { SimClock } from "./clock.js";
import type { Fate } from "./fate.js";
import { burstsFrom, type Sent } from "./flowgraph.js";
import type { SimPanel } from "./panel.js";
import { lengthOf } from "./payloads.js";
import type { FrameFaults, SimReceiver } from "./receiver.js";
import type { Tuner } from "./tuner.js";

/** A sequencer that started late, or that is slow, has this long after the frame to take its last steps. */
const OVERRUN_SHARE = 0.25;
const GAP_SAMPLES = 1001;
const LONGEST_KEPT_SAMPLES = 2 ** 22;

interface TransmitterParts {
  readonly truth: Testbed;
  readonly sampleRateHz: number;
  readonly panels: readonly SimPanel[];
  readonly receivers: readonly SimReceiver[];
  readonly tuner: Tuner;
  readonly fate: Fate;
  readonly clock: SimClock;
  readonly random: Random;
}

/** The transmitter runs dry for a while, late in the frame. */
function withGap(parts: readonly Uint8Array[], random: Random): Uint8Array[] {
  let left = SAMPLE_BYTES * Math.floor(lengthOf(parts) * random.between(0.7, 0.8));
  return parts.flatMap((part) => {
    const cut = left;
    left -= part.length;
    return cut < 0 || left >= 0
      ? [part]
      : [part.subarray(0, cut), new Uint8Array(SAMPLE_BYTES * GAP_SAMPLES), part.subarray(cut)];
  });
}

/** The simulated transmitter: it pulls the trigger line, and puts each frame on the air for every receiver. */
export class SimTransmitter {
  /** The boards' clocks have come this far. Unlike the bench's, it does not depend on the idle samples. */
  boardsAtS = 0;
  private readonly source = new Pull({ linger: 0 });
  private held?: Sent;
  private previous?: Sent;

  constructor(private readonly parts: TransmitterParts) {}

  /** Takes the frames that come from `endpoint`, one after the other. Resolves when closed. */
  async serve(endpoint: string): Promise<void> {
    const { truth, sampleRateHz, receivers } = this.parts;
    this.source.connect(endpoint);
    for await (const sent of burstsFrom(this.source, truth.radio.tags, sampleRateHz)) {
      if (!truth.receivers && receivers[0].parts.flowgraph.state !== "running") continue;
      await Promise.all(receivers.map((receiver) => receiver.setBusy(true)));
      await this.take(sent);
      await Promise.all(receivers.map((receiver) => receiver.setBusy(false)));
    }
  }

  /** Moves the boards' clocks on, and returns what the panels did meanwhile. */
  advanceBoards(toS: number): Frame["panels"] {
    this.boardsAtS = Math.max(this.boardsAtS, toS);
    return this.parts.panels.map((panel) => ({ stance: panel.stance, latches: panel.advance(toS) }));
  }

  close(): void {
    this.source.close();
  }

  private async take(sent: Sent): Promise<void> {
    const faults = this.parts.fate.strikeFrame();
    const strikes = (kind: Parameters<FrameFaults["has"]>[0]): boolean => faults.some((each) => each.has(kind));
    const { held, previous } = this;
    this.held = strikes("late-pilots") ? sent : undefined;
    this.previous = lengthOf(sent.parts) <= LONGEST_KEPT_SAMPLES ? sent : undefined;
    if (previous && strikes("stale-echo")) await this.replay(previous);
    if (held) await this.transmit(held, []);
    if (this.held || strikes("lost-pilots")) return;
    await this.transmit(
      strikes("underrun") ? { ...sent, parts: withGap(sent.parts, this.parts.random) } : sent,
      faults,
    );
  }

  /** Streams an earlier frame again, under the patterns of that time, as if a buffer had kept it. */
  private async replay({ parts }: Sent): Promise<void> {
    const { panels, receivers, clock, sampleRateHz } = this.parts;
    const startS = clock.now();
    await this.broadcast({ parts, startS, panels: panels.map(({ stance, latches }) => ({ stance, latches })) }, []);
    clock.reachWholeMs(startS + lengthOf(parts) / sampleRateHz + receivers[0].parts.air.tailS);
  }

  private async transmit({ parts, atTick }: Sent, faults: readonly FrameFaults[]): Promise<void> {
    const { truth, panels, receivers, clock, sampleRateHz } = this.parts;
    const delaysS = receivers.map(({ parts: { air, oscillator } }) =>
      oscillator.free ? 0 : air.delayAt(clock.now()) / sampleRateHz,
    );
    const delayS = Math.min(0, truth.radio.triggerDelayS, ...delaysS);
    clock.reachWholeMs(this.boardsAtS);
    const earliest = Math.ceil((clock.now() + truth.sim.latencyS - delayS) * sampleRateHz - 1e-3);
    const tick = atTick ?? earliest + Math.round(Math.max(...panels.map(({ commandS }) => commandS)) * sampleRateHz);
    // As UHD does, the radio drops a burst whose time has passed.
    if (tick < earliest) return;
    const [startS, durationS] = [tick / sampleRateHz, lengthOf(parts) / sampleRateHz];
    if (truth.sim.triggerWire) for (const { board } of panels) board.trigger(startS + truth.radio.triggerDelayS);
    // The controller may act as soon as it has heard enough, so time and boards move to the frame's end first.
    await this.broadcast(
      { parts, startS, panels: this.advanceBoards(startS + durationS * (1 + OVERRUN_SHARE)) },
      faults,
      tick,
    );
  }

  private async broadcast(frame: Frame, faults: readonly FrameFaults[], tick?: number): Promise<void> {
    const { receivers, tuner, fate } = this.parts;
    const { tuning, wifi } = fate.onAir(tuner.tuning);
    const streams = receivers.map((receiver, i) => receiver.expect(frame, tuning, wifi, faults[i] ?? new Map(), tick));
    for (const stream of streams) await stream();
  }
}
