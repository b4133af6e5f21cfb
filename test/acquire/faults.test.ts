import { afterEach, describe, expect, it, vi } from "vitest";
import { SIM_FAULTS } from "../../drivers/sim/faults.js";
import type { FaultKind, Health } from "../../src/acquire/health.js";
import { RadioSounder } from "../../src/acquire/radio-sounder.js";
import { distance } from "../../src/model/geometry.js";
import { Demodulator } from "../../src/ofdm/demodulator.js";
import { simulated } from "./bench.js";

afterEach(() => void vi.restoreAllMocks());

/** What each fault is counted as. Those with none need no mending. */
const COUNTED: Record<(typeof SIM_FAULTS)[number], FaultKind[]> = {
  unplug: ["board-lost"],
  "stale-bytes": ["board-lost", "stale-bytes"],
  reset: ["board-reset"],
  "lost-command": ["lost-reply"],
  "lost-reply": ["lost-reply"],
  "garbled-reply": [],
  "missed-step": [],
  "early-start": [],
  "late-start": [],
  "flowgraph-restart": ["flowgraph-restart"],
  "tags-mismatch": ["radio-settings"],
  "dropped-messages": ["dropped-messages"],
  overflow: ["overflow"],
  "garbled-message": ["garbled-message"],
  "split-messages": [],
  "unknown-tags": [],
  underrun: ["broken-burst"],
  clipping: ["clipping"],
  "lost-pilots": ["pilots-lost"],
  "late-pilots": ["pilots-lost", "stale-pilots"],
  "stale-echo": ["stale-pilots"],
};
const STEP_FAULTS = ["missed-step", "early-start", "late-start"];
const FEW = { profiles: { count: 16 }, link: { txPowerDbm: 20 } };

describe.each([
  ["per symbol", "small", {}],
  ["stepped", "lab", FEW],
])("%s", (_, preset, changes) => {
  it.concurrent.for(SIM_FAULTS.filter((fault) => !STEP_FAULTS.includes(fault)))(
    "recovers from %s",
    async (fault, { onTestFinished }) => {
      const { bench, sim, acquire, goodFix } = await simulated(preset, changes, { onTestFinished });
      await acquire();
      sim.inject(fault, 30);
      goodFix(await acquire());
      const { faults, board, radio, sync } = bench.health;
      expect(Object.keys(faults)).toEqual(expect.arrayContaining(COUNTED[fault]));
      // A reply whose line ending was hit never ends, and so counts as lost.
      if (fault === "garbled-reply") expect(faults["garbled-reply"] ?? faults["lost-reply"]).toBeGreaterThan(0);
      expect([board.state, radio.state, sync.state]).toEqual(["ok", "ok", "ok"]);
    },
  );
});

describe("a panel out of step", () => {
  it.each([
    ["early-start", 1],
    ["late-start", -1],
  ] as const)("is used after an %s, with the offset found", async (fault, sign) => {
    const { sim, acquire, goodFix } = await simulated("small");
    await acquire();
    sim.inject(fault);
    expect(Math.sign(goodFix(await acquire()).profileShift ?? 0)).toBe(sign);
  });

  it("has a missed step caught by the step count, or else by the estimator", async () => {
    const { bench, sim, acquire, estimator, goodFix } = await simulated("small", { profiles: { count: 160 } });
    await acquire();
    const caught = new Set<string>();
    for (let i = 0; i < 8; i++) {
      const before = bench.health.faults["missed-step"];
      sim.inject("missed-step");
      const burst = await acquire();
      const counted = bench.health.faults["missed-step"] !== before;
      if (counted) goodFix(burst);
      else expect(estimator.estimate(burst)).toMatchObject({ status: "no-fix" });
      caught.add(counted ? "count" : "estimator");
    }
    expect(caught.size).toBe(2);
  });

  it.each([
    ["sequencer-16x16", "free"],
    ["ft232h-16x16", "confirmed"],
  ])("does without a trigger wire on %s", async (board, sync) => {
    const { bench, acquire, goodFix } = await simulated("lab", { ...FEW, ris: { board }, sim: { triggerWire: false } });
    const burst = await acquire();
    expect(burst.sync).toBe(sync);
    expect(bench.health.faults).toMatchObject({ "no-trigger": 2 });
    expect(bench.plan.description).toMatch(/saw no trigger/);
    goodFix(burst);
  });
});

it("gives no wrong position under random faults", async () => {
  const { bench, sim, acquire, estimator } = await simulated("small", { sim: { faultRate: 0.3 } }, { seed: 4 });
  let good = 0;
  for (let i = 0; i < 60; i++) {
    const burst = await acquire();
    const fix = estimator.estimate(burst);
    if (fix.status !== "ok") continue;
    expect(distance(fix.position, sim.truthAt(burst.timeS).position)).toBeLessThan(5 * fix.sigmaM);
    good++;
  }
  expect(good).toBeGreaterThan(54);
  expect(Object.keys(bench.health.faults).length).toBeGreaterThan(4);
});

it.each(["overflow", "flowgraph-restart"] as const)("notices %s even with no tags to tell of it", async (fault) => {
  const { bench, sim, acquire, goodFix } = await simulated("small", {
    radio: { tags: false, rxSocket: "pull" },
    profiles: { count: 200 },
  });
  await acquire();
  sim.inject(fault, 30);
  goodFix(await acquire());
  expect(bench.health.faults["broken-burst"] ?? bench.health.faults["pilots-lost"]).toBeGreaterThan(0);
});

it("tells of an outage while it lasts, counts it once, and can be aborted in it", async () => {
  const seen: Health[] = [];
  const { bench, sim, acquire } = await simulated("small", {}, { onHealth: (health) => seen.push(health) });
  await acquire();
  sim.inject("unplug", 600_000);
  const stop = new AbortController();
  const waiting = acquire({ signal: stop.signal });
  await vi.waitFor(() => expect(seen.at(-1)?.board.detail).toMatch(/is unplugged/), 60_000);
  stop.abort(new Error("enough"));
  await expect(waiting).rejects.toThrow("enough");
  expect(bench.health).toMatchObject({ board: { state: "fault" }, faults: { "board-lost": 1 } });
  await bench.close();
  expect(bench.health.radio.state).toBe("off");
  await expect(acquire()).rejects.toThrow("The bench is closed.");
});

it.each([
  ["per symbol", "small", {}, 0],
  ["stepped", "lab", FEW, 5],
])(
  "sends nothing more after an abort in mid-burst, %s, and then measures again",
  async (_, preset, changes, frames) => {
    const { acquire, goodFix } = await simulated(preset, changes);
    await acquire();
    const stop = new AbortController();
    const { send } = RadioSounder.prototype;
    const sent = vi.spyOn(RadioSounder.prototype, "send").mockImplementation(function (this: RadioSounder, ...args) {
      if (sent.mock.calls.length === frames + 1) setImmediate(() => stop.abort(new Error("enough")));
      return send.apply(this, args);
    });
    await expect(acquire({ signal: stop.signal })).rejects.toThrow("enough");
    const burst = await acquire();
    goodFix(burst);
    const columns = sent.mock.calls.filter(([header]) => header.columns > 1);
    expect(columns).toHaveLength(frames + 1 + (burst.sync === "confirmed" ? FEW.profiles.count : 1));
  },
);

it("surfaces an exception in the demodulator as it is, and blames no radio", async () => {
  const { bench, acquire } = await simulated("small");
  await acquire();
  const bug = new TypeError("a slip of rislab's own");
  vi.spyOn(Demodulator.prototype, "channel").mockImplementation(() => {
    throw bug;
  });
  await expect(acquire()).rejects.toBe(bug);
  await expect(acquire()).rejects.toBe(bug);
  expect(bench.health).toMatchObject({ radio: { state: "ok" } });
  expect(bench.health.faults).toEqual({});
});

it.each([
  ["dropped-messages", /messages were dropped/],
  ["overflow", /the radio overflowed/],
] as const)("names %s as the cause of a spoiled frame", async (fault, words) => {
  const warnings: string[] = [];
  const log = { info: () => {}, warn: (line: string) => warnings.push(line) };
  const { sim, acquire } = await simulated("small", {}, { log });
  await acquire();
  sim.inject(fault);
  await acquire();
  expect(warnings).toEqual([expect.stringMatching(words)]);
  expect(warnings[0]).not.toMatch(/antenna/);
});

it("says nothing of a radio that loses its very first frame", async () => {
  const { bench, sim, acquire } = await simulated("small");
  const sent = vi.spyOn(RadioSounder.prototype, "send");
  sim.inject("lost-pilots");
  await acquire();
  expect(sent.mock.calls.filter(([header]) => header.columns === 1)).toHaveLength(2);
  expect(bench.health.faults).toEqual({});
});

it("finds a receiver that is brought back from out of reach", async () => {
  const { bench, sim, acquire, goodFix } = await simulated("small");
  await acquire();
  sim.moveTo([9e5, 9e5, 0]);
  const waiting = acquire();
  await vi.waitFor(() => expect(bench.health.faults["pilots-lost"]).toBeDefined(), 60_000);
  sim.moveTo([-1, 2, 0]);
  goodFix(await waiting);
});
