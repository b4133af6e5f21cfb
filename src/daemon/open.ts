import { setTimeout as sleep } from "node:timers/promises";
import type { Log } from "../acquire/health.js";
import { type OpenBench, openBench } from "../bench/open.js";
import type { Controls, Feed } from "../feed/index.js";
import { checkReach } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { sampleRateOf } from "../ofdm/numerology.js";
import type { SetupSources } from "../setup/read.js";
import { EstimatorPool } from "../workers/pool.js";
import { aim } from "./aim.js";
import { Daemon, type DaemonOptions } from "./daemon.js";
import { Planner } from "./planner.js";
import { scriptControls } from "./scripting.js";

/** Where recordings go that are started from the console. */
const CAPTURE_FOLDER = "captures";
/** The one fault that strikes the daemon and not the bench: the estimator stalls for a while. */
const SLOW_ESTIMATOR = "slow-estimator";

export interface DaemonRequest
  extends SetupSources,
    Pick<DaemonOptions, "codebooks" | "samples" | "reference" | "onResult"> {
  readonly sim: boolean;
  readonly seed: number;
  readonly threads?: number;
  readonly feed: Feed;
  readonly log: Log;
  readonly signal?: AbortSignal;
}

export interface OpenDaemon {
  readonly daemon: Daemon;
  readonly bench: OpenBench;
  /** Holds back every estimate for so long. */
  stallEstimator(durationMs: number): void;
}

function controlsOf(open: OpenDaemon, testbed: Testbed, pool: EstimatorPool, feed: Feed): Controls {
  const { daemon, bench, stallEstimator } = open;
  const { sim } = bench;
  const showHealth = (): void => daemon.publishHealth();
  return {
    ...scriptControls({ testbed, daemon, bench, pool, feed }),
    start: () => daemon.start(),
    stop: () => daemon.stop(),
    aim: (position, receiver) => aim({ testbed, daemon, bench, feed }, position, receiver),
    record: {
      folder: CAPTURE_FOLDER,
      start: (path) => daemon.recorder.start(path).then(showHealth),
      stop: () => daemon.recorder.stop().then(showHealth),
    },
    recheck: (position, receiver) => daemon.recheck(position, receiver),
    move:
      sim &&
      ((position, receiver) => {
        checkReach(testbed, position, "The position");
        sim.moveTo(position, receiver);
      }),
    fault: sim && {
      kinds: [...sim.faults, SLOW_ESTIMATOR],
      inject(kind) {
        const fault = sim.faults.find((name) => name === kind);
        if (fault) sim.inject(fault);
        else stallEstimator(10_000);
      },
    },
  };
}

/**
 * Opens the bench and the threads, joins them to the feed, and hands them to `use`. However that ends, the radio is
 * then silent, the ports are closed and the capture is finished. The feed stays the caller's.
 */
export async function withDaemon<T>(request: DaemonRequest, use: (open: OpenDaemon) => Promise<T>): Promise<T> {
  const { setup, declared, calibration, sim, seed, feed, log, signal } = request;
  const { count } = request.codebooks?.[0].profiles ?? declared.profiles;
  let daemon: Daemon | undefined;
  const bench = await openBench({
    testbed: { ...declared, profiles: { ...declared.profiles, count } },
    setup,
    sim,
    seed,
    log,
    signal,
    onHealth: (health) =>
      daemon ? daemon.publishHealth() : feed.publish({ type: "health", running: false, ...health, dropped: 0 }),
  });
  const pool = new EstimatorPool(setup, { threads: request.threads, signal });
  // What a script asks to have located neither delays the live bursts nor can fail them.
  const scriptPool = new EstimatorPool(setup, { threads: 1, signal });
  const planner = new Planner(
    setup.testbed,
    bench.panels.map(({ reflections }) => reflections),
  );
  let stall: Promise<unknown> | undefined;
  try {
    daemon = new Daemon({
      ...request,
      testbed: setup.testbed,
      bench,
      planner,
      estimator: {
        setup,
        threads: pool.threads,
        async estimate(...task) {
          await stall;
          const estimate = await pool.estimate(...task);
          bench.noteFix(estimate.fix);
          return estimate;
        },
      },
      header: {
        testbed: declared,
        calibration,
        estimator: setup.estimator,
        sampleRateHz: sampleRateOf(declared),
        description: sim ? `Simulated bench, seed ${seed}` : bench.panels.map(({ identity }) => identity).join("; "),
      },
      reference: request.reference ?? calibration?.residuals.find(({ leftOut }) => !leftOut)?.position,
    });
    const stallEstimator = (durationMs: number): void => {
      stall = sleep(durationMs, undefined, { signal, ref: false }).catch(() => {});
    };
    const open = { daemon, bench, stallEstimator };
    feed.offer(controlsOf(open, setup.testbed, scriptPool, feed));
    return await use(open);
  } finally {
    await bench
      .close()
      .finally(() => Promise.all([daemon?.recorder.stop(), pool.close(), scriptPool.close(), planner.close()]));
  }
}
