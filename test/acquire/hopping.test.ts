import { describe, expect, it } from "vitest";
import { hopOrder } from "../../src/acquire/hop-order.js";
import { planFor } from "../../src/bench/open.js";
import { energyOf } from "../../src/dsp/complex.js";
import type { Segment } from "../../src/model/burst.js";
import { indices, mean, sum } from "../../src/model/statistics.js";
import { LAB_PANEL, narrow, simulatedOn } from "./bench.js";

const hops = (count: number) => indices(count).map((hop) => 5.5e9 + 19.2e6 * (hop - (count - 1) / 2));
const hopsHz = hops(9);
const carriers = (segments: readonly Segment[]) => segments.map(({ carrierHz }) => carrierHz);
const SEQUENCED = { ris: { ...LAB_PANEL, board: "sequencer-16x16" } };

it("visits every hop once, with no trend of carrier against time and few far retunings", () => {
  const all = hops(37);
  const order = hopOrder(all);
  expect(order.toSorted((a, b) => a - b)).toEqual(all);
  const trend = (list: number[]) => sum(list.map((hz, visit) => (hz - mean(all)) * visit));
  expect(Math.abs(trend(order) / trend(all))).toBeLessThan(0.05);
  expect(order.filter((hz, i) => Math.abs(hz - order[i - 1]) > 100e6).length).toBeLessThan(7);
});

it("plans a stepped burst over 37 hops at under 4 times a single band's", () => {
  const [hopped, single] = [{ hopsHz: hops(37) }, {}].map((ofdm) => planFor(narrow({ ofdm, profiles: { count: 64 } })));
  expect(hopped).toMatchObject({ hops: 37, description: expect.stringContaining("4 beams on each of 36 more hops") });
  expect(hopped.durationS / single.durationS).toBeLessThan(4);
});

describe("a stepped burst", () => {
  it("shows the whole codebook on the middle hop first, then four beams that reach the receiver", async () => {
    const { acquire, codebook } = await simulatedOn(narrow({ ofdm: { hopsHz } }));
    const { segments } = await acquire();
    expect(carriers(segments)).toEqual(hopsHz);
    expect(segments.map(({ profiles }) => profiles[0].count)).toEqual([4, 4, 4, 4, 24, 4, 4, 4, 4]);
    expect(segments[4].profiles[0]).toBe(codebook.profiles);
    const firstTimes = segments.map(({ columnTimesS }) => columnTimesS?.[0] ?? Number.NaN);
    expect(firstTimes[4]).toBe(0);
    const visited = carriers(
      segments.toSorted((a, b) => firstTimes[segments.indexOf(a)] - firstTimes[segments.indexOf(b)]),
    );
    expect(visited.slice(1)).toEqual(hopOrder(hopsHz).filter((hz) => hz !== 5.5e9));

    // Each column has its own phase, so the switching shows in how the columns' powers spread.
    const spread = ({ y, profiles: [{ count }] }: Segment) => {
      const powers = indices(count).map((t) => energyOf(y.filter((_, i) => (i >> 1) % count === t)));
      return mean(powers.map((power) => (power / mean(powers) - 1) ** 2));
    };
    for (const hop of [0, 3, 8]) expect(spread(segments[hop]) / spread(segments[4])).toBeGreaterThan(30);
    expect((await acquire()).segments[0].profiles[0]).toBe(segments[0].profiles[0]);
  });

  it("is its first segment alone when that shows no direction, and the next begins on another hop", async () => {
    const { acquire } = await simulatedOn(narrow({ ofdm: { hopsHz }, link: { txPowerDbm: -28 } }));
    const [first, second] = [await acquire(), await acquire()];
    expect(carriers(first.segments)).toEqual([5.5e9]);
    expect(carriers(second.segments)).toEqual([hopsHz[3]]);
  });
});

it("shows a sequenced board's whole codebook on every hop", async () => {
  const { acquire, codebook } = await simulatedOn(narrow({ ...SEQUENCED, ofdm: { hopsHz } }));
  const { segments, sync } = await acquire();
  expect(sync).toBe("triggered");
  expect(carriers(segments)).toEqual(hopsHz);
  for (const { profiles } of segments) expect(profiles[0]).toBe(codebook.profiles);
  expect(Math.min(...segments.map(({ columnTimesS }) => columnTimesS?.[0] ?? -1))).toBe(0);
});

describe.each([
  ["stepped", {}],
  ["per symbol", SEQUENCED],
])("%s", (_, changes) => {
  it.concurrent.for(["lost-hop", "failed-tune", "flowgraph-restart"] as const)(
    "no hop is missing after a %s",
    async (fault, { onTestFinished }) => {
      const { bench, sim, acquire } = await simulatedOn(narrow({ ...changes, ofdm: { hopsHz } }), { onTestFinished });
      await acquire();
      expect(bench.health.faults).toEqual({});
      sim.inject(fault, 30);
      expect(carriers((await acquire()).segments)).toEqual(hopsHz);
      expect(bench.health.faults).not.toEqual({});
      expect(bench.health.faults["hop-left-out"]).toBeUndefined();
    },
  );

  it("a hop under Wi-Fi is repeated, left out and counted", async () => {
    const wifi = [{ carrierHz: hopsHz[8] + 12e6, levelDb: -15, duty: 1 }];
    const { bench, acquire } = await simulatedOn(narrow({ ...changes, ofdm: { hopsHz }, sim: { wifi } }));
    expect(carriers((await acquire()).segments)).toEqual(hopsHz.slice(0, 8));
    expect(bench.health.faults).toEqual({ "hop-repeated": 1, "hop-jammed": 2, "hop-left-out": 1 });
  });
});

it("reads a held pattern on the middle hop, with the same gain each time", async () => {
  const { bench } = await simulatedOn(narrow({ ofdm: { hopsHz } }));
  const read = async () => (await bench.read([new Uint8Array(256)]))[0];
  const { carrierHz, powerDb } = await read();
  expect(carrierHz).toBe(5.5e9);
  for (let i = 0; i < 4; i++) expect((await read()).powerDb).toBeCloseTo(powerDb, 1);
});

it("lets a hop on which no frame is heard sit out the next burst", async () => {
  const wifi = [{ carrierHz: hopsHz[8] + 200e6, levelDb: 40, duty: 1 }];
  const testbed = narrow({ ofdm: { hopsHz: [...hopsHz, wifi[0].carrierHz], carrierHz: undefined }, sim: { wifi } });
  const { bench, acquire } = await simulatedOn(testbed);
  expect(carriers((await acquire()).segments)).toEqual(hopsHz);
  expect(bench.health.faults).toMatchObject({ "hop-repeated": 1, "hop-left-out": 1 });
  expect(carriers((await acquire()).segments)).toEqual(hopsHz);
  expect(bench.health.faults).toMatchObject({ "hop-repeated": 1, "hop-left-out": 2 });
});

it.concurrent.for([{}, SEQUENCED])("goes on with one hop of two", async (changes, { onTestFinished }) => {
  const sim = { wifi: [{ carrierHz: 5.6e9, levelDb: 40, duty: 1 }] };
  const { acquire } = await simulatedOn(narrow({ ...changes, ofdm: { hopsHz: [5.4e9, 5.6e9] }, sim }), {
    onTestFinished,
  });
  expect(carriers((await acquire()).segments)).toEqual([5.4e9]);
  expect(carriers((await acquire()).segments)).toEqual([5.4e9]);
});
