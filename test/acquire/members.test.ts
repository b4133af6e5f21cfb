import { describe, expect, it, vi } from "vitest";
import type { RisBoard } from "../../src/acquire/devices.js";
import { openBench } from "../../src/bench/open.js";
import type { Burst } from "../../src/model/burst.js";
import { flatReflections } from "../../src/model/reflections.js";
import { indices } from "../../src/model/statistics.js";
import { LAB_PANEL, narrow, simulatedOn } from "./bench.js";

const FACING_X = [
  [0, -1, 0],
  [1, 0, 0],
  [0, 0, 1],
];
const twoPanels = (board = "opensourceris") => [
  { ...LAB_PANEL, board, name: "north", port: "/dev/a" },
  { ...LAB_PANEL, board, name: "west", port: "/dev/b", position: [-4.2, 3, 0.3], rotation: FACING_X },
];
const isConstant = ({ values, count }: Burst["segments"][0]["profiles"][0]) =>
  values.every((value, i) => value === values[i % (values.length / count)]);

describe("several panels", () => {
  it("are set at the same time, up to eight", async () => {
    const confirm: (() => void)[] = [];
    const boards = indices(8).map(
      (): RisBoard => ({
        name: "stand-in",
        reflections: flatReflections([1, 0, -1, 0]),
        settleS: 0,
        open: async () => "a stand-in",
        // None answers before all have been asked.
        setPattern: () => new Promise((resolve) => confirm.push(resolve) === 8 && confirm.map((answer) => answer())),
        close: async () => {},
      }),
    );
    const panels = indices(8).map((i) => ({ ...LAB_PANEL, position: [i / 2, 0, 0] }));
    const bench = await openBench({ testbed: narrow({ panels }), sim: false, boards, sounder: false });
    await bench.hold(boards.map(() => new Uint8Array(256)));
    expect(confirm).toHaveLength(8);
    await expect(bench.hold([new Uint8Array(256)])).rejects.toThrow("given for 1 panels, and the bench has 8");
    await expect(bench.hold(boards.map(() => new Uint8Array(256).fill(2)))).rejects.toThrow("states are 0 to 1");
    await bench.close();
  });

  it.each([
    ["opensourceris", "confirmed"],
    ["sequencer-16x16", "triggered"],
  ])("go on without an unplugged %s, which is named, and joins again", async (board, sync) => {
    const { bench, sim, acquire, codebooks } = await simulatedOn(narrow({ panels: twoPanels(board) }));
    expect(codebooks[0].table).not.toEqual(codebooks[1].table);
    const whole = await acquire();
    expect(whole.sync).toBe(sync);
    expect(whole.segments[0].profiles).toEqual(codebooks.map(({ profiles }) => profiles));

    sim.inject("unplug", 1500, "west");
    expect((await acquire()).segments[0].profiles.map(isConstant)).toEqual([false, true]);
    expect(bench.panels.map(({ present }) => present)).toEqual([true, false]);
    expect(bench.health.board).toMatchObject({ state: "fault", detail: expect.stringMatching(/^west: /) });

    const leftOut = async () => (await acquire()).segments[0].profiles.some(isConstant);
    await expect.poll(leftOut, { interval: 300 }).toBe(false);
    expect(bench.health).toMatchObject({ board: { state: "ok" }, faults: { "board-lost": 1 } });
  });

  it("step together when their clocks differ a little, and are stepped when they differ too much", async () => {
    const withError = (stepError: number) =>
      simulatedOn(narrow({ panels: twoPanels("sequencer-16x16"), sim: { panels: { west: { stepError } } } }));
    const near = await withError(0.005);
    expect((await near.acquire()).sync).toBe("triggered");
    expect(near.bench.plan.heldS / near.bench.plan.stepS).toBeCloseTo(1.0025, 3);
    const far = await withError(0.08);
    expect((await far.acquire()).sync).toBe("confirmed");
    expect(far.bench.plan.fallback).toMatch(/ppm apart leave no safe part of a step/);
  });
});

describe("several receivers", () => {
  const receivers = [{ name: "cart" }, { name: "tag" }];
  const places = { cart: { position: [-2.5, 3.5, -0.5] }, tag: { position: [-1, 3, 0.3], oscillatorPpm: 25 } };
  const names = (bursts: readonly Burst[]) => bursts.map(({ receiver }) => receiver);

  it("each get their own burst, on free oscillators", async () => {
    const { measure, goodFix } = await simulatedOn(narrow({ receivers, sim: { receivers: places } }));
    const bursts = await measure();
    expect(names(bursts)).toEqual(["cart", "tag"]);
    for (const burst of bursts) goodFix(burst);
    expect(Math.abs(bursts[1].quality?.carrierOffsetHz ?? 0)).toBeCloseTo(25e-6 * 5.5e9, -3);
  });

  it("each have absolute delays on a shared reference and PPS, with no direct path", async () => {
    const still = { cart: places.cart, tag: { position: places.tag.position } };
    const testbed = narrow({ receivers, clock: { biasS: 130e-9 }, sim: { receivers: still, directPath: false } });
    const { measure, goodFix } = await simulatedOn(testbed);
    const bursts = await measure();
    expect(names(bursts)).toEqual(["cart", "tag"]);
    for (const burst of bursts) goodFix(burst);
  });

  it("do not wait for a slow one, whose burst follows whole", async () => {
    const slow = { ...places, tag: { ...places.tag, lagS: 0.7 } };
    const { bench, measure, goodFix } = await simulatedOn(narrow({ receivers, sim: { receivers: slow } }));
    await vi.waitFor(() => expect(bench.health.radio.state).toBe("ok"), 60_000);
    const late: Burst[] = [];
    const prompt = await measure({ onLate: (burst) => late.push(burst) });
    expect([names(prompt), late]).toEqual([["cart"], []]);
    await vi.waitFor(() => expect(names(late)).toEqual(["tag"]), 60_000);
    goodFix(late[0]);
    expect(late[0].timeS).toBeCloseTo(prompt[0].timeS, 2);
  });

  it("name one that is silent from the start, and do without it", async () => {
    const dead = { ...places, tag: { ...places.tag, lagS: 60 } };
    const { bench, measure } = await simulatedOn(narrow({ receivers, sim: { receivers: dead } }));
    expect(names(await measure())).toEqual(["cart"]);
    expect(bench.health.receivers).toMatchObject({
      cart: { state: "ok" },
      tag: { state: "fault", detail: expect.stringMatching(/^tag: No samples come/) },
    });
  });

  it.concurrent.for(["silent-receiver", "flowgraph-restart"] as const)(
    "go on through one's %s, and it joins again",
    async (fault, { onTestFinished }) => {
      const testbed = narrow({ receivers, ofdm: { hopsHz: [5.48e9, 5.5e9, 5.52e9] }, sim: { receivers: places } });
      const { bench, sim, measure } = await simulatedOn(testbed, { onTestFinished });
      await measure();
      sim.inject(fault, 1500, "tag");
      const onLate = () => {};
      const during = [await measure({ onLate }), await measure({ onLate })];
      expect(during.map(([{ receiver, segments }]) => [receiver, segments.length])).toEqual([
        ["cart", 3],
        ["cart", 3],
      ]);
      expect(names(during[1])).toEqual(["cart"]);
      const hopsOfEach = async () => (await measure()).map(({ segments }) => segments.length);
      await expect.poll(hopsOfEach, { interval: 300 }).toEqual([3, 3]);
      await expect.poll(() => measure().then(() => bench.health.sync.state), { interval: 300 }).toBe("ok");
    },
  );
});
