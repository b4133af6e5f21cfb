import { type Command, InvalidArgumentError, Option } from "commander";
import type { Vec3 } from "../model/geometry.js";
import { ESTIMATOR_NAMES } from "../model/setup.js";

export const toNumber = (text: string): number => (text.trim() === "" ? Number.NaN : Number(text));

export function wholeNumber(min: number, max: number = Number.MAX_SAFE_INTEGER): (text: string) => number {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return (text) => {
    const value = toNumber(text);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    throw new InvalidArgumentError(`Expected a whole number ${range}.`);
  };
}

export function positiveNumber(text: string): number {
  const value = toNumber(text);
  if (Number.isFinite(value) && value > 0) return value;
  throw new InvalidArgumentError("Expected a number above 0.");
}

/** The range of a coordinate in the testbed file. */
export const isCoordinate = (metres: number): boolean => Math.abs(metres) <= 1e6;

export function point(text: string): Vec3 {
  const values = text.split(",").map(toNumber);
  if (values.length === 3 && values.every(isCoordinate)) return [values[0], values[1], values[2]];
  throw new InvalidArgumentError("Expected x,y,z in metres, with no spaces, such as -2.5,3.5,0.");
}

const ESTIMATORS = `${ESTIMATOR_NAMES.join(" or ")}, or your own: a JavaScript module or a program`;

/** Flags that mean the same in every command. */
export const flags = {
  testbed: () => new Option("--testbed <file>", "the testbed file, or a preset's name"),
  sim: () =>
    new Option("--sim <testbed>", "use the simulated bench of a preset or a testbed file").conflicts("testbed"),
  estimator: () => new Option("--estimator <name>", ESTIMATORS),
  /** For a command that compares them. Its value is a list. */
  estimators: () =>
    new Option("--estimator <name>", `${ESTIMATORS}; again for each one to compare`).argParser(
      (name: string, before: readonly string[] = []) => [...before, name],
    ),
  calibration: () => new Option("--calibration <file>", 'a file written by "rislab calibrate"'),
  noCalibration: () => new Option("--no-calibration", "leave out the calibration that the capture was recorded with"),
  otherTestbed: () =>
    new Option("--testbed <file>", "another testbed than the recorded one, with the same band and panel"),
  samples: () => new Option("--samples", "save the raw samples too"),
  seed: () => new Option("--seed <n>", "seed of the simulation").argParser(wholeNumber(0)).default(1),
  threads: () => new Option("--threads <n>", "threads to use (default: all cores)").argParser(wholeNumber(1, 256)),
  json: () => new Option("--json", "print one JSON object a line, and nothing else"),
  force: () => new Option("--force", "replace the output if it exists"),
};

/** Adds --profiles and --states. They gather in the flag `codebooks`, in their order, as panels may differ in kind. */
export function addCodebookFlags(command: Command): Command {
  const codebooks: { kind: string; path: string }[] = [];
  for (const [kind, holds] of [
    ["profiles", "reflection coefficients"],
    ["states", "the board's state numbers"],
  ]) {
    command.option(`--${kind} <file>`, `${holds} as .npy, shape (T, nx, nz); once for each panel`, (path) => {
      codebooks.push({ kind, path });
      command.setOptionValue("codebooks", codebooks);
      return path;
    });
  }
  return command;
}

/** For `command.addHelpText("after", example(…))`. */
export const example = (...lines: readonly string[]): string => `\nExample:\n  ${lines.join("\n  ")}`;
