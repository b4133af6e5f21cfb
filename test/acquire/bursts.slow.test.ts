import { describe, expect, it } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { rms } from "../support/statistics.js";
import { simulated } from "./bench.js";

describe("a burst", () => {
  it.each([
    ["triggered", {}],
    ["free", { radio: { switching: "free" } }],
    ["triggered", { ofdm: { subcarriers: 95 }, radio: { sampleRateHz: 300e6 }, wavefront: "plane" }],
    ["triggered", { sim: { carrierOffsetHz: -3.2e6, clockDriftPpm: 40 } }],
  ])("reaches the bound when %s, with %j", async (sync, changes) => {
    const { sim, codebook, acquire, goodFix } = await simulated("small", changes);
    const errors = [];
    for (let i = 0; i < 40; i++) {
      const burst = await acquire();
      expect(burst.sync).toBe(sync);
      errors.push(goodFix(burst).errorM);
    }
    const ratio = rms(errors) / boundsAt(sim.testbed, codebook.profiles, sim.truthAt(0).position).pebM;
    expect(ratio).toBeGreaterThan(0.7);
    expect(ratio).toBeLessThan(1.3);
  });

  it.each(["paper-sequencer", "paper-ft232h"])("of the paper's size goes per symbol through %s", async (board) => {
    const { acquire, goodFix } = await simulated("paper", { ris: { board } });
    const burst = await acquire();
    expect(burst.sync).toBe("triggered");
    expect(goodFix(burst).sigmaM).toBeLessThan(0.5);
  });
});

it.each([
  ["sequencer-16x16", 0.005, "triggered"],
  ["sequencer-16x16", -0.005, "triggered"],
  ["sequencer-16x16", 0.005, "free"],
  ["ft232h-16x16", 0.08, "triggered"],
])("%s with a step that is off by %d, %s, is within 1.5 times the usual error", async (board, stepError, switching) => {
  const errorM = async (sim: object) => {
    const count = board === "ft232h-16x16" ? 48 : 200;
    const radio = { switching, sampleRateHz: 25e6 };
    const ofdm = { subcarriers: 50 };
    const { acquire, goodFix } = await simulated("lab", { ofdm, ris: { board }, profiles: { count }, radio, sim });
    const errors = [];
    for (let i = 0; i < 30; i++) errors.push(goodFix(await acquire()).errorM);
    return rms(errors);
  };
  const ratio = (await errorM({ stepError })) / (await errorM({}));
  expect(ratio).toBeLessThan(1.5);
});
