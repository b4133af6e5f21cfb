const TICK_S = 0.05;

/**
 * Time counted in timer ticks, for time-outs. Unlike the wall's, it hardly moves while this process is starved or
 * stopped, so a busy computer is not taken for a silent device.
 */
export class Ticker {
  nowS = 0;
  private readonly watchers = new Set<() => void>();
  private timer?: NodeJS.Timeout;

  start(): void {
    this.timer ??= setInterval(() => {
      this.nowS += TICK_S;
      this.wake();
    }, 1000 * TICK_S);
  }

  stop(): void {
    clearInterval(this.timer);
    this.wake();
  }

  /** Calls `watcher` at each tick and each `wake`. Returns what ends that. */
  watch(watcher: () => void): () => void {
    this.watchers.add(watcher);
    return () => this.watchers.delete(watcher);
  }

  wake(): void {
    for (const watcher of this.watchers) watcher();
  }

  /** Asks `check` now, then at each tick and each `wake`, until it answers or throws. */
  until<Answer>(signal: AbortSignal, check: () => Answer | undefined): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const ask = (): void => {
        try {
          signal.throwIfAborted();
          const answer = check();
          if (answer === undefined) return;
          resolve(answer);
        } catch (error) {
          reject(error);
        }
        unwatch();
      };
      const unwatch = this.watch(ask);
      ask();
    });
  }

  /** Resolves when `work` has settled, or else after `seconds`. */
  async allow(seconds: number, work: Promise<unknown>, signal: AbortSignal): Promise<void> {
    let endS = this.nowS + seconds;
    const end = (): void => {
      endS = 0;
      this.wake();
    };
    work.then(end, end);
    await this.until(signal, () => (this.nowS >= endS ? true : undefined));
  }
}
