import { isTimed } from "../model/clock.js";
import { formatHz } from "../model/hertz.js";
import type { Testbed } from "../model/testbed/index.js";
import { TRANSMITTER } from "../model/testbed/radio.js";
import { alignColumns } from "../ofdm/columns.js";
import { Demodulator } from "../ofdm/demodulator.js";
import { layoutOf, Modulator, steppedHeader } from "../ofdm/frame.js";
import { type FrameHeader, SERIALS } from "../ofdm/header.js";
import { qualityOf } from "../ofdm/recording.js";
import type { Waveform } from "../ofdm/waveform.js";
import type { Clock, Radios, RadioTime } from "./devices.js";
import { Fault, faultOf, type HealthMonitor } from "./health.js";
import { Level } from "./level.js";
import { type HeardFrame, Listener, type SentFrame } from "./listener.js";
import { firstOf, type Outcome, type Outcomes } from "./outcomes.js";
import { steppedSymbols } from "./plan.js";
import { SILENT_S } from "./receiver.js";
import type { Sounder, Sounding, SoundRequest } from "./sounder.js";
import type { Ticker } from "./ticker.js";

/** A slow flowgraph is given a second more for each so many samples. */
const SLOWEST_RATE_HZ = 2e6;
/** How far ahead a timed frame is sent. It doubles when one is missed. */
const [LEAST_LEAD_S, MOST_LEAD_S] = [0.02, 0.64];
/** Once one receiver streams, or has confirmed a carrier, the others have this long to follow. */
const [OPENING_GRACE_S, TUNING_GRACE_S] = [1, 0.25];

export interface RadioSounderParts {
  readonly testbed: Testbed;
  readonly waveform: Waveform;
  readonly radios: Radios;
  readonly clock: Clock;
  readonly ticker: Ticker;
  readonly monitor: HealthMonitor;
  /** Any whole number. On hardware it must differ from run to run: the radio may still hold an earlier run's frame. */
  readonly firstSerial: number;
}

export type FrameRequest = Pick<SoundRequest, "signal" | "keepSamples" | "dispensable">;

/**
 * Sounds with OFDM pilots. It sends one frame at a time, and waits until a receiver has heard that very frame: it has
 * then been on the air, and the other receivers may find it later. Each frame has its own serial number.
 */
export class RadioSounder implements Sounder {
  readonly name: string;
  readonly listeners: readonly Listener[];
  readonly level: Level;
  /** A frame opens with silence, which is time enough for most panels. */
  readonly leadS: number;
  /** The pilots' level in the last segment. */
  sentGainDb = 0;
  /** Whether the last frame came back, so that none can be left in the radio's queue. */
  flushed = false;
  private serial: number;
  /** The serial number of the present segment's first frame. */
  private segment = 0;
  private aheadS = LEAST_LEAD_S;
  private readonly modulator: Modulator;
  /** The receivers that are not on the present carrier, and why. */
  private readonly untuned = new Map<Listener, Fault>();
  /** Those that have yet to answer a command to tune, and those that were late with their last answer. */
  private readonly tuning = new Set<Listener>();
  private readonly lagging = new Set<Listener>();
  private carrierHz?: number;

  constructor(private readonly parts: RadioSounderParts) {
    const { testbed, waveform, radios } = parts;
    const { sampleRateHz } = waveform;
    this.name = radios.tx.name;
    this.serial = parts.firstSerial;
    this.modulator = new Modulator(waveform);
    this.level = new Level(waveform.peak);
    this.leadS = waveform.syncAt / sampleRateHz;
    this.listeners = radios.rx.map((rx, index) => {
      const member = radios.rx.length > 1 ? testbed.receivers?.[index].name : undefined;
      return new Listener({ ...parts, rx, member, sampleRateHz, demodulator: new Demodulator(waveform) });
    });
  }

  /** Whether a frame has ever come back. */
  get heard(): boolean {
    return this.listeners.some((listener) => listener.heard);
  }

  /** Rejects if no samples have come after `radio.waitS`, or at once if they are all of the wrong kind. */
  async open(signal: AbortSignal): Promise<void> {
    const { testbed, radios, ticker } = this.parts;
    const { waitS } = testbed.radio;
    const streams = this.listeners.map(({ stream }) => stream);
    await radios.tx.open();
    for (const stream of streams) await stream.open();
    let endS = ticker.nowS + waitS;
    await ticker.until(signal, () => {
      this.checkCrashes();
      const flowing = streams.some((stream) => stream.flowing);
      if (flowing) endS = Math.min(endS, ticker.nowS + OPENING_GRACE_S);
      if (ticker.nowS < endS && streams.some((stream) => !stream.flowing && !stream.failure)) return undefined;
      if (flowing) return true;
      const failure = streams.find((stream) => stream.failure)?.failure;
      throw failure ?? streams[0].silence(` radio.waitS, now ${waitS}, sets how long to wait.`);
    });
  }

  async tune(carrierHz: number, signal: AbortSignal): Promise<void> {
    const { radios, ticker, monitor } = this.parts;
    this.carrierHz = carrierHz;
    const tuned = this.listeners.map((listener) => this.tuneReceiver(listener, carrierHz, signal));
    await radios.tx.tune?.(carrierHz, signal).catch((error) => {
      throw faultOf(error, "radio-settings", "radio", TRANSMITTER);
    });
    monitor.forget("radio", TRANSMITTER);
    await firstOf(tuned);
    const prompt = tuned.filter((_, index) => !this.lagging.has(this.listeners[index]));
    await ticker.allow(TUNING_GRACE_S, Promise.all(prompt), signal);
    for (const listener of this.tuning) this.lagging.add(listener);
  }

  sound({ column, columns, ...request }: SoundRequest): Promise<Outcomes<Sounding>> {
    const { testbed, waveform } = this.parts;
    return this.sendShort(
      steppedHeader(waveform, { serial: 0, columns, column, symbols: steppedSymbols(testbed) }),
      request,
    );
  }

  /** A frame that belongs to no burst. Once it is back, the link works, and no earlier frame is still on its way. */
  async probe(request: FrameRequest): Promise<void> {
    const header = steppedHeader(this.parts.waveform, { serial: 0, columns: 1, column: 0, symbols: 1 });
    await this.sendShort(header, { ...request, probe: true });
  }

  align(columns: readonly Float32Array[]): Float32Array {
    return alignColumns(this.listeners[0].parts.demodulator, columns, this.parts.testbed.clock.biasS !== undefined);
  }

  /** Rejects with a Fault if the frame comes back whole to no receiver. A frame of many columns gives all of Y. */
  async send(template: FrameHeader, request: FrameRequest & Pick<SentFrame, "probe">): Promise<Outcomes<Sounding>> {
    const { testbed, waveform, radios, clock, ticker } = this.parts;
    const { tx } = radios;
    this.serial = (this.serial + 1) % SERIALS;
    const header = { ...template, serial: this.serial };
    if (header.column === 0) [this.sentGainDb, this.segment] = [this.level.gainDb, header.serial];
    const { segment } = this;
    const unfit = await this.awaitReceivers(request.signal);
    const at = isTimed(testbed) ? this.timeToSend(this.listeners[unfit.indexOf(undefined)]) : undefined;
    const { sampleCount } = layoutOf(waveform, header);
    const sent: SentFrame = {
      ...request,
      header,
      sendingS: (at ? this.aheadS : 0) + sampleCount / Math.min(SLOWEST_RATE_HZ, waveform.sampleRateHz),
      untaken: new Fault("pilots-lost", "sync", `${tx.name} does not take the pilots.`, tx.remedies.unconnected),
    };
    const sentAtS = clock.now();
    let firstHeardAtS: number | undefined;
    this.flushed = false;
    const outcomes = this.listeners.map(async (listener, index) => {
      const frame = unfit[index] ?? (await listener.expect(sent, at && listener.parts.rx.indexAt(at)));
      if (frame instanceof Error) return frame;
      firstHeardAtS ??= clock.now();
      this.flushed ||= this.serial === header.serial;
      return (
        this.level.check(frame.peak, segment, listener.parts.member) ?? this.soundingOf(frame, sentAtS, firstHeardAtS)
      );
    });
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    request.signal.addEventListener("abort", abort);
    const parts = this.modulator.parts(header, 10 ** (this.sentGainDb / 20));
    const sending = tx.send({ sampleCount, parts, at }, stop.signal).then(
      () => (sent.untaken = undefined),
      (error) => {
        sent.failure = faultOf(error, "radio-settings", "radio", TRANSMITTER);
        ticker.wake();
      },
    );
    try {
      await firstOf(outcomes);
      this.parts.monitor.forget("radio", TRANSMITTER);
      return outcomes;
    } catch (error) {
      if (error instanceof Fault && error.kind === "pilots-lost") this.aheadS = Math.min(MOST_LEAD_S, 2 * this.aheadS);
      throw error;
    } finally {
      request.signal.removeEventListener("abort", abort);
      if (sent.untaken) abort();
      await sending;
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.parts.radios.tx.close(), ...this.listeners.map(({ stream }) => stream.close())]);
  }

  /** Many radios lose the very first frame after their start, so that one is sent again without a word. */
  private async sendShort(...frame: Parameters<RadioSounder["send"]>): Promise<Outcomes<Sounding>> {
    const first = this.serial === this.parts.firstSerial;
    return this.send(...frame).catch((error) => {
      if (first && error instanceof Fault && error.kind === "pilots-lost") return this.send(...frame);
      throw error;
    });
  }

  private checkCrashes(): void {
    for (const { stream } of this.listeners) if (stream.crash) throw stream.crash;
  }

  private async tuneReceiver(listener: Listener, carrierHz: number, signal: AbortSignal): Promise<Outcome<true>> {
    const { rx, member } = listener.parts;
    const { ticker } = this.parts;
    const problem = `${rx.name} has not confirmed ${formatHz(carrierHz)} in time.`;
    const late = listener.fault("mistuned", problem, "Check its flowgraph, and the network on the way to it.");
    this.untuned.set(listener, late);
    if (this.tuning.has(listener)) return late;
    const askedAtS = ticker.nowS;
    this.tuning.add(listener);
    try {
      await rx.tune?.(carrierHz, signal);
      if (ticker.nowS - askedAtS < TUNING_GRACE_S) this.lagging.delete(listener);
      if (this.carrierHz !== carrierHz) return late;
      this.untuned.delete(listener);
      listener.tunedTo(carrierHz);
      return true;
    } catch (error) {
      const fault = faultOf(error, "radio-settings", "radio", member);
      if (fault instanceof Fault) this.untuned.set(listener, fault);
      return fault;
    } finally {
      this.tuning.delete(listener);
    }
  }

  /** Waits until a receiver can hear. Resolves to why each of the others cannot. */
  private awaitReceivers(signal: AbortSignal): Promise<(Fault | undefined)[]> {
    const { ticker } = this.parts;
    const giveUpAtS = ticker.nowS + SILENT_S;
    return ticker.until(signal, () => {
      this.checkCrashes();
      const unfit = this.listeners.map((listener) => this.whyDeaf(listener));
      if (unfit.includes(undefined)) return unfit;
      if (ticker.nowS >= giveUpAtS || this.listeners.every(({ stream }) => stream.failure)) throw unfit[0];
      return undefined;
    });
  }

  private whyDeaf(listener: Listener): Fault | undefined {
    const { stream } = listener;
    if (!stream.flowing) return stream.failure ?? stream.silence();
    if (!isTimed(this.parts.testbed) || stream.report.clocked) return this.untuned.get(listener);
    return listener.fault(
      "radio-settings",
      "The radio does not tell the time: no rx_time tag comes, so the delays cannot be absolute.",
      'Use the UHD flowgraph of "rislab flowgraph", which repeats that tag, or remove clock.biasS and radio.timed.',
    );
  }

  private timeToSend({ stream, parts }: Listener): RadioTime | undefined {
    const wholeMs = Math.ceil(1000 * (stream.radioTimeS() + this.aheadS) - 1e-6);
    // The lead shrinks again, slowly enough that finding its limit costs few frames.
    this.aheadS = Math.max(LEAST_LEAD_S, 0.99 * this.aheadS);
    return parts.rx.timeAt(Math.round((wholeMs * parts.sampleRateHz) / 1000));
  }

  /** @param firstHeardAtS when the quickest receiver had the whole frame */
  private soundingOf(frame: HeardFrame, sentAtS: number, firstHeardAtS: number): Sounding {
    const { sampleRateHz, symbolSamples } = this.parts.waveform;
    const { y, samples, epoch, header } = frame;
    const airS = frame.sampleCount / sampleRateHz;
    const intoFrameS = (header.bodyAt + (header.symbols * symbolSamples) / 2) / sampleRateHz;
    return {
      y,
      samples,
      timeS: firstHeardAtS - airS + intoFrameS,
      ownTime: epoch === undefined ? undefined : { epoch, timeS: frame.start / sampleRateHz + intoFrameS },
      faint: !frame.recognised,
      quality: qualityOf([frame], Math.max(0, this.parts.clock.now() - sentAtS - airS)),
    };
  }
}
