import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Health, Log } from "../acquire/health.js";
import type { MeasureOptions } from "../bench/open.js";
import type { Feed } from "../feed/index.js";
import type { CaptureHeader } from "../files/capture/index.js";
import type { Burst, Truth } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import { RislabError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { MOST_SPOILED_IN_A_ROW, withSpoiled } from "./faults.js";
import { type Job, type Loss, Pipeline, type PipelineOptions, type Result } from "./pipeline.js";
import type { Planner } from "./planner.js";
import { publishResult } from "./publish.js";
import { Rechecker } from "./rechecker.js";
import { Recorder } from "./recorder.js";
import { Steering } from "./steering.js";

/** A paced simulation rests at least this many times as long as it worked. */
const REST_FACTOR = 1.5;

/** What the daemon needs of a bench. */
export interface LiveBench {
  readonly health: Health;
  measure(codebooks: readonly Codebook[], options: MeasureOptions): Promise<Burst[]>;
  readonly sim?: {
    readonly testbed: Testbed;
    truthAt(timeS: number, receiver?: string): Truth;
    peopleAt?(timeS: number): readonly Vec3[];
  };
}

export interface DaemonOptions {
  /** With the calibration applied. */
  readonly testbed: Testbed;
  readonly bench: LiveBench;
  readonly planner: Planner;
  /** The user's own, one for each panel, in place of the testbed's and of adaptive beams. */
  readonly codebooks?: readonly Codebook[];
  readonly estimator: PipelineOptions<Job>["estimator"] & { readonly threads: number };
  readonly feed: Pick<Feed, "publish" | "diagnose" | "wantsDiagnostics">;
  readonly log: Log;
  readonly header: CaptureHeader;
  /** Whether recordings hold the raw samples too. */
  readonly samples?: boolean;
  /** Where a recheck expects the receiver, unless it is told. */
  readonly reference?: Vec3;
  readonly onResult: (result: Result, number: number) => void;
}

interface RunOptions {
  /** Ends the run once some receiver has had so many bursts published, those of its earlier runs included. */
  readonly bursts?: number;
  /**
   * - "free": each burst follows the last at once, and the oldest are dropped behind a slow estimator.
   * - "lossless": the bench waits for the estimator, as it always does while recording or steering.
   * - "watchable": as "free", but a simulated bench runs no faster than its own clock and leaves the processor idle.
   */
  readonly pace: "free" | "lossless" | "watchable";
  readonly signal?: AbortSignal;
  /** Waits for `start`, or for a script. */
  readonly paused?: boolean;
  /** Resolves when `onResult` can take more. The bench waits for it, so that a slow reader costs no memory. */
  readonly room?: () => Promise<void>;
}

/** Takes bursts from a bench, sends them down the pipeline, and reports the bench's health on the feed. */
export class Daemon {
  readonly recorder: Recorder;
  private readonly pipeline: Pipeline;
  private readonly rechecker: Rechecker;
  private readonly steering?: Steering;
  private readonly events = new EventEmitter();
  /** Aborted while the bench is stopped. */
  private shift = new AbortController();
  /** Of the script or the beam that has taken the bench from the loop. */
  private errand?: { readonly ending: AbortController; readonly transmitting: boolean };
  private wide?: readonly Codebook[];
  private spoiledInARow = 0;
  /** Why each receiver's last burst was spoiled, if it was. */
  private readonly spoiledBy = new Map<string | undefined, string>();
  private lastTimeS?: number;
  private lastHealth = "";

  constructor(private readonly options: DaemonOptions) {
    const { testbed, estimator, feed, planner } = options;
    this.recorder = new Recorder(options.header, () => this.health.faults);
    this.rechecker = new Rechecker(testbed, options.reference);
    this.pipeline = new Pipeline({
      testbed,
      estimator,
      lanes: estimator.threads,
      wantsDiagnostics: () => feed.wantsDiagnostics,
      save: (result) => this.recorder.save(result),
      publish: (result) => this.publish(result),
      onLoss: (loss) => this.noteLoss(loss),
    });
    this.wide = options.codebooks;
    if (testbed.profiles.adaptive && !options.codebooks) {
      this.steering = new Steering(testbed, planner, (receiver) => this.pipeline.trackerOf(receiver));
    }
  }

  get counts(): Readonly<Pipeline["counts"]> {
    return this.pipeline.counts;
  }

  /** Whether the daemon's own loop takes bursts. */
  get locating(): boolean {
    return !this.shift.signal.aborted;
  }

  get health(): Health {
    const { health } = this.options.bench;
    const [detail] = this.spoiledBy.values();
    return {
      ...health,
      ...(detail && health.sync.state === "ok" && { sync: { state: "fault", detail } }),
      faults: withSpoiled(health.faults, this.counts.spoiled),
    };
  }

  /** Resolves when the bursts are done or the signal has fired, and every burst taken has been published. */
  async run({ bursts = Number.POSITIVE_INFINITY, pace, signal, room, paused }: RunOptions): Promise<void> {
    const { pipeline } = this;
    const stop = (): void => {
      this.stop();
      this.events.emit("wake");
    };
    signal?.addEventListener("abort", stop);
    try {
      if (paused) this.stop();
      else this.start();
      this.wide ??= await this.options.planner.codebooks();
      for (;;) {
        await room?.();
        await pipeline.until(() => this.mayAcquire(bursts, pace === "lossless"));
        if (signal?.aborted || pipeline.most("published") >= bursts) break;
        if (Number.isFinite(bursts)) this.refuseEndlessRepeats();
        if (!this.locating) await once(this.events, "wake");
        else await this.takeBurst(this.wide, pace);
      }
    } finally {
      signal?.removeEventListener("abort", stop);
      this.stop();
      // Also when the bench has failed: the bursts that it gave before are still saved and published.
      await pipeline.drain();
    }
  }

  /** Ends the burst that is on the air, and sends no more until `start`. */
  stop(): void {
    this.shift.abort();
    this.endErrand();
    this.rechecker.cancel();
    this.publishHealth();
  }

  /**
   * Stops the loop, for somebody else to use the bench.
   *
   * @returns fires when their turn ends: at `stop`, `start` or the next `takeOver`
   */
  takeOver({ transmitting }: { readonly transmitting: boolean }): AbortSignal {
    this.stop();
    this.errand = { ending: new AbortController(), transmitting };
    this.publishHealth();
    return this.errand.ending.signal;
  }

  /** One burst for whoever has taken over. It is tracked, saved and published like any other, and never repeated. */
  async measure(
    codebooks: readonly Codebook[] | undefined,
    signal: AbortSignal,
  ): Promise<{ result: Result; number: number }[]> {
    const { bench, planner, samples } = this.options;
    this.wide ??= await planner.codebooks();
    try {
      const bursts = await bench.measure(codebooks ?? this.wide, {
        signal,
        keepSamples: samples && !!this.recorder.state,
      });
      const jobs = await Promise.all(
        bursts.map((burst) => this.withBound({ ...this.jobOf(burst), keepSpoiled: true })),
      );
      const outcomes = await Promise.all(jobs.map((job) => this.pipeline.submit(job)));
      return outcomes.filter((outcome) => outcome.kind === "published");
    } finally {
      // The loop ends the run if the bursts are done, or the disk is full.
      this.events.emit("wake");
    }
  }

  trackedPosition(receiver?: string): Vec3 | undefined {
    return this.pipeline.trackerOf(receiver).forecast(0)?.position;
  }

  start(): void {
    this.endErrand();
    if (!this.locating) this.shift = new AbortController();
    this.publishHealth();
    this.events.emit("wake");
  }

  /** Judges the next few fixes against a reference position, and warns if the panel has been bumped. */
  async recheck(position?: Vec3, receiver?: string): ReturnType<Rechecker["ask"]> {
    const asked = this.rechecker.ask(position, receiver, this.pipeline.most("pending") + 1);
    if (!this.locating) this.rechecker.cancel();
    const verdict = await asked;
    this.options.log[verdict.status === "steady" ? "info" : "warn"](verdict.message);
    return verdict;
  }

  /** Sends the health if it has changed. */
  publishHealth(): void {
    const running = this.locating || !!this.errand?.transmitting;
    const health = { running, ...this.health, dropped: this.counts.dropped, recording: this.recorder.state };
    const text = JSON.stringify(health);
    if (text !== this.lastHealth) this.options.feed.publish({ type: "health", ...health });
    this.lastHealth = text;
  }

  private endErrand(): void {
    this.errand?.ending.abort(new RislabError("STOPPED", "The bench was stopped or taken over.", "Ask for it again."));
    this.errand = undefined;
  }

  /** No more bursts are under way than are still wanted, and steering needs the last fix before it aims. */
  private mayAcquire(bursts: number, lossless: boolean): boolean {
    const pending = this.pipeline.most("pending");
    if (pending === 0) return true;
    if (this.steering || this.pipeline.most("published") + pending >= bursts) return false;
    return !(lossless || this.recorder.state) || this.pipeline.pending <= this.options.estimator.threads;
  }

  private refuseEndlessRepeats(): void {
    if (this.spoiledInARow < MOST_SPOILED_IN_A_ROW) return;
    const problem = `${this.spoiledInARow} bursts in a row were spoiled. ${[...this.spoiledBy.values()][0]}`;
    throw new RislabError("ALWAYS_SPOILED", problem, 'Run "rislab doctor".');
  }

  private async takeBurst(wide: readonly Codebook[], pace: RunOptions["pace"]): Promise<void> {
    const { bench, samples } = this.options;
    const { signal } = this.shift;
    const startedMs = performance.now();
    try {
      const codebooks = (await this.steering?.beams()) ?? wide;
      const submitLate = (burst: Burst): void => {
        if (!signal.aborted) this.pipeline.submit(this.jobOf(burst));
      };
      const keepSamples = samples && !!this.recorder.state;
      const bursts = await bench.measure(codebooks, {
        signal,
        keepSamples,
        onLate: pace === "lossless" ? undefined : submitLate,
      });
      for (const burst of bursts) this.pipeline.submit(await this.withBound(this.jobOf(burst)));
      const [{ timeS }] = bursts;
      const stepMs = 1000 * (timeS - (this.lastTimeS ?? timeS));
      this.lastTimeS = timeS;
      const workedMs = performance.now() - startedMs;
      if (pace === "watchable") await sleep(restMs(workedMs, stepMs), undefined, { signal });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  private jobOf(burst: Burst): Job {
    const { sim } = this.options.bench;
    const people = sim?.peopleAt?.(burst.timeS);
    return { burst, truth: sim?.truthAt(burst.timeS, burst.receiver), people: people?.length ? people : undefined };
  }

  private async withBound(job: Job): Promise<Job> {
    const { bench, planner } = this.options;
    if (!bench.sim || !job.truth) return job;
    return { ...job, pebM: await planner.pebM(bench.sim.testbed, job.burst, job.truth.position) };
  }

  private publish(result: Result): void {
    const number = this.counts.published - 1;
    const { receiver, timeS } = result.burst;
    this.spoiledInARow = 0;
    this.spoiledBy.delete(receiver);
    this.steering?.observe(receiver, timeS, result.track);
    publishResult(this.options.feed, result, number);
    this.options.onResult(result, number);
    this.rechecker.observe(result.fix, receiver);
    this.publishHealth();
  }

  private noteLoss(outcome: Loss): void {
    const { log } = this.options;
    const { dropped } = this.counts;
    if (outcome.kind === "spoiled") {
      const { receiver, reason } = outcome;
      if (!this.spoiledBy.has(receiver)) log.warn(`A burst${receiver ? ` of ${receiver}` : ""} is repeated. ${reason}`);
      this.spoiledInARow++;
      this.spoiledBy.set(receiver, reason);
      this.steering?.widen(receiver);
    }
    // The first, the tenth, the hundredth and so on.
    if (outcome.kind === "dropped" && Number.isInteger(Math.log10(dropped))) {
      log.warn(`The estimator is slower than the bursts, so the oldest are dropped: ${dropped} so far.`);
    }
    this.publishHealth();
  }
}

/** Time spent waiting out a fault is no work, and a long gap in simulated time is not worth watching. */
const restMs = (workedMs: number, stepMs: number): number =>
  Math.min(2000, Math.max(stepMs - workedMs, REST_FACTOR * workedMs));
