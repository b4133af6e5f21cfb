import { basename, extname } from "node:path";
import { type Command, Option } from "commander";
import { hardwareWarning } from "../../../calibration/apply.js";
import { checkCampaign, MOVERS, type Mover } from "../../campaign/check.js";
import { inspectFolder, type Ledger } from "../../campaign/ledger.js";
import { needsOf, refuseSmallDisk } from "../../campaign/needs.js";
import { readPlan } from "../../campaign/plan.js";
import { scheduleOf } from "../../campaign/schedule.js";
import { runCampaign } from "../../campaign/session.js";
import type { Result } from "../../daemon/pipeline.js";
import { fixRecord } from "../../daemon/publish.js";
import { InputError } from "../../model/errors.js";
import { sampleRateOf } from "../../ofdm/numerology.js";
import { type CodebookFlags, ownCodebooks } from "../../setup/codebooks.js";
import { readSetupSources } from "../../setup/read.js";
import { CampaignView, sayOutcome, showNeeds } from "../campaign-view.js";
import { addCodebookFlags, example, flags } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { addLogFlags, createLog, type LogFlags } from "../log.js";
import { printJson, remark } from "../output.js";
import { addServeFlags, type ServeFlags, serve } from "../serve.js";

interface Flags extends ServeFlags, LogFlags, CodebookFlags {
  readonly testbed?: string;
  readonly sim?: string | true;
  readonly seed: number;
  readonly out?: string;
  readonly check?: boolean;
  readonly move?: Mover;
  readonly estimator?: string;
  readonly calibration?: string;
  readonly samples?: boolean;
  readonly threads?: number;
  readonly force?: boolean;
  readonly json?: boolean;
}

async function run(path: string, options: Flags): Promise<void> {
  const plan = readPlan(path);
  const named = typeof options.sim === "string" ? options.sim : (options.testbed ?? plan.testbed);
  if (named === undefined) {
    const remedy = 'Give --testbed FILE for hardware, try --sim lab, or add "testbed" to the plan.';
    throw new InputError("BAD_USAGE", "No bench is named.", remedy);
  }
  const { estimator, json } = options;
  const sources = readSetupSources({ testbed: named, calibration: options.calibration ?? plan.calibration, estimator });
  const { setup, declared: testbed, calibration } = sources;
  const own = ownCodebooks(testbed, options, remark);
  const campaign = scheduleOf(plan, setup.testbed, options.sim !== undefined, own);
  const sampleRateHz = sampleRateOf(testbed);
  const header = { testbed, calibration, estimator: setup.estimator, sampleRateHz, labels: { campaign } };
  const folder = options.out ?? basename(path, extname(path));
  const ledger = await inspectFolder(folder, campaign, header, options);
  const { schedule } = ledger;
  const checked = checkCampaign(plan, schedule, testbed, options);
  if (ledger.complete && !(options.check && json)) return sayOutcome(ledger, folder, json);
  showNeeds(checked, ledger, folder, options);
  const warning = schedule.simulated ? undefined : hardwareWarning(calibration);
  if (warning) remark(warning);
  refuseSmallDisk(path, needsOf(ledger, testbed, checked.expected), folder);
  if (options.check) return;
  await unlessInterrupted(async (signal) => {
    const feed = await serve(options, { testbed: setup.testbed, source: schedule.simulated ? "sim" : "hardware" });
    const watch = (current: Ledger) => new CampaignView(current, feed, checked.mover === "operator", folder, json);
    const onResult = (result: Result, index: number, labels: object) =>
      json && printJson({ ...fixRecord(result, index), labels });
    const session = {
      checked,
      setup,
      own,
      folder,
      header,
      options,
      feed,
      log: createLog(options),
      signal,
      watch,
      onResult,
    };
    await runCampaign(session, ledger.burstsDone).finally(() => feed.close());
  });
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
  addLogFlags(addServeFlags(addCodebookFlags(command)))
    .addHelpText(
      "after",
      example(
        "rislab campaign room.json --sim lab --check",
        "rislab campaign room.json --testbed testbed.json --out day1",
      ),
    )
    .action(run);
}
