import { RislabError } from "../model/errors.js";

/** Runs one job at a time. */
export class Exclusive {
  private readonly closing = new AbortController();
  /** Settles when the devices are free. An aborted job may still be waiting for a board. */
  private idle: Promise<unknown> = Promise.resolve();

  get closed(): boolean {
    return this.closing.signal.aborted;
  }

  /** The result rejects as soon as `signal` fires or this closes. */
  run<Result>(signal: AbortSignal | undefined, job: (stop: AbortSignal) => Promise<Result>): Promise<Result> {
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

  /** Aborts all jobs, and resolves once the last has let go of the devices. */
  close(): Promise<unknown> {
    this.closing.abort(new RislabError("BENCH_CLOSED", "The bench is closed.", "Open it again."));
    return this.idle;
  }
}
