import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { CaptureWriter } from "../../src/files/capture/index.js";
import { packagePath } from "../../src/files/package.js";
import { observationOf } from "../../src/model/burst.js";
import { channelTo, receive } from "../../src/model/channel.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { PROGRAM, scratch } from "../support/cli.js";
import { TESTBED } from "./support.js";

const BURSTS = 4000;

/** Loaded before the command. After every 500th line of output, it notes what the main thread holds. */
const WATCH = `const { isMainThread } = require("node:worker_threads");
  const write = process.stdout.write.bind(process.stdout);
  let lines = 0;
  if (isMainThread) process.stdout.write = (text) => {
    if (++lines % 500 === 0) {
      gc();
      gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      process.send(heapUsed + arrayBuffers);
    }
    return write(text);
  };`;

async function recordLong(folder: string) {
  const testbed = testbedSchema.parse({
    ofdm: { carrierHz: 28e9, subcarriers: 32, spacingHz: 8e6 },
    bs: { position: [2, 2, 0.3] },
    ris: { elements: [4, 4], pitchM: [0.005, 0.005] },
    link: { txPowerDbm: 70 },
  });
  const [random, truth] = [new Random(1), { position: [-1.5, 2, -0.6] }];
  const profiles = randomProfiles(random, 16, [4, 4]);
  const channel = channelTo(testbed, profiles, truth.position);
  const writer = await CaptureWriter.open(folder, { testbed });
  const append = (_, k) =>
    writer.append({ ...observationOf(testbed, profiles, receive(channel, random, 0)), timeS: k / 10 }, { truth });
  await Promise.all(Array.from({ length: BURSTS }, append));
  await writer.close();
}

test("a whole replay, with its feed and its output, holds no more memory late than early", async () => {
  const cwd = scratch();
  await recordLong(join(cwd, "long"));
  writeFileSync(join(cwd, "watch.cjs"), WATCH);
  const words = "replay long --speed max --estimator paper --threads 1 --port 0 --json".split(" ");
  const stdio = ["ignore", "pipe", "ignore", "ipc"];
  const child = spawn(process.execPath, ["--expose-gc", "-r", "./watch.cjs", PROGRAM, ...words], { cwd, stdio });
  onTestFinished(() => void child.kill("SIGKILL"));
  const [held, closed] = [[], once(child, "close")];
  child.on("message", (bytes) => held.push(bytes));
  let fixes = 0;
  for await (const line of createInterface(child.stdout)) fixes += JSON.parse(line).status === "ok";
  expect([(await closed)[0], fixes, held.length]).toEqual([0, BURSTS, BURSTS / 500]);

  // The feed's history is full after 1400 bursts. Keeping the last 2000 would take 8 MB, and their fixes alone 2 MB.
  expect(held.at(-1) - held.at(-5)).toBeLessThan(1e6);
});

test("memory does not grow with the bursts written or read", () => {
  const script = `import { CaptureReader, CaptureWriter } from "${pathToFileURL(packagePath("dist/src/files/capture/index.js"))}";
    const writer = await CaptureWriter.open(process.argv[1], { testbed: ${JSON.stringify(TESTBED)} });
    const profilesOf = () => [{ count: 2, elements: [2, 3], values: new Float32Array(24) }];
    const burstOf = () => ({ segments: [{ carrierHz: 3.5e9, y: new Float32Array(20), profiles: profilesOf() }], samples: new Float32Array(4), timeS: 0 });
    const used = () => (gc(), process.memoryUsage().heapUsed);
    const write = async (rounds) => {
      while (rounds--) await Promise.all(Array.from({ length: 250 }, () => writer.append(burstOf())));
    };
    await write(8);
    const before = used();
    await write(32);
    const reader = new CaptureReader(writer.folder);
    for (let index = 0; index < reader.count; index++) reader.read(index);
    console.log(JSON.stringify([reader.count, used() - before, reader.record(0).index, writer.count]));`;
  const words = ["--expose-gc", "--input-type=module", "-e", script, scratch()];
  const [count, grownBytes] = JSON.parse(execFileSync(process.execPath, words, { encoding: "utf8" }));
  expect(count).toBe(10_000);
  // Keeping each burst's line, or its codebook, would take several megabytes.
  expect(grownBytes).toBeLessThan(1e6);
});
