import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, roomBursts, runRooms } from "../../benchmarks/rooms.js";
import { squaredSigmas } from "../../benchmarks/trials.js";
import { Random } from "../../src/dsp/random.js";
import { createEstimator } from "../../src/estimate/estimator.js";
import { dispersionOf } from "../../src/estimate/paths/dispersion.js";
import { codebookOf } from "../../src/model/codebook.js";
import { distance, rotationOf } from "../../src/model/geometry.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { stateDelayS } from "../../src/model/state-delay.js";

const PLACE = [-1.2, 3.4, -0.5];
const free = labBench(BANDS.wide);
const burstIn = (testbed, radio = {}) => roomBursts(testbed, radio)(new Random(1), () => PLACE);
const errorOf = (fix) => distance(fix.position, PLACE);

test("each state's reflection counts at each frequency, and a calibrated delay is not counted twice", () => {
  const burst = burstIn(free);
  const [profiles] = burst.segments[0].profiles;
  const flat = { segments: [{ ...burst.segments[0], profiles: [{ ...profiles, states: undefined }] }] };
  const corrections = { panelDelayS: stateDelayS(free, profiles) };
  const errorWith = (setup, shown) => errorOf(createEstimator({ testbed: free, ...setup }).estimate(shown));
  expect(errorWith({}, flat)).toBeGreaterThan(0.25);
  for (const [setup, shown] of [
    [{}, burst],
    [{ corrections }, burst],
    [{ corrections }, flat],
  ]) {
    expect(errorWith(setup, shown)).toBeLessThan(0.05);
  }
});

test("four states that each turn their own way are modelled at every frequency", () => {
  const rowAt = (frequencyHz, phases) => ({
    frequencyHz,
    states: phases.map((phaseDeg, s) => ({ magnitude: 1 - s / 10, phaseDeg })),
  });
  const reflections = [rowAt(5.4e9, [0, 80, 170, 290]), rowAt(5.6e9, [-40, 75, 100, 260])];
  const { profiles } = codebookOf(
    free,
    Uint8Array.from({ length: 256 }, (_, m) => m % 4),
    reflections,
  );
  const frequenciesHz = [5.42e9, 5.5e9, 5.59e9];
  const { weights, planes, offset } = dispersionOf(profiles, frequenciesHz);
  for (const [f, hz] of frequenciesHz.entries()) {
    for (let at = 0; at < 8; at += 2) {
      const re = [profiles, ...planes].reduce(
        (sum, { values }, r) => sum + weights[r][2 * f] * values[at] - weights[r][2 * f + 1] * values[at + 1],
        offset[2 * f],
      );
      expect(re).toBeCloseTo(reflectionsAt(reflections, hz)[at], 2);
    }
  }
});

test.each([-8, 10])("crosstalk %i dB from the direct path is measured, and not taken for it", (crosstalkDb) => {
  const fix = createEstimator({ testbed: free }).estimate(burstIn(free, { crosstalkDb }));
  expect(errorOf(fix)).toBeLessThan(0.06);
  expect(fix.crosstalkDb).toBeCloseTo(crosstalkDb, 0);
});

test("weak crosstalk just before the direct path does not upset the alignment", () => {
  const [next, estimator] = [roomBursts(free, { crosstalkDb: -14 }), createEstimator({ testbed: free })];
  const random = new Random(1);
  for (let trial = 0; trial < 40; trial++) {
    const place = [random.between(1, 2.5), random.between(2, 3.5), random.between(-0.5, 0)];
    const fix = estimator.estimate(next(random, () => place));
    expect(fix.status).toBe("ok");
    expect(squaredSigmas(fix, place)).toBeLessThan(25);
  }
});

test("crosstalk with no direct path is named, and leaves a bearing", () => {
  const blocked = labBench(BANDS.wide, { directPath: false });
  const fix = createEstimator({ testbed: blocked }).estimate(burstIn(blocked, { crosstalkDb: 0 }));
  expect(fix).toMatchObject({ code: "no-direct-path", reason: expect.stringContaining("crosstalk") });
  expect(fix.azimuthDeg).toBeCloseTo(109.4, 0);
  expect(fix.directionSigmaDeg).toBeLessThan(1);
});

test("without a direct path, a known height still gives a position", () => {
  const region = { min: [-9, 0, PLACE[2]], max: [9, 9, PLACE[2]] };
  const testbed = { ...labBench(BANDS.wide, { directPath: false }), ue: { region } };
  const fix = createEstimator({ testbed }).estimate(burstIn(testbed, { crosstalkDb: 0 }));
  expect(errorOf(fix)).toBeLessThan(0.15);
  expect(squaredSigmas(fix, PLACE)).toBeLessThan(16);
});

test("a person who walks by is filtered out, and the fix says so", () => {
  const testbed = labBench(BANDS.wide, {
    people: [
      {
        path: [
          [1, 1.5, 0],
          [3, 6, 0],
        ],
        speedMPerS: 0.7,
      },
    ],
  });
  const fix = createEstimator({ testbed }).estimate(burstIn(testbed));
  expect(fix.warnings).toContainEqual(expect.stringContaining("moved during the burst"));
  expect(errorOf(fix)).toBeLessThan(0.25);
  expect(squaredSigmas(fix, PLACE)).toBeLessThan(16);
});

test("in a room, a narrow band gives a bearing, and blames the echoes for the range", () => {
  const { fixes, aimed, medianDeg, worstSigmas } = runRooms(labBench(BANDS.narrow, { room: ROOM }), {}, 2, 4);
  expect(new Set(fixes.flatMap(({ code }) => code ?? []))).toEqual(new Set(["echoes"]));
  expect([aimed, medianDeg < 1.5, worstSigmas < 6]).toEqual([1, true, true]);
});

test("a tolerance covers a tape measure's errors, as an error that fixes share", () => {
  const typed = {
    ...free,
    bs: { position: [3.03, 2.98, 0.42] },
    ris: { ...free.ris, rotation: rotationOf([0.01, 0, 0.015]) },
  };
  const tolerance = { panelDeg: 1, panelM: 0.01, bsM: 0.03, delayM: 0.05 };
  const [bare, tolerant] = [typed, { ...typed, tolerance }].map((testbed) =>
    createEstimator({ testbed }).estimate(burstIn(free)),
  );
  expect(squaredSigmas(bare, PLACE)).toBeGreaterThan(100);
  expect(squaredSigmas(tolerant, PLACE)).toBeLessThan(9);
  expect(tolerant.sharedCovariance[0][0] / tolerant.covariance[0][0]).toBeGreaterThan(0.95);
});
