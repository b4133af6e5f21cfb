import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeNpy, writeProfiles } from "../../src/files/formats/npy.js";
import { readTestbed } from "../../src/files/testbed.js";
import { idealProfiles } from "../../src/model/codebook.js";
import { rislab, scratch, start } from "../support/cli.js";

test.each([
  [false, /m +SNR/],
  [true, /clock bias [-\d.]+ ns/],
])("with radio.timed %s, run, replay and estimate agree on showing the clock bias", async (timed, shown) => {
  const folder = scratch();
  writeFileSync(join(folder, "bench.json"), JSON.stringify({ ...readTestbed("small"), radio: { timed } }));
  const live = await rislab(["run", "--sim", "bench.json", "--bursts", "1", "--port", "0", "--record", "day"], folder);
  expect(live.stdout).toMatch(shown);
  expect((await rislab(["replay", "day", "--port", "0"], folder)).stdout).toBe(live.stdout);
  expect((await rislab(["estimate", "day"], folder)).stdout).toBe(live.stdout.replace(/error .*?\(/, "("));
});

test("Ctrl-C during an import exits with 130 and leaves nothing behind", async () => {
  const folder = scratch();
  const [bursts, subcarriers, count] = [200_000, 4, 2];
  const small = readTestbed("small");
  writeFileSync(join(folder, "bench.json"), JSON.stringify({ ...small, ofdm: { ...small.ofdm, subcarriers } }));
  writeProfiles(join(folder, "P.npy"), idealProfiles(small, { count }));
  writeNpy(
    join(folder, "Y.npy"),
    [bursts, subcarriers, count],
    [new Float32Array(2 * bursts * subcarriers * count).fill(1)],
  );
  const run = start(["import", "Y.npy", "--testbed", "bench.json", "--profiles", "P.npy", "--out", "day"], folder);
  await expect
    .poll(() => existsSync(join(folder, "day", ".rislab-draft")), { timeout: 60_000, interval: 5 })
    .toBe(true);
  run.child.kill("SIGINT");
  expect(await run.done).toMatchObject({ code: 130, stdout: "", stderr: "" });
  expect(existsSync(join(folder, "day"))).toBe(false);
});

test("Ctrl-C during a live calibration exits with 130, and its bursts can still be fitted", async () => {
  const folder = scratch();
  const run = start(["calibrate", "--sim", "small", "--points", "40", "--bursts", "16", "--record", "walk"], folder);
  await expect.poll(() => run.seen.stderr, { timeout: 60_000, interval: 5 }).toContain("Point 2 of");
  run.child.kill("SIGINT");
  expect(await run.done).toMatchObject({ code: 130, stderr: expect.stringContaining("rislab calibrate walk") });
  expect(readdirSync(folder)).toEqual(["walk"]);
  expect((await rislab(["inspect", "walk", "--json"], folder)).lines()).toMatchObject([{ state: "closed" }]);
  expect((await rislab(["calibrate", "walk", "--no-hardware"], folder)).code).toBe(0);
});
