import { createRequire } from "node:module";
import type { ParseError } from "jsonc-parser";
import type { z } from "zod";
import { InputError } from "../../model/errors.js";
import { validate } from "../../model/validate.js";
import { LIMITS } from "../limits.js";
import { readText } from "../text.js";

/** The lenient parser is loaded only for a file that needs it, to keep start-up short. */
function parseLeniently(text: string, source: string): unknown {
  const jsonc: typeof import("jsonc-parser") = createRequire(import.meta.url)("jsonc-parser");
  const errors: ParseError[] = [];
  const value: unknown = jsonc.parse(text, errors, { allowTrailingComma: true });
  if (errors.length === 0) return value;
  const before = text.slice(0, errors[0].offset).split("\n");
  const fault = jsonc.printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, " $&");
  const found = JSON.stringify(text.slice(errors[0].offset, errors[0].offset + Math.min(errors[0].length, 30)));
  throw new InputError(
    "BAD_JSON",
    `${source} is not JSON: ${fault.toLowerCase()} at line ${before.length}, column ${(before.at(-1)?.length ?? 0) + 1}, near ${found}.`,
    fault.includes("Escape")
      ? "Write each backslash twice, and save the file as UTF-8."
      : 'Keys and text need straight double quotes ("), and numbers a decimal point.',
  );
}

const isDeeperThan = (levels: number, value: unknown): boolean =>
  typeof value === "object" &&
  value !== null &&
  (levels === 0 || Object.values(value).some((inner) => isDeeperThan(levels - 1, inner)));

function parseEitherWay(text: string, source: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return parseLeniently(text, source);
  }
}

/** JSON as people write it: comments and trailing commas are allowed. */
export function parseJson(text: string, source: string): unknown {
  if (text.trim() === "") throw new InputError("BAD_JSON", `${source} is empty.`, "Check that it was saved.");
  try {
    const value = parseEitherWay(text, source);
    if (!isDeeperThan(LIMITS.jsonDepth, value)) return value;
  } catch (error) {
    // The lenient parser calls itself for each level, and runs out of stack.
    if (!(error instanceof RangeError)) throw error;
  }
  throw new InputError(
    "BAD_JSON",
    `${source} is nested too deeply: the limit is ${LIMITS.jsonDepth} levels.`,
    "Check that it is the file you meant.",
  );
}

/** Reads a user's JSON file and checks it, naming each wrong key. */
export function readJson<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  limitBytes?: number,
): z.output<Schema> {
  return validate(schema, parseJson(readText(path, limitBytes), path), path);
}
