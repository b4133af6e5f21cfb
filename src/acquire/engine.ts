import { setTimeout } from "node:timers/promises";
import { energyOf } from "../dsp/complex.js";
import type { Burst, BurstQuality } from "../model/burst.js";
import { type Codebook, constantCodebook } from "../model/codebook.js";
import { RislabError } from "../model/errors.js";
import { checkCodebooks, checkPatterns } from "../model/own-codebook.js";
import { type AttemptParts, Attempts } from "./attempts.js";
import { Exclusive } from "./exclusive.js";
import { Fault } from "./health.js";
import { firstOf, type Outcome, succeeded } from "./outcomes.js";

const [FIRST_BACK_OFF_MS, LONGEST_BACK_OFF_MS] = [25, 2000];
/** Before the first burst, the engine gives up after radio.waitS, but not before so many tries. */
const LEAST_TRIES = 3;

interface EngineParts extends AttemptParts {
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

/** Measures bursts with the boards and a sounder, and keeps on through their faults. */
export class BurstEngine {
  readonly attempts: Attempts;
  private readonly jobs = new Exclusive();
  private delivered = false;
  /** A fault of rislab's own that struck after its burst was handed over. */
  private crash?: Error;

  /** Throws an InputError if the testbed's burst cannot fit. Nothing is touched until `open`. */
  constructor(private readonly parts: EngineParts) {
    this.attempts = new Attempts(parts);
  }

  /** Opens the boards, then the sounder. After a rejection, `close` must still be called. */
  open(signal?: AbortSignal): Promise<void> {
    const { testbed, monitor, panels, sounder, radio, ticker } = this.parts;
    return this.jobs.run(signal, async (stop) => {
      ticker.start();
      monitor.set("sync", "waiting", "No burst has been sent yet.");
      await panels.open();
      this.attempts.plan = this.attempts.switching.planFor(testbed.profiles.count);
      stop.throwIfAborted();
      await sounder.open(stop);
      if (!radio) monitor.set("radio", "ok", `Measuring with ${sounder.name}.`);
    });
  }

  /** One burst from each receiver that heard it. */
  measure(codebooks: readonly Codebook[], { signal, keepSamples, onLate }: MeasureOptions = {}): Promise<Burst[]> {
    const { testbed, panels } = this.parts;
    const { attempts } = this;
    return this.persist(signal, async (stop, tries) => {
      checkCodebooks(testbed, codebooks, panels.reflections);
      const shown = codebooks.map((each, panel) => (panels.slots[panel].present ? each : constantCodebook(each)));
      const outcomes = await attempts.burst({ codebooks: shown, tries, patient: !onLate, signal: stop, keepSamples });
      await firstOf(outcomes);
      const known = onLate ? await attempts.promptly(outcomes, stop) : await Promise.all(outcomes);
      const bursts = known.flatMap((outcome, receiver) => this.accept(outcome, receiver) ?? []);
      for (const [receiver, pending] of outcomes.entries()) {
        if (known[receiver]) continue;
        pending
          .then((outcome) => this.accept(outcome, receiver))
          .then((burst) => burst && !this.jobs.closed && onLate?.(burst))
          .catch((error) => (this.crash = error));
      }
      attempts.switching.afterBurst();
      this.succeed(attempts.plan.description, bursts);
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
      await this.show(patterns);
      const request = { signal: stop, dispensable: this.delivered };
      const { carrierHz, soundings } = await this.attempts.reading(tries, request).catch((error) => {
        if (!(error instanceof Fault && error.kind === "pilots-lost" && tries > LEAST_TRIES)) throw error;
        throw new RislabError("NOTHING_HEARD", `Nothing is heard under this pattern. ${error.problem}`, error.remedy);
      });
      const gain = 10 ** ((radio?.sentGainDb ?? 0) / 20);
      const readings = soundings.flatMap((sounding, index) => {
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
        try {
          await panels.ready();
          return await job(stop, tries);
        } catch (fault) {
          stop.throwIfAborted();
          if (!(fault instanceof Fault)) throw fault;
          monitor.report(fault);
          // A per-symbol bench that is on its way to stepping needs neither patience nor a rest.
          const fallingBack = this.attempts.afterFault(fault);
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

  private succeed(words: string, measured: readonly Pick<Burst, "receiver" | "quality">[]): void {
    const { monitor, sounder, radio } = this.parts;
    this.delivered = true;
    monitor.set("sync", "ok", words);
    const peakDbfs = Math.max(...measured.map(({ quality }) => quality?.peakDbfs ?? 0));
    if (radio)
      radio.level.afterBurst(
        peakDbfs,
        measured.map(({ receiver }) => receiver),
      );
    else monitor.set("radio", "ok", `Measuring with ${sounder.name}.`);
  }

  private async show(patterns: readonly Uint8Array[]): Promise<void> {
    const { testbed, panels } = this.parts;
    checkPatterns(testbed, patterns, panels.reflections);
    await panels.show(patterns);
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
}
