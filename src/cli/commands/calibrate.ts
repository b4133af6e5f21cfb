import { type Command, Option } from "commander";
import { calibrate, DEFAULT_SURVEY_SIGMA_M } from "../../../calibration/calibrate.js";
import { type Calibration, writeCalibration } from "../../../calibration/file.js";
import { reportOf } from "../../../calibration/report.js";
import { groupStations } from "../../../calibration/stations.js";
import { summaryOf } from "../../../calibration/words.js";
import type { SurveyOptions } from "../../files/formats/survey.js";
import { readTestbed } from "../../files/testbed.js";
import { writeWhole } from "../../files/write.js";
import { InputError } from "../../model/errors.js";
import { counted } from "../../model/words.js";
import { type CodebookFlags, ownCodebooks } from "../../setup/codebooks.js";
import { calibrateStored, pointsTaken } from "../../survey/calibrate.js";
import { checkOutput, freeSurveyFolder, pathsOfCapture, withoutEnding } from "../../survey/outputs.js";
import { carriedReceiver, type Survey } from "../../survey/stored.js";
import { POINTS_A_PANEL, walkSurvey } from "../../survey/walk.js";
import { addCodebookFlags, example, flags, positiveNumber, wholeNumber } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { createLog } from "../log.js";
import { promptOperator } from "../operator-prompt.js";
import { print, remark, shellWord } from "../output.js";
import { addSurveyFlags } from "../survey-flags.js";

interface Flags extends CodebookFlags, Omit<SurveyOptions, "bursts"> {
  readonly testbed?: string;
  readonly sim?: string;
  readonly seed: number;
  readonly survey?: string;
  readonly points?: number;
  readonly bursts: number;
  readonly receiver?: string;
  readonly record?: string;
  readonly addTo?: string;
  readonly force?: boolean;
  readonly out: string;
  readonly report?: string;
  readonly surveyError: number;
  readonly hardware: boolean;
  readonly json?: boolean;
}

const LIVE_ONLY = { sim: "--sim", points: "--points", bursts: "--bursts", record: "--record", addTo: "--add-to" };

const usage = (problem: string, remedy: string): InputError => new InputError("BAD_USAGE", problem, remedy);
const surveyIn = ({ survey: path, body, up }: Flags): Survey | undefined =>
  path === undefined ? undefined : { path, body, up };
const fitOptions = ({ surveyError, hardware }: Flags) => ({
  surveySigmaM: surveyError,
  hardware,
  progress: (step: string) => remark(`${step}…`),
});

function fromStored(path: string, options: Flags, command: Command): Promise<Calibration> {
  const misplaced = Object.entries(LIVE_ONLY).find(([name]) => command.getOptionValueSource(name) === "cli");
  if (misplaced) throw usage(`${misplaced[1]} is for measuring, but ${path} holds stored bursts.`, "Leave one out.");
  return calibrateStored(path, { ...options, survey: surveyIn(options), remark }, fitOptions(options));
}

/** Resolves to nothing after Ctrl-C. A walk on hardware is always saved, so that a fit that fails does not lose it. */
async function fromBench(options: Flags): Promise<Calibration | undefined> {
  const { addTo, seed } = options;
  const path = options.sim ?? options.testbed;
  if (path === undefined) throw usage("There is nothing to calibrate.", "Name stored bursts, --testbed or --sim.");
  const [testbed, sim] = [readTestbed(path), options.sim !== undefined];
  const receiver = carriedReceiver(testbed, options.receiver);
  const record = addTo ?? options.record ?? (sim ? undefined : freeSurveyFolder(options.out));
  const taken = addTo === undefined ? undefined : await pointsTaken(addTo, { testbed, sim }, { receiver, remark });
  const codebooks = ownCodebooks(testbed, options, remark);
  const walk = { ...options, survey: surveyIn(options), codebooks, receiver, record, taken };
  const saved = (bursts: number) =>
    remark(`Saved ${counted(bursts, "burst")}. To fit them later: rislab calibrate ${shellWord(record ?? "")}`);
  const bursts = await unlessInterrupted((signal) => {
    const operator = sim ? undefined : () => promptOperator(process.stdin, signal);
    return walkSurvey({ testbed, sim, seed, log: createLog(), signal }, walk, { operator, remark, saved });
  });
  if (!bursts) return undefined;
  if (addTo !== undefined) return calibrateStored(addTo, { testbed: path, receiver, remark }, fitOptions(options));
  return calibrate(testbed, groupStations(bursts), { ...fitOptions(options), simulated: sim });
}

async function run(path: string | undefined, options: Flags, command: Command): Promise<void> {
  const { out, report = `${withoutEnding(out)}.report.html` } = options;
  const inputs = [
    ...[options.testbed, options.sim, options.survey, ...(options.codebooks ?? []).map((file) => file.path)],
    ...[path, options.record, options.addTo].flatMap((folder) => (folder === undefined ? [] : pathsOfCapture(folder))),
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
  addSurveyFlags(addCodebookFlags(command))
    .description("measure the bench's true geometry and hardware from bursts at surveyed points")
    .argument("[bursts]", "stored bursts, as .npy or a capture; without them the bench is measured now")
    .addOption(flags.testbed())
    .addOption(flags.sim())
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
      new Option("--points <n>", `how many points to suggest (default: ${POINTS_A_PANEL} for each panel)`)
        .argParser(wholeNumber(1, 64))
        .conflicts("survey"),
    )
    .option("--bursts <n>", "bursts to take at each point", wholeNumber(1, 64), 4)
    .option("--record <folder>", "where to save the bursts, to fit them again (default on hardware: NAME.survey-1)")
    .addOption(
      new Option("--add-to <folder>", "take more points for an earlier walk, and fit them all").conflicts([
        "record",
        "force",
      ]),
    )
    .option("--receiver <name>", "which of the testbed's receivers is carried round (default: the first)")
    .option("--force", "replace the capture if it exists")
    .addOption(flags.seed())
    .option("--json", "keep standard output empty: the result is the file")
    .addHelpText(
      "after",
      example(
        "rislab calibrate --sim lab",
        "rislab calibrate --testbed testbed.json --record survey",
        "rislab calibrate --testbed testbed.json --add-to survey --points 3",
        "rislab calibrate --testbed testbed.json --profiles P.npy Y.npy --survey points.csv --out calibration.json",
      ),
    )
    .action(run);
}
