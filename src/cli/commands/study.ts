import { type Command, Option } from "commander";
import { presetPath, readTestbed } from "../../files/testbed.js";
import type { Vec3 } from "../../model/geometry.js";
import { checkDistance, checkPlace, checkReach, warn } from "../../model/sense.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { Pair } from "../../plot/index.js";
import type { CodebookFlags } from "../../setup/codebooks.js";
import { roundingLines, scenarioWith } from "../../study/codebooks.js";
import { comparedEstimators } from "../../study/estimators.js";
import { usualFloor } from "../../study/map.js";
import { numericPart, requiredPosition, usualPosition } from "../../study/scenario.js";
import { VARIABLE_NAMES, vary } from "../../study/vary.js";
import { addCodebookFlags, example, flags, point, positiveNumber, wholeNumber } from "../flags.js";
import { remark } from "../output.js";
import { metres, outline, shard, valueList } from "../study-flags.js";
import { mergeAndShow, runAndShow, type StudyFlags } from "../study-run.js";

const MOST_TRIALS = 100_000;

const published = () =>
  new Option("--published <file>", "compare with this CSV of the paper's points, as plotted: series, x, y");

function withStudyFlags(command: Command): Command {
  return command
    .requiredOption("--out <folder>", "where the results go; the same command resumes there")
    .option("--shard <k/n>", 'run only part k of n, for "rislab study merge"', shard)
    .addOption(flags.threads())
    .addOption(new Option("--force", "drop what the folder holds, and start again").conflicts("shard"))
    .addOption(flags.json());
}

function scenarioFor(testbed: Testbed, options: CodebookFlags) {
  const scenario = scenarioWith(testbed, options);
  for (const line of roundingLines(scenario)) remark(line);
  return scenario;
}

interface PaperFlags extends StudyFlags {
  readonly trials: number;
  readonly draws: number;
  readonly maxElements: number;
  readonly seed: number;
}

function definePaper(command: Command): void {
  command
    .description("recompute Figures 2 and 3 of the paper, with its estimator and ours")
    .option("--trials <n>", "bursts at each of the 30 distances", wholeNumber(1, MOST_TRIALS), 1000)
    .option("--draws <n>", "further draws of the profiles, for the spread of the bounds", wholeNumber(0, 1000), 20)
    .option("--max-elements <n>", "the largest panel of Figure 3", wholeNumber(100), 1_000_000)
    .addOption(published())
    .addOption(flags.seed());
  withStudyFlags(command)
    .addHelpText("after", example("rislab study paper --trials 20 --out paper-study"))
    .action((options: PaperFlags) => {
      const { seed, trials, draws, maxElements } = options;
      const testbed = numericPart(readTestbed(presetPath("paper") ?? "paper"));
      return runAndShow({ kind: "paper", testbed, seed, trials, draws, mostElements: maxElements }, options);
    });
}

interface MapFlags extends StudyFlags, CodebookFlags {
  readonly addPanel?: boolean;
  readonly testbed: string;
  readonly floor?: Pair[];
  readonly height?: number;
  readonly step?: number;
  readonly target: number;
  readonly direct: boolean;
}

function defineMap(command: Command): void {
  command
    .description("draw the position error bound over a floor")
    .addOption(flags.testbed().makeOptionMandatory())
    .option(
      "--floor <corners>",
      "x,y of two opposite corners, or of every corner (default: ue.region, else sim.room)",
      outline,
    )
    .option("--height <z>", "the receiver's z in metres (default: the testbed's receiver, else the panel)", metres)
    .option("--step <metres>", "the side of a cell (default: 60 cells along the floor)", positiveNumber)
    .option("--target <metres>", "report the share of the floor with a bound under this", positiveNumber, 0.1)
    .option("--no-direct", "take the direct path as blocked")
    .option("--add-panel", "also find where on the floor's outline one more panel would help most");
  withStudyFlags(addCodebookFlags(command))
    .addHelpText("after", example("rislab study map --testbed lab --floor=-5,0,5,8 --target 0.1 --out lab-map"))
    .action((options: MapFlags) => {
      const testbed = readTestbed(options.testbed);
      const { floor = usualFloor(testbed), step: stepM, target: targetM, direct, addPanel } = options;
      const heightM = options.height ?? (usualPosition(testbed) ?? testbed.ris.position)[2];
      for (const [x, y] of options.floor ?? [])
        checkReach(testbed, [x, y, testbed.ris.position[2]], "A corner of --floor", warn);
      checkDistance(testbed, heightM - testbed.ris.position[2], "--height, from the panel's,", warn);
      const scenario = scenarioFor(testbed, options);
      return runAndShow({ kind: "map", scenario, floor, heightM, stepM, targetM, direct, addPanel }, options);
    });
}

interface SweepFlags extends StudyFlags, CodebookFlags {
  readonly testbed: string;
  readonly vary: string;
  readonly values: string[];
  readonly at?: Vec3;
  readonly trials: number;
  readonly estimator?: string[];
  readonly seed: number;
}

function defineSweep(command: Command): void {
  command
    .description("plot the bound and the simulated error while one value of a testbed varies")
    .addOption(flags.testbed().makeOptionMandatory())
    .requiredOption("--vary <name>", `${VARIABLE_NAMES.join(", ")}, or any testbed key, such as ofdm.carrierHz`)
    .requiredOption("--values <list>", "values between commas, or from:step:to", valueList)
    .option("--at <x,y,z>", "the receiver's position (default: sim.position, else the middle of ue.region)", point)
    .option("--trials <n>", "bursts at each value; 0 gives the bound alone", wholeNumber(0, MOST_TRIALS), 200)
    .addOption(flags.estimators())
    .addOption(flags.seed());
  withStudyFlags(addCodebookFlags(command))
    .addHelpText("after", example("rislab study sweep --testbed lab --vary elements --values 8,16,32 --out sizes"))
    .action((options: SweepFlags) => {
      const testbed = readTestbed(options.testbed);
      const position = options.at ?? requiredPosition(testbed, options.testbed);
      if (options.at) checkPlace(testbed, options.at, "--at", warn);
      const { seed, trials, estimator } = options;
      const sweep = vary(testbed, position, options.vary, options.values, scenarioFor(testbed, options));
      return runAndShow({ kind: "sweep", ...sweep, seed, trials, ...comparedEstimators(estimator) }, options);
    });
}

export function define(command: Command): void {
  command
    .description("reproduce the paper, or plan a bench with maps and sweeps")
    .addHelpText("after", example("rislab study map --testbed lab --out lab-map"));
  definePaper(command.command("paper"));
  defineMap(command.command("map"));
  defineSweep(command.command("sweep"));
  command
    .command("merge")
    .description("write the plots and tables of a study that ran in shards")
    .argument("<folders...>", "the shards' --out; the results go into the first")
    .addOption(published())
    .addOption(flags.json())
    .addHelpText("after", example("rislab study merge paper-study"))
    .action(mergeAndShow);
}
