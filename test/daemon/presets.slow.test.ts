import { expect, test } from "vitest";
import { MESSAGES } from "../../src/feed/messages.js";
import { benchOf } from "../../src/model/bench.js";
import { distance } from "../../src/model/geometry.js";
import { rislab, scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";
import { until } from "../support/wait.js";
import { openDaemon } from "./support.js";

test.each(["b210", "two-panels"])("on %s, the schemas name every field, and each receiver is tracked", async (name) => {
  const testbed = testbedOf(name);
  const { client } = await openDaemon(testbed);
  const tracked = () => new Set(client.of("track").flatMap(({ fixes, receiver }) => (fixes >= 2 ? [receiver] : [])));
  await until(() => tracked().size === benchOf(testbed).receivers.length && client.of("diagnostics").length);
  for (const message of client.messages) expect(MESSAGES[message.type].parse(message)).toEqual(message);
  for (const fix of client.of("fix").filter(({ status }) => status === "ok"))
    expect(fix.errorM).toBeLessThan(6 * fix.sigmaM);
  expect(client.of("diagnostics")[0].hopsHz).toEqual(testbed.ofdm.hopsHz);
});

test.each(["b210", "two-panels"])("a run of %s replays to the last digit", async (name) => {
  const [folder, quiet] = [scratch(), ["--port", "0", "--json"]];
  const live = await rislab(["run", "--sim", name, "--bursts", "2", "--record", "day", ...quiet], folder);
  expect(live.lines()).toHaveLength(2 * benchOf(testbedOf(name)).receivers.length);
  expect(live.stderr.includes("37 hops")).toBe(name === "b210");
  expect((await rislab(["replay", "day", "--speed", "max", ...quiet], folder)).lines()).toEqual(live.lines());
});

test("adaptive beams, shared on two panels, lower the bound of both receivers", async () => {
  const { client } = await openDaemon(testbedOf("two-panels", { profiles: { adaptive: true } }));
  const fixesOf = (name) => client.of("fix").filter(({ receiver }) => receiver === name);
  await until(() => client.hello.receivers.every((name) => fixesOf(name).length >= 3));
  for (const [first, , third] of client.hello.receivers.map(fixesOf)) {
    expect(third.pebM).toBeLessThan(first.pebM / 1.5);
    expect(third.errorM).toBeLessThan(6 * third.sigmaM);
  }
});

test("on two panels a bump is named to both receivers: live, in a replay and by estimate", async () => {
  const { daemon, bench } = await openDaemon(testbedOf("two-panels"), { paused: true });
  const folder = scratch();
  await daemon.recorder.start(folder, "replace");
  const signal = daemon.takeOver({ transmitting: true });
  const live = [];
  for (const fault of [undefined, "bumped-panel", undefined]) {
    if (fault) bench.sim.inject(fault, 1, "side");
    for (const { result } of await daemon.measure(undefined, signal)) live.push(result.fix);
  }
  await daemon.recorder.stop();
  const said = (fixes) => fixes.map(({ status, reason }) => reason?.split(".")[0] ?? status);
  expect(said(live)).toEqual(["ok", "ok", "side is left out", "side is left out", "ok", "ok"]);
  for (const words of [["estimate"], ["replay", "--speed", "max", "--port", "0"]])
    expect(said((await rislab([...words, folder, "--json"], folder)).lines())).toEqual(said(live));
});

test("a faded static response leaves the gain held, so that no wall's echo stands in for a panel's path", async () => {
  const { daemon, bench } = await openDaemon(testbedOf("two-panels"), { paused: true });
  const faded = [-2.612, 3.78, -0.063];
  bench.sim.moveTo(faded, "desk");
  const [{ result }] = await daemon.measure(undefined, daemon.takeOver({ transmitting: true }));
  expect(distance(result.fix.position, faded)).toBeLessThan(0.3);
});

test("a panel's path that is found only as its mirror image still rivals the wall's echo", async () => {
  const { daemon, bench } = await openDaemon(testbedOf("two-panels"), { paused: true });
  const [place, signal] = [[-1.77, 4.375, -0.588], daemon.takeOver({ transmitting: true })];
  for (const offM of [-4e-4, 0, 4e-4]) {
    bench.sim.moveTo(place.with(0, place[0] + offM), "desk");
    bench.sim.moveTo(place.with(1, place[1] + offM), "cart");
    for (const { result } of await daemon.measure(undefined, signal)) {
      const { position, candidates = [position] } = result.fix;
      expect(Math.min(...candidates.map((each) => distance(each, place)))).toBeLessThan(0.4);
    }
  }
});
