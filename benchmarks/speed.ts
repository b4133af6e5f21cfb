// npm run bench: the figures of docs/performance.md. It needs Linux, an idle machine and 4 GB in the temporary folder.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { median } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import { writeNpy, writeProfiles } from "../src/files/formats/npy.js";
import { packagePath } from "../src/files/package.js";
import { openNpySource } from "../src/files/source.js";
import { randomProfiles } from "../src/model/profiles.js";
import type { Testbed } from "../src/model/testbed/index.js";

import { measureLive } from "./live.js";
import { benchOf, burstsAt, type Flaws, paperPoint } from "./scenes.js";
import { stageTimes } from "./stages.js";

const DISTINCT_BURSTS = 20;
/** Linux's own count, since `maxRSS` starts from the parent's. */
const REPORT_MEMORY = `data:text/javascript,import{readFileSync as read}from"node:fs";
process.on("exit",()=>console.error(/VmHWM:\\s*(\\d+)/.exec(read("/proc/self/status","utf8"))[1]))`;
const folder = mkdtempSync(join(tmpdir(), "rislab-bench-"));
const [testbedPath, profilesPath, path] = ["t.json", "p.npy", "y.npy"].map((name) => join(folder, name));
const show = (label: string, text: string): void => console.log(`${label.padEnd(44)}${text}`);

function store(testbed: Testbed, count: number, flaws?: Flaws): void {
  const profiles = randomProfiles(new Random(1), testbed.profiles.count, testbed.ris.elements);
  const next = burstsAt(testbed, profiles, paperPoint(20), flaws);
  const distinct = Array.from({ length: Math.min(count, DISTINCT_BURSTS) }, (_, seed) => next(seed).y);
  const bursts = Array.from({ length: count }, (_, index) => distinct[index % distinct.length]);
  writeFileSync(testbedPath, JSON.stringify(testbed));
  writeProfiles(profilesPath, profiles, { replace: true });
  rmSync(path, { force: true });
  writeNpy(path, [count, testbed.ofdm.subcarriers, profiles.count], bursts);
}

async function stagesOf(testbed: Testbed, count: number, flaws?: Flaws): Promise<Record<string, number>> {
  store(testbed, count, flaws);
  const source = openNpySource(path, testbed, [{ path: profilesPath }]);
  try {
    return stageTimes({ testbed }, source);
  } finally {
    source.close();
  }
}

/** The median wall time, and the largest resident memory, of a few runs of Node. */
function timed(words: readonly string[]): { ms: number; megabytes: number } {
  const runs = Array.from({ length: 5 }, () => {
    const start = performance.now();
    const { status, stderr } = spawnSync(process.execPath, words, {
      encoding: "utf8",
      stdio: ["ignore", "ignore", "pipe"],
      // Loading extra certificates would flatter the comparison with a bare Node.
      env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined },
    });
    if (status !== 0) throw new Error(stderr);
    return { ms: performance.now() - start, megabytes: Math.max(...stderr.split("\n").map(Number)) / 1024 };
  });
  return { ms: median(runs.map(({ ms }) => ms)), megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)) };
}

const ESTIMATE = [
  packagePath("dist/src/cli/main.js"),
  "estimate",
  "--testbed",
  testbedPath,
  "--profiles",
  profilesPath,
  path,
  "--json",
];
const estimateOn = (threads: number) => timed(["--import", REPORT_MEMORY, ...ESTIMATE, "--threads", String(threads)]);

function steadyMsOn(cores: string): number {
  const words = [
    "-c",
    cores,
    process.execPath,
    packagePath("dist/benchmarks/cores.js"),
    testbedPath,
    profilesPath,
    path,
  ];
  return Number(execFileSync("taskset", words, { encoding: "utf8" }));
}

/** The paper's bench with other sizes. */
function sized(subcarriers: number, count: number, elements: readonly [number, number], txPowerDbm = 20): Testbed {
  return benchOf("paper", {
    ofdm: { carrierHz: 30e9, subcarriers, spacingHz: 360e6 / subcarriers },
    ris: { elements, pitchM: [0.005, 0.005] },
    profiles: { count },
    link: { txPowerDbm },
  });
}

try {
  console.log(`${cpus()[0].model}, ${availableParallelism()} cores, Node ${process.versions.node}\n`);
  const paper = benchOf("paper");
  const plane = await stagesOf(paper, 60);
  const hard = await stagesOf({ ...paper, wavefront: "spherical" }, 60, { drift: true });
  show("ms a burst, one core", "plane   spherical and drift");
  for (const stage of Object.keys(plane)) show(`  ${stage}`, `${plane[stage].toFixed(2)}    ${hard[stage].toFixed(2)}`);
  show("fixes a second", `${(1000 / plane.total).toFixed(0)}     ${(1000 / hard.total).toFixed(0)}`);

  const larger = {
    subcarriers: sized(30_000, 256, [64, 64]),
    symbols: sized(3000, 2560, [64, 64]),
    elements: sized(3000, 256, [202, 203]),
  };
  for (const [what, testbed] of Object.entries(larger)) {
    show(`ten times the ${what}`, `${((await stagesOf(testbed, 10)).total / plane.total).toFixed(1)} × the time`);
  }

  store(paper, 64);
  const few = estimateOn(1);
  store(paper, 640);
  const many = [1, 2].map(estimateOn);
  show("ten times the bursts", `${(many[0].ms / few.ms).toFixed(1)} × the time`);
  show(
    "peak memory, one thread",
    `${few.megabytes.toFixed(0)} MB for 64 bursts, ${many[0].megabytes.toFixed(0)} MB for 640`,
  );
  show("peak memory, two threads", `${many[1].megabytes.toFixed(0)} MB for 640`);
  show("two threads against one, 640 bursts", `${(many[0].ms / many[1].ms).toFixed(2)} ×, start-up included`);
  show("two cores against one, warmed up", `${(steadyMsOn("0") / steadyMsOn("0,1")).toFixed(2)} ×`);

  store(sized(200, 64, [16, 16], 50), 1);
  const [started, bare] = [timed(ESTIMATE).ms, timed(["-e", "0"]).ms];
  show("one small burst against a bare Node", `${(started / bare).toFixed(1)} × (${started.toFixed(0)} ms)`);

  const live = await measureLive();
  show("live path, with the simulator's air", `${(live.samplesPerS / 1e6).toFixed(1)} million samples a second`);
  show(
    "live path, finding and demodulating alone",
    `${(live.demodulatedPerS / 1e6).toFixed(1)} million samples a second`,
  );
  show(
    "last sample to WebSocket message",
    `median ${live.medianDelayMs.toFixed(1)} ms, 99th percentile ${live.p99DelayMs.toFixed(1)} ms`,
  );
  show("longest stall of the event loop", `${live.longestStallMs.toFixed(1)} ms`);
} finally {
  rmSync(folder, { recursive: true });
}
