import { once } from "node:events";
import { createHistogram, monitorEventLoopDelay } from "node:perf_hooks";
import { Receiver } from "../drivers/radio/gnuradio/receiver.js";
import { median } from "../src/dsp/complex.js";
import type { Message } from "../src/feed/index.js";
import { readTestbed } from "../src/files/testbed.js";
import { makeCodebook } from "../src/model/codebook.js";
import type { Testbed } from "../src/model/testbed/index.js";
import { Demodulator } from "../src/ofdm/demodulator.js";
import { numerologyOf } from "../src/ofdm/numerology.js";
import { FrameReader } from "../src/ofdm/reader.js";
import { Waveform } from "../src/ofdm/waveform.js";
import { withSimulatedDaemon } from "./simulated.js";

/** They start the threads and warm the compiler, and are not counted. */
const WARM_UP_BURSTS = 5;
/** Shorter blocks only show that the simulated radio lives. */
const LEAST_BURST_BLOCK = 64;
const BLOCK_VALUES = 2 ** 15;

interface LiveFigures {
  readonly bursts: number;
  readonly samples: number;
  /** From sending the pilots to the fix at a client, with the simulator's air in the same thread. */
  readonly samplesPerS: number;
  /** Finding and demodulating a burst alone, which is the event loop's share on hardware. */
  readonly demodulatedPerS: number;
  /** From the burst's last sample leaving ZeroMQ to its fix reaching a WebSocket client. */
  readonly medianDelayMs: number;
  readonly p99DelayMs: number;
  /** The longest that the event loop did not turn. */
  readonly longestStallMs: number;
}

/** Watches the blocks that the radio driver hands on, until `remove` is called. */
function tapRadio(): { samples: number; lastAtMs: number; remove(): void } {
  const { receive } = Receiver.prototype;
  const tap = { samples: 0, lastAtMs: 0, remove: () => Object.assign(Receiver.prototype, { receive }) };
  Receiver.prototype.receive = async function () {
    const block = await receive.call(this);
    if (block && block.count >= LEAST_BURST_BLOCK) {
      tap.samples += block.count;
      tap.lastAtMs = performance.now();
    }
    return block;
  };
  return tap;
}

function demodulatedPerS({ ofdm, radio }: Testbed, frame: Float32Array): number {
  const demodulator = new Demodulator(new Waveform(numerologyOf(ofdm, radio.sampleRateHz)));
  const stream = new Float32Array(frame.length + BLOCK_VALUES);
  stream.set(frame);
  const timesMs = Array.from({ length: 9 }, () => {
    const [reader, startMs] = [new FrameReader(demodulator, 0), performance.now()];
    for (let at = 0; at < stream.length; at += BLOCK_VALUES) {
      if (reader.push(stream.subarray(at, at + BLOCK_VALUES)).length) return performance.now() - startMs;
    }
    throw new Error("The burst's own samples hold no frame.");
  });
  return frame.length / 2 / (median(timesMs) / 1000);
}

/** Runs the whole daemon on a simulated bench that switches every symbol, one burst at a time. */
export async function measureLive(bursts = 100, testbed: Testbed = readTestbed("paper")): Promise<LiveFigures> {
  const tap = tapRadio();
  const loop = monitorEventLoopDelay({ resolution: 1 });
  const delaysUs = createHistogram();
  try {
    return await withSimulatedDaemon(testbed, { threads: 1 }, async ({ daemon, bench }, client) => {
      client.on("message", (data) => {
        const message: Message = JSON.parse(String(data));
        if (message.type === "fix") client.emit("fix", performance.now() - tap.lastAtMs);
      });
      const takeBurst = async (): Promise<number> => {
        const run = daemon.run({ bursts: daemon.counts.published + 1, pace: "lossless" });
        const [[delayMs]] = await Promise.all([once(client, "fix"), run]);
        return delayMs;
      };
      for (let burst = 0; burst < WARM_UP_BURSTS; burst++) await takeBurst();
      const [samplesBefore, startMs] = [tap.samples, performance.now()];
      loop.enable();
      for (let burst = 0; burst < bursts; burst++) delaysUs.record(Math.ceil(1000 * (await takeBurst())));
      loop.disable();
      const received = tap.samples - samplesBefore;
      const samplesPerS = received / ((performance.now() - startMs) / 1000);
      const codebook = makeCodebook(testbed, bench.panels[0].reflections);
      const [{ samples }] = await bench.measure([codebook], { keepSamples: true });
      return {
        bursts,
        samples: received,
        samplesPerS,
        demodulatedPerS: demodulatedPerS(testbed, samples ?? new Float32Array()),
        medianDelayMs: delaysUs.percentile(50) / 1000,
        p99DelayMs: delaysUs.percentile(99) / 1000,
        longestStallMs: loop.max / 1e6,
      };
    });
  } finally {
    tap.remove();
  }
}
