import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Panels } from "../../src/acquire/panels.js";
import { noFix } from "../../src/model/fix.js";
import { simulated } from "./bench.js";

describe("a board's real step", () => {
  const many = { profiles: { count: 120 }, ofdm: { subcarriers: 48, spacingHz: 5e6 } };

  it.each([
    [0.005, "triggered"],
    [0.08, "triggered"],
  ])("is measured and used when it is off by %d, %s", async (stepError, switching) => {
    const { bench, acquire, goodFix } = await simulated("small", { ...many, radio: { switching }, sim: { stepError } });
    const burst = await acquire();
    goodFix(burst);
    const { nominalS, measuredS, sigmaS } = bench.panels[0].step ?? expect.unreachable();
    expect(Math.abs(measuredS - nominalS * (1 + stepError))).toBeLessThan(4 * sigmaS);
    expect(sigmaS / nominalS).toBeLessThan(4e-4);
    expect((burst.segments[0].columnTimesS?.[1] ?? 0) / bench.plan.stepS).toBeCloseTo(1 + stepError, 3);
  });

  it("is found with a shared clock and no direct path", async () => {
    const changes = { ...many, clock: { biasS: 0 }, sim: { stepError: 0.005, directPath: false } };
    const { acquire, goodFix } = await simulated("small", changes);
    goodFix(await acquire());
  });

  it("stays the nominal one on a true clock, even if a step is missed while it is measured", async () => {
    const { bench, sim, acquire, goodFix } = await simulated("small", many);
    sim.inject("missed-step");
    goodFix(await acquire());
    expect(bench.plan.heldS).toBe(bench.plan.stepS);
    expect(bench.panels[0].step).toBeDefined();
  });

  it("stays the nominal one on a true clock whose panel is the only path, with next to no noise", async () => {
    const changes = { clock: { biasS: 0 }, link: { txPowerDbm: 100 }, profiles: { count: 12 } };
    const { bench, acquire } = await simulated("small", { ...changes, sim: { directPath: false } });
    await acquire();
    expect(bench.panels[0].step).toBeDefined();
    expect(bench.plan.heldS).toBe(bench.plan.stepS);
  });

  it("is not made up where the reflection is lost in the noise", async () => {
    const { bench, acquire } = await simulated("small", { link: { txPowerDbm: -8 }, sim: { stepError: 0.005 } });
    await acquire();
    expect(bench.panels[0].step).toBeUndefined();
  });
});

describe('switching "auto" falls back to stepped, and says why', () => {
  it("when the board keeps miscounting its steps", async () => {
    const { bench, acquire, goodFix } = await simulated("small");
    const { each } = Panels.prototype;
    const miscounting = vi.spyOn(Panels.prototype, "each").mockImplementation(async function (this: Panels, work) {
      return (await each.call(this, work)).map((result) => (typeof result === "number" ? 1 : result));
    });
    onTestFinished(() => miscounting.mockRestore());
    const burst = await acquire();
    expect(burst.sync).toBe("confirmed");
    expect(bench.plan.fallback).toMatch(/8 per-symbol bursts failed in a row.*took 1 steps/);
    goodFix(burst);
  });

  it("when the estimator keeps finding the panel out of step, but not if it was asked to run triggered", async () => {
    for (const [switching, sync] of [
      ["auto", "confirmed"],
      ["triggered", "triggered"],
    ]) {
      const { bench, acquire } = await simulated("small", { radio: { switching } });
      for (let i = 0; i < 8; i++) bench.noteFix(noFix("missed-step", ""));
      expect((await acquire()).sync).toBe(sync);
      expect(/out of step in 8 per-symbol bursts/.test(bench.plan.description)).toBe(switching === "auto");
    }
  });
});
