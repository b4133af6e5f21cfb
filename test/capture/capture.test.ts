import { createHash } from "node:crypto";
import { appendFileSync, cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readLedger } from "../../src/campaign/ledger.js";
import { CaptureReader, CaptureWriter } from "../../src/files/capture/index.js";
import { inspectCapture } from "../../src/files/capture/inspect.js";
import { packagePath } from "../../src/files/package.js";
import { openBursts } from "../../src/setup/stored.js";
import { rislab, scratch } from "../support/cli.js";
import { burstOf, readAll, record, recordWide, statesOf, TESTBED, wideBurstOf, yOf } from "./support.js";

function flipByte(path: string, at: number) {
  const bytes = readFileSync(path);
  bytes[at] ^= 1;
  writeFileSync(path, bytes);
}

async function richCapture() {
  const folder = join(scratch(), "day 1");
  const header = { testbed: TESTBED, calibration: { aoa: 1 }, estimator: "paper", sampleRateHz: 8e6 } as const;
  const writer = await CaptureWriter.open(folder, header);
  const full = {
    receiver: "cart",
    ...burstOf(1, statesOf(2, 9), Float64Array.of(0, 1 / 3)),
    sync: "free",
    quality: { carrierOffsetHz: -12.5, peakDbfs: -9, latencyS: 0.01 },
  } as const;
  const notes = {
    truth: { position: [1, 2, 3], clockBiasS: 1e-9 },
    pebM: 0.1,
    labels: { name: 'Tür\n,"check":1}' },
  } as const;
  await writer.append(burstOf(0));
  await writer.append({ ...full, samples: Float32Array.of(1, 2, 3, 4) }, notes);
  await writer.append({ ...burstOf(2), samples: Float32Array.of(5, 6) });
  await writer.close();
  return { folder, header, saved: { ...full, ...notes, index: 1 } };
}

test("all that is recorded comes back, and a codebook is stored once", async () => {
  const { folder, header, saved } = await richCapture();
  const { bursts, meta, tornTail } = readAll(folder);
  expect(bursts).toEqual([{ ...burstOf(0), index: 0 }, saved, { ...burstOf(2), index: 2 }]);
  expect(bursts[2].segments[0].profiles[0]).toBe(bursts[0].segments[0].profiles[0]);
  expect(meta).toMatchObject({ ...header, bursts: 3, recorder: expect.stringMatching(/^rislab \d/) });
  expect(tornTail).toBeUndefined();
  const reader = new CaptureReader(join(folder, "matrices.sigmf-meta"));
  expect([0, 1, 2].map((index) => reader.samples(index))).toEqual([
    undefined,
    Float32Array.of(1, 2, 3, 4),
    Float32Array.of(5, 6),
  ]);
  rmSync(join(folder, "samples.sigmf-data"));
  expect(readAll(folder).bursts).toEqual(bursts);
});

test("each recording keeps the rules of SigMF 1.2, and uses only documented keys", async () => {
  const { folder } = await richCapture();
  const extension = readFileSync(packagePath("docs", "rislab.sigmf-ext.md"), "utf8");
  const coreKeys = /^core:(datatype|version|recorder|extensions|sha512|sample_rate|sample_start|frequency|datetime)$/;
  for (const name of ["matrices", "profiles", "states", "samples"]) {
    const meta = JSON.parse(readFileSync(join(folder, `${name}.sigmf-meta`), "utf8"));
    const data = readFileSync(join(folder, `${name}.sigmf-data`));
    expect(Object.keys(meta)).toEqual(["global", "captures", "annotations"]);
    expect(meta.global).toMatchObject({
      "core:datatype": name === "states" ? "ru8" : "cf32_le",
      "core:version": "1.2.5",
    });
    expect(meta.global["core:extensions"]).toEqual([{ name: "rislab", version: "1.1.0", optional: true }]);
    expect(meta.global["core:sha512"]).toBe(
      name === "matrices" ? createHash("sha512").update(data).digest("hex") : undefined,
    );
    expect(meta.captures.map((segment) => segment["core:sample_start"])).toEqual(name === "samples" ? [0, 2] : [0]);
    for (const segment of meta.captures) {
      expect(segment["core:datetime"]).toMatch(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d+Z$/);
      expect(segment["core:frequency"]).toBe(3.5e9);
    }
    for (const key of [meta.global, ...meta.captures].flatMap(Object.keys)) {
      if (!coreKeys.test(key)) expect(extension).toContain(`\`${/^rislab:\w+$/.exec(key)}\``);
    }
  }
});

test("the stored sample of format 1 opens", () => {
  const { bursts, meta } = readAll(packagePath("test", "samples", "capture-1"));
  expect(bursts.map(({ segments }) => segments[0].y)).toEqual([yOf(0), yOf(1)]);
  expect([bursts[1].truth, meta.testbed.ofdm]).toEqual([{ position: [1, 2, 3] }, TESTBED.ofdm]);
});

test("a capture of format 1.0 takes more bursts, now with states, and keeps its own", async () => {
  const [sample, folder] = [packagePath("test", "samples", "capture-1"), scratch()];
  cpSync(sample, folder, { recursive: true });
  const writer = await CaptureWriter.open(folder, { testbed: TESTBED }, "append");
  await writer.append(burstOf(2, statesOf(4)));
  await writer.close();
  expect(readAll(folder).bursts).toEqual([...readAll(sample).bursts, { ...burstOf(2, statesOf(4)), index: 2 }]);
});

const wideBursts = (count: number) =>
  Array.from({ length: count }, (_, index) => ({
    ...wideBurstOf(index),
    index,
    truth: { position: [index, 2, -0.5] },
  }));

test("hops of differing length, absent hops, panels and receivers come back, also from the sample of format 2", async () => {
  const folder = scratch();
  await recordWide(folder, 1);
  await recordWide(folder, 2, "append");
  expect(readAll(folder).bursts).toEqual(wideBursts(3));
  expect(readAll(packagePath("test", "samples", "capture-2")).bursts).toEqual(wideBursts(2));
  const { global } = JSON.parse(readFileSync(join(folder, "states.sigmf-meta"), "utf8"));
  expect([global["core:extensions"][0].version, global["rislab:reflections"].length]).toEqual(["2.0.0", 1]);
  expect(await inspectCapture(new CaptureReader(folder), true)).toMatchObject({
    segments: [2, 3],
    profileCounts: [2, 4],
    receivers: { cart: 2, "Tür 🚪": 1 },
    withStates: 3,
    damaged: 0,
  });
});

test("damaged or lost states spoil their bursts, and appending does not cut those off", async () => {
  const folder = scratch();
  await recordWide(folder, 2);
  flipByte(join(folder, "states.sigmf-data"), 0);
  expect(() => new CaptureReader(folder).read(0)).toThrow("states.sigmf-data fails its checksum");
  expect(new CaptureReader(folder).read(1)).toEqual(wideBursts(2)[1]);
  rmSync(join(folder, "states.sigmf-meta"));
  expect(() => new CaptureReader(folder).read(1)).toThrow("states.sigmf-meta is lost");
  await expect(recordWide(folder, 1, "append")).rejects.toThrow("states.sigmf-meta");
  rmSync(join(folder, "states.sigmf-data"));
  await expect(recordWide(folder, 1, "append")).rejects.toThrow("states.sigmf-data ends before it");
});

test("a later format is refused by name", async () => {
  const folder = scratch();
  await record(folder, 1);
  const path = join(folder, "matrices.sigmf-meta");
  writeFileSync(path, readFileSync(path, "utf8").replace('"1.1.0"', '"3.0.0"'));
  expect(() => new CaptureReader(folder)).toThrow("capture format 3.0.0");
});

test("any burst of a long capture is found, in any order", async () => {
  const folder = scratch();
  await record(folder, 700);
  const reader = new CaptureReader(folder);
  fc.assert(
    fc.property(fc.nat(699), (index) => reader.read(index).segments[0].y[0] === 1000 * index),
    { seed: 1 },
  );
  expect([...reader.records(697)].map(({ index }) => index)).toEqual([697, 698, 699]);
});

test("a file cut anywhere, or padded as after a power cut, loses only its tail, and appending mends it", async () => {
  const whole = scratch();
  await record(whole, 6);
  const journal = readFileSync(join(whole, "bursts.jsonl"), "latin1");
  const cuts = fc.asyncProperty(
    fc.nat(journal.length - 1),
    fc.nat(6 * 160),
    fc.nat(300),
    async (lineBytes, dataBytes, zeros) => {
      const folder = scratch();
      cpSync(whole, folder, { recursive: true });
      writeFileSync(join(folder, "bursts.jsonl"), journal.slice(0, lineBytes) + "\0".repeat(zeros));
      truncateSync(join(folder, "matrices.sigmf-data"), dataBytes);
      const kept = Math.min(journal.slice(0, lineBytes).split("\n").length - 1, Math.floor(dataBytes / 160));
      const torn = readAll(folder);
      expect([torn.bursts.length, torn.tornTail]).toEqual([kept, expect.stringContaining("torn tail")]);
      await record(folder, 6 - kept, "append");

      expect(readAll(folder)).toEqual(readAll(whole));
    },
  );
  await fc.assert(cuts, { seed: 1, numRuns: 15 });
});

test("damage spoils one burst, and inspect names it", async () => {
  const folder = scratch();
  await record(folder, 5);
  expect((await rislab(["inspect", folder, "--json"])).lines()).toMatchObject([
    { bursts: 5, damaged: 0, sha512: "ok", state: "closed" },
  ]);
  flipByte(join(folder, "matrices.sigmf-data"), 170);
  flipByte(join(folder, "bursts.jsonl"), readFileSync(join(folder, "bursts.jsonl")).indexOf('"index":3') + 22);
  const { source } = await openBursts(folder, {});
  expect([0, 1, 2, 3, 4].map((index) => "damage" in source.read(index))).toEqual([false, true, false, true, false]);
  const { code, stderr, stdout } = await rislab(["inspect", folder]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/2 of 5 bursts DAMAGED.*DOES NOT MATCH/)]);
  expect(stderr).toMatch(/Burst 1 .*checksum.*\nBurst 3 .*unreadable/);
  const exported = await rislab(["export", folder, "--out", join(folder, "Y.npy"), "--json"]);
  expect(exported.stderr).toMatch(/Left out 1 from burst 3 .*\nBurst 1 .* exported as NaN/);
  expect(exported.lines()).toMatchObject([{ bursts: 4 }]);
});

test("nothing is overwritten unless asked, and other files never", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "notes.txt"), "mine");
  await record(folder, 0);
  await record(folder, 3);
  await expect(record(folder, 1)).rejects.toThrow("already holds a capture");
  expect(readAll(folder).bursts).toHaveLength(3);
  await record(folder, 1, "replace");
  expect(readAll(folder).bursts).toEqual([{ ...burstOf(0), index: 0 }]);
  expect(readdirSync(folder).filter((name) => !/sigmf|jsonl/.test(name))).toEqual(["notes.txt"]);
  await expect(record(join(folder, "notes.txt"), 1)).rejects.toThrow("is a file");
});

test("appending never cuts data whose journal is lost", async () => {
  const folder = scratch();
  await record(folder, 3);
  rmSync(join(folder, "bursts.jsonl"));
  await expect(record(folder, 1, "append")).rejects.toThrow("bursts.jsonl");
  expect(readFileSync(join(folder, "matrices.sigmf-data"))).toHaveLength(3 * 160);
});

test("appending, or resuming a campaign, never cuts matrices whose profiles are lost", async () => {
  const folder = scratch();
  await record(folder, 3);
  truncateSync(join(folder, "profiles.sigmf-data"), 8);
  await expect(record(folder, 1, "append")).rejects.toThrow("profiles.sigmf-data ends before it");
  expect(() => readLedger(folder, {}, { testbed: TESTBED })).toThrow("profiles.sigmf-data ends before it");
  expect(readFileSync(join(folder, "matrices.sigmf-data"))).toHaveLength(3 * 160);
});

test("a date that is none is named", async () => {
  const folder = scratch();
  await record(folder, 1);
  const path = join(folder, "matrices.sigmf-meta");
  writeFileSync(path, readFileSync(path, "utf8").replace(/(?<="rislab:created": ")[^"]+/, "Monday"));
  expect(() => new CaptureReader(folder)).toThrow(/rislab:created.*Monday/);
});

test("two writers cannot share a folder, and a reader can", async () => {
  const folder = scratch();
  const writer = await CaptureWriter.open(folder, { testbed: TESTBED });
  await writer.append(burstOf(0));
  await expect(record(folder, 1, "replace")).rejects.toThrow(`another rislab, process ${process.pid}`);
  appendFileSync(join(folder, "bursts.jsonl"), '{"index":1,');
  expect(readAll(folder)).toMatchObject({ bursts: [burstOf(0)], tornTail: undefined });
  await writer.close();
  expect((await record(folder, 1, "append")).count).toBe(2);
});

test("another testbed must have the recorded band and panel", async () => {
  const folder = scratch();
  await record(folder, 1);
  await expect(openBursts(folder, { testbed: "lab" })).rejects.toThrow(/200 subcarriers.* measured with 5 subcarriers/);
  await expect(openBursts(scratch(), {})).rejects.toThrow("is not a capture");
});
