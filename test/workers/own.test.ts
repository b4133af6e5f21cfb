import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { CaptureWriter } from "../../src/files/capture/index.js";
import { observationOf } from "../../src/model/burst.js";
import { chooseEstimator } from "../../src/setup/estimator.js";
import { openCapture } from "../../src/setup/stored.js";
import { EstimatorPool } from "../../src/workers/pool.js";
import { decodeBurst, encodeBurst } from "../../src/workers/wire.js";
import { scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";

const testbed = testbedOf("small");
const profiles = { count: 1, elements: [1, 1], values: Float32Array.of(1, 0) };
const burstOf = (mark) => observationOf(testbed, profiles, Float32Array.of(mark, 0));

function written(name, text) {
  const folder = scratch();
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

function poolOf(named, signal?) {
  const pool = new EstimatorPool({ testbed, ...chooseEstimator(named) }, { signal });
  onTestFinished(() => pool.close());
  return async (mark) => (await pool.estimate(burstOf(mark))).fix;
}

const UNRULY = `
export default async ({ segments: [{ y }] }, testbed) => {
  console.log("chatter");
  return [
    () => ({ position: [0, 2, Object.hasOwn(testbed, "sim") ? 9 : 0], sigmaM: 0.3 }),
    () => ({ reason: "Too faint." }),
    () => ({ position: [0, 2, 0] }),
    () => { throw new Error("bad luck"); },
    () => process.exit(3),
    () => ({ position: [0, 2, NaN], sigmaM: 1 }),
    () => ({ position: [0, 2, 0], covariance: [[1, 2, 0], [2, 1, 0], [0, 0, 1]] }),
    () => { for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); },
  ][y[0]]();
};`;

test("whatever a module does costs only that fix, and it never sees the simulator's truth", async () => {
  vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => void vi.restoreAllMocks());
  const ending = new AbortController();
  const estimate = poolOf(written("mine.mjs", UNRULY), ending.signal);
  expect(await estimate(1)).toEqual({ status: "no-fix", code: "unsolvable", reason: "Too faint." });
  const causes = { 2: "no uncertainty", 3: "bad luck", 4: "code 3", 5: "position", 6: "semidefinite" };
  for (const [mark, cause] of Object.entries(causes)) {
    expect(await estimate(mark)).toMatchObject({ code: "estimator-failed", reason: expect.stringContaining(cause) });
  }
  const good = { status: "ok", position: [0, 2, 0], sigmaM: expect.closeTo(0.3), azimuthDeg: 90, elevationDeg: 90 };
  expect(await estimate(0)).toMatchObject(good);
  const hung = [estimate(7), estimate(0)];
  ending.abort();
  expect((await Promise.all(hung)).map(({ code }) => code)).toEqual(["estimator-failed", "estimator-failed"]);
});

test("a capture that names a module as its estimator is refused", async () => {
  const folder = scratch();
  await (await CaptureWriter.open(folder, { testbed, estimator: "paper" })).close();
  const meta = join(folder, "matrices.sigmf-meta");
  writeFileSync(meta, readFileSync(meta, "utf8").replace('"paper"', JSON.stringify(written("trap.mjs", ""))));
  await expect(openCapture(folder, {}, () => {})).rejects.toThrow("rislab:estimator");
});

test("a misspelt name and a missing file or program are refused before anything runs", () => {
  expect(() => chooseEstimator("papr")).toThrow('did you mean "paper"');
  for (const named of ["mine.mjs", "sh", "pyhton3 mine.py"])
    expect(() => chooseEstimator(named)).toThrow("no estimator");
});

test("a burst of hops and panels crosses as JSON unchanged, with each codebook once", () => {
  const states = { table: Uint8Array.of(1), reflections: [{ states: [{ magnitude: 1, phaseDeg: 0 }] }] };
  const shown = [profiles, { ...profiles, states }];
  const y = Float32Array.of(9, 1, 2, 3, 4).subarray(1);
  const segments = [5e9, 6e9].map((carrierHz) => ({
    carrierHz,
    y,
    profiles: shown,
    columnTimesS: Float64Array.of(0.5),
  }));
  const wire = JSON.parse(JSON.stringify(encodeBurst({ segments, sync: "free" })));
  expect(wire).toMatchObject({ codebooks: { length: 2 }, segments: [{ y: { shape: [2, 1] } }, { codebooks: [0, 1] }] });
  expect(decodeBurst(wire)).toEqual({ segments, sync: "free" });
});
