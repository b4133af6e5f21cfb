// Many bursts through the whole daemon, with random faults. Exits with 1 on a crash, a hang, a wrong fix or a leak.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Command, Option } from "commander";
import { flags, positiveNumber, wholeNumber } from "../src/cli/flags.js";
import { formatFix, print, remark } from "../src/cli/output.js";
import type { OpenDaemon } from "../src/daemon/open.js";
import type { Result } from "../src/daemon/pipeline.js";
import { median } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import type { Message } from "../src/feed/index.js";
import { readTestbed } from "../src/files/testbed.js";
import { benchOf } from "../src/model/bench.js";
import { add, distance, type Vec3, vec3 } from "../src/model/geometry.js";
import { isInside, roomOf } from "../src/model/room/layout.js";
import { walkOf } from "../src/model/room/route.js";
import type { Testbed } from "../src/model/testbed/index.js";
import { formatLength, formatPoint } from "../src/model/words.js";
import { withSimulatedDaemon } from "./simulated.js";
import { BURSTS_TO_JUDGE_MEMORY, complaints, type Memory, memoryTrend, sigmasOff, type Tally } from "./soak-verdict.js";

const STAGES = 20;
const HANG_MS = 120_000;
const STALL_MS = 500;
/** The receiver walks round these corners, counted from where it starts. */
const CORNERS: readonly Vec3[] = [
  [-0.5, 0.5, 0],
  [0.3, 1, 0.2],
  [0.5, 0, -0.2],
];
/** In a room, or when it hops, a receiver stands still for a burst, anywhere this near to where it starts. */
const STANDING_WITHIN_M: Vec3 = [0.8, 0.8, 0.25];

const options = new Command("soak")
  .option("--sim <testbed>", "a preset or a testbed file", "small")
  .addOption(new Option("--bursts <n>", "how many").argParser(wholeNumber(STAGES)).default(10_000))
  .addOption(new Option("--fault-rate <share>", "of the bursts").argParser(positiveNumber).default(0.1))
  .option("--without <faults...>", "faults that are never drawn")
  .option("--adaptive", "steer the beams")
  .addOption(flags.seed())
  .parse()
  .opts<{ sim: string; bursts: number; faultRate: number; without?: string[]; adaptive?: boolean; seed: number }>();

const declared = readTestbed(options.sim);
const room = roomOf(declared);
const stands = room !== undefined || declared.ofdm.hopsHz !== undefined;
const random = new Random(options.seed);

function soakTestbed(): Testbed {
  const { sim, profiles, ...rest } = declared;
  const { position } = sim;
  const path =
    sim.path ?? (position && !sim.velocity && !stands ? CORNERS.map((corner) => add(position, corner)) : undefined);
  return {
    ...rest,
    profiles: { ...profiles, adaptive: options.adaptive ?? profiles.adaptive },
    sim: { ...sim, path, faultRate: options.faultRate, faultsLeftOut: options.without ?? sim.faultsLeftOut },
  };
}

async function memoryNow(): Promise<Memory> {
  if (!globalThis.gc) throw new Error("Run the soak with node --expose-gc, as npm run soak does.");
  // Buffers are freed a turn after the collection that finds them.
  globalThis.gc();
  await sleep(50);
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { heapMb: (heapUsed + external) / 1e6, residentMb: rss / 1e6 };
}

const tally: Tally = { published: 0, ok: 0, heard: 0, worstSigmas: 0, memory: [] };
const errorsM: number[] = [];
const noFixes: Record<string, number> = {};
const watchdog = setTimeout(() => {
  throw new Error(`No result for ${HANG_MS / 1000} s after burst ${tally.published}.`);
}, HANG_MS).unref();

let controls: OpenDaemon["bench"]["sim"];

const { panels, receivers } = benchOf(declared);
/** A bumped panel shows only to a receiver that stands still from one burst to the next. */
const burstsAtAPlace = panels.length > 1 ? 2 : 1;
let rounds = 0;

function moveOn(index: number): void {
  const { position, path, velocity } = walkOf(declared, index);
  const next = add(
    position,
    vec3((axis) => STANDING_WITHIN_M[axis] * random.between(-1, 1)),
  );
  if (!path && !velocity && (!room || isInside(room, next))) controls?.moveTo(next, receivers[index].name);
}

function onResult({ fix, truth, burst }: Result, number: number): void {
  watchdog.refresh();
  const leads = burst.receiver === undefined || burst.receiver === receivers[0].name;
  if (stands && leads && ++rounds % burstsAtAPlace === 0) for (const index of receivers.keys()) moveOn(index);
  tally.published++;
  if (fix.status === "no-fix") noFixes[fix.code] = (noFixes[fix.code] ?? 0) + 1;
  if (fix.status === "no-fix" || !truth) return;
  tally.ok++;
  errorsM.push(distance(fix.position, truth.position));
  const sigmas = sigmasOff(fix, truth.position);
  tally.worstSigmas = Math.max(tally.worstSigmas, sigmas);
  if (sigmas > 5)
    remark(`Burst ${number}, ${sigmas.toFixed(1)} σ from ${formatPoint(truth.position)}: ${formatFix(fix)}`);
}

/** Every other stage is recorded. In the rest the estimator stalls once, so that bursts are dropped. */
async function runStages({ daemon, stallEstimator }: OpenDaemon, folder: string): Promise<void> {
  for (let stage = 1; stage <= STAGES; stage++) {
    if (stage % 2) await daemon.recorder.start(folder, "replace");
    else stallEstimator(STALL_MS);
    await daemon.run({ bursts: Math.round((stage * options.bursts) / STAGES), pace: "free" });
    await daemon.recorder.stop();
    const memory = await memoryNow();
    tally.memory.push(memory);
    remark(
      `${tally.published} bursts, heap ${memory.heapMb.toFixed(1)} MB, resident ${memory.residentMb.toFixed(0)} MB`,
    );
  }
}

const listed = (counts: Readonly<Record<string, number>>): string =>
  Object.entries(counts)
    .map(([kind, count]) => `${count} ${kind}`)
    .join(", ") || "none";

await memoryNow();
const folder = mkdtempSync(join(tmpdir(), "rislab-soak-"));
const daemon = await withSimulatedDaemon(soakTestbed(), { seed: options.seed, onResult }, async (open, client) => {
  client.on("message", (data) => {
    const message: Message = JSON.parse(String(data));
    if (message.type === "fix" && message.burst === tally.heard) tally.heard++;
  });
  controls = open.bench.sim;
  await runStages(open, folder);
  return open.daemon;
}).finally(() => rmSync(folder, { recursive: true, force: true }));

const trend = (kind: keyof Memory): string =>
  `${memoryTrend(tally.memory, kind)
    .map((size) => size.toFixed(1))
    .join(" → ")} MB`;
const judged = tally.published >= BURSTS_TO_JUDGE_MEMORY ? "" : ` (not judged below ${BURSTS_TO_JUDGE_MEMORY} bursts)`;
print(`bursts      ${tally.published} in ${process.uptime().toFixed(0)} s, ${tally.ok} with a position`);
print(`processor   ${((process.cpuUsage().user + process.cpuUsage().system) / 1e6).toFixed(0)} s`);
print(`no-fix      ${listed(noFixes)}`);
print(`faults      ${listed(daemon.health.faults)}`);
print(`dropped     ${daemon.counts.dropped}`);
print(`error       median ${errorsM.length > 0 ? formatLength(median(errorsM)) : "none"}`);
print(`worst fix   ${tally.worstSigmas.toFixed(2)} standard deviations`);
print(`memory      heap ${trend("heapMb")}, resident ${trend("residentMb")}${judged}`);
const failures = complaints(tally);
print(failures.length ? `FAILED: ${failures.join("; ")}.` : "Passed.");
process.exitCode = failures.length ? 1 : 0;
