import { inverse, Matrix, QrDecomposition } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { seededProfiles } from "../../src/bounds/stream.js";
import { Random } from "../../src/dsp/random.js";
import { readTestbed } from "../../src/files/testbed.js";
import { offsetHz } from "../../src/model/band.js";
import { add, anglesOf, IDENTITY, rotationOf, scale, toPanel, toRoom } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import { detoursM } from "../../src/model/panel.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";

const pose = { position: [1, -2, 0.5], rotation: rotationOf([0.2, -0.1, 1.1]) };
const bench = (more = {}, ris = {}) =>
  testbedSchema.parse({
    ofdm: { carrierHz: 5.5e9, subcarriers: 24, spacingHz: 20e6 },
    bs: { position: toRoom(pose, [3, 3, 0.4]) },
    ris: { ...pose, elements: [6, 5], pitchM: [0.03, 0.02], ...ris },
    ...more,
  });
const receiver = toRoom(pose, [-0.6, 0.9, -0.3]);
const profiles = randomProfiles(new Random(1), 10, [6, 5]);

/** Y without noise, element by element, for unknowns [x, y, z, bias × c, log gain and phase of each path]. */
function signal(testbed, { values, count }, unknowns, gains) {
  const position = unknowns.slice(0, 3);
  const link = linkTo(testbed, position);
  const detours = detoursM(testbed, position);
  const radPerHzM = (2 * Math.PI) / testbed.speedOfLight;
  const out = [];
  for (let n = 0; n < testbed.ofdm.subcarriers; n++) {
    const hz = testbed.ofdm.carrierHz + (testbed.wavefront === "plane" ? 0 : offsetHz(testbed, n));
    const delayRad = (lengthM) => -radPerHzM * n * testbed.ofdm.spacingHz * (lengthM + unknowns[3]);
    for (let t = 0; t < count; t++) {
      const terms = [[gains.directGain * Math.exp(unknowns[4]), unknowns[5] + delayRad(link.directM)]];
      for (const [m, detourM] of detours.entries()) {
        const [re, im] = values.subarray(2 * (t * detours.length + m));
        terms.push([
          gains.reflectedGain * Math.exp(unknowns[6]) * Math.hypot(re, im),
          unknowns[7] + delayRad(link.reflectedM) + Math.atan2(im, re) - radPerHzM * hz * detourM,
        ]);
      }
      for (const part of [Math.cos, Math.sin]) out.push(terms.reduce((sum, [size, rad]) => sum + size * part(rad), 0));
    }
  }
  return out;
}

/** The same bounds from central differences of the signal, in the unknowns listed by `free`. */
function numericBounds(testbed, codebook, position, free, direct = true) {
  const step = 1e-5;
  const gains = { ...linkTo(testbed, position), ...(direct ? {} : { directGain: 0 }) };
  const slopes = (f) =>
    free.map((index) => {
      const at = (sign) => f([...position, 0, 0, 0, 0, 0].map((value, i) => value + (i === index ? sign * step : 0)));
      const [above, below] = [at(1), at(-1)];
      return above.map((value, i) => (value - below[i]) / (2 * step));
    });
  const jacobian = new Matrix(slopes((unknowns) => signal(testbed, codebook, unknowns, gains))).transpose();
  const root = inverse(new QrDecomposition(jacobian).upperTriangularMatrix);
  const bound = (f) => new Matrix(slopes(f)).transpose().mmul(root).norm() / Math.SQRT2;
  const link = (unknowns) => linkTo(testbed, unknowns.slice(0, 3));
  const angles = (unknowns) => anglesOf(toPanel(testbed.ris, unknowns.slice(0, 3)));
  return {
    pebM: bound((unknowns) => unknowns.slice(0, 3)),
    clockBiasS: bound((unknowns) => [unknowns[3]]) / testbed.speedOfLight,
    directDelayS: bound((unknowns) => [link(unknowns).directM + unknowns[3]]) / testbed.speedOfLight,
    reflectedDelayS: bound((unknowns) => [link(unknowns).reflectedM + unknowns[3]]) / testbed.speedOfLight,
    azimuthRad: bound((unknowns) => [angles(unknowns).azimuthRad]),
    elevationRad: bound((unknowns) => [angles(unknowns).elevationRad]),
  };
}

function expectSame(bounds, expected) {
  for (const [name, value] of Object.entries(expected)) {
    expect(Math.abs(bounds[name] - value), name).toBeLessThanOrEqual(1e-3 * value);
  }
}

describe.each(["plane", "spherical"])("with %s wavefronts, the bounds agree with finite differences", (wavefront) => {
  const height = { min: [-9, -9, receiver[2]], max: [9, 9, receiver[2]] };
  it.each([
    ["for a turned panel", {}, [0, 1, 2, 3, 4, 5, 6, 7]],
    ["with a shared clock", { clock: { biasS: 1e-8 } }, [0, 1, 2, 4, 5, 6, 7]],
    ["at a known height", { ue: { region: height } }, [0, 1, 3, 4, 5, 6, 7]],
  ])("%s", (_, more, free) => {
    const testbed = bench({ wavefront, ...more });
    expectSame(boundsAt(testbed, profiles, receiver), numericBounds(testbed, profiles, receiver, free));
  });

  it("with a shared clock and no direct path", () => {
    const testbed = bench({ wavefront, clock: { biasS: 0 } });
    const expected = numericBounds(testbed, profiles, receiver, [0, 1, 2, 6, 7], false);
    expectSame(boundsAt(testbed, profiles, receiver, { direct: false }), expected);
  });

  it("where the paths overlap in delay and the profiles do not sum to zero", () => {
    const testbed = bench({ wavefront, ofdm: { carrierHz: 5.5e9, subcarriers: 24, spacingHz: 2e6 } });
    const lopsided = { ...profiles, values: profiles.values.map((value, i) => (i % 2 ? value : value + 2)) };
    const specular = toRoom(pose, [-2.8, 3, -0.3]);
    const expected = numericBounds(testbed, lopsided, specular, [0, 1, 2, 3, 4, 5, 6, 7]);
    expectSame(boundsAt(testbed, lopsided, specular), expected);
  });
});

describe("a geometry that cannot be solved is unbounded, with the reason", () => {
  const plane = bench({ wavefront: "plane" });
  const same = { ...profiles, values: profiles.values.map((_, i) => profiles.values[i % 60]) };
  const row = randomProfiles(new Random(1), 10, [6, 1]);
  it.each([
    [/behind the panel/, plane, profiles, toRoom(pose, [1, -1, 0])],
    [/at the transmitter/, plane, profiles, plane.bs.position],
    [/panel's centre/, plane, profiles, pose.position],
    [/too alike/, plane, same, receiver],
    [/too alike/, plane, { ...profiles, values: profiles.values.map(() => 0) }, receiver],
    [/single row/, bench({ wavefront: "plane" }, { elements: [6, 1] }), row, receiver],
  ])("%s", (reason, testbed, codebook, position) => {
    const bounds = boundsAt(testbed, codebook, position);
    expect(bounds.pebM).toBe(Infinity);
    expect(bounds.unbounded).toMatch(reason);
  });

  it("beyond the transmitter, where the direction is still known", () => {
    const bounds = boundsAt(plane, profiles, toRoom(pose, [6, 6, 0.8]));
    expect(bounds).toMatchObject({
      pebM: Infinity,
      clockBiasS: Infinity,
      unbounded: expect.stringMatching(/no range/),
    });
    expect(bounds.azimuthRad).toBeLessThan(1);
  });

  it("without the direct path or a shared clock", () => {
    expect(boundsAt(plane, profiles, receiver, { direct: false }).unbounded).toMatch(/clock\.biasS/);
  });
});

it("stays well conditioned from 1 m to 10 km, where the bound grows as the cube of the range", () => {
  const testbed = readTestbed("paper");
  const stream = seededProfiles(1, 16, [64, 64]);
  const [near, far, farther] = [1, 1e3, 1e4].map((r) => boundsAt(testbed, stream, scale([-0.6, 0.64, -0.48], r)).pebM);
  expect(near).toBeLessThan(0.1);
  expect(Math.log10(farther / far)).toBeCloseTo(3, 1);
});

it("does not depend on where the room's origin and axes are", () => {
  const home = bench({ bs: { position: [3, 3, 0.4] } }, { position: [0, 0, 0], rotation: IDENTITY });
  const moved = boundsAt(bench(), profiles, receiver);
  expect(boundsAt(home, profiles, [-0.6, 0.9, -0.3]).pebM / moved.pebM).toBeCloseTo(1, 6);
});

it("streamed profiles give the bound of the same profiles held in memory", () => {
  const stream = seededProfiles(3, 10, [6, 5]);
  const values = Float32Array.from(Array.from({ length: 10 }, (_, t) => [...stream.profile(t)]).flat());
  const point = add(receiver, [0.1, 0, 0]);
  expect(boundsAt(bench(), stream, point)).toEqual(boundsAt(bench(), { ...profiles, values }, point));
});

it("names both shapes when the profiles are another panel's", () => {
  expect(() => boundsAt(bench(), randomProfiles(new Random(1), 4, [5, 6]), receiver)).toThrow(/5 × 6 .* 6 × 5/);
});

it("refuses at once a pitch that was typed in millimetres", () => {
  expect(() => bench({}, { elements: [64, 64], pitchM: [5, 5] })).toThrow(/pitchM/);
});
