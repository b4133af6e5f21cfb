import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { packagePath } from "../files/package.js";
import type { SourceDescription } from "../files/source.js";
import type { Observation } from "../model/burst.js";
import { errorFrom, RislabError } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import type { Setup } from "../model/setup.js";
import type { Estimate, Reply, Task } from "./protocol.js";

interface Thread {
  readonly worker: Worker;
  /** One for each task that it has not answered, oldest first. */
  readonly waiting: { resolve(estimates: readonly Estimate[]): void; reject(error: unknown): void }[];
  profiles?: Profiles;
}

/** Garbage is short-lived here, and a larger nursery would only raise the memory. */
const NURSERY_MB = 8;
const FRESH_VALUES = 2 ** 17;

/**
 * Estimators in worker threads, started as the load needs them. A general pool would not do: each task must know its
 * thread, so that a codebook of megabytes crosses to it only once.
 */
export class EstimatorPool {
  readonly threads: number;
  private started: Thread[] = [];
  private spare: Float32Array[] = [];
  private copying: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly setup: Setup,
    { threads = availableParallelism() }: { readonly threads?: number } = {},
  ) {
    this.threads = threads;
  }

  /** The burst is copied, and must not change until the estimate is back. */
  async estimate(
    {
      segments: [
        {
          y,
          carrierHz,
          columnTimesS,
          profiles: [profiles],
        },
      ],
      sync,
    }: Observation,
    { diagnostics }: { readonly diagnostics?: boolean } = {},
  ): Promise<Estimate> {
    const dispatched = this.copying.then(async () => {
      const lent = [await this.share(y)];
      const thread = this.leastBusy();
      if (thread.profiles !== profiles) lent.push(await this.share(profiles.values));
      thread.profiles = profiles;
      const fresh = lent[1] && { ...profiles, values: lent[1] };
      const task: Task = { kind: "burst", y: lent[0], carrierHz, columnTimesS, sync, profiles: fresh, diagnostics };
      return { lent, reply: this.send(thread, task) };
    });
    this.copying = dispatched.catch(() => {});
    const { lent, reply } = await dispatched;
    const [estimate] = await reply;
    this.spare = [...lent, ...this.spare].slice(0, 2 * this.threads + 2);
    return estimate;
  }

  /** A pool serves one source. */
  estimateStored(source: SourceDescription, from: number, count: number): Promise<readonly Estimate[]> {
    return this.send(this.leastBusy(), { kind: "stored", source, from, count });
  }

  /** Tasks that are still running reject. */
  async close(): Promise<void> {
    await this.copying;
    await Promise.all(this.started.splice(0).map(({ worker }) => worker.terminate()));
  }

  /** A copy in shared memory. Megabytes of fresh pages would stall the event loop, so those come a few at a time. */
  private async share(values: Float32Array): Promise<Float32Array> {
    const found = this.spare.findIndex(({ length }) => length === values.length);
    const copy =
      found < 0 ? new Float32Array(new SharedArrayBuffer(values.byteLength)) : this.spare.splice(found, 1)[0];
    const slice = found < 0 ? FRESH_VALUES : values.length;
    for (let at = 0; at < values.length; at += slice) {
      if (at > 0) await setImmediate();
      copy.set(values.subarray(at, at + slice), at);
    }
    return copy;
  }

  private send(thread: Thread, task: Task): Promise<readonly Estimate[]> {
    return new Promise((resolve, reject) => {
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
      resourceLimits: { maxYoungGenerationSizeMb: NURSERY_MB },
      execArgv: [],
    });
    const thread: Thread = { worker, waiting: [] };
    const fail = (error: unknown): void => {
      this.started = this.started.filter((each) => each !== thread);
      for (const { reject } of thread.waiting.splice(0)) reject(error);
    };
    worker.on("message", (reply: Reply) => {
      const task = thread.waiting.shift();
      if (thread.waiting.length === 0) worker.unref();
      if ("estimates" in reply) task?.resolve(reply.estimates);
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
