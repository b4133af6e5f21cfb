import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { multiply, phasors } from "../../src/dsp/complex.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { readJson } from "../../src/files/formats/json.js";
import { packagePath } from "../../src/files/package.js";
import { channelTo } from "../../src/model/channel.js";
import { codebookOf } from "../../src/model/codebook.js";
import { distance, radians, rotationOf } from "../../src/model/geometry.js";
import type { Profiles } from "../../src/model/profiles.js";
import { flatReflections } from "../../src/model/reflections.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { scratch } from "../support/cli.js";
import { CLEAN, simulated, unexplained } from "./support.js";

const reflectedOnly = (sim: object = {}) => ({ ...CLEAN, sim: { directPath: false, ...sim } });

/** The share of Y's amplitude that the model's reflected path leaves unexplained. */
function misfit(y: Float32Array, testbed: Testbed, profiles: Profiles, bend?: (model: Float32Array) => void) {
  const { reflected } = channelTo(testbed, profiles, testbed.sim.position ?? expect.unreachable());
  bend?.(reflected);
  return unexplained(y, reflected);
}

describe("the air", () => {
  it.each(["spherical", "plane"])("agrees with the model for %s wavefronts", async (wavefront) => {
    const { testbed, codebook, acquire } = await simulated("small", { ...reflectedOnly(), wavefront });
    const [{ y }] = (await acquire()).segments;
    expect(misfit(y, testbed, codebook.profiles)).toBeLessThan(1e-3);
    const other = { ...testbed, wavefront: wavefront === "plane" ? "spherical" : "plane" } as const;
    expect(misfit(y, other, codebook.profiles)).toBeGreaterThan(0.02);
  });

  it("has the true geometry, not the declared one", async () => {
    const truth = { panelTurnDeg: [0, 0, 3], bsPosition: [2.1, 2, 0.2] } as const;
    const { testbed, codebook, acquire } = await simulated("small", reflectedOnly(truth));
    const [{ y }] = (await acquire()).segments;
    const ris = { ...testbed.ris, rotation: rotationOf([0, 0, radians(3)]) };
    expect(misfit(y, { ...testbed, ris, bs: { position: truth.bsPosition } }, codebook.profiles)).toBeLessThan(1e-3);
    expect(misfit(y, testbed, codebook.profiles)).toBeGreaterThan(0.1);
  });

  it("has the panel's delay and the chain's ripple", async () => {
    const hardware = { panelDelayS: 7e-9, ripple: { gainDb: 1, phaseDeg: 10, cycles: 2 } };
    const { testbed, codebook, acquire } = await simulated("small", reflectedOnly(hardware));
    const rippleRad = (i: number) => (4 * Math.PI * (Math.floor(i / 12) - 47.5)) / 96;
    const turns = phasors(96 * 12, (i) => {
      return radians(10) * Math.cos(rippleRad(i)) - 2 * Math.PI * Math.floor(i / 12) * 2.5e6 * 7e-9;
    });
    const response = turns.map((value, i) => value * 10 ** (Math.sin(rippleRad(i >> 1)) / 20));
    const bend = (model: Float32Array) => multiply(model, model, response);
    expect(misfit((await acquire()).segments[0].y, testbed, codebook.profiles, bend)).toBeLessThan(1e-3);
  });

  it("has the true wiring, elements and states", async () => {
    const reflections = [0, 80, 170, 290].map((deg) => [0.8, deg]);
    const hardware = { mirrored: "rows", dead: [[0, 1]], stuck: [[2, 3]], reversed: [[15, 0]], reflections };
    const { testbed, codebook, acquire } = await simulated("small", reflectedOnly(hardware));
    const table = codebook.table.map((_, at) => {
      const told = codebook.table[at ^ 15];
      return { 1: 4, 35: 0, 240: 3 - told }[at % 256] ?? told;
    });
    const states = Float32Array.of(...phasors(4, (state) => radians(reflections[state][1]), 0.8), 0, 0);
    expect(
      misfit((await acquire()).segments[0].y, testbed, codebookOf(testbed, table, flatReflections(states)).profiles),
    ).toBeLessThan(1e-3);
  });

  it.each(["stepped", "triggered"])("has a slow panel settled before it is measured, when %s", async (switching) => {
    const board = join(scratch(), "slow.json");
    const ideal = readJson(packagePath("firmware-configs", "ideal.json"), z.looseObject({}));
    writeFileSync(board, JSON.stringify({ ...ideal, settleS: switching === "stepped" ? 0.05 : 3e-6 }));
    const { testbed, codebook, acquire } = await simulated("small", {
      ...reflectedOnly(),
      ris: { board },
      radio: { switching },
    });
    expect(misfit((await acquire()).segments[0].y, testbed, codebook.profiles)).toBeLessThan(1e-3);
  });

  it("turns the direct path at its Doppler frequency", async () => {
    const sim = { position: [2, 12, 0.3], velocity: [0, 20, 0], carrierOffsetHz: 0 };
    const { acquire } = await simulated("small", { link: { txPowerDbm: 80 }, ris: { elements: [1, 1] }, sim });
    expect((await acquire()).quality?.carrierOffsetHz).toBeCloseTo((-20 * 28e9) / 299_792_458, -2);
  });

  it.each([
    [{ dead: [[16, 0]] }, /sim.dead names element \[16, 0\], and the panel has 16 × 16/],
    [{ reflections: [[1, 0]] }, /sim.reflections has 1 states, and the board has 4/],
    [{ position: [0, 0, 0] }, /would touch/],
    [{ bsPosition: [9e5, 9e5, 0] }, /samples after the direct path, and the limit is 65536/],
  ])("refuses %j", async (sim, message) => {
    await expect(simulated("small", { sim })).rejects.toThrow(message);
  });
});

describe("simulated time", () => {
  it.each([
    ["small", {}],
    ["lab", { profiles: { count: 8 }, radio: { timed: true } }],
  ])("gives %s the same bursts for a seed, however long the computer takes", async (preset, changes) => {
    const run = async (seed: number, pauseMs: number) => {
      const { acquire } = await simulated(preset, { ...changes, sim: { velocity: [1, 0, 0] } }, seed);
      const first = await acquire();
      await new Promise((resolve) => setTimeout(resolve, pauseMs));
      const second = await acquire();
      return { y: second.segments[0].y, apartS: (second.timeS - first.timeS).toFixed(5) };
    };
    const once = await run(1, 0);
    expect(await run(1, 200)).toEqual(once);
    expect((await run(2, 0)).y).not.toEqual(once.y);
  });

  it("dates a burst by the middle of its columns", async () => {
    const { bench, acquire } = await simulated("small");
    await acquire();
    const { header, stepS } = bench.plan;
    // The second burst is handed over at 0.11 s, and is on the air a millisecond later.
    const middleS = 0.111 + header.bodyAt / 320e6 + 24 * stepS;
    expect((await acquire()).timeS % 1).toBeCloseTo(middleS, 5);
  });

  it("walks the receiver round its path, and moves it between bursts", async () => {
    const path = { position: [-1.5, 2, -0.6], path: [[-1.5, 2.5, -0.6]], speedMPerS: 2 };
    const { testbed, sim, acquire } = await simulated("small", { sim: path });
    const estimator = createEstimator({ testbed });
    const next = async () => {
      const burst = await acquire();
      const [fix, { position }] = [estimator.estimate(burst), sim.truthAt(burst.timeS)];
      expect(distance(fix.position, position)).toBeLessThan(5 * fix.sigmaM);
      expect(fix.fit.widenedBy).toBeLessThan(2);
      return position;
    };
    const walked = [];
    for (let i = 0; i < 6; i++) walked.push((await next())[1].toFixed(1));
    expect(walked).toEqual(["2.0", "2.2", "2.4", "2.4", "2.2", "2.0"]);
    sim.jumpTo([-1, 3, 0]);
    expect(distance(await next(), [-1, 3, 0])).toBeLessThan(0.01);
    expect(distance(await next(), [-1, 3.2, 0])).toBeLessThan(0.01);
    sim.moveTo([-1, 2, 0]);
    expect([await next(), await next()]).toEqual([0, 1].map(() => [-1, 2, 0]));
  });
});
