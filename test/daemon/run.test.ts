import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { CaptureReader } from "../../src/files/capture/index.js";
import { writeProfiles } from "../../src/files/formats/npy.js";
import { distance } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { ask, connect, startDaemon } from "../feed/support.js";
import { rislab, scratch } from "../support/cli.js";
import { writeTestbed } from "../support/testbeds.js";
import { until } from "../support/wait.js";

const run = (words, folder?) => rislab(["run", "--port", "0", ...words.split(" ")], folder);

test("--json prints just the bursts asked for, with truth and bound, and a seed decides them", async () => {
  const [first, again, other] = await Promise.all(
    [5, 5, 6].map((seed) => run(`--sim small --seed ${seed} --bursts 4 --json`)),
  );
  expect(first.code).toBe(0);
  expect(first.stderr).toMatch(/^Console: http:\S+\nFeed: +ws:\S+\n$/);
  expect(first.lines().map(({ burst }) => burst)).toEqual([0, 1, 2, 3]);
  for (const fix of first.lines()) {
    expect(fix).toMatchObject({ status: "ok", truth: [-1.5, 2, -0.6], errorM: distance(fix.position, fix.truth) });
    expect(fix.errorM).toBeLessThan(4 * fix.pebM);
    expect(fix.sigmaM / fix.pebM).toBeCloseTo(1, 0);
  }
  const positions = (result) => result.lines().map(({ position }) => position);
  expect(positions(again)).toEqual(positions(first));
  expect(positions(other)).not.toEqual(positions(first));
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

test("a capture is replaced only with --force, and only once the bench has opened", async () => {
  const folder = scratch();
  const journal = () => readFileSync(join(folder, "day", "bursts.jsonl"), "utf8");
  await run("--sim small --bursts 2 --record day", folder);
  const before = journal();
  const refused = await run("--sim small --bursts 1 --record day", folder);
  expect(refused).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--force") });
  const unplugged = writeTestbed("small", { ris: { board: "sequencer-16x16", port: join(folder, "no-such-port") } });
  const failed = await run(`--testbed ${unplugged} --bursts 1 --record day --force`, folder);
  expect(failed.code).not.toBe(0);
  expect(failed.stderr).not.toMatch(/\n +at /);
  expect(journal()).toBe(before);
  expect((await run("--sim small --bursts 1 --record day --force --samples", folder)).code).toBe(0);
  expect(journal().trimEnd().split("\n")).toHaveLength(1);
  expect(existsSync(join(folder, "day", "samples.sigmf-data"))).toBe(true);
});

test("--profiles are rounded to the board's states, measured, and the loss is told", async () => {
  const folder = scratch();
  writeProfiles(join(folder, "mine.npy"), randomProfiles(new Random(1), 30, [16, 16]));
  const { stdout, stderr } = await run("--sim small --profiles mine.npy --bursts 1", folder);
  expect(stderr).toMatch(/mine.npy is rounded to the board's 4 states, which loses 0.9 dB.* 30 profiles/s);
  expect(stdout).toMatch(/error [\d.]+ [cm]m .*\(-1\.[45]/);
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

test("the feed carries fix, track and diagnostics, and the controls steer the bench", async () => {
  const folder = scratch();
  const words = ["run", "--sim", "small", "--reference=-1.5,2,-0.6", "--json", "--log-json"];
  const daemon = await startDaemon(words, folder);
  const client = await connect(`${daemon.url}?diagnostics=1`);
  const last = (type) => client.of(type).at(-1);
  const post = (name, body = {}) => ask(daemon, `POST /api/${name}`, { body });
  await until(() => last("track")?.fixes >= 2 && last("diagnostics")?.angle);

  expect((await post("recheck")).json.status).toBe("steady");
  await post("move", { position: [-1, 2.4, -0.6] });
  await until(() => last("track").position && distance(last("track").position, [-1, 2.4, -0.6]) < 0.05);
  expect((await post("recheck")).json.status).toBe("bumped");
  await until(() => last("notice").level === "warning" && daemon.seen.stderr.includes("bumped"));
  expect(JSON.parse(daemon.seen.stderr.trimEnd().split("\n").at(-1))).toMatchObject({ level: 40, name: "rislab" });

  await post("record", { name: "take" });
  expect((await post("record", { name: "second" })).status).toBe(409);
  await post("fault", { kind: "overflow" });
  await until(() => last("health").faults.overflow === 1);
  const saved = last("health").recording.bursts;
  await until(() => last("health").recording.bursts > saved + 4);
  await post("record", { on: false });
  const capture = new CaptureReader(join(folder, "captures", "take"));
  expect([...capture.records()].filter(({ labels }) => labels?.faults.overflow === 1)).toHaveLength(1);
  capture.close();

  await post("stop");
  await until(() => !last("health").running);
  expect((await post("recheck")).status).toBe(409);
  const { burst } = last("fix");
  await post("start");
  await until(() => last("fix").burst > burst + 4);
  expect(Math.max(...daemon.lines().map(({ errorM, sigmaM }) => errorM / sigmaM))).toBeLessThan(6);
});

test("--calibration corrects a turned panel and aims the beams, and is kept in the capture", async () => {
  const folder = scratch();
  const turned = writeTestbed("small", { sim: { panelTurnDeg: [0, 0, 4] }, profiles: { adaptive: true } });
  const calibrate = await rislab(`calibrate --sim ${turned} --points 5 --bursts 2 --no-hardware`.split(" "), folder);
  expect(calibrate.code).toBe(0);
  const [before, after] = await Promise.all(
    ["", " --calibration calibration.json --record day"].map(async (more) =>
      (await run(`--sim ${turned} --bursts 3 --json${more}`, folder)).lines(),
    ),
  );
  expect(before[2].errorM).toBeGreaterThan(0.1);
  expect(after[2].errorM).toBeLessThan(0.03);
  expect(after[2].pebM).toBeLessThan(after[0].pebM / 4);
  expect((await rislab("replay day --speed max --port 0 --json".split(" "), folder)).lines()).toEqual(after);
});
