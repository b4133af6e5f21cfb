import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { endsNamed, flowgraphFor } from "../../drivers/radio/flowgraphs/index.js";
import { compileFlowgraph } from "../../drivers/radio/flowgraphs/start.js";
import { Receiver } from "../../drivers/radio/gnuradio/receiver.js";
import type { RisBoard } from "../../src/acquire/devices.js";
import { openBench } from "../../src/bench/open.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { flatReflections } from "../../src/model/reflections.js";
import { type Testbed, testbedSchema } from "../../src/model/testbed/index.js";
import { buildStandIn, startIsolated } from "./stand-in.js";

const [WARM_UP_S, SECONDS] = [2, 8];
/** What the Open Source RIS takes to confirm a pattern. */
const BOARD_MS = 7;
const TICKS_PER_S = 100;

interface Usage {
  readonly samples: number;
  readonly wallS: number;
  readonly cpuS: number;
}

const board: Omit<RisBoard, "setPattern"> = {
  name: "board that only waits",
  reflections: flatReflections(Float32Array.of(1, 0, -1, 0)),
  settleS: 0,
  open: async () => "no panel",
  close: async () => {},
};

function cpuOf(pid?: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11);
  return (Number(user) + Number(system)) / TICKS_PER_S;
}

/** Measures stepped bursts without pause. The CPU time is that of all threads of rislab and of the flowgraph. */
async function measureBursts(testbed: Testbed, flowgraphPid?: number) {
  const { receive } = Receiver.prototype;
  const counts = { samples: 0, passed: 0, frames: 0 };
  let end = 0;
  Receiver.prototype.receive = async function () {
    const block = await receive.call(this);
    if (!block) return block;
    // Samples that the gate looked at count, and those that were lost do not.
    counts.samples += block.count + (block.after === "pause" ? block.index - end : 0);
    counts.passed += block.count;
    end = block.index + block.count;
    return block;
  };
  const setPattern = (): Promise<void> => {
    counts.frames++;
    return setTimeout(BOARD_MS);
  };
  const bench = await openBench({ testbed, sim: false, boards: [{ ...board, setPattern }] });
  const codebooks = [makeCodebook(testbed, board.reflections)];
  const read = () => ({
    ...counts,
    wallS: performance.now() / 1000,
    ownS: cpuOf(process.pid),
    flowgraphS: cpuOf(flowgraphPid),
  });
  const measureFor = async (seconds: number): Promise<void> => {
    const signal = AbortSignal.timeout(1000 * seconds);
    while (!signal.aborted)
      await bench.measure(codebooks, { signal }).catch((error) => signal.aborted || Promise.reject(error));
  };
  await measureFor(WARM_UP_S);
  const before = read();
  await measureFor(SECONDS);
  const after = read();
  const { faults } = bench.health;
  await bench.close();
  Receiver.prototype.receive = receive;
  const rise = (key: keyof typeof before): number => after[key] - before[key];
  const [samples, passed, frames, wallS, flowgraphS] = (
    ["samples", "passed", "frames", "wallS", "flowgraphS"] as const
  ).map(rise);
  return { samples, passed, frames, wallS, flowgraphS, cpuS: flowgraphS + rise("ownS"), faults };
}

function describe({ samples, wallS, cpuS }: Usage): string {
  return `${(samples / wallS / 1e6).toFixed(1)} MS/s on ${(cpuS / wallS).toFixed(2)} of a core`;
}

async function compare(room: string, device: string, gated: boolean): Promise<void> {
  const lab = readTestbed("lab");
  const radio = { device, gated, args: `driver=standin,kind=usrp,room=${room}`, sampleRateHz: 100e6, waitS: 60 };
  const ofdm = { carrierHz: 5.5e9, subcarriers: 200, spacingHz: 390625 };
  const testbed = testbedSchema.parse({ ofdm, bs: lab.bs, ris: lab.ris, profiles: { count: 64 }, radio });
  const [program, ...words] = await compileFlowgraph(flowgraphFor(testbed, endsNamed(testbed)[0]).grc, room);
  const script = [packagePath("benchmarks/stream/null_sink.py"), device, radio.args, String(SECONDS)];
  const { stdout } = await promisify(execFile)(program, [...words.slice(0, -1), ...script]);
  const least: Usage = JSON.parse(stdout.slice(stdout.indexOf("{")));
  const flowgraph = spawn(program, words, { stdio: ["ignore", "ignore", "inherit"] });
  const ended = once(flowgraph, "exit");
  try {
    const ours = await measureBursts(testbed, flowgraph.pid);
    console.log(`${device}${gated ? "" : ", not gated"}`);
    console.log(`  null sink  ${describe(least)}`);
    console.log(
      `  rislab     ${describe(ours)}, of which the flowgraph takes ${(ours.flowgraphS / ours.wallS).toFixed(2)}`,
    );
    console.log(`  frames     ${(ours.frames / ours.wallS).toFixed(0)} a second`);
    console.log(`  faults     ${JSON.stringify(ours.faults)}`);
    const speed = ours.samples / ours.wallS / (least.samples / least.wallS);
    const cost = ours.cpuS / ours.wallS / (least.cpuS / least.wallS);
    const [kB, mbitPerS] = [(8e-3 * ours.passed) / ours.frames, (64e-6 * ours.passed) / ours.wallS];
    console.log(`  sent       ${kB.toFixed(0)} kB a frame, ${mbitPerS.toFixed(0)} Mbit/s`);
    console.log(
      `  ratio      ${speed.toFixed(2)} of the null sink's samples, with ${cost.toFixed(2)} times its CPU time`,
    );
  } finally {
    flowgraph.kill();
    await ended;
  }
}

// The benchmark starts itself again inside a network of its own, where the usual ports are free.
const [, script, room] = process.argv;
if (room) {
  await compare(room, "uhd", true);
  await compare(room, "soapy", true);
  await compare(room, "uhd", false);
} else {
  const folder = mkdtempSync(join(tmpdir(), "rislab-stream-"));
  buildStandIn(folder);
  const { child, running } = startIsolated(folder, [process.execPath, script, folder]);
  running.catch(() => {});
  child.stdout.pipe(process.stdout);
  child.stderr.pipe(process.stderr);
  [process.exitCode] = await once(child, "close");
  rmSync(folder, { recursive: true });
}
