import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { burstsAt } from "../../benchmarks/scenes.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { writeNpy, writeProfiles } from "../../src/files/formats/npy.js";
import { observationOf } from "../../src/model/burst.js";
import { InputError } from "../../src/model/errors.js";
import { distance } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { EstimatorPool } from "../../src/workers/pool.js";
import { lab } from "../estimate/benches.js";
import { PROGRAM, rislab, scratch } from "../support/cli.js";

const { testbed, profiles, position } = lab();
const burstOf = (shown, seed) => observationOf(testbed, shown, burstsAt(testbed, shown, position)(seed).y);

function stored(count) {
  const folder = scratch();
  const next = burstsAt(testbed, profiles, position);
  const bursts = Array.from({ length: count }, (_, seed) => next(seed).y);
  bursts[1][77] = Number.NaN;
  writeFileSync(join(folder, "t.json"), JSON.stringify(testbed));
  writeProfiles(join(folder, "p.npy"), profiles);
  writeNpy(join(folder, "y.npy"), [count, 200, 64], bursts);
  return { folder, words: ["estimate", "--testbed", "t.json", "--profiles", "p.npy", "y.npy"] };
}

test("estimate gives the same fixes, in order, on one thread and on two, and under ulimit -v of 8 GB", async () => {
  const { folder, words } = stored(64);
  const one = await rislab([...words, "--json", "--threads", "1"], folder);
  const limit = process.platform === "linux" ? "ulimit -v 8000000" : ":";
  const limited = ["-c", `${limit} && "$@"`, "sh", process.execPath, PROGRAM, ...words, "--json", "--threads", "2"];
  expect(execFileSync("sh", limited, { cwd: folder, encoding: "utf8" })).toBe(one.stdout);
  const fixes = one.lines();
  expect(fixes.map((fix) => fix.burst)).toEqual([...Array(64).keys()]);
  expect(fixes.splice(1, 1)).toMatchObject([{ status: "no-fix", code: "bad-data" }]);
  expect(Math.max(...fixes.map((fix) => distance(fix.position, position)))).toBeLessThan(0.25);
});

test("estimate writes for people without --json, and a burst without a fix is no failure", async () => {
  const { folder, words } = stored(2);
  const { code, stdout } = await rislab(words, folder);
  expect(code).toBe(0);
  expect(stdout).toMatch(/^ {3}0 {2}\(-2\.\d+, 3\.\d+, -0\.\d+\) m ± .*\n {3}1 {2}no fix: The burst holds NaN/);
});

test("a pool follows a codebook that changes, in size too, and leaves each burst whole", async () => {
  const pool = new EstimatorPool({ testbed }, { threads: 2 });
  onTestFinished(() => pool.close());
  const codebooks = [
    profiles,
    randomProfiles(new Random(2), 64, [16, 16]),
    randomProfiles(new Random(3), 40, [16, 16]),
  ];
  const bursts = [0, 0, 1, 2, 0, 1, 1, 2].map((which, seed) => burstOf(codebooks[which], seed));
  const estimates = await Promise.all(bursts.map((burst) => pool.estimate(burst)));
  expect(estimates.map(({ fix }) => fix)).toEqual(bursts.map((burst) => createEstimator({ testbed }).estimate(burst)));
});

test("a thread that dies while its codebook is being copied fails that burst, and the pool goes on", async () => {
  const pool = new EstimatorPool({ testbed }, { threads: 1 });
  onTestFinished(() => pool.close());
  await pool.estimate(burstOf(profiles, 1));
  const { lend } = pool;
  const other = randomProfiles(new Random(2), 64, [16, 16]);
  pool.lend = async (values, lent) => {
    if (values === other.values) await pool.started[0].worker.terminate();
    return lend.call(pool, values, lent);
  };
  await expect(pool.estimate(burstOf(other, 1))).rejects.toThrow("thread stopped");
  expect((await pool.estimate(burstOf(profiles, 2))).fix.status).toBe("ok");
});

test("a pool passes on an input error, and goes on working", async () => {
  const pool = new EstimatorPool({ testbed }, { threads: 1 });
  onTestFinished(() => pool.close());
  await expect(pool.estimate(observationOf(testbed, profiles, new Float32Array(10)))).rejects.toBeInstanceOf(
    InputError,
  );
  const { fix, diagnostics } = await pool.estimate(burstOf(profiles, 1), { diagnostics: true });
  expect(fix.status).toBe("ok");
  const { size, levelDb, peak } = diagnostics.angle;
  const brightest = levelDb.indexOf(Math.max(...levelDb));
  const cosines = [Math.floor(brightest / size), brightest % size].map((i) => (2 * i + 1) / size - 1);
  expect(Math.hypot(cosines[0] - peak[0], cosines[1] - peak[1])).toBeLessThan(0.08);
  expect(peak[0]).toBeCloseTo(position[0] / Math.hypot(...position), 1);
  const { startM, stepM, switchedDb, reflectedM } = diagnostics.delay;
  expect(Math.abs(startM + stepM * switchedDb.indexOf(Math.max(...switchedDb)) - reflectedM)).toBeLessThan(stepM);
  expect(reflectedM).toBeCloseTo(2.98, 1);
});
