import { EventEmitter, once } from "node:events";
import { BumpWatch } from "../estimate/track/bump-watch.js";
import { type Track, Tracker } from "../estimate/track/index.js";
import type { Burst, Truth } from "../model/burst.js";
import type { Vec3 } from "../model/geometry.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import type { Estimate } from "../workers/protocol.js";

/** How many bursts of each receiver may wait for the estimator. */
const QUEUE_LENGTH = 4;

/** A burst to estimate. Any further fields, such as a campaign's labels, come back in its result. */
export interface Job {
  readonly burst: Burst;
  readonly truth?: Truth;
  /** The position error bound at the truth. */
  readonly pebM?: number;
  /** Where the simulated people stood. */
  readonly people?: readonly Vec3[];
  /** Forget every track first, as after a seek or at a new point. */
  readonly startsTrack?: boolean;
  /** Publish it as a no-fix if the panel missed a step, since it will not be measured again. */
  readonly keepSpoiled?: boolean;
}

export type Result<J extends Job = Job> = J & Estimate & { readonly track?: Track };

export type Loss =
  { readonly kind: "spoiled"; readonly reason: string; readonly receiver?: string } | { readonly kind: "dropped" };

/** What became of a job. Only a published one was saved. */
type Outcome<J extends Job = Job> =
  { readonly kind: "published"; readonly result: Result<J>; readonly number: number } | Loss;

export interface PipelineOptions<J extends Job> {
  readonly testbed: Testbed;
  /** An EstimatorPool. The caller closes it. */
  readonly estimator: {
    readonly setup: Setup;
    estimate(burst: Burst, options: { diagnostics?: boolean }): Promise<Estimate>;
  };
  /** How many bursts are estimated at once: the pool's threads. 1 if absent. */
  readonly lanes?: number;
  readonly wantsDiagnostics?: () => boolean;
  /** Awaited before `publish`, so that no fix is shown whose burst could still be lost. */
  readonly save?: (result: Result<J>) => unknown;
  readonly publish: (result: Result<J>) => void;
  readonly onLoss?: (loss: Loss) => void;
}

interface ReceiverState {
  readonly tracker: Tracker;
  /** Jobs whose outcome is still open. */
  pending: number;
  published: number;
  lastTimeS: number;
}

interface Waiting<J extends Job> {
  readonly job: J;
  settle(outcome: Outcome<J> | Promise<Outcome<J>>): void;
}

/**
 * Burst → estimator → watch for bumps → tracker → capture → feed and printer, for live, simulated and replayed bursts
 * alike. Results keep the order of their bursts, and each receiver has its own track and its own places in the queue.
 * After a failure, such as a full disk, nothing more is published and every method that waits rejects.
 */
export class Pipeline<J extends Job = Job> {
  readonly counts = { published: 0, spoiled: 0, dropped: 0 };
  private readonly receivers = new Map<string | undefined, ReceiverState>();
  private readonly queue: Waiting<J>[] = [];
  private readonly changes = new EventEmitter();
  private readonly watch: BumpWatch;
  private busy = 0;
  private last: Promise<unknown> = Promise.resolve();
  private failure?: { readonly error: unknown };

  constructor(private readonly options: PipelineOptions<J>) {
    this.watch = new BumpWatch(options.estimator.setup);
  }

  trackerOf(receiver?: string): Tracker {
    return this.stateOf(receiver).tracker;
  }

  resetTracks(): void {
    for (const { tracker } of this.receivers.values()) tracker.reset();
  }

  /** The most that any one receiver has of these. */
  most(jobs: "pending" | "published"): number {
    return Math.max(0, ...[...this.receivers.values()].map((state) => state[jobs]));
  }

  /** Jobs whose outcome is still open. */
  get pending(): number {
    return this.queue.length + this.busy;
  }

  /** Never waits: when the receiver's queue is full, its oldest burst is dropped and counted. The promise may be ignored. */
  submit(job: J): Promise<Outcome<J>> {
    const outcome = new Promise<Outcome<J>>((settle) => this.queue.push({ job, settle }));
    // A caller that ignores the promise learns of a failure from `room` or `drain`.
    outcome.catch(() => {});
    const queued = this.queue.filter((each) => each.job.burst.receiver === job.burst.receiver);
    if (queued.length <= QUEUE_LENGTH) this.stateOf(job.burst.receiver).pending++;
    else this.queue.splice(this.queue.indexOf(queued[0]), 1)[0].settle(this.lose({ kind: "dropped" }));
    this.startNext();
    return outcome;
  }

  /** Resolves when no burst is queued. Await it before each `submit`, and none is dropped. */
  room(): Promise<void> {
    return this.until(() => this.queue.length === 0);
  }

  /** Resolves when every job has its outcome. */
  drain(): Promise<void> {
    return this.until(() => this.pending === 0);
  }

  /** Resolves once `holds`, which is asked again after each outcome. */
  async until(holds: () => boolean): Promise<void> {
    while (!this.failure && !holds()) await once(this.changes, "outcome");
    if (this.failure) throw this.failure.error;
  }

  private stateOf(receiver?: string): ReceiverState {
    const state = this.receivers.get(receiver) ?? {
      tracker: new Tracker(this.options.testbed),
      pending: 0,
      published: 0,
      lastTimeS: Number.NEGATIVE_INFINITY,
    };
    this.receivers.set(receiver, state);
    return state;
  }

  private lose(loss: Loss): Loss {
    this.counts[loss.kind]++;
    this.options.onLoss?.(loss);
    return loss;
  }

  private startNext(): void {
    const { estimator, lanes = 1, wantsDiagnostics } = this.options;
    const next = this.busy < lanes ? this.queue.shift() : undefined;
    if (!next) return;
    this.busy++;
    const estimate = estimator.estimate(next.job.burst, { diagnostics: wantsDiagnostics?.() });
    const outcome = Promise.allSettled([estimate, this.last]).then(async () => {
      try {
        if (this.failure) throw this.failure.error;
        return await this.deliver(next.job, await estimate);
      } catch (error) {
        this.failure ??= { error };
        throw error;
      } finally {
        this.busy--;
        this.stateOf(next.job.burst.receiver).pending--;
        this.startNext();
        this.changes.emit("outcome");
      }
    });
    this.last = outcome;
    next.settle(outcome);
  }

  private async deliver(job: J, { paths, ...estimate }: Estimate): Promise<Outcome<J>> {
    const { receiver, timeS } = job.burst;
    const state = this.stateOf(receiver);
    if (job.startsTrack) this.resetTracks();
    // A replay has gone back, to before any bump that it has seen.
    if (timeS < state.lastTimeS) this.watch.reset();
    state.lastTimeS = timeS;
    const fix = this.watch.review(estimate.fix, paths, receiver);
    if (fix.status === "no-fix" && fix.code === "missed-step" && !job.keepSpoiled) {
      return this.lose({ kind: "spoiled", reason: fix.reason, receiver });
    }
    const result = { ...job, ...estimate, fix, track: state.tracker.update(fix, timeS) };
    await this.options.save?.(result);
    const number = this.counts.published++;
    state.published++;
    this.options.publish(result);
    return { kind: "published", result, number };
  }
}
