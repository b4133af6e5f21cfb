import { extname, join } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { type Analysis, analyse } from "../../campaign/report/analysis.js";
import { reportCsv } from "../../campaign/report/csv.js";
import { caveats, reportPage } from "../../campaign/report/page.js";
import { refuseExisting, writeWhole } from "../../files/write.js";
import { counted, formatLength } from "../../model/words.js";
import { chooseEstimator } from "../../setup/estimator.js";
import { openCapture } from "../../setup/stored.js";
import { example, flags } from "../flags.js";
import { print, printJson, remark } from "../output.js";
import { Progress } from "../progress.js";

interface Flags {
  readonly estimator?: readonly string[];
  readonly calibration?: string | false;
  readonly testbed?: string;
  readonly threads?: number;
  readonly out?: string;
  readonly force?: boolean;
  readonly json?: boolean;
}

function htmlFile(path: string): string {
  if (/^\.html?$/i.test(extname(path))) return path;
  throw new InvalidArgumentError("Expected a name ending in .html.");
}

function figuresOf({ summary }: Analysis) {
  const { bursts, fixes, medianM, p95M, rmseM, overBound } = summary.overall;
  return { bursts, fixes, medianM, p95M, rmseM, rmseOverPeb: overBound };
}

function inWords(analysis: Analysis): string {
  const { bursts, fixes, medianM, rmseOverPeb } = figuresOf(analysis);
  const figures = [
    `${counted(bursts, "burst")}, ${fixes} with a fix`,
    medianM !== undefined && `median error ${formatLength(medianM)}`,
    rmseOverPeb !== undefined && `RMSE ${rmseOverPeb.toFixed(2)} × the bound`,
  ];
  return `${figures.filter(Boolean).join("; ")}.`;
}

async function run(path: string, { estimator: names, threads, force, ...options }: Flags): Promise<void> {
  const { capture, setup, calibration } = await openCapture(path, options, remark);
  try {
    const html = options.out ?? join(capture.folder, "report.html");
    const csv = html.replace(/\.html?$/i, ".csv");
    if (!force) for (const file of [html, csv]) refuseExisting(file);
    const chosen = [...new Set(names ?? [setup.estimator ?? "default"])].map(
      (name) => [name, chooseEstimator(name)] as const,
    );
    const progress = new Progress(capture.count * chosen.length);
    const analyses: Analysis[] = [];
    for (const [estimator, choice] of chosen) {
      const asked = { estimator, threads, onBurst: () => progress.advance(1) };
      analyses.push(await analyse(capture, { ...setup, estimator: undefined, ...choice }, asked));
    }
    progress.close();
    const [first, ...others] = analyses;
    const findings = { ...first, others, capture, calibrated: calibration !== undefined };
    writeWhole(html, reportPage(findings), { replace: force });
    writeWhole(csv, reportCsv(analyses), { replace: force });

    for (const caveat of caveats(findings)) if (caveat !== capture.tornTail) remark(caveat);
    if (options.json) {
      const { ledger, damaged, faults } = first.tally;
      const estimators = others[0] && analyses.map((each) => ({ estimator: each.estimator, ...figuresOf(each) }));
      const counts = { complete: ledger?.complete, damaged, faults: Object.fromEntries(faults) };
      return printJson({ html, csv, ...counts, ...figuresOf(first), estimators });
    }
    for (const each of analyses) print(`${others[0] ? `${each.estimator}: ` : ""}${inWords(each)}`);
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
    .addOption(flags.estimators())
    .addOption(flags.calibration())
    .addOption(flags.noCalibration())
    .addOption(flags.otherTestbed())
    .addOption(flags.threads())
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText(
      "after",
      example("rislab report day1", "rislab report day1 --estimator default --estimator paper --out both.html"),
    )
    .action(run);
}
