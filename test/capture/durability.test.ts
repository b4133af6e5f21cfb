import { spawn } from "node:child_process";
import { once } from "node:events";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test, vi } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { CaptureReader, CaptureWriter } from "../../src/files/capture/index.js";
import { packagePath } from "../../src/files/package.js";
import { scratch } from "../support/cli.js";
import { burstOf, readAll, record, TESTBED } from "./support.js";

const IMPORT = `import { CaptureReader, CaptureWriter } from "${pathToFileURL(packagePath("dist/src/files/capture/index.js"))}";
  const writer = await CaptureWriter.open(process.argv[1], { testbed: ${JSON.stringify(TESTBED)} }, "append");
  const burstOf = (index, count) => ({
    segments: [{
      carrierHz: ${TESTBED.ofdm.carrierHz},
      y: new Float32Array(10 * count).fill(index),
      profiles: [{ count, elements: [2, 3], values: new Float32Array(12 * count).fill(-index), states: {
        table: new Uint8Array(6 * count).fill(index % 2),
        reflections: [{ states: [{ magnitude: 1, phaseDeg: index % 50 }] }],
      } }],
    }],
    samples: new Float32Array(2 * count).fill(index),
    timeS: index,
  });`;

/** Prints the index of each burst once it is saved. Several are on their way at any time. */
const RECORDER = `${IMPORT}
  let next = writer.count;
  const lane = async () => { for (;;) console.log(await writer.append(burstOf(next++, 2000))); };
  await Promise.all([lane(), lane(), lane()]).catch((error) => console.error(error.message));
  await writer.close();`;

function startScript(script: string, folder: string, limit = "unlimited") {
  const words = [process.execPath, "--expose-gc", "--input-type=module", "-e", script, folder];
  const child = spawn("sh", ["-c", `ulimit -f ${limit}; exec "$@"`, "sh", ...words]);
  onTestFinished(() => void child.kill("SIGKILL"));
  const seen = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) child[name].on("data", (bytes) => (seen[name] += bytes));
  return { child, seen, done: once(child, "close"), reported: () => Number(seen.stdout.split("\n").at(-2)) + 1 };
}

function expectWhole(folder: string, reported: number) {
  const reader = new CaptureReader(folder);
  expect(reader.count).toBeGreaterThanOrEqual(reported);
  for (let index = 0; index < reader.count; index++) {
    const [{ y, profiles }] = reader.read(index).segments;
    expect([y.at(-1), Math.abs(profiles[0].values[0]), reader.samples(index)?.[0]]).toEqual([index, index, index]);
    const { table, reflections } = profiles[0].states;
    expect([table.at(-1), reflections[0].states[0].phaseDeg]).toEqual([index % 2, index % 50]);
  }
  reader.close();
  return reader;
}

test("every burst reported as saved outlives kill -9 at a random moment, again and again", async () => {
  const [folder, random] = [scratch(), new Random(7)];
  for (let round = 0; round < 5; round++) {
    const { child, done, reported } = startScript(RECORDER, folder);
    await Promise.race([once(child.stdout, "data"), done]);
    await setTimeout(random.between(0, 40));
    child.kill("SIGKILL");
    await done;
    expectWhole(folder, reported());
  }
  await record(folder, 0, "append");
  expect(expectWhole(folder, 5).tornTail).toBeUndefined();
});

test("a disk that takes no more ends the recording with a message, and the rest opens", async () => {
  const folder = scratch();
  const { done, seen, reported } = startScript(RECORDER, folder, "2000");
  await done;
  expect(seen.stderr).toMatch(/^Cannot write .*sigmf-data/);
  expect(expectWhole(folder, reported()).tornTail).toContain("torn tail");
});

async function spyOnFiles() {
  const probe = await open(join(scratch(), "probe"), "w");
  await probe.close();
  const handles = Object.getPrototypeOf(probe);
  onTestFinished(() => void vi.restoreAllMocks());
  return { write: vi.spyOn(handles, "write"), datasync: vi.spyOn(handles, "datasync") };
}

test("against a power cut, arrays are flushed before their line is written, and the line before it counts", async () => {
  const writer = await CaptureWriter.open(scratch(), { testbed: TESTBED });
  const { write, datasync } = await spyOnFiles();
  await writer.append(burstOf(0));
  const [matrices, profiles, journal] = write.mock.contexts;
  const flushOf = (handle: unknown) => datasync.mock.invocationCallOrder[datasync.mock.contexts.indexOf(handle)];
  const lineWritten = write.mock.invocationCallOrder[2];
  expect(Math.max(flushOf(profiles), flushOf(matrices))).toBeLessThan(lineWritten);
  expect(flushOf(journal)).toBeGreaterThan(lineWritten);
  await writer.close();
});

test("after a full disk, no later burst is called saved", async () => {
  const folder = scratch();
  const writer = await CaptureWriter.open(folder, { testbed: TESTBED });
  await writer.append(burstOf(0));
  (await spyOnFiles()).datasync.mockRejectedValueOnce(Object.assign(new Error("full"), { code: "ENOSPC" }));
  await expect(writer.append(burstOf(1))).rejects.toThrow("the disk is full");
  await expect(writer.append(burstOf(2))).rejects.toThrow("the disk is full");
  await writer.close();
  expect(readAll(folder).bursts).toHaveLength(1);
});
