import { describe, expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { offsetHz } from "../../src/model/band.js";
import { add, distance, type Vec3 } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { roomChannel } from "../../src/model/room/channel.js";
import { roomOf, surroundingsOf } from "../../src/model/room/layout.js";
import { passage, roomEchoes, shadeOf } from "../../src/model/room/rays.js";
import { testbedOf } from "../support/testbeds.js";

const BOX = { min: [-5, -0.3, -1.5], max: [5, 6, 1.5] };
const BARE = { ...BOX, antennas: "isotropic", walls: "absorber", floor: "absorber", ceiling: "absorber", furniture: 0 };
const [BS, UE]: Vec3[] = [
  [3, 3, 0.4],
  [-2.5, 3.5, -0.8],
];
const roomWith = (room: object) => roomOf(testbedOf("lab", { sim: { room } }));
const heard = (room: object, from = BS, to = UE) =>
  roomEchoes(roomWith(room), from, to).filter(({ gain }) => gain !== 0);

describe("rays", () => {
  test("a metal floor gives the transmitter's mirror image, upside down", () => {
    const [ray, ...others] = heard({ ...BARE, floor: "metal" });
    expect(others).toEqual([]);
    expect(distance(ray.source, [3, 3, -3.4])).toBeLessThan(1e-9);
    expect(ray.excessM).toBeCloseTo(Math.hypot(5.5, 0.5, 2.6) - Math.hypot(5.5, 0.5, 1.2), 9);
    expect(ray.gain).toBeCloseTo(-Math.hypot(5.5, 0.5, 1.2) / Math.hypot(5.5, 0.5, 2.6), 4);
  });

  test("concrete reflects (1 − n)/(1 + n) head on", () => {
    const [{ gain }] = heard({ ...BARE, ceiling: "concrete" }, [0, 1, 0], [0, 1, 1]);
    expect(2 * gain).toBeCloseTo((1 - Math.sqrt(5.24)) / (1 + Math.sqrt(5.24)), 9);
  });

  test("between dipoles the floor is silent at Brewster's angle, and a metal one gives an upright image", () => {
    const floorEcho = (floor: string, apartM: number) =>
      heard({ ...BARE, antennas: "dipoles", floor }, [-2, 1, -1], [apartM - 2, 1, -1]);
    expect(floorEcho("concrete", Math.sqrt(5.24))[0]?.gain ?? 0).toBeCloseTo(0, 9);
    // At 45° a half-wave dipole has 0.628 of its field.
    expect(floorEcho("metal", 1)[0].gain).toBeCloseTo(0.628 ** 2 / Math.SQRT2, 3);
  });

  test("a panel weighs an echo by the cosine from straight ahead", () => {
    const room = roomWith({ ...BARE, antennas: "dipoles", scatterers: [{ position: [3, 4, 0] }] });
    const [atPanel, atDipole] = [[0, 1, 0], undefined].map(
      (facing) => roomEchoes(room, [0, 2, 0], [0, 0, 0], facing).at(-1).gain,
    );
    expect(atPanel / atDipole).toBeCloseTo(4 / 5, 9);
  });

  test("a room has 6 echoes of one bounce and 18 of two, and they are the same both ways", () => {
    const obstacles = [{ min: [0, 2, -1.5], max: [0.2, 5, 0.5] }];
    expect([1, 2].map((bounces) => heard({ ...BOX, furniture: 0, bounces }).length)).toEqual([6, 24]);
    const [there, back] = [heard({ ...BOX, obstacles }), heard({ ...BOX, obstacles }, UE, BS)].map((rays) =>
      rays.map(({ excessM, gain }) => `${excessM.toFixed(6)} ${gain.toFixed(6)}`).sort(),
    );
    expect(there).toEqual(back);
  });

  test("furniture follows the radar equation", () => {
    const scatterers = [{ position: [0, 5, 0], crossSectionM2: 4 * Math.PI }];
    expect(heard({ ...BARE, scatterers }, [-3, 1, 0], [3, 1, 0])).toMatchObject([{ excessM: 4, gain: 6 / 25 }]);
  });

  test("a low wall stops the direct path and the floor's echo, lets the ceiling's pass, and has an echo", () => {
    const room = { ...BARE, floor: "metal", ceiling: "metal", bounces: 1 };
    const walled = { ...room, obstacles: [{ min: [0, 2, -1.5], max: [0.2, 5, 0.5], lossDb: 40, material: "metal" }] };
    expect(passage(roomWith(walled), BS, UE)).toBeCloseTo(0.01, 9);
    expect(heard(walled).map(({ gain }, i) => gain / heard(room)[i].gain)).toEqual([expect.closeTo(0.01, 9), 1]);
    const { source, gain } = heard(walled, [1.2, 3, 0], [2.2, 3, 0]).at(-1);
    expect([source[0], gain]).toEqual([expect.closeTo(-0.8, 9), expect.closeTo(-1 / 3, 4)]);
  });

  test("a person shades a path through the chest, and not one a step away", () => {
    const shadeDb = (chest: Vec3) => 20 * Math.log10(shadeOf([chest], [-2, 0, 0], [2, 0, 0]));
    expect(shadeDb([1, 0, 0])).toBeCloseTo(-12, 6);
    expect([shadeDb([1, 0.8, 0]), shadeDb([3, 0, 0])]).toEqual([expect.closeTo(0, 2), expect.closeTo(0, 2)]);
  });
});

describe("the layout", () => {
  test("an ordinary room stands around the bench, and its furniture follows the room's seed alone", () => {
    const room = roomWith({});
    expect([room.min, room.max]).toEqual([
      [-4.5, -0.3, -1.5],
      [5, 5.5, 1.5],
    ]);
    expect(room.scatterers).toHaveLength(12);
    expect(surroundingsOf(testbedOf("lab", { sim: { room: {} } }), 5).room).toEqual(room);
    expect(roomWith({ seed: 2 }).scatterers).not.toEqual(room.scatterers);
  });

  test("people walk at their speed", () => {
    const people = [
      {
        path: [
          [0, 1, 0],
          [0, 3, 0],
        ],
        speedMPerS: 0.5,
      },
      {},
    ];
    const { peopleAt } = surroundingsOf(testbedOf("lab", { sim: { people } }));
    expect(peopleAt(5)[0]).toEqual([0, 2.5, 0]);
    expect(distance(peopleAt(0)[1], peopleAt(0.01)[1])).toBeCloseTo(0.01, 6);
  });

  test.each([
    [{ min: [-1, -1, -1], max: [1, 1, 1] }, /bs.position at \[3, 3, 0.4\] is outside the simulated room/],
    [{ min: [-500, -30, -150], max: [500, 600, 150] }, /echoes spread over .* in metres/],
    [{ min: [0, 0, 0] }, /both min and max/],
    [{ walls: "stone" }, /"concrete"/],
  ])("%j is refused", (room, message) => {
    expect(() => roomChannel(testbedOf("lab", { sim: { room } }))).toThrow(message);
  });
});

test("the channel is the plain sum over rays, elements and panels, with each state's own reflection", () => {
  const panel = { elements: [4, 3], pitchM: [0.02, 0.013] };
  const panels = [panel, { ...panel, position: [2, 0, 0.5] }];
  const { ris: _, ...lab } = testbedOf("lab", {
    ofdm: { subcarriers: 9, spacingHz: 8e6 },
    sim: { room: { ...BOX, bounces: 1 } },
  });
  const testbed = { ...lab, ris: { ..._, ...panel }, panels: panels.map((each) => ({ ..._, ...each })) };
  const row = (frequencyHz: number, ...degrees: number[]) => ({
    frequencyHz,
    states: degrees.map((phaseDeg) => ({ magnitude: 0.8, phaseDeg })),
  });
  const reflections = [row(5.2e9, -60, 40), row(5.3e9, -140, 20), row(5.4e9, -170, 10)];
  const random = new Random(1);
  const tables = panels.map(() => Uint8Array.from({ length: 12 }, () => random.below(2)));
  const profiles = tables.map((table) => ({ count: 1, elements: [4, 3], states: { table, reflections } }));
  const carrierHz = 5.31e9;
  const measure = (shown) => roomChannel(testbed)({ carrierHz, profiles: shown }, UE).y;
  const [y, still] = [
    measure(profiles),
    measure(profiles.map(() => ({ count: 1, elements: [4, 3], values: new Float32Array(24) }))),
  ];

  const room = roomOf(testbed);
  const rays = (from: Vec3, to: Vec3, facing?: Vec3) => [
    { gain: 1, excessM: 0, source: from },
    ...roomEchoes(room, from, to, facing),
  ];
  for (let n = 0; n < 9; n++) {
    const hz = carrierHz + offsetHz(testbed, n);
    const gamma = reflectionsAt(reflections, hz);
    const sum = (terms: number[][]) =>
      [Math.cos, Math.sin].map((part) =>
        terms.reduce((total, [gain, m, rad = 0]) => total + gain * part(rad - (2 * Math.PI * hz * m) / 299_792_458), 0),
      );
    const links = testbed.panels.map((ris) => linkTo({ ...testbed, ris, ofdm: { ...testbed.ofdm, carrierHz } }, UE));
    const direct = sum(
      rays(BS, UE).map(({ gain, excessM }) => [gain * links[0].directGain, links[0].directM + excessM]),
    );
    const terms = testbed.panels.flatMap(({ position }, p) =>
      [...tables[p]].flatMap((state, m) => {
        const element = add(position, [(Math.floor(m / 3) - 1.5) * 0.02, 0, ((m % 3) - 1) * 0.013]);
        const leg = (end: Vec3) =>
          rays(end, position, [0, 1, 0])
            .filter(({ source, gain }) => source[1] > 0 && Math.abs(gain) >= 0.01)
            .map(({ gain, excessM, source }) => [
              gain,
              excessM + distance(source, element) - distance(source, position),
            ]);
        const rad = Math.atan2(gamma[2 * state + 1], gamma[2 * state]);
        const second = leg(UE);
        return leg(BS).flatMap(([a, aM]) =>
          second.map(([b, bM]) => [0.8 * a * b * links[p].reflectedGain, links[p].reflectedM + aM + bM, rad]),
        );
      }),
    );
    for (const part of [0, 1]) {
      expect((still[2 * n + part] - direct[part]) / links[0].directGain).toBeCloseTo(0, 5);
      expect((y[2 * n + part] - still[2 * n + part] - sum(terms)[part]) / links[0].reflectedGain).toBeCloseTo(0, 1);
    }
  }
});
