import { Matrix, solve } from "ml-matrix";
import { expect, it } from "vitest";
import { boundsAt } from "../../../src/bounds/bounds.js";
import { Random } from "../../../src/dsp/random.js";
import { channelTo, receive } from "../../../src/model/channel.js";
import { add, distance, multiply, rotationOf, sub, toRoom, wrap } from "../../../src/model/geometry.js";
import { randomProfiles } from "../../../src/model/profiles.js";
import { mean } from "../../../src/model/statistics.js";
import { testbedSchema } from "../../../src/model/testbed/index.js";
import { estimatorOf } from "../benches.js";

const paperEstimator = (testbed, profiles, corrections?) =>
  estimatorOf({ testbed, corrections, estimator: "paper" }, profiles);

const pose = { position: [1, -2, 0.5], rotation: rotationOf([0.2, -0.1, 1.1]) };

function scene({
  local = [-2, 3, -1.5],
  pitchM = [0.005, 0.004],
  txPowerDbm = 40,
  profilesOf = (p) => p,
  ...more
} = {}) {
  const testbed = testbedSchema.parse({
    ofdm: { carrierHz: 30e9, subcarriers: 150, spacingHz: 2.4e6 },
    bs: { position: toRoom(pose, [5, 5, 0]) },
    ris: { ...pose, elements: [12, 10], pitchM },
    wavefront: "plane",
    link: { txPowerDbm },
    ...more,
  });
  const random = new Random(5);
  const profiles = profilesOf(randomProfiles(random, 50, [12, 10]));
  const truth = toRoom(pose, local);
  const channel = channelTo(testbed, profiles, truth);
  const estimator = paperEstimator(testbed, profiles);
  const burst = (biasS = random.uniform() / 2.4e6) => receive(channel, random, biasS);
  return { testbed, profiles, truth, channel, random, burst, estimate: (y) => estimator.estimate({ y }) };
}

it("reaches the bound on a turned panel when the signal is strong", () => {
  const { testbed, profiles, truth, burst, estimate } = scene({ txPowerDbm: 46 });
  const squares = Array.from({ length: 300 }, () => distance(estimate(burst()).position, truth) ** 2);
  const ratio = Math.sqrt(mean(squares)) / boundsAt(testbed, profiles, truth).pebM;
  expect(ratio).toBeGreaterThan(0.88);
  expect(ratio).toBeLessThan(1.15);
});

it("reports a covariance and a clock bias sigma that match its errors when the signal is weak", () => {
  const { truth, burst, estimate } = scene({ txPowerDbm: 34 });
  const fixes = Array.from({ length: 300 }, () => estimate(burst(1e-7)));
  const squares = fixes.map(({ position, covariance }) => {
    const error = Matrix.columnVector([...sub(position, truth)]);
    return error.dot(solve(new Matrix(covariance), error));
  });
  expect(mean(squares) / 3).toBeCloseTo(1, 0.5);
  expect(mean(fixes.map((fix) => ((fix.clockBiasS - 1e-7) / fix.clockBiasSigmaS) ** 2))).toBeCloseTo(1, 0.3);
  expect(mean(fixes.map(({ fit }) => fit.misfit))).toBeCloseTo(1, 1);
});

it("finds delays on either side of a grid point, and across the wrap at 1/Δf", () => {
  const { testbed, truth, burst, estimate } = scene({ txPowerDbm: 60 });
  const periodS = 1 / testbed.ofdm.spacingHz;
  const directS = distance(truth, testbed.bs.position) / testbed.speedOfLight;
  for (const cells of [-6, -3.49, -0.3, 0, 0.3, 0.51, 128]) {
    const biasS = (cells * periodS) / 256 - directS;
    const fix = estimate(burst(biasS));
    expect(distance(fix.position, truth)).toBeLessThan(0.05);
    expect(Math.abs(wrap(fix.clockBiasS - biasS, periodS))).toBeLessThan(2e-10);
  }
});

it.each([[[-4, 1, 0]], [[0.3, 0.6, -4]], [[0, 2, 0]], [[1, 1, 3]]])("unwraps the direction to %j", (local) => {
  const { truth, burst, estimate } = scene({ local, txPowerDbm: 65 });
  expect(distance(estimate(burst()).position, truth)).toBeLessThan(0.05);
});

it.each([1e-12, 1e12])("does not depend on the burst's scale, here %g", (factor) => {
  const { burst, estimate } = scene();
  const y = burst();
  expect(distance(estimate(y.map((value) => value * factor)).position, estimate(y).position)).toBeLessThan(1e-3);
});

it.each([Number.NaN, Infinity])("gives no fix for a burst with %d, and goes on", (value) => {
  const { burst, estimate } = scene();
  expect(estimate(burst().fill(value, 777, 778))).toMatchObject({ status: "no-fix", code: "bad-data" });
  expect(estimate(burst().fill(0)).code).toBe("bad-data");
  expect(estimate(burst()).status).toBe("ok");
});

it("gives no position without a reflection, or without a direct path", () => {
  const { channel, random, estimate } = scene();
  for (let trial = 0; trial < 100; trial++) {
    const y = receive({ ...channel, reflected: channel.reflected.map(() => 0) }, random, 0);
    expect(estimate(y).code).toBe("no-reflection");
  }
  const noise = new Float32Array(channel.reflected.length);
  random.fillNormal(noise, 1);
  expect(estimate(noise).code).toBe("no-direct-path");
});

it("gives no position when the reflection comes before the direct path", () => {
  const { channel, random, estimate } = scene();
  const direct = channel.direct.map((_, i) => 5 * (i % 2 ? -Math.sin(1.5 * (i >> 1)) : Math.cos(1.5 * (i >> 1))));
  expect(estimate(receive({ ...channel, direct }, random, 0)).code).toBe("unsolvable");
});

it("lists the grating lobes of a wide pitch, until a region rules them out", () => {
  const wide = { pitchM: [0.01, 0.004], local: [-1.5, 2, -0.5], txPowerDbm: 50 };
  const { truth, burst, estimate } = scene({ ...wide, bs: { position: toRoom(pose, [5, 1, 4]) } });
  const { code, candidates } = estimate(burst());
  expect(code).toBe("ambiguous");
  expect(Math.min(...candidates.map((place) => distance(place, truth)))).toBeLessThan(0.1);

  const region = { min: truth.map((value) => value - 0.5), max: truth.map((value) => value + 0.5) };
  const boxed = scene({ ...wide, bs: { position: toRoom(pose, [5, 1, 4]) }, ue: { region } });
  expect(distance(boxed.estimate(boxed.burst()).position, truth)).toBeLessThan(0.1);
});

it("refuses the mirror image that symmetric profiles leave", () => {
  const profilesOf = (profiles) => {
    const values = profiles.values.map((value, i) => {
      const [t, m] = [Math.floor(i / 240), (i % 240) >> 1];
      return m < 60 ? value : profiles.values[240 * t + 2 * (119 - m) + (i % 2)];
    });
    return { ...profiles, values };
  };
  const { burst, estimate } = scene({ profilesOf, bs: { position: toRoom(pose, [0, 6, 0]) }, txPowerDbm: 45 });
  expect(estimate(burst()).code).toBe("ambiguous");
});

it("warns where the paper's assumptions fail", () => {
  const { burst, estimate } = scene({ local: [-0.2, 0.3, 0], wavefront: "spherical", txPowerDbm: 20 });
  expect(estimate(burst()).warnings.join()).toMatch(/overlap in delay.*curved/);
});

it("takes a calibration's panel delay out of the range", () => {
  const { testbed, profiles, truth, channel, random } = scene({ txPowerDbm: 60 });
  const panelDelayS = 1e-9;
  const reflected = channel.reflected.map((value, i, all) => {
    const rad = -2 * Math.PI * Math.floor(i / (2 * profiles.count)) * channel.spacingHz * panelDelayS;
    return value * Math.cos(rad) + (i % 2 ? all[i - 1] : -all[i + 1]) * Math.sin(rad);
  });
  const y = receive({ ...channel, reflected }, random, 0);
  const errorWith = (corrections) =>
    distance(paperEstimator(testbed, profiles, corrections).estimate({ y }).position, truth);
  expect(errorWith({})).toBeGreaterThan(0.2);
  expect(errorWith({ panelDelayS })).toBeLessThan(0.02);
});

it("adds to its covariance what a calibration's error does to the fix", () => {
  const { testbed, profiles, burst, estimate } = scene({ txPowerDbm: 70 });
  const y = burst();
  const error = [0.002, -0.001, 0.003, 0.01, -0.02, 0.015, 0.01, 0];
  const wrong = {
    ...testbed,
    ris: { ...testbed.ris, rotation: multiply(rotationOf(error.slice(0, 3)), testbed.ris.rotation) },
    bs: { position: add(testbed.bs.position, error.slice(3, 6)) },
  };
  const misled = paperEstimator(wrong, profiles, { panelDelayS: error[6] / testbed.speedOfLight }).estimate({
    y,
  });
  const geometryCovariance = error.map((a) => error.map((b) => a * b));
  const told = paperEstimator(testbed, profiles, { geometryCovariance }).estimate({ y });
  const plain = estimate(y);
  const moved = sub(misled.position, plain.position);
  for (const [i, j] of [
    [0, 0],
    [0, 1],
    [1, 2],
    [2, 2],
  ]) {
    expect((told.covariance[i][j] - plain.covariance[i][j]) / (moved[i] * moved[j])).toBeCloseTo(1, 0.7);
  }
});
