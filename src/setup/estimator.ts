import { statSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { packagePath } from "../files/package.js";
import { InputError } from "../model/errors.js";
import { ESTIMATOR_NAMES } from "../model/setup.js";
import { nearestName } from "../model/validate.js";
import type { AnySetup } from "../workers/own.js";

const TIMEOUT_VARIABLE = "RISLAB_ESTIMATOR_TIMEOUT_S";
const LONGEST_TIMEOUT_S = 86_400;
const PYTHON = process.platform === "win32" ? "python" : "python3";

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

function isProgram(name: string): boolean {
  const folders = /[\\/]/.test(name) ? [""] : (process.env.PATH ?? "").split(delimiter);
  return folders.some((folder) => isFile(join(folder, name)) || isFile(join(folder, `${name}.exe`)));
}

/** The words that start it. No shell reads them, but quotes keep a word with spaces whole. */
function commandOf(text: string): string[] | undefined {
  if (isFile(text)) {
    const path = resolve(text);
    if (/\.[cm]?js$/i.test(path)) return [process.execPath, packagePath("dist/src/workers/module-host.js"), path];
    return /\.py$/i.test(path) ? [PYTHON, path] : [path];
  }
  const words = [...text.matchAll(/"([^"]*)"|'([^']*)'|(\S+)/g)].map((match) => match[1] ?? match[2] ?? match[3]);
  // One word alone is more likely a misspelt name than a program on the PATH.
  return words.length > 1 && isProgram(words[0]) ? words : undefined;
}

function timeoutS(): number | undefined {
  const text = process.env[TIMEOUT_VARIABLE];
  if (!text) return undefined;
  if (Number(text) > 0 && Number(text) <= LONGEST_TIMEOUT_S) return Number(text);
  throw new InputError("BAD_VALUE", `${TIMEOUT_VARIABLE} is "${text}".`, `Give seconds, up to ${LONGEST_TIMEOUT_S}.`);
}

/** Reads what --estimator names: one of ours, a JavaScript module, or a program. Nothing is started. */
export function chooseEstimator(text: string | undefined): Pick<AnySetup, "estimator" | "own"> {
  const estimator = ESTIMATOR_NAMES.find((name) => name === text);
  if (estimator || text === undefined) return { estimator, own: undefined };
  const run = commandOf(text);
  if (run) return { estimator: undefined, own: { name: text, run, timeoutS: timeoutS() } };
  const near = nearestName(text, ESTIMATOR_NAMES);
  throw new InputError(
    "BAD_USAGE",
    `There is no estimator, file or program ${JSON.stringify(text)}${near ? ` (did you mean "${near}"?)` : ""}.`,
    `Name ${ESTIMATOR_NAMES.join(" or ")}, a .js module, a .py script, or a program with its arguments in quotes.`,
  );
}
