import { expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { Tracker } from "../../src/estimate/track/index.js";
import { readTestbed } from "../../src/files/testbed.js";
import { noFix } from "../../src/model/fix.js";
import { distance, mat3, wrap } from "../../src/model/geometry.js";
import { fixAt } from "../support/fixes.js";
import { rms } from "../support/statistics.js";

const lab = readTestbed("lab");
const NOTHING = noFix("no-reflection", "Nothing was seen.");
const walk = (timeS) => [-3 + 0.8 * timeS, 3 + 0.6 * timeS, -1];

/** A tracker that has followed the walk from 0 to 2 s. */
function walking() {
  const tracker = new Tracker(lab);
  for (let step = 0; step <= 20; step++) tracker.update(fixAt(walk(step / 10)), step / 10);
  return tracker;
}

test("the track of a walk is nearer the truth than the fixes, and finds the velocity", () => {
  const [random, tracker] = [new Random(1), new Tracker(lab)];
  const steps = Array.from({ length: 400 }, (_, step) => {
    const truth = walk(step / 50);
    const fix = fixAt(truth.map((value) => value + 0.05 * random.normal()));
    return { truth, fix, track: tracker.update(fix, step / 50) };
  }).slice(50);
  const errorM = rms(steps.map(({ truth, track }) => distance(track.position, truth)));
  expect(errorM).toBeLessThan(0.55 * rms(steps.map(({ truth, fix }) => distance(fix.position, truth))));
  expect(errorM).toBeLessThan(steps[0].track.sigmaM);
  expect(rms(steps.map(({ track }) => distance(track.velocity, [0.8, 0.6, 0])))).toBeLessThan(0.3);
  expect(steps.at(-1).track.fixes).toBe(400);
});

test("a fix pulls the track only along the axes in which it is precise", () => {
  const covariance = mat3((i, j) => (i === j ? [1e-6, 4, 4][i] : 0));
  const [x, y, z] = walk(2.1);
  const { position } = walking().update(fixAt([x + 0.1, y + 0.1, z], 0, { covariance }), 2.1);
  expect(position[0]).toBeCloseTo(x + 0.1, 3);
  expect(position[1]).toBeCloseTo(y, 2);
});

test("outliers are rejected, also two in a row that disagree", () => {
  const tracker = walking();
  for (const [timeS, position] of [
    [2.1, [4, 4, 0]],
    [2.2, [-4, 8, 1]],
  ]) {
    const track = tracker.update(fixAt(position), timeS);
    expect(track).toMatchObject({ state: "coasting", outlier: true });
    expect(distance(track.position, walk(timeS))).toBeLessThan(0.01);
  }
  expect(tracker.update(fixAt(walk(2.3)), 2.3)).toMatchObject({ state: "tracking", outlier: false, fixes: 22 });
});

test("the track coasts through a gap with growing uncertainty, and ends after a long one", () => {
  const tracker = walking();
  const tracks = Array.from({ length: 25 }, (_, step) => tracker.update(NOTHING, 2.1 + step / 10));
  expect(tracks[9]).toMatchObject({ state: "coasting", outlier: false });
  expect(distance(tracks[9].position, walk(3))).toBeLessThan(0.01);
  expect(tracks[9].sigmaM).toBeGreaterThan(5 * tracks[0].sigmaM);
  expect(tracks[24]).toBeUndefined();
  expect(tracker.update(fixAt([1, 1, 1]), 5)).toMatchObject({ position: [1, 1, 1], fixes: 1 });
});

test("two fixes that agree restart the track after a jump, even with a no-fix between them", () => {
  const tracker = walking();
  tracker.update(fixAt([4, 4, 0]), 2.1);
  tracker.update(NOTHING, 2.2);
  expect(tracker.update(fixAt([4, 4, 0]), 2.3)).toMatchObject({ state: "tracking", position: [4, 4, 0], fixes: 2 });
});

test("time that runs backwards starts a new track", () => {
  expect(walking().update(fixAt([4, 4, 0]), 1)).toMatchObject({ state: "tracking", position: [4, 4, 0], fixes: 1 });
});

test("a coordinate that ue.region fixes keeps its value and has no variance", () => {
  const tracker = new Tracker({ ...lab, ue: { region: { min: [-9, 0, -1], max: [9, 9, -1] } } });
  const covariance = mat3((i, j) => (i === j && i < 2 ? 0.01 : 0));
  for (let step = 0; step < 10; step++) tracker.update(fixAt(walk(step), 0, { covariance }), step);
  const track = tracker.update(NOTHING, 10);
  expect([track.position[2], track.velocity[2], ...track.covariance[2]]).toEqual([-1, 0, 0, 0, 0]);
  expect(distance(track.position, walk(10))).toBeLessThan(0.01);
});

test("the clock bias is followed across its wrap, and a step in it leaves the position alone", () => {
  const periodS = 1 / lab.ofdm.spacingHz;
  const [random, tracker] = [new Random(2), new Tracker({ ...lab, radio: { ...lab.radio, timed: true } })];
  const biasAt = (timeS) => 1e-6 + 3e-6 * timeS;
  const update = (biasS, timeS) => tracker.update(fixAt([1, 2, 0], 0.05, { clockBiasS: wrap(biasS, periodS) }), timeS);
  const tracks = Array.from({ length: 40 }, (_, step) =>
    update(biasAt(step / 10) + 1e-10 * random.normal(), step / 10),
  );
  expect(tracks[1].clockDrift).toBeUndefined();
  for (const [step, track] of [...tracks.entries()].slice(4)) {
    expect(track.clockDrift * 1e6).toBeCloseTo(3, 2);
    expect(Math.abs(wrap(track.clockBiasS - biasAt(step / 10), periodS))).toBeLessThan(5e-10);
    expect(track.clockBiasSigmaS).toBeLessThan(2e-10);
  }
  const stepped = update(biasAt(4) + 4e-7, 4);
  expect(stepped).toMatchObject({ state: "tracking", fixes: 41, clockBiasS: wrap(biasAt(4) + 4e-7, periodS) });
  expect(stepped.clockDrift).toBeUndefined();
});

test("bursts that are not timed give a track without a clock", () => {
  expect(walking().update(fixAt(walk(2.1)), 2.1)).not.toHaveProperty("clockBiasS");
});

test("a shared clock has a bias without uncertainty and no drift", () => {
  const tracker = new Tracker({ ...lab, clock: { biasS: 5e-9 } });
  const fix = fixAt([1, 2, 0], 0.05, { clockBiasS: 5e-9, clockBiasSigmaS: 0 });
  const track = [0, 1, 2, 3, 4].map((timeS) => tracker.update(fix, timeS))[4];
  expect(track).toMatchObject({ clockBiasS: 5e-9, clockDrift: 0 });
  expect(track.clockBiasSigmaS).toBeLessThan(1e-15);
});

test("a track is never surer than the error that its fixes share", () => {
  const sharedCovariance = mat3((i, j) => (i === j ? 0.04 ** 2 : 0));
  const [own, sharing] = [{}, { sharedCovariance }].map((part) => {
    const tracker = new Tracker(lab);
    const tracks = Array.from({ length: 200 }, (_, step) =>
      tracker.update({ ...fixAt(walk(0)), ...part }, step / 1000),
    );
    return Math.sqrt(tracks.at(-1).covariance[0][0]);
  });
  expect(own).toBeLessThan(0.015);
  expect(sharing).toBeGreaterThan(0.04);
  expect(sharing).toBeLessThan(0.043);
});
