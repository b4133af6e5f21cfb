import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { BumpWatch } from "../estimate/track/bump-watch.js";
import type { BurstSource } from "../files/source.js";
import { noFix } from "../model/fix.js";
import { Desk } from "./desk.js";
import { type AnySetup, OwnEstimator } from "./own.js";
import { EstimatorPool } from "./pool.js";
import type { Estimate } from "./protocol.js";

/** Fewer bursts than this for each thread do not repay its start. */
const BURSTS_FOR_A_THREAD = 32;
const BATCH = 8;
const BATCHES_AHEAD = 3;

async function* estimateByOwn(own: OwnEstimator, source: BurstSource): AsyncGenerator<Estimate> {
  try {
    for (let index = 0; index < source.count; index++) {
      const burst = source.read(index);
      yield "damage" in burst
        ? { fix: noFix("bad-data", burst.damage) }
        : { fix: await own.estimate(burst), receiver: burst.receiver };
    }
  } finally {
    await own.close();
  }
}

/** The fix of each stored burst, in order, with flat memory. The fixes do not depend on the number of threads. */
export async function* estimateAll(
  setup: AnySetup,
  source: BurstSource,
  mostThreads = availableParallelism(),
): AsyncGenerator<Estimate> {
  const watch = new BumpWatch(setup);
  for await (const { fix, paths, receiver } of estimateEach(setup, source, mostThreads))
    yield { fix: watch.review(fix, paths, receiver), receiver };
}

async function* estimateEach(setup: AnySetup, source: BurstSource, mostThreads: number): AsyncGenerator<Estimate> {
  if (setup.own) return yield* estimateByOwn(new OwnEstimator(setup.testbed, setup.own), source);
  const threads = Math.min(mostThreads, Math.floor(source.count / BURSTS_FOR_A_THREAD));
  if (threads < 2) {
    const desk = new Desk(setup);
    for (let index = 0; index < source.count; index++) {
      yield desk.estimateStored(source, index);
      // Lets a closed pipe or Ctrl-C be noticed.
      if (index % BATCH === BATCH - 1) await setImmediate();
    }
    return;
  }
  const pool = new EstimatorPool(setup, { threads });
  const batches: Promise<readonly Estimate[]>[] = [];
  try {
    for (let next = 0; next < source.count || batches.length > 0; ) {
      for (; next < source.count && batches.length < BATCHES_AHEAD * threads; next += BATCH) {
        const batch = pool.estimateStored(source.description, next, Math.min(BATCH, source.count - next));
        // Its failure is reported when its turn comes.
        batch.catch(() => {});
        batches.push(batch);
      }
      yield* (await batches.shift()) ?? [];
    }
  } finally {
    await pool.close();
  }
}
