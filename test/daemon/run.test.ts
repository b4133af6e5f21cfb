import { join } from "node:path";
import { expect, test } from "vitest";
import { CaptureReader } from "../../src/files/capture/index.js";
import { distance } from "../../src/model/geometry.js";
import { ask, connect, startDaemon } from "../feed/support.js";
import { rislab, scratch } from "../support/cli.js";
import { writeTestbed } from "../support/testbeds.js";
import { until } from "../support/wait.js";

const run = (words, folder?) => rislab(["run", "--port", "0", "--threads", "1", ...words.split(" ")], folder);

test("--json prints just the bursts asked for, with truth and bound", async () => {
  const { code, stderr, lines } = await run("--sim small --bursts 4 --json");
  expect(code).toBe(0);
  expect(stderr).toMatch(/^Console: http:\S+\nFeed: +ws:\S+\n$/);
  expect(lines().map(({ burst }) => burst)).toEqual([0, 1, 2, 3]);
  for (const fix of lines()) {
    expect(fix).toMatchObject({ status: "ok", truth: [-1.5, 2, -0.6], errorM: distance(fix.position, fix.truth) });
    expect(fix.errorM).toBeLessThan(4 * fix.pebM);
    expect(fix.sigmaM / fix.pebM).toBeCloseTo(1, 0);
  }
});

test("people see the error beside the bound, and Ctrl-C closes everything, even when it comes twice", async () => {
  const folder = scratch();
  const daemon = await startDaemon(["run", "--sim", "small", "--record", "day"], folder);
  const client = await connect(daemon.url);
  await until(() => client.of("fix").length >= 2);
  daemon.child.kill("SIGINT");
  daemon.child.kill("SIGTERM");
  const { code, stdout, stderr } = await daemon.done;
  await client.closed;
  const lines = stdout.trimEnd().split("\n");
  expect(code).toBe(0);
  expect(lines[0]).toMatch(/^ +0 +error [\d.]+ [cm]m +bound [\d.]+ cm +\(-1\.\d+, /);
  expect(stderr).toContain(`${lines.length} bursts. ${lines.length} saved in day.`);
  expect(client.of("health").at(-1)).toMatchObject({
    running: false,
    board: { state: "off" },
    radio: { state: "off" },
  });
  const capture = new CaptureReader(join(folder, "day"));
  capture.close();
  expect(capture.meta.bursts).toBe(lines.length);
  await expect(ask(daemon, "GET /api/health")).rejects.toThrow("ECONNREFUSED");
});

const THROW_ON_SIGNAL = 'data:text/javascript,process.on("SIGUSR2",()=>{throw new Error("unforeseen")})';

test.each([
  ["a closed pipe", 0, ({ stdout }) => stdout.destroy()],
  ["an uncaught error", 1, (child) => child.kill("SIGUSR2")],
])("after %s the bench and the capture are closed", async (_, exitCode, cause) => {
  const folder = scratch();
  const words = ["run", "--sim", "small", "--record", "day", "--json"];
  const daemon = await startDaemon(words, folder, ["--import", THROW_ON_SIGNAL]);
  const client = await connect(daemon.url);
  await until(() => daemon.lines().length >= 1);
  cause(daemon.child);
  const { code, stderr } = await daemon.done;
  await client.closed;
  expect([code, stderr.includes("fault in rislab itself")]).toEqual([exitCode, exitCode === 1]);
  expect(client.of("health").at(-1)).toMatchObject({ board: { state: "off" }, radio: { state: "off" } });
  const capture = new CaptureReader(join(folder, "day"));
  capture.close();
  expect(capture.meta.bursts).toBe(client.of("fix").at(-1).burst + 1);
});

test("no bench, and beams with nowhere to point, are refused before anything starts", async () => {
  const folder = scratch();
  const beams = writeTestbed("small", { profiles: { codebook: "beams" } });
  expect(await run("--bursts 1")).toMatchObject({ code: 2, stderr: expect.stringMatching(/^rislab: .*--sim lab/) });
  expect(await run(`--sim ${beams}`, folder)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^rislab: .*profiles\.region/),
  });
});
