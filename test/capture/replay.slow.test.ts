import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { CaptureWriter } from "../../src/files/capture/index.js";
import { readTestbed } from "../../src/files/testbed.js";
import { observationOf } from "../../src/model/burst.js";
import { channelTo, receive } from "../../src/model/channel.js";
import { rotationOf } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { openBursts } from "../../src/setup/stored.js";
import { estimateAll } from "../../src/workers/stored.js";
import { rislab, scratch, start } from "../support/cli.js";
import { until } from "../support/wait.js";

const FLAT_OUT = ["--speed", "max", "--threads", "1", "--port", "0", "--json"];
const NAME = '=HYPERLINK("x"), Tür';

/** Four bursts at different points. The last two have fewer profiles. */
async function measured(calibration?: object) {
  const folder = scratch();
  const [testbed, random] = [readTestbed("lab"), new Random(3)];
  const codebooks = [64, 32].map((count) => randomProfiles(random, count, [16, 16]));
  const writer = await CaptureWriter.open(join(folder, "day"), { testbed, calibration });
  for (let k = 0; k < 4; k++) {
    const [profiles, position] = [codebooks[k >> 1], [-2 + k / 4, 3, -0.5] as const];
    const y = receive(channelTo(testbed, profiles, position), random, 1e-7);
    await writer.append(
      { ...observationOf(testbed, profiles, y), timeS: 1.7e9 + k },
      { truth: { position }, labels: { name: NAME, count: profiles.count } },
    );
  }
  await writer.close();
  return folder;
}

/** The positions that the library finds in the capture, with these flags. */
async function positionsIn(folder: string, flags = {}, name = "day") {
  const { setup, source } = await openBursts(join(folder, name), flags, () => {});
  const positions = [];
  for await (const { fix } of estimateAll(setup, source)) positions.push(fix.position);
  source.close();
  return positions;
}

test("replay, estimate and export give the same fixes, past a torn tail", async () => {
  const folder = await measured();
  appendFileSync(join(folder, "day", "matrices.sigmf-data"), "half a burst");
  const replay = await rislab(["replay", "day", ...FLAT_OUT], folder);
  expect([replay.code, replay.stderr]).toEqual([0, expect.stringContaining("torn tail of 12 bytes")]);
  const fixes = replay.lines();
  expect(fixes.map(({ burst, errorM }) => [burst, errorM < 0.3])).toEqual([0, 1, 2, 3].map((burst) => [burst, true]));
  expect(await positionsIn(folder)).toEqual(fixes.map(({ position }) => position));

  await rislab(["export", "day", "--out", "f.csv", "--out", "f.jsonl"], folder);
  const lines = readFileSync(join(folder, "f.jsonl"), "utf8").trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toMatchObject(fixes);
  const rows = parse(readFileSync(join(folder, "f.csv")), { columns: true, bom: true });
  expect(rows).toMatchObject(
    fixes.map(({ position, covariance }) => ({
      y_m: `${position[1]}`,
      cov_yz_m2: `${covariance[1][2]}`,
      "label.name": `'${NAME}`,
    })),
  );
});

test("replay loops from a burst, with another estimator", async () => {
  const folder = await measured();
  const words = ["replay", "day", ...FLAT_OUT, "--from", "2", "--loop", "--bursts", "3", "--estimator", "paper"];
  const paper = (await rislab(words, folder)).lines();
  expect(paper.map(({ burst }) => burst)).toEqual([2, 3, 2]);
  expect(paper[2]).toEqual(paper[0]);
  expect(paper[0].position).not.toEqual((await positionsIn(folder))[2]);
});

/** Says that the lab's panel is turned about its vertical axis. */
function turnedBy(degrees: number) {
  const testbed = readTestbed("lab");
  const kept = { value: 0, sigma: 0, status: "declared" };
  const geometry = {
    rotation: rotationOf([0, 0, (degrees * Math.PI) / 180]),
    turnDeg: [kept, kept, { value: degrees, sigma: 0, status: "solved" }],
    transmitter: { position: testbed.bs.position, sigmaM: [0, 0, 0], rangeM: kept },
    panelDelayS: kept,
    covariance: Array(8).fill(Array(8).fill(0)),
  };
  const aoa = { azDeg: 45 + degrees, elDeg: 85, azSigmaDeg: 0, elSigmaDeg: 0, azStatus: "solved", elStatus: "solved" };
  const date = "2020-01-01T00:00:00Z";
  return {
    format: "rislab-calibration",
    version: 1,
    date,
    testbed,
    aoa,
    geometry,
    hardware: {},
    residuals: [],
    notes: [],
  };
}

test("replay uses the recorded calibration, another, or none", async () => {
  const folder = await measured(turnedBy(5));
  writeFileSync(join(folder, "other.json"), JSON.stringify(turnedBy(-5)));
  const replayed = await rislab(["replay", "day", ...FLAT_OUT, "--bursts", "1", "--no-calibration"], folder);
  const [none] = replayed.lines()[0].position;
  const [[recorded]] = await positionsIn(folder);
  const [[other]] = await positionsIn(folder, { calibration: join(folder, "other.json") });
  expect(none).toBeCloseTo(-2, 0.7);
  expect((recorded - none) * (other - none)).toBeLessThan(-0.01);
});

test("the feed's controls seek and resume a replay, and Ctrl-C ends it", async () => {
  const { seen, lines, child, done } = start(["replay", "day", "--paused", "--port", "0", "--json"], await measured());
  const url = await until(() => /Console: (\S+)/.exec(seen.stderr)?.[1]);
  const post = async (name: string, body: object) =>
    (
      await fetch(`${url}api/${name}`, {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify(body),
      })
    ).status;
  expect([await post("seek", { burst: 4 }), await post("seek", { burst: 2 })]).toEqual([400, 200]);
  await until(() => lines().length === 1);
  await post("speed", { speed: "max" });
  await post("pause", { paused: false });
  await until(() => lines().length === 2);
  child.kill("SIGINT");
  expect([(await done).code, lines().map(({ burst }) => burst)]).toEqual([0, [2, 3]]);
});

test("matrices of two sizes are exported one size at a time, and estimate reads them", async () => {
  const folder = await measured();
  const mixed = await rislab(["export", "day", "--out", "Y.npy"], folder);
  expect(mixed).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("burst 2 has 32 profiles and those before it have 64"),
  });
  await rislab(["export", "day", "--out", "Y.npy", "--label", "count=32"], folder);
  const [testbed, path] = ["Y.testbed.json", "Y.profiles.npy"].map((name) => join(folder, name));
  const xs = (await positionsIn(folder, { testbed, codebooks: [{ kind: "profiles", path }] }, "Y.npy")).map(([x]) => x);
  expect(xs).toEqual([expect.closeTo(-1.5, 0.7), expect.closeTo(-1.25, 0.7)]);
  expect((await rislab(["export", "day", "--out", "Y.npy", "--bursts", "1"], folder)).stderr).toContain(
    "already exists",
  );
});
