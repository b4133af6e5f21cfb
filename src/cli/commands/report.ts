import { extname, join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { reportCsv } from "../../campaign/report/csv.js";
import { caveats, reportPage } from "../../campaign/report/page.js";
import { summarise } from "../../campaign/report/statistics.js";
import { Tally } from "../../campaign/report/tally.js";
import { storedSchedule } from "../../campaign/schedule.js";
import type { Result } from "../../daemon/pipeline.js";
import type { CaptureReader } from "../../files/capture/index.js";
import { refuseExisting, writeWhole } from "../../files/write.js";
import type { Setup } from "../../model/setup.js";
import { counted, formatLength } from "../../model/words.js";
import { openCapture } from "../../setup/stored.js";
import { example, flags } from "../flags.js";
import { print, printJson, remark } from "../output.js";
import { type PlaybackFlags, type SavedJob, submitSaved, withPipeline } from "../playback.js";
import { Progress } from "../progress.js";

interface Flags extends Omit<PlaybackFlags, "from" | "bursts"> {
  readonly out?: string;
  readonly force?: boolean;
}

function htmlFile(path: string): string {
  if (/^\.html?$/i.test(extname(path))) return path;
  throw new InvalidArgumentError("Expected a name ending in .html.");
}

async function tallyOf(capture: CaptureReader, setup: Setup, threads?: number): Promise<Tally> {
  const tally = new Tally(setup.testbed, storedSchedule(capture), capture.meta.testbed.link);
  if (capture.count === 0) return tally;
  const progress = new Progress(capture.count);
  const publish = ({ burst, fix }: Result<SavedJob>): void => tally.add(burst, fix);
  await withPipeline(setup, threads, { publish }, async (pipeline) => {
    for (let index = 0; index < capture.count; index++) {
      if (await submitSaved(pipeline, capture, index)) tally.damaged++;
      progress.advance(1);
    }
  }).finally(() => progress.close());
  return tally;
}

async function run(path: string, options: Flags): Promise<void> {
  const { capture, setup, calibration } = await openCapture(path, options, remark);
  try {
    const html = options.out ?? join(capture.folder, "report.html");
    const csv = html.replace(/\.html?$/i, ".csv");
    if (!options.force) for (const file of [html, csv]) refuseExisting(file);
    const tally = await tallyOf(capture, setup, options.threads);
    const summary = summarise(tally.cells, tally.settings.length);
    const findings = { capture, setup, calibrated: calibration !== undefined, tally, summary };
    writeWhole(html, reportPage(findings), { replace: options.force });
    writeWhole(csv, reportCsv(tally, summary.rows), { replace: options.force });

    for (const caveat of caveats(findings)) if (caveat !== capture.tornTail) remark(caveat);
    const { bursts, fixes, medianM, p95M, rmseM, overBound } = summary.overall;
    if (options.json) {
      const counts = { bursts, fixes, damaged: tally.damaged, faults: Object.fromEntries(tally.faults) };
      const figures = { medianM, p95M, rmseM, rmseOverPeb: overBound };
      printJson({ html, csv, complete: tally.ledger?.complete, ...counts, ...figures });
      return;
    }
    const figures = [
      `${counted(bursts, "burst")}, ${fixes} with a fix`,
      medianM !== undefined && `median error ${formatLength(medianM)}`,
      overBound !== undefined && `RMSE ${overBound.toFixed(2)} × the bound`,
    ];
    print(`${figures.filter(Boolean).join("; ")}.`);
    print(`Wrote ${html} and ${csv}.`);
  } finally {
    capture.close();
  }
}

export function define(command: Command): void {
  command
    .description("write the results of a campaign or a capture as one HTML page and a CSV file")
    .argument("<capture>", "the folder of a campaign or a capture")
    .option("--out <file>", "the page, with the CSV file beside it (default: report.html in the folder)", htmlFile)
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(flags.noCalibration())
    .addOption(flags.otherTestbed())
    .addOption(flags.threads())
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText("after", example("rislab report day1", "rislab report day1 --estimator paper --out paper.html"))
    .action(run);
}
