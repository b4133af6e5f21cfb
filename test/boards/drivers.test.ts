import { describe, expect, test, vi } from "vitest";
import { createBoard, readBoard, sequencerLimits } from "../../drivers/ris/index.js";
import { createSimBoard } from "../../drivers/sim/boards/index.js";
import { openSimulated, ownBoard, randomPatterns, skipWaits, tableOf, tapped, testbedFor } from "./support.js";

const reopen = (board) => vi.waitFor(() => board.close().then(() => board.open()), { timeout: 60_000 });
const shown = (sim) => sim.advance(0).at(-1)?.pattern;

describe.each(["opensourceris", "openris", "sequencer-16x16", "ft232h-16x16"])("%s, stepped", (name) => {
  test("has latched each pattern by the time that it confirms it", async () => {
    const { board, sim, description } = await openSimulated(testbedFor(name));
    for (const [i, pattern] of randomPatterns(description, 5).entries()) {
      sim.advance(i);
      await board.setPattern(pattern);
      expect(sim.advance(i + 0.5)).toEqual([{ atS: i, pattern }]);
    }
  });

  test.each(["lost-command", "lost-reply", "garbled-reply"])("mends and reports a %s", async (kind) => {
    if (name !== "ft232h-16x16") skipWaits();
    const { board, sim, description, mended } = await openSimulated(testbedFor(name));
    for (const pattern of randomPatterns(description, 3)) {
      sim.inject({ kind });
      await board.setPattern(pattern);
      expect(shown(sim)).toEqual(pattern);
    }
    expect(mended.length).toBeGreaterThanOrEqual(3);
  });

  test.each(["unplug", "stale-bytes"])("works again after %s in mid-write", async (kind) => {
    const { board, sim, description } = await openSimulated(testbedFor(name));
    const [first, second, third] = randomPatterns(description, 3);
    await board.setPattern(first);
    sim.inject({ kind, downMs: 20 });
    await expect(board.setPattern(second)).rejects.toMatchObject({ code: "BOARD_UNPLUGGED" });
    expect(shown(sim)).toEqual(first);
    await reopen(board);
    // A stale acknowledgement would pass for this lost command's.
    sim.inject({ kind: "lost-command" });
    await board.setPattern(third);
    expect(shown(sim)).toEqual(third);
  });

  test("reports a reset, and works again after it", async () => {
    const { board, sim, description } = await openSimulated(testbedFor(name));
    const [pattern] = randomPatterns(description, 1);
    sim.inject({ kind: "reset" });
    await expect(board.setPattern(pattern)).rejects.toThrow(/restarted|is gone/);
    await reopen(board);
    await board.setPattern(pattern);
    expect(shown(sim)).toEqual(pattern);
  });
});

test("an Open Source RIS acknowledgement that comes late never confirms the next pattern", async () => {
  let late = false;
  const held = [];
  let release = () => {};
  const { board, sim, description } = await openSimulated(
    testbedFor("opensourceris"),
    // While `late`, each reply is held back until the next command has been sent.
    tapped({
      heard(bytes, deliver) {
        if (!late) return deliver(bytes);
        held.push(bytes);
        release = () => deliver(Buffer.concat(held.splice(0)));
      },
      sent(bytes, write) {
        release();
        write(bytes);
      },
    }),
  );
  const patterns = randomPatterns(description, 4);
  await board.setPattern(patterns[0]);
  late = true;
  for (const [i, pattern] of patterns.slice(1).entries()) {
    if (i > 0) sim.inject({ kind: "lost-command" });
    await board.setPattern(pattern);
    expect(shown(sim)).toEqual(pattern);
  }
});

test.each([
  ["opensourceris", () => testbedFor("opensourceris"), /reports serial number 2, .* serial number 1/],
  [
    "sequencer-16x16",
    () => ownBoard({ elements: [16, 16], transport: { kind: "sequencer", controller: { tickHz: 2e7 } } }),
    /at 20000000 Hz, .* at 16000000 Hz/,
  ],
])("another %s on the same port is refused, and the first is taken back", async (name, other, message) => {
  const renumbered = tapped({ heard: (bytes, deliver) => deliver(bytes.map((byte) => (byte === 0x31 ? 0x32 : byte))) });
  const { transport } = createSimBoard(readBoard(other()), 1);
  let stranger: object | undefined;
  const { board } = await openSimulated(testbedFor(name), (first) => ({
    kind: "stream",
    name: "a port",
    connect: (events) => (stranger ?? first).connect(events),
  }));
  stranger = name === "opensourceris" ? renumbered(transport) : transport;
  await expect(board.open()).rejects.toThrow(message);
  stranger = undefined;
  await board.open();
});

describe.each([
  ["sequencer-16x16", () => testbedFor("sequencer-16x16")],
  ["ft232h-16x16", () => testbedFor("ft232h-16x16")],
  ["three FT232H lanes", () => ownBoard({ elements: [9, 5], transport: { kind: "ft232h", lanes: 3 } })],
])("%s, from a trigger", (_, testbed) => {
  async function armed(count = 40, stepError = 0) {
    const bench = await openSimulated(testbed(), undefined, stepError);
    const { sequencer } = bench.board;
    const patterns = randomPatterns(bench.description, count);
    const stepS = sequencer.stepFor(50e-6);
    await sequencer.load(tableOf(patterns));
    await sequencer.arm({ start: "trigger", stepS });
    return { ...bench, sequencer, patterns, stepS };
  }
  const stepsOf = (latches, stepS) => latches.map(({ atS }) => Math.round((atS - 1) / stepS) + 0);

  test("latches the table on the step that it promised, burst after burst", async () => {
    const { sim, sequencer, patterns, stepS } = await armed();
    expect(stepS).toBeCloseTo(50e-6, 6);
    for (const startS of [1, 2]) {
      expect(sim.advance(startS - 0.1)).toEqual([]);
      sim.trigger(startS);
      const latches = sim.advance(startS + 0.1);
      expect(latches.map(({ pattern }) => pattern)).toEqual(patterns);
      expect(latches[0].atS - startS).toBeLessThan(1e-6);
      for (const [i, { atS }] of latches.entries()) expect(atS - latches[0].atS).toBeCloseTo(i * stepS, 12);
      expect(await sequencer.finish()).toBe(40);
      await sequencer.arm({ start: "trigger", stepS });
    }
  });

  test.each([-0.005, 0.08])("with a step error of %f, every step is that much longer", async (stepError) => {
    const { sim, sequencer, stepS } = await armed(40, stepError);
    sim.trigger(1);
    const latches = sim.advance(2);
    expect((latches[39].atS - latches[0].atS) / (39 * stepS)).toBeCloseTo(1 + stepError, 9);
    expect(await sequencer.finish()).toBe(40);
  });

  test("counts no step without a trigger, and only those taken when stopped early", async () => {
    const { sim, sequencer, stepS } = await armed();
    expect(await sequencer.finish()).toBe(0);
    await sequencer.arm({ start: "trigger", stepS });
    sim.trigger(1);
    sim.advance(1 + 9.5 * stepS);
    expect(await sequencer.finish()).toBe(10);
    expect(sim.advance(2)).toEqual([]);
  });

  test("with a step of zero, takes one step for each edge", async () => {
    const { sim, sequencer, patterns } = await armed(3);
    await sequencer.arm({ start: "trigger", stepS: 0 });
    for (const [i, pattern] of patterns.entries()) {
      sim.trigger(i + 1);
      expect(sim.advance(i + 1.5).map((latch) => latch.pattern)).toEqual([pattern]);
    }
    expect(await sequencer.finish()).toBe(3);
  });

  test.each([
    ["late-start", 2],
    ["early-start", -2],
  ])("a %s moves every step", async (kind, shift) => {
    const { sim, sequencer, stepS, patterns } = await armed();
    sim.inject({ kind, steps: 2 });
    sim.trigger(1);
    expect(stepsOf(sim.advance(2), stepS)).toEqual(patterns.map((_, i) => i + shift));
    expect(await sequencer.finish()).toBe(40);
  });

  test.each([true, false])("a missed step delays the rest (reported: %s)", async (reported) => {
    const { sim, sequencer, stepS } = await armed();
    sim.inject({ kind: "missed-step", reported });
    sim.trigger(1);
    const steps = stepsOf(sim.advance(2), stepS);
    expect([steps[5], steps[35]]).toEqual([5, 36]);
    expect(await sequencer.finish()).toBe(reported ? 39 : 40);
  });

  test("refuses a table that it cannot hold, with the numbers", async () => {
    const { sequencer, description } = await armed();
    const most = sequencer.maxProfiles;
    await expect(sequencer.load(tableOf(randomPatterns(description, most + 1)))).rejects.toThrow(
      `holds ${most} profiles, and the table has ${most + 1}`,
    );
  });
});

test("a free-running sequencer cycles, and an FT232H says why it cannot", async () => {
  const { board, sim, description } = await openSimulated(testbedFor("sequencer-16x16"));
  const patterns = randomPatterns(description, 4);
  await board.sequencer.load(tableOf(patterns));
  await board.sequencer.arm({ start: "free", stepS: 1e-3 });
  expect(sim.advance(9.5e-3).map(({ pattern }) => pattern)).toEqual([
    ...patterns,
    ...patterns,
    ...patterns.slice(0, 2),
  ]);
  expect(await board.sequencer.finish()).toBe(10);

  const { sequencer } = (await openSimulated(testbedFor("ft232h-16x16"))).board;
  await sequencer.load(tableOf(patterns));
  await expect(sequencer.arm({ start: "free", stepS: 1e-3 })).rejects.toThrow(/no memory.*ADBUS5/);
});

test("an unchanged table is not sent again, even after reconnecting, but is after a reset", async () => {
  let bytesSent = 0;
  const count = tapped({
    sent(bytes, write) {
      bytesSent += bytes.length;
      write(bytes);
    },
  });
  const { board, sim, description } = await openSimulated(testbedFor("sequencer-16x16"), count);
  const table = tableOf(randomPatterns(description, 200));
  const cost = async () => {
    bytesSent = 0;
    await board.sequencer.load(table);
    return bytesSent;
  };
  expect(await cost()).toBeGreaterThan(6400);
  expect(await cost()).toBe(0);
  await reopen(board);
  expect(await cost()).toBeLessThan(100);
  table[777] ^= 1;
  expect(await cost()).toBeGreaterThan(6400);
  sim.inject({ kind: "reset" });
  await expect(board.sequencer.arm({ start: "trigger", stepS: 1e-3 })).rejects.toMatchObject({ code: "BOARD_RESET" });
  await reopen(board);
  expect(await cost()).toBeGreaterThan(6400);
});

test.each([
  ["paper-sequencer", 5.32e-6],
  ["paper-ft232h", 139.83e-6],
])("%s plays the paper's 256 profiles of 64 × 64", async (name, minStepS) => {
  const { board, sim, description } = await openSimulated(testbedFor(name, { elements: [64, 64] }));
  expect(board.sequencer.minStepS).toBeCloseTo(minStepS, 8);
  expect(sequencerLimits(description)?.minStepS).toBe(board.sequencer.minStepS);
  const table = tableOf(randomPatterns(description, 256));
  await board.sequencer.load(table);
  await board.sequencer.arm({ start: "trigger", stepS: board.sequencer.stepFor(0) });
  sim.trigger(1);
  expect(Buffer.concat(sim.advance(2).map(({ pattern }) => pattern)).equals(table)).toBe(true);
  expect(await board.sequencer.finish()).toBe(256);
});

test.each([
  ["openris", /Set ris\.host/],
  ["opensourceris", /Set ris\.port/],
  ["ideal", /simulated only/],
])("%s has no default address", (name, message) => {
  const testbed = testbedFor(name);
  expect(() => createBoard(testbed, readBoard(testbed))).toThrow(message);
});
