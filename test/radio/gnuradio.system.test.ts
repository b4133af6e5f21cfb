import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, it, onTestFinished, vi } from "vitest";
import type { RisBoard } from "../../src/acquire/devices.js";
import { openBench } from "../../src/bench/open.js";
import { packagePath } from "../../src/files/package.js";
import { codebookOf } from "../../src/model/codebook.js";
import { flatReflections } from "../../src/model/reflections.js";
import { numerologyOf } from "../../src/ofdm/numerology.js";
import { Waveform } from "../../src/ofdm/waveform.js";
import { columnError } from "../ofdm/air.js";
import { scratch } from "../support/cli.js";
import { testbedWith } from "./support.js";

const GAINS = [0.3, -0.2, 0.1, -0.4];
const STATES = [0, 1, 2, 3, 1, 0, 3, 2];
const reflections = flatReflections(GAINS.flatMap((gain) => [gain, 0]));

/** A one-element panel whose state is the gain of the flowgraph's second path. */
function lab(rxSocket: string, tags: boolean) {
  const [tx, rx] = ["tx", "rx"].map((name) => `ipc://${join(scratch(), name)}`);
  const testbed = testbedWith({
    ofdm: { subcarriers: 200, spacingHz: 390625 },
    radio: { tx, rx, rxSocket, tags, waitS: 120 },
    ris: { elements: [1, 1], pitchM: [0.02, 0.02] },
  });
  const codebook = codebookOf(testbed, Uint8Array.from(STATES), reflections);
  const printed: { key: string; value: unknown; offset: number }[] = [];
  let setGain = async (_: number) => {};

  function startFlowgraph(passTags = tags) {
    const script = packagePath("test/radio/echo_flowgraph.py");
    const child = spawn("/usr/bin/python3", [script, tx, rx, rxSocket, passTags ? "tags" : "bare"], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const lines = createInterface({ input: child.stdout });
    lines.on("line", (line) => (line.startsWith("{") ? printed.push(JSON.parse(line)) : lines.emit(line)));
    setGain = async (gain) => {
      child.stdin.write(`${gain}\n`);
      await once(lines, '"set"');
    };
    return { child, started: setGain(0) };
  }

  const board: RisBoard = {
    name: "second path",
    reflections,
    settleS: 0,
    open: async () => "a gain",
    setPattern: (pattern) => setGain(GAINS[pattern[0]]),
    close: async () => {},
  };

  async function open() {
    const bench = await openBench({ testbed, sim: false, boards: [board] });
    onTestFinished(() => bench.close());
    const measure = async () => {
      const [{ segments, quality }] = await bench.measure([codebook]);
      const waveform = new Waveform(numerologyOf(testbed.ofdm, 100e6));
      for (const [t, state] of STATES.entries()) {
        const taps: [number, number][] = [
          [0, 0.1],
          [5, 0.1 * GAINS[state]],
        ];
        expect(columnError(waveform, segments[0].y, t, taps)).toBeLessThan(1e-3);
      }
      expect(quality?.carrierOffsetHz).toBeCloseTo(10_000, -2);
    };
    return { bench, measure };
  }
  return { startFlowgraph, open, printed };
}

it("measures through tags of every type with rislab started first, and again after a restart", async () => {
  const { startFlowgraph, open, printed } = lab("sub", true);
  const opening = open();
  const { child } = startFlowgraph();
  const { bench, measure } = await opening;
  await measure();
  expect(bench.health.faults["garbled-message"]).toBeUndefined();
  const [start, length, end] = printed;
  expect([start, length, end]).toEqual([
    { key: "tx_sob", value: true, offset: 0 },
    { key: "packet_len", value: end.offset + 1, offset: 0 },
    { key: "tx_eob", value: true, offset: expect.any(Number) },
  ]);

  child.kill("SIGKILL");
  await vi.waitFor(() => expect(bench.health.radio.detail).toMatch(/No samples come/), 60_000);
  await startFlowgraph().started;
  await measure();
  expect(bench.health).toMatchObject({ radio: { state: "ok" }, faults: { "flowgraph-restart": 1 } });
});

it("measures with no tags from a PUSH sink that was started first", async () => {
  const { startFlowgraph, open } = lab("pull", false);
  await startFlowgraph().started;
  await (await open()).measure();
});

it.each([true, false])('names "Pass Tags" when only radio.tags is %s', async (tags) => {
  const { startFlowgraph, open } = lab("sub", tags);
  startFlowgraph(!tags);
  await expect(open()).rejects.toThrow('"Pass Tags" differs at the two ends');
});
