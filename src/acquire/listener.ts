import { formatHz } from "../model/hertz.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatTime } from "../model/words.js";
import type { Demodulator } from "../ofdm/demodulator.js";
import type { FrameHeader } from "../ofdm/header.js";
import { moments } from "../ofdm/moments.js";
import { type ExpectedFrame, type Frame, FrameReader, SLICE_VALUES } from "../ofdm/reader.js";
import type { SampleBlock, StreamBreak } from "./devices.js";
import { Fault, type FaultKind } from "./health.js";
import type { Outcome } from "./outcomes.js";
import { Pacer } from "./pacer.js";
import { ReceiverStream, type StreamParts } from "./receiver.js";

/** How long a frame may take to come back. It doubles while frames stay away. GNU Radio alone can sleep for 0.35 s. */
const [LEAST_WAIT_S, MOST_WAIT_S] = [1, 4];
/** The same for a frame that can be done without. */
const SHORT_WAIT_S = 0.5;
/** A frame may take this many times as long as the last one did. */
const WAIT_FACTOR = 3;
/** A frame that has begun is awaited for as long as so many more samples keep coming. A trickle will not finish it. */
const PROGRESS_SAMPLES = 1024;
/** After a break in the stream, the frame was most likely in what was lost, and gets only this share of its time. */
const SHARE_AFTER_BREAK = 0.4;
/** With a shared clock, a frame comes back within this time of when it should, or it was not sent on time. */
const LONGEST_CHAIN_S = 50e-6;
/** Above this SNR in a sample, stretches within 6 dB of the noise are not searched. */
const [LOUD_SNR, QUIET_RATIO] = [30, 4];
/** Where a frame falls below this SNR there is hardly a direct path, and some profiles reflect too little to be found. */
const FAINT_SNR = 3;
/** With a shared clock, so many frames after such a one are read at their known place. */
const BLIND_FRAMES = 256;

type Loss = Exclude<StreamBreak, "pause">;
const LIGHTEN = "If this happens often, lower the sample rate or the load on the flowgraph's computer.";
/** What took the samples, and the remedy. */
const LOSSES: Record<Loss, readonly [string, string]> = {
  "dropped-messages": [
    "messages were dropped on their way to rislab",
    "If this happens often, lower the sample rate, set radio.gated, or lighten the load on this computer and its network.",
  ],
  overflow: ["the radio overflowed", LIGHTEN],
  "flowgraph-restart": ["the flowgraph restarted", "If this happens often, read the flowgraph's log."],
  "garbled-message": ["a message could not be read", "Check that nothing but the flowgraph sends at that address."],
};

/** A frame on its way, as all receivers know it. */
export interface SentFrame {
  readonly header: FrameHeader;
  readonly signal: AbortSignal;
  readonly keepSamples?: boolean;
  readonly dispensable?: boolean;
  /** It must really be found, and is never read blindly at its known place. */
  readonly probe?: boolean;
  /** How long the transmitter may take over it. */
  readonly sendingS: number;
  /** Why it cannot come back, once that is known. */
  failure?: Error;
  /** What is wrong if its time runs out now, until the transmitter has taken all of it. */
  untaken?: Fault;
}

/** A frame that came back. */
export interface HeardFrame extends Frame {
  /** Among frames of one `epoch`, `start` tells the time. Absent if the radio has no clock. */
  readonly epoch?: number;
}

interface Awaited extends ExpectedFrame {
  readonly sent: SentFrame;
  readonly sinceS: number;
  readonly waitS: number;
  giveUpAtS: number;
  loss?: Loss;
  settle(outcome: Outcome<HeardFrame>): void;
}

interface ListenerParts extends StreamParts {
  readonly testbed: Testbed;
  readonly demodulator: Demodulator;
}

/** Finds the frames that were sent in one receiver's stream, however far that lags behind the transmitter. */
export class Listener {
  readonly stream: ReceiverStream;
  /** The last frame that was recognised. */
  heard?: { readonly snr: number; readonly sampleNoise: number; readonly chainSamples: number };
  /** Oldest first. */
  private readonly awaited: Awaited[] = [];
  private readonly pacer = new Pacer();
  private readonly sharedClock: boolean;
  private reader?: FrameReader;
  private tuning?: { readonly carrierHz: number; readonly restarts: number };
  private progressAt = Number.NEGATIVE_INFINITY;
  private waitS = LEAST_WAIT_S;
  /** The stream's restarts when the last frame was sent. The first frame after one is often lost. */
  private restarts = 0;
  private tookS = 0;
  /** Stretches with less power than this are passed over, which is many times quicker than searching them. */
  private quietBelow?: number;
  private blindFrames = 0;
  /** Frames, probes aside, that stayed away in a row. */
  private misses = 0;

  constructor(readonly parts: ListenerParts) {
    this.sharedClock = parts.testbed.clock.biasS !== undefined;
    this.stream = new ReceiverStream(parts, (block) => (this.awaited.length > 0 ? this.read(block) : undefined));
    parts.ticker.watch(() => this.checkTimes());
  }

  /** From now on, frames count only on this carrier. */
  tunedTo(carrierHz: number): void {
    this.tuning = { carrierHz, restarts: this.stream.restarts };
  }

  /** @param sentAt for a timed frame, the index at which it is sent */
  expect(sent: SentFrame, sentAt?: number): Promise<Outcome<HeardFrame>> {
    const { heard, tuning } = this;
    const { header, keepSamples } = sent;
    const hidden = this.misses >= 2 || this.blindFrames > 0;
    const blind = this.sharedClock && !sent.probe && hidden && heard && sentAt !== undefined;
    const patienceS = sent.dispensable ? Math.max(SHORT_WAIT_S, WAIT_FACTOR * this.tookS) : MOST_WAIT_S;
    const waitS = Math.min(this.waitS, patienceS) + sent.sendingS;
    const sinceS = this.parts.ticker.nowS;
    const restarted = this.restarts !== this.stream.restarts;
    this.restarts = this.stream.restarts;
    return new Promise((resolve) => {
      this.awaited.push({
        header,
        sentAt,
        keepSamples,
        knownStart: blind ? sentAt + heard.chainSamples : undefined,
        quietBelow: this.quietBelow,
        sent,
        sinceS,
        waitS,
        giveUpAtS: sinceS + waitS,
        loss: restarted ? "flowgraph-restart" : undefined,
        settle: (outcome) => resolve(outcome instanceof Error ? outcome : (this.mistuning(tuning) ?? outcome)),
      });
    });
  }

  fault(kind: FaultKind, problem: string, remedy: string): Fault {
    return new Fault(kind, "sync", problem, remedy, { member: this.parts.member });
  }

  private async read(block: SampleBlock): Promise<void> {
    const { demodulator, ticker, monitor } = this.parts;
    const { awaited, sharedClock, pacer } = this;
    if (block.after) this.noteBreak(block.after);
    // Searching every sample may be what the computer cannot keep up with, and then it would never catch up.
    if (block.after === "dropped-messages") {
      this.quietBelow ??= QUIET_RATIO * (this.heard?.sampleNoise ?? moments(block.samples()).variance);
    }
    if (awaited.length === 0) return;
    const onStray = (): void => monitor.count("stale-pilots");
    this.reader ??= new FrameReader(demodulator, block.index, { expected: awaited, sharedClock, onStray });
    const { reader } = this;
    const values = block.samples();
    for (let at = 0; at < values.length; at += SLICE_VALUES) {
      for (const frame of reader.stepThrough(values.subarray(at, at + SLICE_VALUES))) {
        if (frame) this.take(frame);
        else if (pacer.due) await pacer.breathe();
        if (this.reader !== reader) return;
      }
    }
    const end = block.index + block.count;
    if (!reader.reading || end < this.progressAt) return;
    this.progressAt = end + PROGRESS_SAMPLES;
    for (const each of awaited) each.giveUpAtS = Math.max(each.giveUpAtS, ticker.nowS + this.waitS);
  }

  private noteBreak(after: StreamBreak): void {
    const reading = this.reader?.reading;
    this.reader = undefined;
    this.progressAt = Number.NEGATIVE_INFINITY;
    for (const each of [...this.awaited]) {
      if (after !== "pause") {
        each.loss = after;
        each.giveUpAtS = Math.min(each.giveUpAtS, this.parts.ticker.nowS + SHARE_AFTER_BREAK * each.waitS);
      }
      // After a loss, the index at which a timed frame was sent no longer means the same moment.
      if (each.header === reading || (after !== "pause" && each.sentAt !== undefined))
        this.end(each, this.broken(each));
    }
  }

  private take(frame: Frame): void {
    const { awaited, stream } = this;
    const own = awaited.find(({ header }) => header === frame.header);
    if (!own) return;
    while (awaited[0] !== own) this.end(awaited[0], this.unheard(awaited[0]));
    this.tookS = this.parts.ticker.nowS - own.sinceS;
    this.waitS = Math.min(MOST_WAIT_S, Math.max(LEAST_WAIT_S, WAIT_FACTOR * this.tookS));
    if (!own.sent.probe) this.misses = 0;
    this.end(own, this.judge(frame, own) ?? { ...frame, epoch: stream.last?.clocked ? stream.epoch : undefined });
  }

  private end(frame: Awaited, outcome: Outcome<HeardFrame>): void {
    this.awaited.splice(this.awaited.indexOf(frame), 1);
    // A reader that waits at a known place would not move on by itself.
    const stuck = outcome instanceof Error && frame.knownStart !== undefined;
    if (this.awaited.length === 0 || stuck) this.reader = undefined;
    if (outcome instanceof Error && !frame.loss) this.quietBelow = undefined;
    frame.settle(outcome);
  }

  private checkTimes(): void {
    const { stream, parts } = this;
    for (const each of [...this.awaited]) {
      const { failure, signal } = each.sent;
      const error = stream.crash ?? failure ?? stream.failure ?? (signal.aborted ? this.broken(each) : undefined);
      if (error) this.end(each, error);
      else if (parts.ticker.nowS >= each.giveUpAtS) this.end(each, this.overdue(each));
    }
  }

  private overdue(frame: Awaited): Fault {
    if (this.stream.silentForS > this.waitS / 2) return this.stream.silence();
    if (this.reader?.reading === frame.header) return this.broken(frame);
    this.waitS = Math.min(MOST_WAIT_S, 2 * this.waitS);
    return frame.sent.untaken ?? this.unheard(frame);
  }

  private unheard({ sent, loss }: Awaited): Fault {
    const { name, remedies } = this.parts.rx;
    if (!sent.probe) this.misses++;
    if (loss)
      return this.fault("pilots-lost", `The pilots from ${name} were lost: ${LOSSES[loss][0]}.`, LOSSES[loss][1]);
    return this.fault("pilots-lost", `Samples come from ${name}, but the pilots are not among them.`, remedies.unheard);
  }

  private broken({ loss }: Awaited): Fault {
    const problem = `Samples went missing in the middle of the pilots${loss ? `: ${LOSSES[loss][0]}` : ""}.`;
    return this.fault("broken-burst", problem, loss ? LOSSES[loss][1] : LIGHTEN);
  }

  /** A flowgraph that restarts comes up on its first carrier, whatever it was told before. */
  private mistuning(tuning: Listener["tuning"]): Fault | undefined {
    if (!tuning) return undefined;
    const { carrierHz = tuning.carrierHz } = this.stream.last ?? {};
    const { spacingHz } = this.parts.testbed.ofdm;
    if (this.stream.restarts === tuning.restarts && Math.abs(carrierHz - tuning.carrierHz) < spacingHz)
      return undefined;
    const problem = `${this.parts.rx.name} did not stay on ${formatHz(tuning.carrierHz)}.`;
    return this.fault("mistuned", problem, "Check that its flowgraph keeps running, and that nothing else tunes it.");
  }

  /** Returns why the frame must not be used, or else learns from it. */
  private judge(frame: Frame, awaited: Awaited): Fault | undefined {
    const { testbed, demodulator } = this.parts;
    const { sampleRateHz, symbolSamples, subcarriers, syncSymbols } = demodulator.waveform;
    const { snr, sampleNoise, carrierOffsetHz } = frame;
    if (!frame.intact && frame.recognised) return this.broken(awaited);
    this.blindFrames = snr < FAINT_SNR ? BLIND_FRAMES : Math.max(0, this.blindFrames - 1);
    if (!frame.recognised) return undefined;
    const { biasS } = testbed.clock;
    const chainSamples = frame.start - (awaited.sentAt ?? frame.start);
    if (biasS !== undefined) {
      const remedy = "or remove clock.biasS, so that the delays count from the direct path.";
      const lateS = chainSamples / sampleRateHz - biasS;
      if (Math.abs(lateS) > LONGEST_CHAIN_S + (2 * symbolSamples) / sampleRateHz) {
        const problem = `The pilots came ${formatTime(Math.abs(lateS))} ${lateS > 0 ? "after" : "before"} their time, so the delays are not absolute.`;
        return this.fault("radio-settings", problem, `Let tx_time reach a radio that obeys it, ${remedy}`);
      }
      const sigma = 1 / (2 * Math.PI * Math.sqrt(snr * subcarriers * syncSymbols));
      // A panel that switches under the training symbols turns them as a carrier offset would.
      const still = frame.header.sync === "confirmed" || frame.header.sync === "triggered";
      if (still && snr > FAINT_SNR && Math.abs(carrierOffsetHz / testbed.ofdm.spacingHz) > 1e-3 + 8 * sigma) {
        const problem = `The carriers are ${formatHz(Math.round(Math.abs(carrierOffsetHz)))} apart, so the two ends do not share a clock.`;
        return this.fault("radio-settings", problem, `Give both one reference, ${remedy}`);
      }
    }
    this.heard = { snr, sampleNoise, chainSamples };
    this.quietBelow = (snr * subcarriers) / symbolSamples > LOUD_SNR ? QUIET_RATIO * sampleNoise : undefined;
    return undefined;
  }
}
