import { Worker } from "node:worker_threads";
import { packagePath } from "../files/package.js";

export const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** `npm start` passes on the Ctrl-C that the terminal also sends, so one key press can arrive twice. */
const ECHO_MS = 1000;
/** After an uncaught error the work may never end, since its state is unknown. */
const TIDYING_MS = 30_000;
/** The exit code that a shell reports after Ctrl-C. */
export const INTERRUPTED = 130;

/** Of the work that must tidy up before the process ends. */
let interruption: AbortController | undefined;
let abandoned = false;

/** Ends the command with this exit code: at once, or after the work of `untilInterrupted` has stopped tidily. */
export function abandon(exitCode: number): void {
  process.exitCode ||= exitCode;
  if (!interruption) process.exit();
  abandoned = true;
  interruption.abort();
  setTimeout(() => process.exit(), TIDYING_MS).unref();
}

/** Passes on each Ctrl-C, and ends the process at the second one if this thread is stuck in a loop. */
function startWatchdog(interrupt: () => void): Worker {
  const answered = new Int32Array(new SharedArrayBuffer(4));
  const watchdog = new Worker(packagePath("dist/src/cli/watchdog.js"), {
    workerData: answered,
    resourceLimits: { codeRangeSizeMb: 8 },
    execArgv: [],
  });
  // Where it cannot start, this thread's own listeners still serve.
  watchdog.on("error", () => {});
  watchdog.on("message", () => {
    Atomics.add(answered, 0, 1);
    interrupt();
  });
  watchdog.unref();
  return watchdog;
}

const isCausedBy = (error: unknown, signal: AbortSignal): boolean =>
  signal.aborted && (error === signal.reason || (error instanceof Error && isCausedBy(error.cause, signal)));

/**
 * Runs `work` with a signal that fires on Ctrl-C or `kill`, so that it can stop tidily. Giving up with the signal's
 * reason is no failure. A second Ctrl-C ends the process at once.
 */
export async function untilInterrupted(work: (signal: AbortSignal) => Promise<void>): Promise<void> {
  const ours = new AbortController();
  interruption = ours;
  let firstAtMs = 0;
  const interrupt = (): void => {
    if (!ours.signal.aborted) firstAtMs = performance.now();
    else if (performance.now() - firstAtMs > ECHO_MS) process.exit(INTERRUPTED);
    ours.abort();
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  const watchdog = startWatchdog(interrupt);
  try {
    await work(ours.signal);
  } catch (error) {
    if (!isCausedBy(error, ours.signal)) throw error;
  } finally {
    interruption = undefined;
    // An echo that comes during the exit still finds its listener.
    if (!ours.signal.aborted) {
      await watchdog.terminate();
      for (const name of SIGNALS) process.off(name, interrupt);
    }
  }
}

/** The same for work that has an end of its own. Interrupted, it gives no result, and the command exits with 130. */
export async function unlessInterrupted<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T | undefined> {
  let result: T | undefined;
  await untilInterrupted(async (signal) => {
    const value = await work(signal).finally(() => {
      if (signal.aborted && !abandoned) process.exitCode = INTERRUPTED;
    });
    if (!signal.aborted) result = value;
  });
  return result;
}
