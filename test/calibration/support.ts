import { expect } from "vitest";
import { calibrate } from "../../calibration/calibrate.js";
import { groupStations } from "../../calibration/stations.js";
import { Random } from "../../src/dsp/random.js";
import { observationOf } from "../../src/model/burst.js";
import { channelTo, receive } from "../../src/model/channel.js";
import { makeCodebooks } from "../../src/model/codebook.js";
import { anglesOf, degrees, multiply, radians, rotationOf, scale, toPanel } from "../../src/model/geometry.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { burstsOf } from "../../src/study/bursts.js";
import { scenarioOf } from "../../src/study/scenario.js";

export const POINTS = [
  [-2.5, 3.5, -0.8],
  [-1, 2, 0.6],
  [-3.5, 2, 1],
  [0.3, 4.5, -1.2],
  [-4, 4, 0.5],
  [-1.5, 1.2, -0.6],
  [-0.5, 3, 1.5],
  [-3, 1.5, -1],
];

export function bench(changes = {}) {
  return testbedSchema.parse({
    ofdm: { carrierHz: 5.5e9, subcarriers: 64, spacingHz: 2.5e6 },
    bs: { position: [3, 3, 0.4] },
    ris: { elements: [12, 12], pitchM: [0.025, 0.025] },
    link: { txPowerDbm: 40 },
    ...changes,
  });
}

/** The bench as it really stands. */
export function moved(
  declared,
  { turnDeg = [0, 0, 0], position = declared.bs.position, biasS = declared.clock.biasS },
) {
  const rotation = multiply(rotationOf(scale(turnDeg, radians(1))), declared.ris.rotation);
  return { ...declared, bs: { position }, ris: { ...declared.ris, rotation }, clock: { biasS } };
}

export function aoaOf(testbed) {
  const { azimuthRad, elevationRad } = anglesOf(toPanel(testbed.ris, testbed.bs.position));
  return { azDeg: degrees(azimuthRad), elDeg: degrees(elevationRad) };
}

/** Matrices from the channel model. `typed` is what the survey says, and `wiring` what the panel makes of a profile. */
export function surveyOf(
  actual,
  points,
  { typed = points, bursts = 1, seed = 1, wiring = (profiles) => profiles } = {},
) {
  const random = new Random(seed);
  const profiles = randomProfiles(random, 48, actual.ris.elements, 2);
  const entries = points.flatMap((point, i) => {
    const channel = channelTo(actual, wiring(profiles), point);
    return Array.from({ length: bursts }, () => {
      const y = receive(channel, random, actual.clock.biasS ?? random.uniform() / actual.ofdm.spacingHz);
      return { position: typed[i], row: i + 2, read: () => observationOf(actual, profiles, y) };
    });
  });
  return { profiles, entries, stations: groupStations(entries) };
}

/** Stations from every ray of a bench's room, on all its hops and panels. `typed` is what the survey says. */
export function walkOf(actual, points, { typed = points, bursts = 1, seed = 1, states = true } = {}) {
  const scenario = { ...scenarioOf(actual), testbed: actual };
  const shown = makeCodebooks(actual, scenario.boards).map(({ table, profiles }, panel) => ({
    ...profiles,
    states: { table, reflections: scenario.boards[panel] },
  }));
  const flat = shown.map(({ states: _, ...profiles }) => profiles);
  const random = new Random(seed);
  const entries = points.flatMap((point, i) => {
    const draw = burstsOf(
      scenario,
      shown,
      point,
      new Float32Array(2 * actual.ofdm.subcarriers * actual.profiles.count),
    );
    return Array.from({ length: bursts }, (_, trial) => {
      const segments = draw(random, trial).burst.segments.map((segment) => ({
        ...segment,
        y: segment.y.slice(),
        profiles: states ? segment.profiles : flat,
      }));
      return { position: typed[i], row: i + 2, read: () => ({ segments }) };
    });
  });
  return groupStations(entries);
}

export const declared = bench();
export const truth = moved(declared, { turnDeg: [2, -3, 4], position: [3.2, 2.8, 0.6] });
export const geometryOnly = (stations, testbed = declared) => calibrate(testbed, stations, { hardware: false });
export const leftOutRows = ({ residuals }) => residuals.filter(({ leftOut }) => leftOut).flatMap(({ rows }) => rows);

export function expectAoa(calibration, actual, withinDeg) {
  expect(Math.abs(calibration.aoa.azDeg - aoaOf(actual).azDeg)).toBeLessThan(withinDeg);
  expect(Math.abs(calibration.aoa.elDeg - aoaOf(actual).elDeg)).toBeLessThan(withinDeg);
}
