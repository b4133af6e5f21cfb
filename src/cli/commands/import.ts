import { type Command, InvalidArgumentError, Option } from "commander";
import { AXES } from "../../files/import/matrices.js";
import { hertzIn } from "../../model/hertz.js";
import { counted } from "../../model/words.js";
import { type ImportOptions, importData } from "../../setup/import.js";
import { example, flags, wholeNumber } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark, shellWord } from "../output.js";

type Flags = ImportOptions & { readonly json?: boolean };

/** "3.5GHz:3.65GHz", "3.5-3.65 GHz", "3.5e9:3.65e9" or "all". */
function band(text: string): readonly [number, number] {
  if (text === "all") return [0, Number.MAX_VALUE];
  const [, low, lowUnit, high, highUnit] =
    /^([\d.]+(?:e\+?\d+)?)([a-z]*)(?:[:,-]|\.\.)([\d.]+(?:e\+?\d+)?)([a-z]*)$/i.exec(text.replaceAll(" ", "")) ?? [];
  const inHz = (value: string, unit: string): number => Number(value) * (hertzIn(unit || "Hz") ?? Number.NaN);
  const [lowHz, highHz] = [inHz(low, lowUnit || highUnit), inHz(high, highUnit)];
  if (lowHz < highHz) return [lowHz, highHz];
  throw new InvalidArgumentError('Expected LOW:HIGH, such as 3.5GHz:3.65GHz, or "all".');
}

async function run(inputs: readonly string[], options: Flags, signal: AbortSignal): Promise<void> {
  const { testbed, description, bursts, profiles } = await importData(inputs, options, remark, signal);
  if (options.json) return printJson({ folder: options.out, bursts, profiles, ofdm: testbed.ofdm });
  const held = `${counted(bursts, "burst")} of ${testbed.ofdm.subcarriers} subcarriers by ${profiles} profiles`;
  print(`${description}.\n${options.out} holds ${held}. Next: rislab estimate ${shellWord(options.out)}`);
}

export function define(command: Command): void {
  command
    .description("make a capture from analyser sweeps, MATLAB or NumPy matrices, or raw SigMF recordings")
    .argument("<inputs...>", "folders or files of sweeps (.csv, .sNp, .ts); .mat or .npy; .sigmf-meta or .sigmf")
    .addOption(flags.testbed().makeOptionMandatory())
    .option("--profiles <file>", "the profiles that were on the panel, as .npy or .mat, shape (T, nx, nz)")
    .requiredOption("--out <folder>", "the capture to write")
    .option("--survey <file>", "ground truth: a table with x, y and z, one row for each burst")
    .option("--parameter <name>", "sweeps: the S-parameter of the link, such as S21")
    .option("--band <low:high>", 'sweeps: the points to use, or "all" (default: the testbed\'s subcarriers)', band)
    .option("--as-given", "keep the inputs in the order typed, and do not sort them by name")
    .option("--variable <name>", ".mat: the variable that holds the bursts")
    .addOption(new Option("--axes <order>", ".mat: its axes, of N subcarriers, T profiles and K bursts").choices(AXES))
    .option("--channel <n>", "SigMF: which channel, from 0", wholeNumber(0))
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
