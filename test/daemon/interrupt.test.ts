import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { packagePath } from "../../src/files/package.js";

test("a second Ctrl-C ends a command that is stuck in a synchronous loop", async () => {
  const stuck = `
    import { writeSync } from "node:fs";
    import { untilInterrupted } from "${pathToFileURL(packagePath("dist/src/cli/interrupt.js"))}";
    await untilInterrupted(async () => {
      writeSync(1, "stuck");
      for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", stuck]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const ended = once(child, "exit");
  await once(child.stdout, "data");
  child.kill("SIGINT");
  await sleep(300);
  expect(child.signalCode).toBeNull();
  // Those that come before the watchdog's thread has started do not count, so they are repeated.
  const pressing = setInterval(() => child.kill("SIGINT"), 300);
  onTestFinished(() => clearInterval(pressing));
  expect(await ended).toEqual([null, "SIGINT"]);
});
