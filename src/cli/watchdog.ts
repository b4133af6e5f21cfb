// The thread that takes Ctrl-C, since the main thread hears no signal while it computes. A thread cannot listen for
// signals, but Ctrl-C breaks the innermost script that runs with `breakOnSigint`, on whichever thread.
import { createContext, runInContext } from "node:vm";
import { parentPort, workerData } from "node:worker_threads";

/** Each takes one Ctrl-C. With none left, the next one ends the process. */
const SCRIPTS = 4;
/** A main thread that leaves a second Ctrl-C unanswered for this long is stuck. */
const ANSWER_MS = 2000;

/** How many the main thread has answered. */
const answered: Int32Array = workerData;
const never = new Int32Array(new SharedArrayBuffer(4));
const context = createContext();
let heard = 0;

/** Returns only when the main thread is stuck. */
function listen(scripts: number): void {
  if (scripts > 0) {
    try {
      context.inner = () => listen(scripts - 1);
      runInContext("inner()", context, { breakOnSigint: true });
      return;
    } catch {
      heard++;
      parentPort?.postMessage("SIGINT");
    }
  }
  if (heard > 1) {
    Atomics.wait(never, 0, 0, ANSWER_MS);
    if (Atomics.load(answered, 0) < heard) return;
  }
  Atomics.wait(never, 0, 0);
}

listen(SCRIPTS);
process.kill(process.pid, "SIGINT");
