import { describe, expect, it } from "vitest";
import { chainResponse } from "../../drivers/sim/chain.js";
import { FrontEnd } from "../../drivers/sim/front-end.js";
import { energyOf, inner, phasors } from "../../src/dsp/complex.js";
import { offsetHz } from "../../src/model/band.js";
import { degrees, radians } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import { roomChannel } from "../../src/model/room/channel.js";
import { testbedOf } from "../support/testbeds.js";
import { CLEAN, simulated, switched, unexplained } from "./support.js";

const UE = [-2.5, 3.5, -0.8] as const;
/** The lab's geometry under a board that switches every symbol, which takes one frame. */
const quick = (sim: object) => simulated("lab", { ...CLEAN, ris: { board: "ideal" }, sim });

describe("a room, on time samples", () => {
  const wall = { obstacles: [{ min: [0, 2, -1.5], max: [0.2, 5, 1] }] };
  const standing = [{ path: [[-1.2, 1.8, -0.3]] }];

  it.each([
    [{ room: {} }],
    [{ room: wall, people: standing }],
    [{ room: { walls: "metal", bounces: 1 }, directPath: false }],
    [{ people: standing }],
  ])("agrees with the ray model for %j", async (sim) => {
    const { testbed, acquire } = await quick(sim);
    const [segment] = (await acquire()).segments;
    const modelOf = (bench) => roomChannel(bench)(segment, UE).y;
    const [model, free] = [modelOf(testbed), modelOf(testbedOf("lab"))];
    expect(unexplained(segment.y, model)).toBeLessThan(1e-3);
    expect(unexplained(switched(segment.y, 12), switched(model, 12))).toBeLessThan(5e-3);
    expect(unexplained(switched(segment.y, 12), switched(free, 12))).toBeGreaterThan(0.1);
  });

  it("follows a person from step to step", async () => {
    const people = [
      {
        path: [
          [-1, 2.5, -0.3],
          [-1, 5, -0.3],
        ],
      },
    ];
    const { testbed, bench, acquire } = await simulated("lab", { ...CLEAN, sim: { people } });
    const { segments, timeS } = await acquire();
    const firstS = (timeS % 1) - (segments[0].columnTimesS?.[11] ?? 0) / 2;
    const modelAt = (columnTimesS?: Float64Array) =>
      roomChannel(testbed)({ ...segments[0], columnTimesS }, UE, firstS).y;
    // Each step has a phase of its own.
    const sizes = (y: Float32Array) => Float32Array.from(y, (_, i) => (i % 2 ? 0 : Math.hypot(y[i], y[i + 1])));
    expect(bench.plan.sync).toBe("confirmed");
    expect(unexplained(sizes(segments[0].y), sizes(modelAt(segments[0].columnTimesS)))).toBeLessThan(5e-3);
    expect(unexplained(sizes(segments[0].y), sizes(modelAt()))).toBeGreaterThan(0.05);
  });

  it("refuses to put the receiver outside", async () => {
    const { sim } = await quick({ room: {} });
    expect(() => sim.moveTo([-9, 3, 0])).toThrow(/outside the simulated room, which reaches from \[-4.5, -0.3, -1.5\]/);
  });
});

it("a panel reflects what its description says at each frequency", async () => {
  const { testbed, bench, codebook, acquire } = await simulated("lab", { ...CLEAN, sim: { directPath: false } });
  const [segment] = (await acquire()).segments;
  const states = { table: codebook.table, reflections: bench.panels[0].reflections };
  const [dispersive, flat] = [states, undefined].map(
    (each) => roomChannel(testbed)({ ...segment, profiles: [{ ...codebook.profiles, states: each }] }, UE).y,
  );
  expect(unexplained(segment.y, dispersive)).toBeLessThan(5e-3);
  expect(unexplained(segment.y, flat)).toBeGreaterThan(0.05);
});

it("several panels add up, and one can be blocked or bumped for a while", async () => {
  const changes = {
    ...CLEAN,
    sim: { directPath: false, room: undefined, bandFilter: undefined, phaseNoise: undefined, iqImbalance: undefined },
  };
  const { testbed, sim, measure } = await simulated("two-panels", changes);
  const fitsBothOrFirst = async () => {
    const bursts = await measure();
    return bursts.map(({ segments: [segment], receiver, timeS }) => {
      const modelOf = (profiles) =>
        roomChannel(testbed)({ ...segment, profiles }, sim.truthAt(timeS, receiver).position).y;
      return [segment.profiles, segment.profiles.slice(0, 1)].map(
        (profiles) => unexplained(segment.y, modelOf(profiles)) < 0.02,
      );
    });
  };
  expect(await fitsBothOrFirst()).toEqual([
    [true, false],
    [true, false],
  ]);
  sim.inject("blocked-panel", 1, "side");
  expect(await fitsBothOrFirst()).toEqual([
    [false, true],
    [false, true],
  ]);
  sim.inject("bumped-panel", 1, "side");
  expect(await fitsBothOrFirst()).toEqual([
    [false, false],
    [false, false],
  ]);
  expect(await fitsBothOrFirst()).toEqual([
    [true, false],
    [true, false],
  ]);
});

describe("the radio", () => {
  it("hears itself at the level of sim.crosstalk, sooner by its cables", async () => {
    const { testbed, acquire } = await quick({ crosstalk: { levelDb: -6, cableS: 40e-9 } });
    const [segment] = (await acquire()).segments;
    const size = 10 ** (-6 / 20) * linkTo(testbed, UE).directGain;
    const leak = phasors(200 * 12, (i) => 2 * Math.PI * (5.5e9 + offsetHz(testbed, Math.floor(i / 12))) * 40e-9, size);
    const { y } = roomChannel(testbed)(segment, UE);
    expect(
      unexplained(
        segment.y,
        y.map((value, i) => value + leak[i]),
      ),
    ).toBeLessThan(1e-3);
  });

  it("has a Butterworth filter: 3 dB down and 45° behind for each order at its cutoff", () => {
    const response = chainResponse(testbedOf("lab", { sim: { bandFilter: { order: 3, cutoff: 1 } } }), 0.5, 64);
    const at = (bin: number) => [
      Math.hypot(response[2 * bin], response[2 * bin + 1]),
      degrees(Math.atan2(response[2 * bin + 1], response[2 * bin])),
    ];
    expect([at(32), at(48)].flat()).toEqual([1, 0, Math.SQRT1_2, -135].map((value) => expect.closeTo(value, 9)));
  });

  const COUNT = 2 ** 16;
  const tone = (sign: number) => Float32Array.from(phasors(COUNT, (i) => (sign * 2 * Math.PI * i) / 16, 1e5));
  function heard(flaws: object, signal: Float32Array, interference = []) {
    const out = new Float32Array(signal.length);
    const receive = new FrontEnd(1, flaws, 1e6).beginFrame(0, 5e-6, 0, interference);
    for (let at = 0; at < out.length; at += 128) receive(out.subarray(at, at + 128), signal.subarray(at, at + 128));
    return out.map((value, i) => value - (i % 2 ? -0.003 : 0.004));
  }

  it("has the image that its IQ imbalance implies", () => {
    const out = heard({ iqImbalance: { gainDb: 0.5, phaseDeg: 3 } }, tone(1));
    const [gain, cos] = [10 ** (0.5 / 20), Math.cos(radians(3))];
    const ratio = Math.hypot(...inner(tone(-1), out)) / Math.hypot(...inner(tone(1), out));
    expect(ratio ** 2).toBeCloseTo((1 - 2 * gain * cos + gain ** 2) / (1 + 2 * gain * cos + gain ** 2), 6);
  });

  it("has phase noise of the stated size and corner", () => {
    const out = heard({ phaseNoise: { rmsDeg: 2, cornerHz: 1e4 } }, Float32Array.from(phasors(COUNT, () => 0, 1e5)));
    const phases = Array.from({ length: COUNT }, (_, i) => degrees(Math.atan2(out[2 * i + 1], out[2 * i])));
    const covariance = (lag: number) =>
      phases.reduce((sum, value, i) => sum + value * phases[(i + lag) % COUNT], 0) / COUNT;
    expect(Math.sqrt(covariance(0))).toBeCloseTo(2, 1);
    expect(covariance(16) / covariance(0)).toBeCloseTo(Math.exp(-2 * Math.PI * 1e4 * 16e-6), 1);
  });

  it("hears Wi-Fi for its share of the time", () => {
    const out = heard({}, new Float32Array(2 * COUNT), [{ level: 1e4, duty: 0.3 }]);
    expect(energyOf(out) / COUNT / (5e-6 * 1e4) ** 2).toBeCloseTo(0.3, 1);
  });
});
