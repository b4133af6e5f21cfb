import { expect, test } from "vitest";
import { Random } from "../../src/dsp/random.js";
import { readTestbed } from "../../src/files/testbed.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { codebookFromStates, roundedCodebook } from "../../src/model/own-codebook.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { flatReflections } from "../../src/model/reflections.js";

const lab = readTestbed("lab");
const TWO = flatReflections([-0.5, -0.25, 0.75, 0.125]);
const FOUR = flatReflections([1, 0, 0, 1, -1, 0, 0, -1]);

test.each([
  [1, TWO],
  [2, FOUR],
])("uniform phases on %d bits lose what theory says", (bits, reflections) => {
  const { lossDb } = roundedCodebook(lab, randomProfiles(new Random(1), 40, [16, 16]), reflections);
  const half = Math.PI / 2 ** bits;
  expect(lossDb).toBeCloseTo(-20 * Math.log10(Math.sin(half) / half), 1);
});

test("signs lose nothing on states that lie a quarter turn from them", () => {
  const signs = randomProfiles(new Random(2), 8, [16, 16], 1);
  const { codebook, lossDb } = roundedCodebook(lab, signs, flatReflections([0, 1, 0, -1]));
  expect(lossDb).toBeCloseTo(0, 5);
  expect(new Set([...codebook.table].map((state, i) => state ^ Number(signs.values[2 * i] < 0))).size).toBe(1);
});

test("the board's own reflections give back their states, whatever their sizes", () => {
  const uneven = flatReflections([1, 0, 0.3, 0, -1, 0]);
  const own = codebookFromStates(
    lab,
    Uint8Array.from({ length: 512 }, (_, i) => i % 3),
    uneven,
  );
  expect(roundedCodebook(lab, own.profiles, uneven)).toEqual({ codebook: own, lossDb: 0 });
});

test("what the board cannot show is refused by name", () => {
  const { table, profiles } = makeCodebook(lab, TWO);
  for (const state of [2, -1, 0.5, Number.NaN]) {
    expect(() => codebookFromStates(lab, [...table].with(9, state), TWO, "s.npy")).toThrow(
      `s.npy has the state ${state}, and the board's states are 0 to 1`,
    );
  }
  for (const length of [256, 600]) {
    expect(() => codebookFromStates(lab, table.subarray(0, length), TWO)).toThrow(/two or more patterns of 16 × 16/);
  }
  const values = profiles.values.map(() => 0);
  expect(() => roundedCodebook(lab, { ...profiles, values }, TWO)).toThrow(/all zero/);
});
