import { type Command, InvalidArgumentError, Option } from "commander";
import { FORMATS } from "../../files/formats/sweep.js";
import { benchOf } from "../../model/bench.js";
import { hertzIn } from "../../model/hertz.js";
import { columns, counted, formatPoint } from "../../model/words.js";
import { type Imported, type ImportOptions, importData } from "../../setup/import.js";
import { addCodebookFlags, example, flags, wholeNumber } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark, shellWord } from "../output.js";
import { addSurveyFlags } from "../survey-flags.js";

type Flags = ImportOptions & { readonly json?: boolean };

const MOST_PAIRS_SHOWN = 100;
const FREQUENCY = String.raw`([\d.]+(?:e\+?\d+)?)([a-z]*)`;

const inHz = (value: string, unit: string): number => Number(value) * (hertzIn(unit || "Hz") ?? Number.NaN);
const match = (pattern: string, text: string): string[] =>
  new RegExp(`^${pattern}$`, "i").exec(text.replaceAll(" ", "")) ?? [];

/** "3.5GHz:3.65GHz", "3.5-3.65 GHz", "3.5e9:3.65e9" or "all". */
function band(text: string): readonly [number, number] {
  if (text === "all") return [0, Number.MAX_VALUE];
  const [, low, lowUnit, high, highUnit] = match(`${FREQUENCY}(?:[:,-]|\\.\\.)${FREQUENCY}`, text);
  const [lowHz, highHz] = [inHz(low, lowUnit || highUnit), inHz(high, highUnit)];
  if (lowHz < highHz) return [lowHz, highHz];
  throw new InvalidArgumentError('Expected LOW:HIGH, such as 3.5GHz:3.65GHz, or "all".');
}

function frequency(text: string): number {
  const [, value, unit] = match(FREQUENCY, text);
  if (inHz(value, unit) > 0) return inHz(value, unit);
  throw new InvalidArgumentError("Expected a frequency, such as 2.8GHz.");
}

function axes(text: string): string {
  const letters = text.toUpperCase().replace(/[\s,×X()]/g, "");
  if (/^H?K?NT$/.test([...letters].sort().join(""))) return letters;
  throw new InvalidArgumentError("Expected the letters N and T, and perhaps K and H, in the axes' order, such as TNK.");
}

function printPairing({ by, pairs }: NonNullable<Imported["pairing"]>): void {
  const rows = pairs.map(({ burst, source, row, name = "", position }) =>
    [burst, source, row, name, formatPoint(position)].map((cell) => String(cell).replace(/\p{Cc}/gu, " ")),
  );
  const shown =
    rows.length > MOST_PAIRS_SHOWN
      ? [...rows.slice(0, MOST_PAIRS_SHOWN - 10), Array(5).fill("…"), ...rows.slice(-9)]
      : rows;
  print(`The survey's rows are paired by ${by}:`);
  for (const line of columns([["burst", "from", "row", "name", "truth"], ...shown])) print(line);
}

async function run(inputs: readonly string[], options: Flags, signal: AbortSignal): Promise<void> {
  const { testbed, description, bursts, profiles, pairing } = await importData(inputs, options, remark, signal);
  if (options.json) return printJson({ folder: options.out, bursts, profiles, ofdm: testbed.ofdm, pairing });
  const hops = benchOf(testbed).carriersHz.length;
  const held = `${counted(bursts, "burst")} of ${testbed.ofdm.subcarriers} subcarriers by ${profiles} profiles`;
  print(`${description}.`);
  if (pairing) printPairing(pairing);
  print(
    `${options.out} holds ${held}${hops > 1 ? ` on ${hops} hops` : ""}. Next: rislab estimate ${shellWord(options.out)}`,
  );
}

export function define(command: Command): void {
  command
    .description("make a capture from analyser sweeps, MATLAB or NumPy matrices, or raw SigMF recordings")
    .argument("<inputs...>", "files or folders: sweeps (.csv, .txt, .sNp, .ts, .cti); .mat, .npy or .npz; SigMF")
    .requiredOption("--out <folder>", "the capture to write")
    .addOption(flags.testbed());
  addCodebookFlags(command)
    .option("--as-given", "keep the inputs in the order typed, and do not sort them by name")
    .option("--survey <file>", "ground truth: a table with x, y and z, one row for each burst")
    .option("--by-order", "survey: its rows are in the order of the bursts, whatever their names");
  addSurveyFlags(command)
    .option("--parameter <name>", "sweeps: the S-parameter of the link, such as S21")
    .addOption(
      new Option("--format <name>", "sweeps: what the numbers are, where the files do not say").choices(
        Object.keys(FORMATS),
      ),
    )
    .option(
      "--band <low:high>",
      "the file's own frequencies to use, or \"all\" (default: the testbed's subcarriers)",
      band,
    )
    .option("--variable <name>", "matrices: the variable that holds the bursts, such as results.S21")
    .option(
      "--axes <order>",
      "matrices: the order of N subcarriers, T profiles, K bursts and H hops, such as TNK",
      axes,
    )
    .option("--channel <n>", "SigMF: which channel, from 0", wholeNumber(0))
    .option("--intermediate <frequency>", "SigMF: where a converter put the carrier, such as 2.8GHz", frequency)
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText(
      "after",
      example(
        "rislab import sweeps/ --testbed testbed.json --profiles P.npy --parameter S21 --band 3.5GHz:3.65GHz --out day1",
        "rislab import bursts.mat --testbed testbed.json --survey points.csv --out day2",
      ),
    )
    .action((inputs: string[], options: Flags) => unlessInterrupted((signal) => run(inputs, options, signal)));
}
