import { existsSync, readFileSync, writeFileSync } from "node:fs";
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

test("a seed decides the fixes", async () => {
  const runs = await Promise.all([5, 5, 6].map((seed) => run(`--sim small --seed ${seed} --bursts 4 --json`)));
  const [first, again, other] = runs.map((result) => result.lines().map(({ position }) => position));
  expect(first).toHaveLength(4);
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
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

test("--profiles are rounded to the board's states, measured, and the loss is told", async () => {
  const folder = scratch();
  writeProfiles(join(folder, "mine.npy"), randomProfiles(new Random(1), 30, [16, 16]));
  const { stdout, stderr } = await run("--sim small --profiles mine.npy --bursts 1", folder);
  expect(stderr).toMatch(/mine.npy is rounded to the board's 4 states, which loses 0.9 dB.* 30 profiles/s);
  expect(stdout).toMatch(/error [\d.]+ [cm]m .*\(-1\.[45]/);
});

test("a program that fails leaves the recording whole, for our estimator to use later", async () => {
  const folder = scratch();
  writeFileSync(
    join(folder, "my estimator.sh"),
    `read burst; echo '{"position": [-1.5, 2, -0.5], "sigmaM": 0.2}'; read burst; exit 1`,
  );
  const words = ["run", "--sim", "small", "--bursts", "3", "--port", "0", "--record", "day"];
  const live = await rislab([...words, "--estimator", "sh 'my estimator.sh'"], folder);
  expect(live.stdout.split("\n")).toEqual([
    expect.stringMatching(/error 10 cm .* m ± 20 cm *$/),
    expect.stringContaining("exited with code 1"),
    expect.stringContaining("± 20 cm"),
    "",
  ]);
  const later = await rislab(["estimate", "day", "--json"], folder);
  expect(later.lines().map(({ status }) => status)).toEqual(["ok", "ok", "ok"]);
});
