import { createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { Publisher } from "zeromq";
import { encodeMessage } from "../../drivers/radio/gnuradio/codec.js";
import type { RisBoard } from "../../src/acquire/devices.js";
import { openBench } from "../../src/bench/open.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { flatReflections } from "../../src/model/reflections.js";
import { testbedOf } from "../support/testbeds.js";

describe("at start-up", () => {
  const board: RisBoard = {
    name: "stand-in",
    reflections: flatReflections([1, 0, -1, 0]),
    settleS: 0,
    open: async () => "a stand-in",
    setPattern: async () => {},
    close: async () => {},
  };
  const payload = new Uint8Array(800);

  /** A flowgraph's sink that streams what `message` gives, if anything, and has no source. */
  async function open(message: (offset: number) => Uint8Array | undefined, radio: object = {}) {
    const sink = new Publisher({ linger: 0, sendTimeout: 0 });
    await sink.bind("tcp://127.0.0.1:*");
    let sent = 0;
    const timer = setInterval(() => {
      const bytes = message(100 * sent++);
      if (bytes) sink.send(bytes);
    }, 5);
    onTestFinished(() => {
      clearInterval(timer);
      sink.close();
    });
    const testbed = testbedOf("lab", { radio: { tx: "tcp://127.0.0.1:*", rx: sink.lastEndpoint, ...radio } });
    const bench = await openBench({ testbed, sim: false, boards: [board] });
    onTestFinished(() => bench.close());
    return () => bench.measure([makeCodebook(testbed, board.reflections)]);
  }
  const tagged = (offset: number) => encodeMessage({ offset, tags: [], payload });

  it("a missing port is named", async () => {
    const testbed = testbedOf("lab", { ris: { port: "/dev/rislab-no-such-port" } });
    await expect(openBench({ testbed, sim: false })).rejects.toThrow("/dev/rislab-no-such-port");
  });

  it("a silent radio is named", async () => {
    await expect(open(() => undefined, { waitS: 0.2 })).rejects.toThrow(/No samples come from .*Start the flowgraph/);
  });

  it("an address in use is named", async () => {
    const server = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => void server.close());
    await new Promise((resolve) => server.on("listening", resolve));
    const tx = `tcp://127.0.0.1:${(server.address() as { port: number }).port}`;
    await expect(open(tagged, { tx })).rejects.toThrow(/Cannot listen at radio.tx.*Stop the other rislab/);
  });

  it('"Pass Tags" is named, either way round', async () => {
    await expect(open(() => payload)).rejects.toThrow(/"Pass Tags" differs.*off in the flowgraph/);
    await expect(open(tagged, { tags: false })).rejects.toThrow(/"Pass Tags" differs.*on in the flowgraph/);
  });

  it("a wrong sample rate is named", async () => {
    const slow = (offset: number) => encodeMessage({ offset, tags: [{ offset, key: "rx_rate", value: 5e7 }], payload });
    await expect(open(slow)).rejects.toThrow("runs at 50 MHz, and the testbed needs 100 MHz");
  });

  it("a source that is not connected is named", async () => {
    const acquire = await open(tagged, { waitS: 2 });
    await expect(acquire()).rejects.toThrow(/does not take the pilots.*PULL source/);
  });
});
