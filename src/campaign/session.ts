import { basename, resolve } from "node:path";
import type { Health, Log } from "../acquire/health.js";
import { openBench } from "../bench/open.js";
import type { Result } from "../daemon/pipeline.js";
import { publishResult } from "../daemon/publish.js";
import { Random } from "../dsp/random.js";
import type { Feed } from "../feed/index.js";
import { type CaptureHeader, CaptureReader, CaptureWriter, isCapture, type Labels } from "../files/capture/index.js";
import type { Codebook } from "../model/codebook.js";
import { codeOf } from "../model/errors.js";
import { noFix } from "../model/fix.js";
import type { AnySetup } from "../workers/own.js";
import { EstimatorPool } from "../workers/pool.js";
import type { CheckedPlan } from "./check.js";
import { Ledger, readLabels, readLedger } from "./ledger.js";
import { Operator } from "./operator.js";
import { rigOf } from "./rig.js";
import { Campaign, type Judged, type PointResults, type Progress } from "./run.js";

/** Whoever follows a campaign. */
interface Watcher {
  say(line: string): void;
  /** A line of the log is about to be written. */
  clearBar(): void;
  progress(progress: Progress): void;
  pointDone(index: number, results: readonly PointResults[]): void;
  /** The capture is closed, however the run ended. */
  end(): void;
}

interface Session {
  readonly checked: CheckedPlan;
  readonly setup: AnySetup;
  /** What --states or --profiles gave. */
  readonly own?: readonly Codebook[];
  readonly folder: string;
  readonly header: CaptureHeader;
  readonly options: { seed: number; threads?: number; samples?: boolean; force?: boolean };
  readonly feed: Feed;
  readonly log: Log;
  readonly signal: AbortSignal;
  watch(ledger: Ledger): Watcher;
  onResult(result: Result, index: number, labels: Labels): void;
}

/** Fixes are not stored, so a resumed point's are made again. A damaged burst is left out. */
async function* estimateSaved(folder: string, point: number, pool: EstimatorPool): AsyncGenerator<Judged> {
  const capture = new CaptureReader(folder, { locked: true });
  try {
    for (const { index, labels, truth } of capture.records()) {
      const { point: at, setting } = readLabels(labels);
      if (at !== point || setting === undefined) continue;
      try {
        yield { setting, truth, fix: (await pool.estimate(capture.read(index))).fix };
      } catch (error) {
        if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
      }
    }
  } finally {
    capture.close();
  }
}

/** Opens the bench and the folder, measures what is missing, and closes both whatever happens. */
export async function runCampaign(session: Session, burstsBefore: number): Promise<void> {
  const { checked, setup, folder, header, options, feed, signal } = session;
  const { schedule, mover, expected } = checked;
  const { testbed } = setup;
  /** Run last to first, each whatever became of the one before. */
  const closers: (() => unknown)[] = [];
  const closeAll = async (): Promise<void> => {
    const close = closers.pop();
    if (close) await Promise.resolve().then(close).finally(closeAll);
  };
  let campaign: Campaign | undefined;
  let watcher: Watcher | undefined;
  let recording: { name: string; bursts: number } | undefined;
  const onHealth = (health: Health): void => {
    const [running, faults] = [campaign !== undefined, campaign?.faults ?? health.faults];
    feed.publish({ type: "health", ...health, running, faults, dropped: 0, recording });
  };
  const logAt = (level: keyof Log) => (text: string) => {
    watcher?.clearBar();
    session.log[level](text);
  };
  const log = { info: logAt("info"), warn: logAt("warn") };
  try {
    // With the seed of the first run, a resumed simulation would repeat its noise.
    const seed = burstsBefore === 0 ? options.seed : new Random(options.seed, burstsBefore).below(2 ** 31);
    const bench = await openBench({
      testbed: header.testbed,
      setup,
      sim: schedule.simulated,
      seed,
      log,
      signal,
      onHealth,
    });
    closers.push(() => bench.close());

    // Only now, so that --force keeps the old bursts when the bench does not open.
    const description = `Campaign ${schedule.name}: ${bench.sim ? `simulated bench, seed ${options.seed}` : bench.panels.map(({ identity }) => identity).join("; ")}`;
    const replace = options.force || (isCapture(folder) && !readLedger(folder, schedule, header));
    const writer = await CaptureWriter.open(folder, { ...header, description }, replace ? "replace" : "append");
    closers.push(() => writer.close().finally(() => watcher?.end()));
    if (writer.tornTail) log.warn(`${writer.tornTail} That burst is measured again.`);
    // Read again under the lock, as another run may have added to the folder since it was inspected.
    const ledger = readLedger(folder, schedule, header) ?? new Ledger(schedule);
    writer.relabel({ campaign: ledger.schedule });
    watcher = session.watch(ledger);
    const say = (line: string): void => watcher?.say(line);
    const pool = new EstimatorPool(setup, { threads: options.threads, signal });
    const operator = mover === "operator" ? new Operator(process.stdin, say) : undefined;
    closers.push(
      () => pool.close(),
      () => operator?.close(),
    );
    if (operator) feed.offer({ next: () => operator.next() });
    const { lastTimeS } = ledger;
    campaign = new Campaign({
      ...{ testbed, ledger, writer, expected, estimator: pool, lanes: pool.threads },
      own: session.own,
      earlier: (point) => estimateSaved(folder, point, pool),
      wantsDiagnostics: () => feed.wantsDiagnostics,
      rig: rigOf({ checked, bench, testbed, say, operator, keepSamples: options.samples, lastTimeS, signal }),
      publish(result, index, labels) {
        bench.noteFix(result.fix);
        session.onResult(result, index, labels);
        publishResult(feed, result, index);
        recording = { name: basename(resolve(folder)), bursts: writer.count };
        onHealth(bench.health);
      },
      onLoss(loss) {
        if (loss.kind !== "spoiled") return;
        bench.noteFix(noFix("missed-step", loss.reason));
        log.warn(`A burst is repeated. ${loss.reason}`);
      },
      onProgress: (progress) => watcher?.progress(progress),
      onPoint: (point, results) => watcher?.pointDone(point, results),
    });
    onHealth(bench.health);
    await campaign.run();
  } finally {
    await closeAll();
  }
}
