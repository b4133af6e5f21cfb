import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { rislab, scratch, start } from "../support/cli.js";
import { writeTestbed } from "../support/testbeds.js";
import { socketsIn } from "./support.js";

test.each([
  ["timed bursts", { timed: true, sampleRateHz: 512_000 }, 2000],
  ["no tags, and a PUSH sink", { tags: false, rxSocket: "pull" }, 390_625],
])("the loopback carries rislab's pilots with %s, and stops on Ctrl-C", async (_, keys, spacingHz) => {
  const folder = scratch();
  const radio = { ...socketsIn(folder, "tx", "rx"), ...keys, device: "loopback", waitS: 60 };
  const testbed = writeTestbed("lab", { radio, ofdm: { spacingHz }, ris: { port: join(folder, "no-board") } });
  const flowgraph = start(["flowgraph", "--testbed", testbed, "--start"]);
  onTestFinished(async () => {
    flowgraph.child.kill();
    await flowgraph.done;
  });
  await vi.waitFor(() => expect(flowgraph.seen.stderr).toContain("The flowgraph is running."), { timeout: 120_000 });

  const { lines } = await rislab(["doctor", "--testbed", testbed, "--json"]);
  const found = Object.fromEntries(lines().map((finding) => [finding.check, finding]));
  expect(["board", "radio", "pilots", "levels", "switching"].map((check) => found[check].status)).toEqual([
    "failed",
    "ok",
    "ok",
    "ok",
    "skipped",
  ]);
  // The pilots peak 3 dB under full scale, and the cable takes 20 dB.
  expect(Math.abs(found.levels.values.peakDbfs + 23)).toBeLessThan(1);
  expect(Math.abs(found.carrier.values.carrierOffsetHz)).toBeLessThan(200);
  expect(found.rate.values.reportedRateHz).toBe(keys.sampleRateHz);

  flowgraph.child.kill("SIGINT");
  expect((await flowgraph.done).code).toBe(0);
});

test("a flowgraph that fails ends the command with a remedy", async () => {
  const radio = { ...socketsIn(join(scratch(), "no-folder"), "tx", "rx"), device: "loopback" };
  const { code, stderr } = await rislab(["flowgraph", "--testbed", writeTestbed("lab", { radio }), "--start"]);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/stopped by itself.*radio\.rx/)]);
});
