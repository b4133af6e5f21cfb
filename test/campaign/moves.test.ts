import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { Operator } from "../../src/campaign/operator.js";
import { runPositioner } from "../../src/campaign/positioner.js";
import { packagePath } from "../../src/files/package.js";
import { scratch } from "../support/cli.js";

const { signal } = new AbortController();
const point = { name: "a; touch shell $(touch shell) {x}", position: [-1.5, 1e-9, 0.1 + 0.2] as const };
const node = (script: string, timeoutS = 120, ...words: string[]) => ({
  command: [process.execPath, "-e", script, "--", ...words],
  timeoutS,
});

describe("a positioner", () => {
  test("gets each argument whole, with no shell, in the plan's folder", async () => {
    const folder = scratch();
    const script = "fs.writeFileSync('words', JSON.stringify(process.argv.slice(1)))";
    await runPositioner(node(script, 120, "--to={X},{y},{z}", "{name}", "{number}", "*"), folder, point, 6, signal);
    expect(JSON.parse(readFileSync(join(folder, "words"), "utf8"))).toEqual(["--to=-1.5,0,0.3", point.name, "7", "*"]);
    expect(existsSync(join(folder, "shell"))).toBe(false);
  });

  test.each([
    [node("process.exit(3)"), /point 1, .* exited with code 3\. .* resume/],
    [node("setInterval(() => {}, 1000)", 0.05), /was stopped after 0.05 s/],
    [{ command: ["./absent"], timeoutS: 120 }, /could not be started/],
  ])("that fails says how", async (positioner, message) => {
    await expect(runPositioner(positioner, scratch(), point, 0, signal)).rejects.toThrow(message);
  });

  test("is ended by an interruption, even if it ignores the request", async () => {
    const folder = scratch();
    const stop = new AbortController();
    const script =
      "process.on('SIGTERM', () => {}); fs.writeFileSync('pid', String(process.pid)); setInterval(() => {}, 1000)";
    const moving = runPositioner(node(script), folder, point, 0, stop.signal);
    const pid = await vi.waitUntil(
      () => existsSync(join(folder, "pid")) && Number(readFileSync(join(folder, "pid"))),
      120_000,
    );
    stop.abort(new Error("Ctrl-C"));
    await expect(moving).rejects.toThrow("Ctrl-C");
    expect(() => process.kill(Number(pid), 0)).toThrow(/ESRCH/);
  });
});

describe("an operator", () => {
  const operatorAt = (isTTY: boolean) => {
    const input = Object.assign(new PassThrough(), { isTTY });
    const said: string[] = [];
    return { input, said, operator: new Operator(input, (line) => said.push(line)) };
  };

  test("who presses Enter twice does not confirm the next point", async () => {
    const { input, operator } = operatorAt(true);
    const first = operator.ask("A", signal);
    input.write("\n\n");
    expect(await first).toBe("arrived");
    await setImmediate();
    const second = operator.ask("B", signal);
    input.write("what?\n");
    expect(await Promise.race([second, setImmediate("still waiting")])).toBe("still waiting");
    input.write(" Skip \n");
    expect(await second).toBe("skipped");
  });

  test("may be a script, whose end confirms nothing and leaves the console in charge", async () => {
    const { input, said, operator } = operatorAt(false);
    input.end("\nskip\n");
    expect([await operator.ask("A", signal), await operator.ask("B", signal)]).toEqual(["arrived", "skipped"]);
    expect(() => operator.next()).toThrow(/not waiting/);
    const third = operator.ask("C", signal);
    await vi.waitUntil(() => said.at(-1)?.includes("input is closed"), 120_000);
    const [, button] = said.at(-1).match(/"(.*)" in the console/);
    expect(readFileSync(packagePath("src/web/index.html"), "utf8")).toMatch(new RegExp(`id="next"[^>]*>${button}<`));
    operator.next();
    expect(await third).toBe("arrived");
  });
});
