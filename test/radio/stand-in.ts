import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished } from "vitest";
import { buildStandIn, startIsolated } from "../../benchmarks/stream/stand-in.js";
import { createRadios } from "../../drivers/radio/gnuradio/index.js";
import { Demodulator } from "../../src/ofdm/demodulator.js";
import { layoutOf, Modulator, steppedHeader } from "../../src/ofdm/frame.js";
import { numerologyOf } from "../../src/ofdm/numerology.js";
import { FrameReader } from "../../src/ofdm/reader.js";
import { Waveform } from "../../src/ofdm/waveform.js";
import { PROGRAM, scratch } from "../support/cli.js";
import { socketsIn, testbedWith } from "./support.js";

export const RATE_HZ = 2e6;
export const never = new AbortController().signal;

let plugins: string;
beforeAll(() => {
  plugins = mkdtempSync(join(tmpdir(), "rislab-stand-in-"));
  buildStandIn(plugins);
  return () => rmSync(plugins, { recursive: true });
});

/** A testbed of stand-in radios. The `standIn` of `radio` and of each receiver holds the stand-in's own keys. */
export function standInBench({ radio, receivers = undefined, ofdm = {}, ...keys }) {
  const room = scratch();
  const own = ({ standIn, ...rest }) => ({ args: `driver=standin,room=${room},${standIn}`, ...rest });
  const testbed = testbedWith({
    ofdm: { spacingHz: RATE_HZ / 64, ...ofdm },
    radio: { ...socketsIn(room, "tx", "rx", "control"), ...own(radio) },
    ...(receivers && {
      receivers: receivers.map((each) => ({ ...socketsIn(scratch(), "rx", "control"), ...own(each) })),
    }),
    ...keys,
  });
  const path = join(room, "testbed.json");
  writeFileSync(path, JSON.stringify(testbed));
  function start(words: string[] = [], env = {}) {
    const command = [process.execPath, PROGRAM, "flowgraph", "--testbed", path, "--start", ...words];
    const flowgraph = startIsolated(plugins, command, env);
    onTestFinished(flowgraph.stop);
    return flowgraph;
  }
  const calls = () => readFileSync(join(room, "calls"), "utf8").split(" \n");
  return { room, testbed, path, start, calls };
}

/** The real driver, with every receiver's stream searched for frames. Resolves once all of them stream. */
export async function listen(testbed) {
  const { tx, rx } = createRadios(testbed);
  onTestFinished(async () => void (await Promise.all([tx, ...rx].map((end) => end.close()))));
  await Promise.all([tx, ...rx].map((end) => end.open()));
  const waveform = new Waveform(numerologyOf(testbed.ofdm, testbed.radio.sampleRateHz));
  const streams = rx.map((end) => {
    const stream = { end, frames: [], blocks: [] };
    const demodulator = new Demodulator(waveform);
    void (async () => {
      let reader: FrameReader;
      for (let block = await end.receive(); block; block = await end.receive()) {
        if (block.after || !reader) reader = new FrameReader(demodulator, block.index);
        const { samples, ...outline } = block;
        stream.blocks.push(outline);
        stream.frames.push(...reader.push(samples()).map((frame) => ({ ...frame, carrierHz: block.carrierHz })));
      }
    })();
    return stream;
  });
  await expect.poll(() => streams.every(({ blocks }) => blocks.length > 0)).toBe(true);

  let serial = 0;
  function frame(symbols = 8) {
    const header = steppedHeader(waveform, { serial: ++serial, columns: 1, column: 0, symbols });
    return { sampleCount: layoutOf(waveform, header).sampleCount, parts: new Modulator(waveform).parts(header) };
  }
  /** Resolves to the last frame made, as each receiver heard it. */
  async function heard() {
    const found = () => streams.map(({ frames }) => frames.find(({ header }) => header.serial === serial));
    await expect.poll(() => found().every(Boolean), { timeout: 30_000, interval: 5 }).toBe(true);
    return found();
  }
  const sound = (more = {}) => tx.send({ ...frame(), ...more }, never).then(heard);
  const tune = (hz: number) => Promise.all([tx, ...rx].map((end) => end.tune?.(hz, never)));
  return { tx, streams, frame, heard, sound, tune };
}
