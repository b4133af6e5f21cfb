import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { packagePath } from "../files/package.js";
import type { SourceDescription } from "../files/source.js";
import type { Observation } from "../model/burst.js";
import { errorFrom, RislabError } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import { type AnySetup, OwnEstimator } from "./own.js";
import type { Path } from "./path-list.js";
import type { Answer, BurstTask, Estimate, Reply, Task } from "./protocol.js";

interface Thread {
  readonly worker: Worker;
  /** One for each task that it has not answered, oldest first. */
  readonly waiting: { resolve(answer: Answer): void; reject(error: unknown): void }[];
  /** Those of its last burst. */
  profiles: readonly Profiles[];
  /** Why it has stopped. */
  failure?: unknown;
}

export const THREAD_LIMITS = {
  /** Garbage is short-lived here, and a larger nursery would only raise the memory. */
  maxYoungGenerationSizeMb: 8,
  /** By default each thread reserves far more addresses for its compiled code, and `ulimit -v` counts them. */
  codeRangeSizeMb: 32,
};
const FRESH_VALUES = 2 ** 17;
const LAST_ANSWER_MS = 2000;

/**
 * Estimators in worker threads, started as the load needs them. A general pool would not do: each task must know its
 * thread, so that a codebook of megabytes crosses to it only once. A user's own estimator runs as one process instead.
 */
export class EstimatorPool {
  readonly threads: number;
  private readonly own?: OwnEstimator;
  private started: Thread[] = [];
  private spare: Float32Array[] = [];
  private copying: Promise<unknown> = Promise.resolve();

  /** @param signal says that the run is ending, so that an own estimator that hangs does not delay the last saves */
  constructor(
    readonly setup: AnySetup,
    { threads = availableParallelism(), signal }: { readonly threads?: number; readonly signal?: AbortSignal } = {},
  ) {
    const own = setup.own && new OwnEstimator(setup.testbed, setup.own);
    [this.own, this.threads] = [own, own ? 1 : threads];
    if (own) signal?.addEventListener("abort", () => setTimeout(() => own.close(), LAST_ANSWER_MS).unref());
  }

  /** The burst is copied, and must not change until the estimate is back. */
  async estimate(burst: Observation, { diagnostics }: { readonly diagnostics?: boolean } = {}): Promise<Estimate> {
    if (this.own) return { fix: await this.own.estimate(burst) };
    return (await this.ask(burst, diagnostics ? "diagnostics" : "fix")).estimates[0];
  }

  /** By our extractor, whichever the estimator. */
  async listPaths(burst: Observation): Promise<readonly Path[]> {
    return (await this.ask(burst, "paths")).paths ?? [];
  }

  /** A pool serves one source, with one of our estimators. */
  async estimateStored(source: SourceDescription, from: number, count: number): Promise<readonly Estimate[]> {
    return (await this.send(this.leastBusy(), { kind: "stored", source, from, count })).estimates;
  }

  /** Tasks that are still running reject. */
  async close(): Promise<void> {
    await Promise.all([this.copying, this.own?.close()]);
    await Promise.all(this.started.splice(0).map(({ worker }) => worker.terminate()));
  }

  private async ask(burst: Observation, wanted: BurstTask["wanted"]): Promise<Answer> {
    const lent: Float32Array[] = [];
    const dispatched = this.copying.then(async () => {
      const distinct = [...new Set(burst.segments.flatMap(({ profiles }) => profiles))];
      const segments = [];
      for (const { y, carrierHz, columnTimesS, profiles } of burst.segments) {
        const indices = profiles.map((each) => distinct.indexOf(each));
        segments.push({ y: await this.lend(y, lent), carrierHz, columnTimesS, profiles: indices });
      }
      const thread = this.leastBusy();
      const profiles = [];
      for (const each of distinct) {
        const kept = thread.profiles.indexOf(each);
        profiles.push(kept < 0 ? { ...each, values: await this.lend(each.values, lent) } : kept);
      }
      thread.profiles = distinct;
      return { reply: this.send(thread, { kind: "burst", profiles, segments, sync: burst.sync, wanted }) };
    });
    this.copying = dispatched.catch(() => {});
    const answer = await (await dispatched).reply;
    this.spare = [...lent, ...this.spare].slice(0, (this.threads + 1) * Math.max(2, lent.length));
    return answer;
  }

  /** A copy in shared memory. Megabytes of fresh pages would stall the event loop, so those come a few at a time. */
  private async lend(values: Float32Array, lent: Float32Array[]): Promise<Float32Array> {
    const found = this.spare.findIndex(({ length }) => length === values.length);
    const copy =
      found < 0 ? new Float32Array(new SharedArrayBuffer(values.byteLength)) : this.spare.splice(found, 1)[0];
    const slice = found < 0 ? FRESH_VALUES : values.length;
    for (let at = 0; at < values.length; at += slice) {
      if (at > 0) await setImmediate();
      copy.set(values.subarray(at, at + slice), at);
    }
    lent.push(copy);
    return copy;
  }

  private send(thread: Thread, task: Task): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (thread.failure) return reject(thread.failure);
      thread.waiting.push({ resolve, reject });
      thread.worker.ref();
      thread.worker.postMessage(task);
    });
  }

  private leastBusy(): Thread {
    const idle = this.started.find(({ waiting }) => waiting.length === 0);
    if (idle) return idle;
    if (this.started.length < this.threads) return this.start();
    return this.started.reduce((least, each) => (each.waiting.length < least.waiting.length ? each : least));
  }

  private start(): Thread {
    const worker = new Worker(packagePath("dist/src/workers/thread.js"), {
      workerData: this.setup,
      resourceLimits: THREAD_LIMITS,
      execArgv: [],
    });
    const thread: Thread = { worker, waiting: [], profiles: [] };
    const fail = (error: unknown): void => {
      thread.failure ??= error;
      this.started = this.started.filter((each) => each !== thread);
      for (const { reject } of thread.waiting.splice(0)) reject(error);
    };
    worker.on("message", (reply: Reply) => {
      const task = thread.waiting.shift();
      if (thread.waiting.length === 0) worker.unref();
      if ("estimates" in reply) task?.resolve(reply);
      else task?.reject(errorFrom(reply.failure));
    });
    worker.on("error", fail);
    worker.on("exit", () =>
      fail(new RislabError("POOL_CLOSED", "An estimator's thread stopped.", "Run the command again.")),
    );
    this.started.push(thread);
    return thread;
  }
}
