// 200 WebSocket clients on loopback, one of them stalled. Exits with 1 if any other loses a message.
//
//   node dist/benchmarks/feed.js [seconds] [bursts a second]
import { fork } from "node:child_process";
import { once } from "node:events";
import { createHistogram, monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { WebSocket } from "ws";
import { print } from "../src/cli/output.js";
import { Random } from "../src/dsp/random.js";
import { type Feed, type Message, startFeed } from "../src/feed/index.js";
import { readTestbed } from "../src/files/testbed.js";
import { mat3, vec3 } from "../src/model/geometry.js";
import { randomProfiles } from "../src/model/profiles.js";

const CLIENTS = 200;

interface Tally {
  readonly inOrder: number;
  readonly medianMs: number;
  readonly p99Ms: number;
}

const nowS = (): number => (performance.timeOrigin + performance.now()) / 1000;

/** Runs in a second process, so that the clients' work is not counted as the daemon's. */
async function beClients(url: string): Promise<void> {
  const delaysUs = createHistogram();
  let inOrder = 0;
  const stalled = new WebSocket(`${url}?diagnostics=1`);
  await once(stalled, "open");
  stalled.pause();
  const readers = Array.from({ length: CLIENTS - 1 }, () => {
    let seq = 0;
    return new WebSocket(url).on("message", (data) => {
      const message: Message = JSON.parse(String(data));
      if (message.type === "fix" || message.type === "track") {
        if (message.seq === seq + 1) inOrder++;
        delaysUs.record(Math.max(1, Math.round((nowS() - message.timeS) * 1e6)));
      }
      seq = message.seq;
    });
  });
  await Promise.all(readers.map((socket) => once(socket, "open")));
  process.send?.("ready");
  await Promise.all(readers.map((socket) => once(socket, "close")));
  const tally: Tally = { inOrder, medianMs: delaysUs.percentile(50) / 1e3, p99Ms: delaysUs.percentile(99) / 1e3 };
  process.send?.(tally, () => process.exit());
}

/** A fix and a track with all their digits, so that the messages have their real size. */
function publishBurst(feed: Feed, burst: number, value: () => number): void {
  const state = { burst, timeS: nowS(), position: vec3(value), covariance: mat3(value), sigmaM: value() };
  const clock = { clockBiasS: value(), clockBiasSigmaS: value() };
  const paths = { directDelayS: value(), reflectedDelayS: value(), azimuthDeg: value(), elevationDeg: value() };
  const quality = { directSnrDb: value(), reflectedSnrDb: value(), fit: { misfit: value(), widenedBy: 1 } };
  feed.publish({ type: "fix", status: "ok", ...state, ...clock, ...paths, ...quality, warnings: [] });
  feed.publish({ type: "track", state: "tracking", ...state, ...clock, velocity: vec3(value) });
}

async function beDaemon(seconds: number, rate: number): Promise<void> {
  const random = new Random(1);
  const profiles = randomProfiles(random, 2, [64, 64]);
  const feed = await startFeed({ testbed: readTestbed("paper"), source: "sim", port: 0 });
  const clients = fork(fileURLToPath(import.meta.url), [feed.url]);
  await once(clients, "message");
  const tallied = once(clients, "message");
  const loop = monitorEventLoopDelay({ resolution: 1 });
  loop.enable();
  const [bursts, startS, startCpu] = [Math.round(seconds * rate), nowS(), process.cpuUsage()];
  const memoryMb: number[] = [];
  for (let burst = 0; burst < bursts; burst++) {
    await sleep(Math.max(0, 1000 * (startS + burst / rate - nowS())));
    publishBurst(feed, burst, () => random.uniform());
    feed.diagnose(undefined, profiles);
    if (burst + 1 >= (bursts * (memoryMb.length + 1)) / 4) memoryMb.push(Math.round(process.memoryUsage.rss() / 1e6));
  }
  const { user, system } = process.cpuUsage(startCpu);
  const tookS = nowS() - startS;
  loop.disable();
  const metrics = await (await fetch(`${feed.consoleUrl}metrics`)).text();
  await feed.close();
  const [tally]: Tally[] = await tallied;
  const expected = 2 * bursts * (CLIENTS - 1);
  const dropped = /dropped_clients_total\{cause="(\w+)"\}/.exec(metrics)?.[1];
  print(`${CLIENTS} clients, one stalled; ${bursts} bursts in ${tookS.toFixed(1)} s, a fix and a track each`);
  print(`lost or out of order   ${expected - tally.inOrder} of ${expected}`);
  print(`delay to a client      median ${tally.medianMs.toFixed(1)} ms, 99 % ${tally.p99Ms.toFixed(1)} ms`);
  print(`daemon's CPU a burst   ${((user + system) / 1e3 / bursts).toFixed(2)} ms`);
  print(`event loop's delay     99 % ${(loop.percentile(99) / 1e6).toFixed(1)} ms`);
  print(`memory each quarter    ${memoryMb.join(", ")} MB`);
  print(`the stalled client     ${dropped ? `was dropped as ${dropped}` : "is still connected"}`);
  if (tally.inOrder !== expected) process.exitCode = 1;
}

if (process.send) await beClients(process.argv[2]);
else await beDaemon(Number(process.argv[2] ?? 60), Number(process.argv[3] ?? 100));
