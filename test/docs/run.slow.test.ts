// A block fenced as "sh" is run. One that needs hardware, a checkout or a long time is fenced as "sh manual".
import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { PROGRAM, scratch } from "../support/cli.js";
import { PAGES } from "./manual.js";

/** Runs a script in an empty folder, with rislab on the PATH, up to the first command that fails. */
function runScript(script) {
  const bin = scratch();
  writeFileSync(join(bin, "rislab"), '#!/bin/sh\nexec node "$RISLAB_PROGRAM" "$@"\n', { mode: 0o755 });
  const PATH = [bin, dirname(process.execPath), process.env.PATH].join(delimiter);
  const shell = spawn("bash", ["-euxo", "pipefail", "-c", script], {
    cwd: scratch(),
    env: { ...process.env, PATH, RISLAB_PROGRAM: PROGRAM },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  onTestFinished(() => void (shell.exitCode === null && process.kill(-shell.pid, "SIGKILL")));
  let printed = "";
  for (const stream of [shell.stdout, shell.stderr]) stream.on("data", (bytes) => (printed += bytes));
  return new Promise((resolve) => shell.on("close", (code) => resolve({ code, printed })));
}

const scripts = PAGES.map(({ path, blocks }) => [
  path,
  blocks.flatMap(({ kind, body }) => (kind === "sh" ? [body] : [])).join(""),
]).filter(([, script]) => script !== "");

test.each(scripts)("the commands of %s work, in order, in an empty folder", async (_, script) => {
  expect(script, 'Fence this as "sh manual"').not.toMatch(/^(npm|npx|git) /m);
  const { code, printed } = await runScript(script);
  expect(code, printed).toBe(0);
});

test("a failing command fails its page, even inside a pipe", async () => {
  const { code, printed } = await runScript("rislab inspect nothing | cat\necho reached");
  expect([code, printed.includes("reached")]).toEqual([2, false]);
});
