import { existsSync } from "node:fs";
import { basename, extname, resolve } from "node:path";
import { type Command, Option } from "commander";
import type { Health } from "../../acquire/health.js";
import { openBench } from "../../bench/open.js";
import { Ledger, readLedger } from "../../campaign/ledger.js";
import { Operator } from "../../campaign/operator.js";
import { readPlan } from "../../campaign/plan.js";
import { Campaign } from "../../campaign/run.js";
import { burstCount, type Schedule, scheduleOf } from "../../campaign/schedule.js";
import { fixRecord, publishResult } from "../../daemon/publish.js";
import { Random } from "../../dsp/random.js";
import { readMeta } from "../../files/capture/format.js";
import { type CaptureHeader, CaptureWriter, isCapture, refuseCapture } from "../../files/capture/index.js";
import { lockFolder } from "../../files/capture/lock.js";
import { InputError } from "../../model/errors.js";
import type { EstimatorName, Setup } from "../../model/setup.js";
import { counted } from "../../model/words.js";
import { sampleRateOf } from "../../ofdm/numerology.js";
import { readSetupSources } from "../../setup/read.js";
import { EstimatorPool } from "../../workers/pool.js";
import { type CheckedPlan, checkCampaign, MOVERS, type Mover, showNeeds } from "../campaign-check.js";
import { rigOf } from "../campaign-rig.js";
import { CampaignView } from "../campaign-view.js";
import { example, flags } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { addLogFlags, createLog, type LogFlags } from "../log.js";
import { print, printJson, remark, shellWord } from "../output.js";
import { addServeFlags, type ServeFlags, serve } from "../serve.js";

interface Flags extends ServeFlags, LogFlags {
  readonly testbed?: string;
  readonly sim?: string | true;
  readonly seed: number;
  readonly out?: string;
  readonly check?: boolean;
  readonly move?: Mover;
  readonly estimator?: EstimatorName;
  readonly calibration?: string;
  readonly samples?: boolean;
  readonly threads?: number;
  readonly force?: boolean;
  readonly json?: boolean;
}

interface Work {
  readonly checked: CheckedPlan;
  readonly setup: Setup;
  readonly folder: string;
  readonly header: CaptureHeader;
}

/** What the folder holds is read again once it is locked, as another run may have added to it since the check. */
async function openFolder(folder: string, schedule: Schedule, header: CaptureHeader, force?: boolean) {
  const isEmpty = (): boolean => isCapture(folder) && !readLedger(folder, schedule, header);
  const writer = await CaptureWriter.open(folder, header, force || isEmpty() ? "replace" : "append");
  try {
    if (writer.tornTail) remark(`${writer.tornTail} That burst is measured again.`);
    return { writer, ledger: readLedger(folder, schedule, header) ?? new Ledger(schedule) };
  } catch (error) {
    await writer.close();
    throw error;
  }
}

function sayOutcome(ledger: Ledger, folder: string, json?: boolean): void {
  const { schedule, pointsDone, burstsDone } = ledger;
  const where = shellWord(folder);
  (json ? remark : print)(
    ledger.complete
      ? `Complete: ${counted(pointsDone, "point")} and ${counted(burstsDone, "burst")}. Next: rislab report ${where}`
      : `Unfinished: ${pointsDone} of ${counted(schedule.points.length, "point")} and ${burstsDone} of ${counted(burstCount(schedule), "burst")} are saved in ${where}. To resume, run it again without --force.`,
  );
}

async function measure({ checked, setup, folder, header }: Work, done: number, options: Flags, signal: AbortSignal) {
  const { schedule, mover, expected } = checked;
  const { testbed } = setup;
  /** Run last to first, each whatever became of the one before. */
  const closers: (() => unknown)[] = [];
  const closeAll = async (): Promise<void> => {
    const close = closers.pop();
    if (close) await Promise.resolve().then(close).finally(closeAll);
  };
  try {
    const feed = await serve(options, { testbed, source: schedule.simulated ? "sim" : "hardware" });
    closers.push(() => feed.close());
    let campaign: Campaign | undefined;
    let view: CampaignView | undefined;
    let recording: { name: string; bursts: number } | undefined;
    const showHealth = (health: Health): void => {
      const [running, faults] = [campaign !== undefined, campaign?.faults ?? health.faults];
      feed.publish({ type: "health", ...health, running, faults, dropped: 0, recording });
    };
    const logger = createLog(options);
    const logAt = (level: "info" | "warn") => (text: string) => {
      view?.clearBar();
      logger[level](text);
    };
    const log = { info: logAt("info"), warn: logAt("warn") };
    // With the seed of the first run, a resumed simulation would repeat its noise.
    const seed = done === 0 ? options.seed : new Random(options.seed, done).below(2 ** 31);
    const sim = schedule.simulated;
    const bench = await openBench({ testbed: header.testbed, sim, seed, log, signal, onHealth: showHealth });
    closers.push(() => bench.close());

    // Only now, so that --force keeps the old bursts when the bench does not open.
    const description = `Campaign ${schedule.name}: ${sim ? `simulated bench, seed ${options.seed}` : bench.identity}`;
    const { writer, ledger } = await openFolder(folder, schedule, { ...header, description }, options.force);
    const shown = new CampaignView(ledger, feed, mover === "operator");
    view = shown;
    closers.push(() => writer.close().finally(() => sayOutcome(ledger, folder, options.json)));
    const pool = new EstimatorPool(setup, { threads: options.threads });
    const operator = mover === "operator" ? new Operator(process.stdin, (line) => shown.say(line)) : undefined;
    closers.push(
      () => pool.close(),
      () => operator?.close(),
      () => shown.end(),
    );
    if (operator) feed.offer({ next: () => operator.next() });
    const { lastTimeS } = ledger;
    campaign = new Campaign({
      testbed,
      estimator: pool,
      lanes: pool.threads,
      wantsDiagnostics: () => feed.wantsDiagnostics,
      ledger,
      writer,
      expected,
      rig: rigOf({ checked, bench, testbed, view, operator, keepSamples: options.samples, lastTimeS, signal }),
      publish(result, index, labels) {
        if (options.json) printJson({ ...fixRecord(result, index), labels });
        publishResult(feed, result, index);
        recording = { name: basename(resolve(folder)), bursts: writer.count };
        showHealth(bench.health);
      },
      onLoss: (loss) => loss.kind === "spoiled" && log.warn(`A burst is repeated. ${loss.reason}`),
      onProgress: (progress) => shown.progress(progress),
      onPoint: (point, results) => shown.pointDone(point, results),
    });
    showHealth(bench.health);
    await campaign.run();
  } finally {
    await closeAll();
  }
}

async function run(path: string, options: Flags): Promise<void> {
  const plan = readPlan(path);
  const named = typeof options.sim === "string" ? options.sim : (options.testbed ?? plan.testbed);
  if (named === undefined) {
    const remedy = 'Give --testbed FILE for hardware, try --sim lab, or add "testbed" to the plan.';
    throw new InputError("BAD_USAGE", "No bench is named.", remedy);
  }
  const { estimator } = options;
  const sources = readSetupSources({ testbed: named, calibration: options.calibration ?? plan.calibration, estimator });
  const { setup, declared: testbed, calibration } = sources;
  const schedule = scheduleOf(plan, setup.testbed, options.sim !== undefined);
  const checked = checkCampaign(plan, schedule, testbed, options);
  const header = {
    testbed,
    calibration,
    estimator,
    sampleRateHz: sampleRateOf(testbed),
    labels: { campaign: schedule },
  };

  const folder = options.out ?? basename(path, extname(path));
  // A second run learns that the folder is taken before it touches the first one's port or devices.
  if (!options.check && existsSync(folder)) (await lockFolder(folder))();
  if (!options.force && !isCapture(folder)) refuseCapture(folder);
  const ledger = (options.force ? undefined : readLedger(folder, schedule, header)) ?? new Ledger(schedule);
  if (ledger.complete && !(options.check && options.json)) {
    // A run that was killed after its last burst has yet to write the capture's hash.
    if (!options.check && readMeta(folder).sha512 === undefined)
      await (await CaptureWriter.open(folder, header, "append")).close();
    return sayOutcome(ledger, folder, options.json);
  }
  showNeeds(checked, ledger, folder, options);
  if (options.check) return;
  await unlessInterrupted((signal) => measure({ checked, setup, folder, header }, ledger.burstsDone, options, signal));
}

export function define(command: Command): void {
  command
    .description("measure at each point of a plan; run it again to resume")
    .argument("<plan>", "the plan file")
    .option("--out <folder>", "where the bursts go (default: the plan file's name without its ending)")
    .option("--check", "check the plan, show the time and disk that it needs, and stop")
    .addOption(flags.testbed())
    .addOption(
      new Option(
        "--sim [testbed]",
        "use the simulated bench of a preset, a testbed file or the plan's testbed",
      ).conflicts("testbed"),
    )
    .addOption(flags.seed())
    .addOption(
      new Option(
        "--move <by>",
        "what moves the receiver (default: sim under --sim, else the plan's positioner, else operator)",
      ).choices(MOVERS),
    )
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(flags.samples())
    .addOption(flags.threads())
    .option("--force", "delete the folder's bursts and start again")
    .addOption(flags.json());
  addLogFlags(addServeFlags(command))
    .addHelpText(
      "after",
      example(
        "rislab campaign room.json --sim lab --check",
        "rislab campaign room.json --testbed testbed.json --out day1",
      ),
    )
    .action(run);
}
