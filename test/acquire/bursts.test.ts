import { describe, expect, it } from "vitest";
import { Level } from "../../src/acquire/level.js";
import { planBurst } from "../../src/acquire/plan.js";
import { planFor } from "../../src/bench/open.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { numerologyOf } from "../../src/ofdm/numerology.js";
import { burstsInRecording } from "../../src/ofdm/recording.js";
import { Waveform } from "../../src/ofdm/waveform.js";
import { rms } from "../support/statistics.js";
import { testbedOf } from "../support/testbeds.js";
import { simulated } from "./bench.js";

describe("the plan", () => {
  const sequencer = { ris: { board: "sequencer-16x16" } };

  it("follows what the board can do", () => {
    expect(planFor(testbedOf("lab"))).toMatchObject({ sync: "confirmed", symbols: 8 });
    expect(planFor(testbedOf("paper"))).toMatchObject({ sync: "triggered", symbols: 1 });
    expect(planFor(testbedOf("paper")).durationS).toBeLessThan(2.6e-3);
    const slow = planFor(testbedOf("paper", { ris: { board: "paper-ft232h" } }));
    expect(slow.stepS * 120e3).toBeGreaterThan(16);
  });

  it.each([
    [{ ...sequencer, profiles: { count: 500 } }, /holds 240 profiles, and this burst needs 500 and \d more/],
    [{ radio: { switching: "triggered" } }, /cannot step by itself/],
    [{ ris: { board: "ft232h-16x16" }, radio: { switching: "free" } }, /cannot cycle without a trigger/],
    [
      { ...sequencer, ofdm: { spacingHz: 1000 }, radio: { sampleRateHz: 256e3, symbolsPerProfile: 8 } },
      /must stay for 8.\d+ ms.*4.1 ms at most/,
    ],
    [{ ris: { board: "ideal" }, profiles: { count: 9000 } }, /Lower profiles.count to 8000/],
    [{ clock: { biasS: 0 }, radio: { tags: false } }, /clock.biasS needs each burst sent at a known time/],
    [{ radio: { timed: true, device: "soapy" } }, /radio.timed needs.*SoapySDR/],
  ])("refuses %j with the numbers", (changes, message) => {
    expect(() => planFor(testbedOf("lab", changes))).toThrow(message);
  });

  it.each([0, 1e-7, 3e-6, 2e-4])("keeps every column clear of %d s of settling and of the next step", (settleS) => {
    const testbed = testbedOf("lab", { radio: { triggerDelayS: -7e-7 } });
    const stepFor = (wantedS: number) => Math.max(80, Math.round(wantedS * 16e6)) / 16e6;
    const board = { name: "board", settleS, sequencer: { maxProfiles: 999, minStepS: 5e-6, stepFor } };
    const waveform = new Waveform(numerologyOf(testbed.ofdm, 100e6));
    const { header, stepS, leadProfiles, symbols } = planBurst(testbed, waveform, [board], 500);
    for (const clockRatio of [1 - 50e-6, 1 + 50e-6]) {
      const latchS = (t: number) => -7e-7 + (leadProfiles + t) * stepS * clockRatio;
      for (const t of [0, 499]) {
        const fromS = (header.bodyAt + Math.round(t * header.stepSamples)) / 100e6;
        expect(fromS).toBeGreaterThan(latchS(t) + settleS);
        expect(fromS + (symbols * 256) / 100e6).toBeLessThan(latchS(t + 1));
      }
    }
  });
});

describe("a burst", () => {
  it.each([
    ["free", { radio: { switching: "free" } }],
    ["triggered", { ofdm: { subcarriers: 95 }, radio: { sampleRateHz: 300e6 }, wavefront: "plane" }],
    ["triggered", { sim: { carrierOffsetHz: -3.2e6, clockDriftPpm: 40 } }],
  ])("gives a fix when %s, with %j", async (sync, changes) => {
    const { acquire, goodFix } = await simulated("small", changes);
    const burst = await acquire();
    expect(burst.sync).toBe(sync);
    goodFix(burst);
  });

  it("has its times and quality, and samples that give Y again", async () => {
    const { testbed, bench, acquire } = await simulated("lab", { profiles: { count: 6 }, sim: { latencyS: 0.02 } });
    const burst = await acquire({ keepSamples: true });
    expect(burst.quality?.carrierOffsetHz).toBeCloseTo(1500, -2);
    expect(burst.quality?.latencyS).toBeCloseTo(0.027, 2);
    expect(burst.segments[0].columnTimesS?.[5]).toBeCloseTo(5 * 0.027, 2);
    expect(bench.receivers[0].radio).toMatchObject({ reportedRateHz: 100e6, clocked: true });
    const again = [];
    for await (const found of burstsInRecording(testbed, 100e6, [burst.samples ?? new Float32Array()]))
      again.push(found);
    expect(again).toHaveLength(1);
    expect(rms([...again[0].y].map((value, i) => value - burst.segments[0].y[i]))).toBeLessThan(
      1e-3 * rms([...burst.segments[0].y]),
    );
  });

  it("takes a codebook of another length, and loses SNR with the transmit gain", async () => {
    const { testbed, bench, acquire, goodFix } = await simulated("small");
    const [other] = await bench.measure([makeCodebook(testbed, bench.panels[0].reflections, { count: 10 })]);
    expect(other.segments[0].y).toHaveLength(2 * 96 * 10);
    const loud = goodFix(await acquire());
    bench.setTxGainDb(-10);
    expect(loud.reflectedSnrDb - goodFix(await acquire()).reflectedSnrDb).toBeCloseTo(10, -0.3);
    expect(() => bench.setTxGainDb(6)).toThrow(/above which the pilots clip/);
  });
});

describe("with a shared clock", () => {
  const shared = { clock: { biasS: 130e-9 } };
  const few = { profiles: { count: 32 } };
  const blocked = { ...shared, sim: { directPath: false } };

  it.each([
    ["per symbol", "small", shared],
    ["stepped", "lab", { ...shared, ...few }],
    ["per symbol with no direct path", "small", blocked],
    ["stepped with no direct path", "lab", { ...blocked, ...few }],
  ])("the delay is absolute, %s", async (_, preset, changes) => {
    const { sim, acquire, goodFix } = await simulated(preset, changes);
    goodFix(await acquire());
    sim.inject("overflow");
    goodFix(await acquire());
    sim.inject("flowgraph-restart", 10);
    goodFix(await acquire());
  });

  it.concurrent.for([
    ["a radio that sends at another time", { clockBiasS: 5e-4 }, /came 500 µs after their time/],
    ["two ends on different references", { carrierOffsetHz: 3000 }, /do not share a clock/],
  ] as const)("refused: %s", async ([_, sim, message], { onTestFinished }) => {
    const preset = "clockBiasS" in sim ? "small" : "lab";
    const { acquire } = await simulated(preset, { ...shared, sim, radio: { waitS: 2 } }, { onTestFinished });
    await expect(acquire()).rejects.toThrow(message);
  });
});

it("measures the clock bias when bursts are timed", async () => {
  const { sim, acquire, goodFix } = await simulated("small", { radio: { timed: true }, sim: { latencyS: 0.03 } });
  for (let i = 0; i < 3; i++) {
    const burst = await acquire();
    const { clockBiasS, clockBiasSigmaS } = goodFix(burst);
    expect(Math.abs(clockBiasS - (sim.truthAt(burst.timeS).clockBiasS ?? 1))).toBeLessThan(5 * clockBiasSigmaS);
  }
});

it("turns the pilots down while the receiver clips, and up again after", () => {
  const level = new Level(0.7);
  const seen = [0, 1, 2].map((segment) => {
    expect(level.check(1, segment)?.message).toMatch(/clips/);
    return level.gainDb;
  });
  expect(seen).toEqual([0, -6, -12]);
  level.afterBurst(-5);
  expect(level.gainDb).toBe(-12);
  level.afterBurst(-20);
  expect(level.gainDb).toBe(-6);
});

it("turns the pilots down one step at a time for one receiver that clips among others", () => {
  const level = new Level(0.7);
  const seen = [0, 1, 2].map((segment) => {
    for (let frame = 0; frame < 5; frame++) level.check(1, segment, "near");
    level.afterBurst(-40, ["far"]);
    return level.gainDb;
  });
  expect(seen).toEqual([0, -6, -12]);
});
