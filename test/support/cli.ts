import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { packagePath } from "../../src/files/package.js";

export const PROGRAM = packagePath("dist/src/cli/main.js");

/** A folder that is removed when the current test ends. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "rislab-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

/** Starts the built command. It is killed when the current test ends. */
export function start(words: string[], cwd?: string, nodeFlags: string[] = []) {
  const child: ChildProcessWithoutNullStreams = spawn(process.execPath, [...nodeFlags, PROGRAM, ...words], { cwd });
  const seen = { stdout: "", stderr: "" };
  child.stdout.on("data", (bytes) => (seen.stdout += bytes));
  child.stderr.on("data", (bytes) => (seen.stderr += bytes));
  onTestFinished(() => void child.kill("SIGKILL"));
  const lines = () =>
    seen.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const done = new Promise<number | null>((resolve) => child.on("close", resolve)).then((code) => ({
    code,
    ...seen,
    lines,
  }));
  return { child, seen, lines, done };
}

/** Runs the built command to its end, with nothing on standard input. */
export function rislab(words: string[], cwd?: string) {
  const { child, done } = start(words, cwd);
  child.stdin.end();
  return done;
}
