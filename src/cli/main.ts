#!/usr/bin/env node
import { CommanderError } from "commander";
import { codeOf, InputError, RislabError } from "../model/errors.js";
import { runWithinAddressLimit } from "./address-limit.js";
import { abandon } from "./interrupt.js";
import { programFor } from "./program.js";

function exitCodeFor(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const unforeseen = `This is a fault in rislab itself.\n${error instanceof Error ? error.stack : error}`;
  process.stderr.write(`rislab: ${error instanceof RislabError ? error.message : unforeseen}\n`);
  return error instanceof InputError ? 2 : 1;
}

// A reader that stops early, such as `head`, ends the command quietly.
process.stdout.on("error", (error) => abandon(codeOf(error) === "EPIPE" ? 0 : exitCodeFor(error)));
// With standard error gone there is nowhere to complain, and the results may still have a reader.
process.stderr.on("error", () => {});
// One line for each kind of warning, in place of Node's two for each one. A sweep would repeat them for every value.
const warnedOf = new Set<string>();
process.removeAllListeners("warning").on("warning", (warning) => {
  const kind = codeOf(warning) ?? warning.message;
  if (!warnedOf.has(kind)) process.stderr.write(`rislab: warning: ${warning.message}\n`);
  warnedOf.add(kind);
});
process.on("uncaughtException", (error) => abandon(exitCodeFor(error)));

try {
  const exitCode = await runWithinAddressLimit();
  if (exitCode !== undefined) process.exit(exitCode);
  const words = process.argv.slice(2);
  const program = await programFor(words[0]);
  await program.parseAsync(words, { from: "user" });
} catch (error) {
  process.exitCode = exitCodeFor(error);
}
