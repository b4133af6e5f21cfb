import { expect, it } from "vitest";
import { readBoard } from "../../drivers/ris/description.js";
import { Random } from "../../src/dsp/random.js";
import { readTestbed } from "../../src/files/testbed.js";
import { offsetHz } from "../../src/model/band.js";
import { channelTo } from "../../src/model/channel.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { distance } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { stateDelayS } from "../../src/model/state-delay.js";

it("the reflected term is the sum over elements at each subcarrier's own frequency", () => {
  const testbed = readTestbed("lab");
  const profiles = randomProfiles(new Random(1), 3, [16, 16]);
  const receiver = [-0.5, 0.9, -0.3] as const;
  const { reflected } = channelTo(testbed, profiles, receiver);
  const { reflectedM, reflectedGain } = linkTo(testbed, receiver);
  for (const n of [0, 77, 199]) {
    let [re, im] = [0, 0];
    for (let m = 0; m < 256; m++) {
      const element = [((m >> 4) - 7.5) * 0.02, 0, ((m & 15) - 7.5) * 0.013] as const;
      const detourM = distance(element, testbed.bs.position) + distance(element, receiver) - reflectedM;
      const cycles = ((5.5e9 + offsetHz(testbed, n)) * detourM + n * 390625 * reflectedM) / 299_792_458;
      const phase = Math.atan2(profiles.values[1024 + 2 * m + 1], profiles.values[1024 + 2 * m]) - 2 * Math.PI * cycles;
      re += Math.cos(phase);
      im += Math.sin(phase);
    }
    expect(reflected[6 * n + 4] / reflectedGain).toBeCloseTo(re, 4);
    expect(reflected[6 * n + 5] / reflectedGain).toBeCloseTo(im, 4);
  }
});

it("normal numbers have the right variance and tails", () => {
  const values = new Float64Array(1e6);
  new Random(7, 3).fillNormal(values, 1);
  expect(values.reduce((sum, x) => sum + x * x, 0) / 1e6).toBeCloseTo(1, 2);
  expect(values.filter((x) => x > 1).length / 1e6).toBeCloseTo(0.1587, 2);
  expect(values.filter((x) => Math.abs(x) > 3.5).length / 465).toBeCloseTo(1, 0);
});

it("states follow the board's description across the band, which on the Open Source RIS is 21 cm of path", () => {
  const testbed = readTestbed("lab");
  const reflections = readBoard(testbed).reflection;
  const { table, profiles } = makeCodebook(testbed, reflections, { count: 2 });
  const dispersive = { ...profiles, states: { table, reflections } };
  const { reflected } = channelTo(testbed, dispersive, [-1, 2, 0]);
  for (const n of [0, 199]) {
    const there = reflectionsAt(reflections, 5.5e9 + offsetHz(testbed, n));
    const values = profiles.values.map((_, i) => there[2 * table[i >> 1] + (i & 1)]);
    const flat = channelTo(testbed, { ...profiles, values, states: undefined }, [-1, 2, 0]).reflected;
    for (let i = 4 * n; i < 4 * n + 4; i++) expect(reflected[i] / flat[i]).toBeCloseTo(1, 3);
  }
  expect(stateDelayS(testbed, dispersive) * testbed.speedOfLight).toBeCloseTo(0.21, 1);
  expect(stateDelayS(testbed, {})).toBe(0);
});
