import { type Command, Option } from "commander";
import { calibrate, DEFAULT_SURVEY_SIGMA_M } from "../../../calibration/calibrate.js";
import { type Calibration, writeCalibration } from "../../../calibration/file.js";
import { reportOf } from "../../../calibration/report.js";
import type { Station } from "../../../calibration/stations.js";
import { summaryOf } from "../../../calibration/words.js";
import { readTestbed } from "../../files/testbed.js";
import { writeWhole } from "../../files/write.js";
import { InputError } from "../../model/errors.js";
import type { Testbed } from "../../model/testbed/index.js";
import { counted } from "../../model/words.js";
import { openBursts } from "../../setup/stored.js";
import { checkOutput, freeSurveyFolder, pathsOfCapture, withoutEnding } from "../../survey/outputs.js";
import { storedStations } from "../../survey/stored.js";
import { type Walk, walkSurvey } from "../../survey/walk.js";
import { example, flags, positiveNumber, wholeNumber } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { createLog } from "../log.js";
import { promptOperator } from "../operator-prompt.js";
import { print, remark, shellWord } from "../output.js";

interface Flags extends Walk {
  readonly sim?: string;
  readonly seed: number;
  readonly testbed?: string;
  readonly profiles?: string;
  readonly out: string;
  readonly report?: string;
  readonly surveyError: number;
  readonly hardware: boolean;
  readonly json?: boolean;
}

const LIVE_ONLY = ["sim", "points", "bursts", "record"];

const usage = (problem: string, remedy: string): InputError => new InputError("BAD_USAGE", problem, remedy);

function fit(declared: Testbed, stations: readonly Station[], options: Flags): Promise<Calibration> {
  const progress = (step: string) => remark(`${step}…`);
  return calibrate(declared, stations, { surveySigmaM: options.surveyError, hardware: options.hardware, progress });
}

async function fromStored(path: string, options: Flags, command: Command): Promise<Calibration> {
  const misplaced = LIVE_ONLY.find((name) => command.getOptionValueSource(name) === "cli");
  if (misplaced) throw usage(`--${misplaced} is for measuring, but ${path} holds stored bursts.`, "Leave one out.");
  const { source, declared } = await openBursts(path, { ...options, calibration: false }, remark);
  try {
    return await fit(declared, storedStations(source, path, options.survey, remark), options);
  } finally {
    source.close();
  }
}

/** Resolves to nothing after Ctrl-C. A walk on hardware is always saved, so that a fit that fails does not lose it. */
async function fromBench(options: Flags): Promise<Calibration | undefined> {
  const testbed = options.sim ?? options.testbed;
  if (testbed === undefined) throw usage("There is nothing to calibrate.", "Name stored bursts, --testbed or --sim.");
  if (options.profiles) throw usage("--profiles goes with stored bursts.", "Name their .npy file too.");
  const declared = readTestbed(testbed);
  const sim = options.sim !== undefined;
  const record = options.record ?? (sim ? undefined : freeSurveyFolder(options.out));
  const saved = (bursts: number) =>
    remark(`Saved ${counted(bursts, "burst")}. To fit them later: rislab calibrate ${shellWord(record ?? "")}`);
  const stations = await unlessInterrupted((signal) => {
    const bench = { testbed: declared, sim, seed: options.seed, log: createLog(), signal };
    const operator = sim ? undefined : () => promptOperator(process.stdin, signal);
    return walkSurvey(bench, { ...options, record }, { operator, remark, saved });
  });
  return stations && fit(declared, stations, options);
}

async function run(path: string | undefined, options: Flags, command: Command): Promise<void> {
  const { out, report = `${withoutEnding(out)}.report.html` } = options;
  const inputs = [
    ...[options.testbed, options.sim, options.profiles, options.survey],
    ...[path, options.record].flatMap((folder) => (folder === undefined ? [] : pathsOfCapture(folder))),
  ];
  checkOutput(out, inputs);
  checkOutput(report, [...inputs, out]);
  const calibration = await (path === undefined ? fromBench(options) : fromStored(path, options, command));
  if (!calibration) return;
  const backup = writeCalibration(out, calibration);
  writeWhole(report, reportOf(calibration), { replace: true });
  const kept = backup ? ` The earlier calibration is now ${backup}.` : "";
  (options.json ? remark : print)(`${summaryOf(calibration)}\n\nWrote ${out} and ${report}.${kept}`);
}

export function define(command: Command): void {
  command
    .description("measure the bench's true geometry and hardware from bursts at surveyed points")
    .argument("[bursts]", "stored bursts, as .npy or a capture; without them the bench is measured now")
    .addOption(flags.testbed())
    .addOption(flags.sim())
    .addOption(flags.profiles())
    .option("--survey <file>", "columns x, y, z: a row for each stored burst, or for each point to visit")
    .option("--out <file>", "where to write the calibration; an earlier one is kept as a backup", "calibration.json")
    .option("--report <file>", "where to write the report (default: beside --out, as NAME.report.html)")
    .option(
      "--survey-error <metres>",
      "how well each surveyed coordinate is known",
      positiveNumber,
      DEFAULT_SURVEY_SIGMA_M,
    )
    .option("--no-hardware", "fit the geometry alone")
    .addOption(
      new Option("--points <n>", "how many points to suggest")
        .argParser(wholeNumber(1, 40))
        .default(8)
        .conflicts("survey"),
    )
    .option("--bursts <n>", "bursts to take at each point", wholeNumber(1, 64), 4)
    .option("--record <folder>", "where to save the bursts, to fit them again (default on hardware: NAME.survey-1)")
    .option("--force", "replace the capture if it exists")
    .addOption(flags.seed())
    .option("--json", "keep standard output empty: the result is the file")
    .addHelpText(
      "after",
      example(
        "rislab calibrate --sim lab",
        "rislab calibrate --testbed testbed.json --record survey",
        "rislab calibrate --testbed testbed.json --profiles P.npy Y.npy --survey points.csv --out calibration.json",
      ),
    )
    .action(run);
}
