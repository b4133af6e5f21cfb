import { type Command, Option } from "commander";
import { hardwareWarning } from "../../../calibration/apply.js";
import type { Daemon } from "../../daemon/daemon.js";
import { withDaemon } from "../../daemon/open.js";
import type { Result } from "../../daemon/pipeline.js";
import { checkShare } from "../../daemon/planner.js";
import { refuseCapture } from "../../files/capture/index.js";
import { InputError } from "../../model/errors.js";
import type { Vec3 } from "../../model/geometry.js";
import { checkPlace, doubtOf } from "../../model/sense.js";
import { describeBand } from "../../model/testbed/ofdm.js";
import { counted } from "../../model/words.js";
import { type CodebookFlags, ownCodebooks } from "../../setup/codebooks.js";
import { readSetupSources } from "../../setup/read.js";
import { addCodebookFlags, example, flags, point, wholeNumber } from "../flags.js";
import { untilInterrupted } from "../interrupt.js";
import { addLogFlags, createLog, type LogFlags } from "../log.js";
import { drained, remark } from "../output.js";
import { printResult } from "../results.js";
import { addServeFlags, type ServeFlags, serve } from "../serve.js";

interface RunFlags extends ServeFlags, LogFlags, CodebookFlags {
  readonly testbed?: string;
  readonly sim?: string;
  readonly seed: number;
  readonly bursts?: number;
  readonly estimator?: string;
  readonly calibration?: string;
  readonly reference?: Vec3;
  readonly record?: string;
  readonly samples?: boolean;
  readonly force?: boolean;
  readonly paused?: boolean;
  readonly threads?: number;
  readonly json?: boolean;
}

function summary({ counts, health, recorder }: Daemon): string {
  const faults = Object.entries(health.faults).map(([kind, count]) => `${count} ${kind}`);
  return [
    `${counted(counts.published, "burst")}.`,
    ...(faults.length ? [`Faults: ${faults.join(", ")}.`] : []),
    ...(counts.dropped ? [`Dropped behind the estimator: ${counts.dropped}.`] : []),
    ...(recorder.state ? [`${recorder.state.bursts} saved in ${recorder.state.name}.`] : []),
  ].join(" ");
}

async function run(options: RunFlags, signal: AbortSignal): Promise<void> {
  const { bursts, record, force, json } = options;
  const testbed = options.sim ?? options.testbed;
  if (testbed === undefined) {
    throw new InputError("BAD_USAGE", "No bench is named.", "Give --testbed FILE for hardware, or try --sim lab.");
  }
  const sim = options.sim !== undefined;
  const sources = readSetupSources({ ...options, testbed });
  const codebooks = ownCodebooks(sources.declared, options, remark);
  if (!codebooks) checkShare(sources.setup.testbed);
  else if (sources.declared.profiles.adaptive) remark("With your own codebook, profiles.adaptive is left aside.");
  if (options.reference) checkPlace(sources.declared, options.reference, "--reference");
  const log = createLog(options);
  const warning = sim ? undefined : hardwareWarning(sources.calibration);
  if (warning) log.warn(warning);
  const doubt = doubtOf(sources.declared);
  if (doubt) log.warn(`${doubt.problem} ${doubt.remedy}`);
  if (record !== undefined && !force) refuseCapture(record);

  const feed = await serve(options, { testbed: sources.setup.testbed, source: sim ? "sim" : "hardware" });
  const { ofdm } = sources.declared;
  // Also under --json: hops transmit over more spectrum than the carrier suggests.
  if (ofdm.hopsHz) remark(`Span:    ${describeBand(ofdm)}`);
  const request = { ...options, ...sources, calibration: sources.calibration, codebooks, sim, feed, signal };
  const onResult = (result: Result, number: number): void => printResult(sources.declared, result, number, json);
  try {
    await withDaemon({ ...request, log, onResult }, async ({ daemon, bench }) => {
      // Only now, so that --force keeps the old capture when the bench does not open.
      if (record !== undefined) await daemon.recorder.start(record, force ? "replace" : "new");
      if (!json) remark(`Bench:   ${sim ? "simulated. " : ""}${bench.plan.description} Ctrl-C stops it.\n`);
      const pace = !sim ? "free" : bursts ? "lossless" : "watchable";
      await daemon.run({ bursts, signal, pace, paused: options.paused, room: () => drained(signal) });
      if (!json) remark(`\n${summary(daemon)}`);
    });
  } finally {
    await feed.close();
  }
}

export function define(command: Command): void {
  command
    .description("locate the receiver, burst after burst, on hardware or on the simulated bench")
    .addOption(flags.testbed())
    .addOption(flags.sim())
    .addOption(flags.seed())
    .addOption(new Option("--bursts <n>", "stop after this many (default: at Ctrl-C)").argParser(wholeNumber(1)))
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(new Option("--reference <x,y,z>", "where a recheck expects the receiver").argParser(point))
    .option("--record <folder>", "save each burst there before its fix is printed")
    .addOption(flags.samples())
    .addOption(flags.force())
    .option("--paused", "send nothing until the console or a script asks")
    .addOption(flags.threads())
    .addOption(flags.json());
  addLogFlags(addServeFlags(addCodebookFlags(command)))
    .addHelpText("after", example("rislab run --sim lab", "rislab run --testbed testbed.json --record monday"))
    .action((options: RunFlags) => untilInterrupted((signal) => run(options, signal)));
}
