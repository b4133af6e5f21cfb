import { expect, test } from "vitest";
import { compactPaper, paperPoint } from "../../benchmarks/scenes.js";
import { Random } from "../../src/dsp/random.js";
import { idealProfiles } from "../../src/model/codebook.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { expectOnBound, lab, paper } from "./benches.js";

test("it is on the bound, and 95% of its ellipsoids hold the truth", () => {
  const { coverage } = expectOnBound(paper(paperPoint(5)), 1.1, 300);
  expect(Math.abs(coverage - 0.95)).toBeLessThan(0.035);
});

test("it finds a reflection that is below the noise in every symbol", () => {
  const testbed = compactPaper();
  const profiles = randomProfiles(new Random(1), 256, [64, 64]);
  const { placed } = expectOnBound({ testbed, profiles, position: paperPoint(60) }, 1.4, 30);
  expect(placed[0].reflectedSnrDb).toBeLessThan(10 * Math.log10(256));
});

test.each([[[-7, 7, -10]], [[-1.5, 2, -1]], [[-0.3, 0.4, -0.2]]])("exact wavefronts and squint at %j", (position) => {
  expectOnBound(paper(position, { wavefront: "spherical" }), 1.3, 30);
});

test("paths within one cell are on the bound without drift, and near it with drift", () => {
  expectOnBound(lab(), 1.2, 100);
  expectOnBound({ ...lab(), flaws: { drift: true } }, 1.6, 100);
});

test("paths a tenth of a cell apart are not biased by squint", () => {
  expectOnBound({ ...lab(), position: [-0.29, 0.4, -0.09] }, 2, 60);
});

test("a single row is enough when the height is known", () => {
  const ue = { region: { min: [-9, 0, -0.8], max: [9, 9, -0.8] } };
  const { placed } = expectOnBound(
    lab({ ris: { elements: [32, 1], pitchM: [0.025, 0.025] }, link: { txPowerDbm: 20 }, ue }),
    1.35,
  );
  expect(placed[0].position[2]).toBe(-0.8);
  expect(placed[0].covariance[2]).toEqual([0, 0, 0]);
});

test("beams are on their bound, also when the receiver has left them", () => {
  const at = paperPoint(10);
  const { testbed } = paper(at);
  const profiles = idealProfiles(testbed, { count: 128, codebook: "beams", region: { min: at, max: at } });
  expectOnBound({ testbed, profiles, position: at, flaws: { drift: true } }, 1.35, 30);
  expectOnBound({ testbed, profiles, position: [at[0] + 3, at[1] + 1, at[2]] }, 1.35, 30);
});

test("echoes of the direct path do not pull the range", () => {
  const directEchoes = [
    { extraM: 0.7, amplitude: 0.45 },
    { extraM: 2.9, amplitude: 0.4 },
    { extraM: 60, amplitude: 0.3 },
  ];
  expectOnBound({ ...paper(paperPoint(5)), flaws: { directEchoes } }, 1.3);
});

test.each([
  ["at the same delay", { toward: [-3.5, 3.5, 9], extraM: 1, amplitude: 0.6 }],
  ["later and stronger", { toward: [4, 8, -7], extraM: 4, amplitude: 1.5 }],
])("the line of sight wins over a second reflection %s", (_, echo) => {
  expectOnBound({ ...paper(paperPoint(5)), flaws: { panelEchoes: [echo] } }, 1.4, 25);
});
