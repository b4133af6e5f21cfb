import { setTimeout } from "node:timers/promises";
import { energyOf } from "../dsp/complex.js";
import type { Burst, BurstQuality } from "../model/burst.js";
import { type Codebook, constantCodebook } from "../model/codebook.js";
import { RislabError } from "../model/errors.js";
import { checkCodebooks, checkPatterns } from "../model/own-codebook.js";
import type { Waveform } from "../ofdm/waveform.js";
import { burstOf } from "./assemble.js";
import { Exclusive } from "./exclusive.js";
import { Fault, faultOf } from "./health.js";
import { type Aim, Hopper } from "./hopper.js";
import {
  type Devices,
  type MeasuredSegment,
  measureSequenced,
  measureStepped,
  patternsOf,
  soundColumn,
} from "./measure.js";
import { firstOf, type Outcome, type Outcomes, soFar, succeeded } from "./outcomes.js";
import type { BurstPlan } from "./plan.js";
import type { FrameRequest } from "./radio-sounder.js";
import { Switching } from "./switching.js";
import type { Ticker } from "./ticker.js";

const [FIRST_BACK_OFF_MS, LONGEST_BACK_OFF_MS] = [25, 2000];
/** Before the first burst, the engine gives up after radio.waitS, but not before so many tries. */
const LEAST_TRIES = 3;
/** How long after the quickest receiver another is still waited for, unless it was late the last time too. */
const GRACE_S = 0.25;

interface EngineParts extends Devices {
  readonly waveform: Waveform;
  readonly ticker: Ticker;
  /** For a stepped bench that hops. */
  readonly aim: Aim;
  /** Called before a burst is begun again. */
  onRepeat?(): void;
}

export interface MeasureOptions {
  /** Ends the burst early: `measure` rejects with its reason, and nothing more is transmitted. */
  readonly signal?: AbortSignal;
  readonly keepSamples?: boolean;
  /** Takes the burst of a receiver that is slower than the others. Without it, `measure` waits for that burst. */
  onLate?(burst: Burst): void;
}

/** What one receiver gets under one pattern on each panel. */
export interface Reading {
  /** Its name, where the testbed names its receivers. */
  readonly receiver?: string;
  readonly carrierHz: number;
  /** On each subcarrier, [N] complex as (re, im) pairs. A radio gives each reading a phase and a delay of its own. */
  readonly channel: Float32Array;
  /** The channel's mean power. Only differences mean anything: the scale is the sounder's. */
  readonly powerDb: number;
  readonly quality?: BurstQuality;
}

/** One try at one burst. */
interface Attempt extends FrameRequest {
  readonly codebooks: readonly Codebook[];
  readonly tries: number;
  /** Slow receivers are waited for too. */
  readonly patient: boolean;
}

/** Measures bursts with the boards and a sounder, and keeps on through their faults. */
export class BurstEngine {
  /** That of the last burst, or before the first that of the testbed's profiles. */
  plan: BurstPlan;
  readonly switching: Switching;
  private readonly hopper?: Hopper;
  private readonly jobs = new Exclusive();
  /** The receivers that were not waited for to the end, the last time. */
  private late = new Set<number>();
  private tunedHz?: number;
  private delivered = false;
  private inLongFrame = false;
  /** A fault of rislab's own that struck after its burst was handed over. */
  private crash?: Error;

  /** Throws an InputError if the testbed's burst cannot fit. Nothing is touched until `open`. */
  constructor(private readonly parts: EngineParts) {
    const { testbed, waveform, monitor } = parts;
    this.switching = new Switching(testbed, waveform, parts);
    this.hopper = testbed.ofdm.hopsHz && new Hopper(testbed.ofdm.hopsHz, monitor);
    this.plan = this.switching.planFor(testbed.profiles.count);
  }

  /** Opens the boards, then the sounder. After a rejection, `close` must still be called. */
  open(signal?: AbortSignal): Promise<void> {
    const { testbed, monitor, panels, sounder, radio, ticker } = this.parts;
    return this.jobs.run(signal, async (stop) => {
      ticker.start();
      monitor.set("sync", "waiting", "No burst has been sent yet.");
      await panels.open();
      this.plan = this.switching.planFor(testbed.profiles.count);
      stop.throwIfAborted();
      await sounder.open(stop);
      if (!radio) monitor.set("radio", "ok", `Measuring with ${sounder.name}.`);
    });
  }

  /** One burst from each receiver that heard it. */
  measure(codebooks: readonly Codebook[], { signal, keepSamples, onLate }: MeasureOptions = {}): Promise<Burst[]> {
    const { testbed, panels } = this.parts;
    return this.persist(signal, async (stop, tries) => {
      checkCodebooks(testbed, codebooks, panels.reflections);
      const shown = codebooks.map((each, panel) => (panels.slots[panel].present ? each : constantCodebook(each)));
      const outcomes = await this.attempt({ codebooks: shown, tries, patient: !onLate, signal: stop, keepSamples });
      await firstOf(outcomes);
      const known = onLate ? await this.promptly(outcomes, stop) : await Promise.all(outcomes);
      const bursts = known.flatMap((outcome, receiver) => this.accept(outcome, receiver) ?? []);
      for (const [receiver, pending] of outcomes.entries()) {
        if (known[receiver]) continue;
        pending
          .then((outcome) => this.accept(outcome, receiver))
          .then((burst) => burst && !this.jobs.closed && onLate?.(burst))
          .catch((error) => (this.crash = error));
      }
      this.switching.afterBurst();
      this.succeed(this.plan.description, bursts);
      return bursts;
    });
  }

  /** Puts one pattern on each panel, and leaves it there. */
  hold(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<void> {
    return this.persist(signal, () => this.show(patterns));
  }

  /** Holds the patterns and measures once, on the hop nearest the middle. */
  read(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<Reading[]> {
    const { testbed, radio } = this.parts;
    return this.persist(signal, async (stop, tries) => {
      const carrierHz = this.hopper?.anchorHz(Math.ceil(tries / LEAST_TRIES)) ?? testbed.ofdm.carrierHz;
      await this.show(patterns);
      // Each tuning gives another gain, and readings are compared with each other.
      if (carrierHz !== this.tunedHz) await this.tune(carrierHz, stop);
      const request = { carrierHz, column: 0, columns: 1, signal: stop, dispensable: this.delivered };
      const outcomes = await soundColumn(this.parts, request).catch((error) => {
        if (!(error instanceof Fault && error.kind === "pilots-lost" && tries > LEAST_TRIES)) throw error;
        throw new RislabError("NOTHING_HEARD", `Nothing is heard under this pattern. ${error.problem}`, error.remedy);
      });
      await firstOf(outcomes);
      const gain = 10 ** ((radio?.sentGainDb ?? 0) / 20);
      const readings = (await this.promptly(outcomes, stop)).flatMap((sounding, index) => {
        if (!succeeded(sounding)) return [];
        const channel = sounding.y.map((value) => value / gain);
        const powerDb = 10 * Math.log10(energyOf(channel) / testbed.ofdm.subcarriers);
        return [{ receiver: testbed.receivers?.[index].name, carrierHz, channel, powerDb, quality: sounding.quality }];
      });
      this.succeed("Holding a pattern.", readings);
      return readings;
    });
  }

  /** Ends any burst, and leaves the radio silent and the ports closed. */
  async close(): Promise<void> {
    const { panels, sounder, radio, monitor, ticker } = this.parts;
    const idle = this.jobs.close();
    // A board that answers gets to stop its sequencer. One that does not is cut off, and so is an instrument.
    await Promise.race([idle, setTimeout(500, undefined, { ref: false })]);
    await Promise.all([panels.close(), radio || sounder.close()]);
    await idle;
    await Promise.all([panels.close(), sounder.close()]);
    ticker.stop();
    monitor.closed();
  }

  /**
   * A spoiled job is counted and done again, and a lost device is reopened, for as long as it takes. Only a bench on
   * which nothing has ever worked is given up, after `radio.waitS`.
   */
  private persist<Result>(signal: AbortSignal | undefined, job: (stop: AbortSignal, tries: number) => Promise<Result>) {
    const { testbed, monitor, panels, ticker } = this.parts;
    return this.jobs.run(signal, async (stop) => {
      let giveUpAtS: number | undefined;
      for (let tries = 1; ; tries++) {
        if (this.crash) throw this.crash;
        this.inLongFrame = false;
        try {
          await panels.ready();
          return await job(stop, tries);
        } catch (fault) {
          stop.throwIfAborted();
          if (!(fault instanceof Fault)) throw fault;
          monitor.report(fault);
          this.tunedHz = undefined;
          // A per-symbol bench that is on its way to stepping needs neither patience nor a rest.
          const fallingBack = this.switching.afterFault(fault, this.inLongFrame);
          if (fallingBack) giveUpAtS = undefined;
          giveUpAtS ??= ticker.nowS + testbed.radio.waitS;
          if (!this.delivered && tries >= LEAST_TRIES && ticker.nowS >= giveUpAtS) throw fault;
          const backOffMs = Math.min(LONGEST_BACK_OFF_MS, FIRST_BACK_OFF_MS * 2 ** (tries - 2));
          if (tries > 1 && !fallingBack) await setTimeout(backOffMs, undefined, { signal: stop });
          this.parts.onRepeat?.();
        }
      }
    });
  }

  private succeed(words: string, measured: readonly { readonly quality?: BurstQuality }[]): void {
    const { monitor, sounder, radio } = this.parts;
    this.delivered = true;
    monitor.set("sync", "ok", words);
    if (radio) radio.level.afterBurst(Math.max(...measured.map(({ quality }) => quality?.peakDbfs ?? 0)));
    else monitor.set("radio", "ok", `Measuring with ${sounder.name}.`);
  }

  private async show(patterns: readonly Uint8Array[]): Promise<void> {
    const { testbed, panels } = this.parts;
    checkPatterns(testbed, patterns, panels.reflections);
    await panels.show(patterns);
  }

  private async tune(carrierHz: number, signal: AbortSignal): Promise<void> {
    if (!this.hopper) return;
    this.tunedHz = undefined;
    await this.parts.sounder.tune?.(carrierHz, signal).catch((error) => {
      throw faultOf(error, "instrument-failed", "radio");
    });
    this.tunedHz = carrierHz;
  }

  /** The outcomes that come with the first, or just after it. */
  private async promptly<Value>(outcomes: Outcomes<Value>, signal: AbortSignal) {
    const awaited = outcomes.filter((_, receiver) => !this.late.has(receiver));
    await this.parts.ticker.allow(GRACE_S, Promise.all(awaited), signal);
    const { nowS } = this.parts.ticker;
    const known = await soFar(outcomes);
    this.late = new Set(known.flatMap((outcome, receiver) => (outcome ? [] : [receiver])));
    for (const receiver of this.late) {
      outcomes[receiver].then((outcome) => {
        if (succeeded(outcome) && this.parts.ticker.nowS - nowS < GRACE_S / 2) this.late.delete(receiver);
      });
    }
    return known;
  }

  /** Tells the monitor what became of one receiver's burst. */
  private accept(outcome: Outcome<Burst> | undefined, receiver: number): Burst | undefined {
    const { testbed, monitor } = this.parts;
    if (succeeded(outcome)) {
      monitor.forget("sync", testbed.receivers?.[receiver].name);
      return outcome;
    }
    if (outcome instanceof Fault) monitor.report(outcome);
    else if (outcome) throw outcome;
    return undefined;
  }

  private async attempt(attempt: Attempt): Promise<Outcomes<Burst>> {
    const { testbed, panels, clock, radio, aim } = this.parts;
    const { codebooks, signal } = attempt;
    const { hopper, switching } = this;
    const { count } = codebooks[0].profiles;
    this.plan = switching.planFor(count);
    if (radio && switching.stepsDue(count)) {
      await this.prepare(hopper?.anchorHz(attempt.tries) ?? testbed.ofdm.carrierHz, attempt);
      this.inLongFrame = true;
      await switching.measureSteps(radio, codebooks, { signal });
      this.plan = switching.planFor(count);
    }
    const { sync } = this.plan;
    let last = codebooks;
    const measure = (carrierHz: number, shown: readonly Codebook[], dispensable = false) => {
      last = shown;
      return this.measureSegment(carrierHz, { ...attempt, codebooks: shown, dispensable });
    };
    const awaitReceivers = (outcomes: Outcomes<MeasuredSegment>) =>
      attempt.patient ? Promise.all(outcomes) : this.promptly(outcomes, signal);
    const measured = hopper
      ? await hopper.measure({ codebooks, aim: sync === "confirmed" ? aim : undefined, measure, awaitReceivers })
      : (await measure(testbed.ofdm.carrierHz, codebooks)).map(async (pending) => {
          const segment = await pending;
          return succeeded(segment) ? [segment] : segment;
        });
    // A board that restarted under a frame shows it at the next command, so the last frame needs one too.
    if (sync === "confirmed") await panels.show(patternsOf(last, last[0].profiles.count - 1));
    return measured.map(async (pending, index) => {
      const segments = await pending;
      const receiver = testbed.receivers?.[index].name;
      return succeeded(segments)
        ? { ...burstOf(segments, clock.epochS), sync, ...(receiver && { receiver }) }
        : segments;
    });
  }

  private async measureSegment(carrierHz: number, attempt: Attempt): Promise<Outcomes<MeasuredSegment>> {
    const { radio } = this.parts;
    const { plan } = this;
    const { codebooks, signal, keepSamples, dispensable } = attempt;
    this.inLongFrame = false;
    const prepared = this.prepare(carrierHz, attempt);
    if (this.needsProbe()) await prepared;
    const request = { carrierHz, codebooks, signal, keepSamples, dispensable, prepared };
    if (plan.sync === "confirmed" || !radio) return measureStepped(this.parts, request);
    prepared.then(
      () => (this.inLongFrame = true),
      () => undefined,
    );
    return measureSequenced(this.parts, radio, plan, request);
  }

  /** A frame left in the radio's queue would pull the trigger too soon. A probe that comes back has pushed it out. */
  private needsProbe(): boolean {
    const { radio } = this.parts;
    return radio !== undefined && (!radio.heard || (this.plan.sync !== "confirmed" && !radio.flushed));
  }

  private async prepare(carrierHz: number, { codebooks, tries, signal, dispensable }: Attempt): Promise<void> {
    const { testbed, panels, radio } = this.parts;
    const probing = this.needsProbe();
    await this.tune(carrierHz, signal);
    if (!probing) return;
    // With a shared clock the panels may be the only path, and then some profiles reflect next to nothing.
    if (testbed.clock.biasS !== undefined)
      await panels.show(patternsOf(codebooks, tries % codebooks[0].profiles.count));
    await radio?.probe({ signal, dispensable });
  }
}
