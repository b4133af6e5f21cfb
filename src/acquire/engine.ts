import { setTimeout } from "node:timers/promises";
import type { Burst } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import { InputError, RislabError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";
import { Demodulator } from "../ofdm/demodulator.js";
import { steppedHeader } from "../ofdm/frame.js";
import type { FrameHeader } from "../ofdm/header.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";
import type { Clock, Radio, RisBoard } from "./devices.js";
import { Fault, type HealthMonitor } from "./health.js";
import { Level } from "./level.js";
import { measureSequenced, measureStepped, patternOf } from "./measure.js";
import { type BurstPlan, planBurst } from "./plan.js";
import { type RadioReport, Receiver } from "./receiver.js";
import { type Echo, Sounder } from "./sounder.js";

const [FIRST_BACK_OFF_MS, LONGEST_BACK_OFF_MS] = [25, 2000];
/** Before the first burst, the engine gives up after radio.waitS, but not before so many tries. */
const LEAST_TRIES = 3;
/** With radio.switching "auto", the trigger line is given up after so many bursts in a row without a trigger. */
const TRIGGER_TRIES = 2;

interface EngineParts {
  readonly testbed: Testbed;
  readonly board: RisBoard;
  readonly radio: Radio;
  readonly clock: Clock;
  readonly monitor: HealthMonitor;
  /** Any whole number. On hardware it must differ from run to run: the radio may still hold an earlier run's frame. */
  readonly firstSerial: number;
  /** Called before a burst is begun again. */
  onRepeat?(): void;
}

export interface AcquireOptions {
  /** Ends the burst early: `acquire` rejects with its reason, and nothing more is transmitted. */
  readonly signal?: AbortSignal;
  readonly keepSamples?: boolean;
}

/** Measures bursts with a board and a radio, and keeps on through their faults. */
export class BurstEngine {
  /** The board's own account of itself. */
  identity = "";
  /** That of the last burst, or before the first that of the testbed's profiles. */
  plan: BurstPlan;
  readonly level: Level;
  /** The pilots' level in the last burst. */
  sentGainDb = 0;
  private readonly demodulator: Demodulator;
  private readonly receiver: Receiver;
  private readonly sounder: Sounder;
  private readonly closing = new AbortController();
  private switching: Testbed["radio"]["switching"];
  private boardOpen = false;
  private delivered = false;
  private missedTriggers = 0;
  /** Settles when the devices are free. An aborted job may still be waiting for the board. */
  private idle: Promise<unknown> = Promise.resolve();

  /** Throws an InputError if the testbed's burst cannot fit. Nothing is touched until `open`. */
  constructor(private readonly parts: EngineParts) {
    const { testbed, radio, clock, monitor } = parts;
    const waveform = new Waveform(numerologyOf(testbed.ofdm, testbed.radio.sampleRateHz));
    this.demodulator = new Demodulator(waveform);
    this.level = new Level(waveform.peak);
    this.receiver = new Receiver(radio, clock, monitor, waveform.sampleRateHz);
    this.sounder = new Sounder({ ...parts, demodulator: this.demodulator, receiver: this.receiver });
    this.switching = testbed.radio.switching;
    this.plan = this.planFor(testbed.profiles.count);
  }

  get radioReport(): RadioReport {
    return this.receiver.report;
  }

  /** Opens the board and waits for the radio's samples. After a rejection, `close` must still be called. */
  open(signal?: AbortSignal): Promise<void> {
    const { testbed, monitor, board } = this.parts;
    return this.exclusively(signal, async (stop) => {
      monitor.set("board", "waiting", `Opening the ${board.name}.`);
      monitor.set("sync", "waiting", "No burst has been sent yet.");
      await this.openBoard();
      this.plan = this.planFor(testbed.profiles.count);
      stop.throwIfAborted();
      await this.receiver.open(testbed.radio.waitS, stop);
    });
  }

  /**
   * One burst. A spoiled one is counted and measured again, and a lost device is reopened, for as long as it takes.
   * Only a bench that has never given a burst is given up, after `radio.waitS`.
   */
  acquire(codebook: Codebook, { signal, keepSamples }: AcquireOptions = {}): Promise<Burst> {
    const { testbed, monitor } = this.parts;
    return this.exclusively(signal, async (stop) => {
      let giveUpAtS: number | undefined;
      for (let tries = 1; ; tries++) {
        try {
          const burst = await this.attempt(codebook, tries, stop, keepSamples);
          monitor.set("sync", "ok", this.plan.description);
          this.delivered = true;
          this.missedTriggers = 0;
          this.level.afterBurst(burst.quality?.peakDbfs ?? 0);
          return burst;
        } catch (error) {
          stop.throwIfAborted();
          const fault = faultOf(error);
          monitor.report(fault);
          giveUpAtS ??= this.receiver.ticksS + testbed.radio.waitS;
          if (!this.delivered && tries >= LEAST_TRIES && this.receiver.ticksS >= giveUpAtS) throw fault;
          await this.mend(fault);
          const backOffMs = Math.min(LONGEST_BACK_OFF_MS, FIRST_BACK_OFF_MS * 2 ** (tries - 2));
          if (tries > 1) await setTimeout(backOffMs, undefined, { signal: stop });
          this.parts.onRepeat?.();
        }
      }
    });
  }

  /** Ends any burst, and leaves the radio silent and the ports closed. */
  async close(): Promise<void> {
    const { board, monitor } = this.parts;
    this.closing.abort(new RislabError("BENCH_CLOSED", "The bench is closed.", "Open it again."));
    // A board that answers gets to stop its sequencer. One that does not is cut off.
    await Promise.race([this.idle, setTimeout(500, undefined, { ref: false })]);
    await board.close();
    await this.idle;
    await board.close();
    await this.receiver.close();
    monitor.closed();
  }

  /** Runs one job at a time. The result rejects as soon as `signal` fires or the engine closes. */
  private exclusively<Result>(signal: AbortSignal | undefined, job: (stop: AbortSignal) => Promise<Result>) {
    const stop = new AbortController();
    const sources = [this.closing.signal, ...(signal ? [signal] : [])];
    return new Promise<Result>((resolve, reject) => {
      const abort = (): void => {
        stop.abort(sources.find((source) => source.aborted)?.reason);
        reject(stop.signal.reason);
      };
      if (sources.some((source) => source.aborted)) return abort();
      for (const source of sources) source.addEventListener("abort", abort);
      this.idle = this.idle
        .then(() => {
          stop.signal.throwIfAborted();
          return job(stop.signal);
        })
        .then(resolve, reject)
        .then(() => {
          for (const source of sources) source.removeEventListener("abort", abort);
        });
    });
  }

  private planFor(count: number): BurstPlan {
    return planBurst(this.parts.testbed, this.demodulator.waveform, this.parts.board, count, this.switching);
  }

  private async openBoard(): Promise<void> {
    const { board, monitor } = this.parts;
    this.identity = await board.open();
    this.boardOpen = true;
    monitor.set("board", "ok", `${board.name}: ${this.identity}.`);
  }

  private async attempt(codebook: Codebook, tries: number, signal: AbortSignal, keepSamples?: boolean): Promise<Burst> {
    const { parts, demodulator, sounder, level } = this;
    const { board, testbed } = parts;
    if (!this.boardOpen) await this.openBoard();
    const plan = this.planFor(codebook.profiles.count);
    this.plan = plan;
    const { gain } = level;
    this.sentGainDb = level.gainDb;
    const sound = async (header: FrameHeader): Promise<Echo> => {
      const echo = await sounder.sound(header, { signal, gain, keepSamples });
      level.check(echo.peak);
      return echo;
    };
    const sharedClock = testbed.clock.biasS !== undefined;
    // A frame left in the radio's queue would pull the trigger too soon. A probe that comes back has pushed it out.
    if (!sounder.heard || (plan.sync === "triggered" && !sounder.flushed)) {
      // With a shared clock the panel may be the only path, and then some profiles reflect next to nothing.
      if (sharedClock) await board.setPattern(patternOf(codebook, tries % codebook.profiles.count));
      await sound(steppedHeader(demodulator.waveform, { serial: 0, columns: 1, column: 0, symbols: 1 }));
    }
    const attempt = { ...parts, plan, codebook, demodulator, sharedClock, signal, sound };
    const { sequencer } = board;
    return plan.sync !== "confirmed" && sequencer ? measureSequenced(attempt, sequencer) : measureStepped(attempt);
  }

  private async mend({ kind, part }: Fault): Promise<void> {
    const { board, radio, monitor } = this.parts;
    if (part === "board") {
      this.boardOpen = false;
      await board.close();
    }
    if (kind === "radio-silent") radio.reconnect();
    if (kind === "no-trigger" && this.switching === "auto" && ++this.missedTriggers >= TRIGGER_TRIES) {
      this.switching = board.sequencer?.canRunFree === false ? "stepped" : "free";
      monitor.set("sync", "fault", `No trigger reaches the ${board.name}, so from now on it runs ${this.switching}.`);
    }
  }
}

/** Throws what no repeat can mend: bad input, and faults of rislab's own. */
function faultOf(error: unknown): Fault {
  if (error instanceof Fault) return error;
  if (!(error instanceof RislabError) || error instanceof InputError) throw error;
  const kind = error.code === "BOARD_RESET" ? "board-reset" : "board-lost";
  return new Fault(kind, "board", error.problem, error.remedy, error.code);
}
