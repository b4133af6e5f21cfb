import { expect, test } from "vitest";
import { readTestbed } from "../../src/files/testbed.js";
import { wavelengthM } from "../../src/model/band.js";
import { panelResponse } from "../../src/model/channel.js";
import { idealProfiles, makeCodebook } from "../../src/model/codebook.js";
import { detoursM } from "../../src/model/panel.js";
import { flatReflections } from "../../src/model/reflections.js";

const lab = readTestbed("lab");
const SIZE = 256;
/** Unequal, and not half a turn apart. */
const STATES = Float32Array.of(-0.5, -0.25, 0.75, 0.125);
const region = { min: [-2.6, 3.4, -0.9], max: [-2.4, 3.6, -0.7] };

/** The mean power that the switching sends to a point. */
function switchedPower(profiles, point) {
  const u = panelResponse(profiles, detoursM(lab, point), (2 * Math.PI) / wavelengthM(lab));
  const mean = [0, 1].map(
    (part) => u.reduce((sum, value, i) => sum + (i % 2 === part ? value : 0), 0) / profiles.count,
  );
  return u.reduce((sum, value, i) => sum + (value - mean[i % 2]) ** 2, 0) / profiles.count;
}

const columnOf = (values, size, m) => values.filter((_, i) => i % size === m);
const sum = (values) => values.reduce((total, value) => total + value, 0);

test.each(["random", "zero-sum", "beams"])("%s is seeded and holds the board's true reflections", (codebook) => {
  const { table, profiles } = makeCodebook(lab, flatReflections(STATES), { codebook, region });
  expect(profiles).toMatchObject({
    count: 64,
    elements: [16, 16],
    states: { table, reflections: flatReflections(STATES) },
  });
  expect(sum(table) / table.length).toBeCloseTo(0.5, 1);
  expect(profiles.values.every((value, i) => value === STATES[2 * table[i >> 1] + (i & 1)])).toBe(true);
  expect(profiles.values).toHaveLength(2 * table.length);
  expect(makeCodebook(lab, flatReflections(STATES), { codebook, region }).table).toEqual(table);
  expect(makeCodebook(lab, flatReflections(STATES), { codebook, region, seed: 2 }).table).not.toEqual(table);
});

test("zero-sum gives each element each state equally often, and cancels on an ideal panel", () => {
  const { table } = makeCodebook(lab, flatReflections(STATES), { codebook: "zero-sum" });
  const { values } = idealProfiles(lab, { codebook: "zero-sum", count: 7 });
  for (let m = 0; m < SIZE; m++) {
    expect(sum(columnOf(table, SIZE, m))).toBe(32);
    expect(sum(columnOf(values, 2 * SIZE, 2 * m))).toBeCloseTo(0, 3);
    expect(sum(columnOf(values, 2 * SIZE, 2 * m + 1))).toBeCloseTo(0, 3);
  }
});

test("beams light their region, and the random share still reaches the rest of the room", () => {
  const gainAt = (point) =>
    switchedPower(makeCodebook(lab, flatReflections(STATES), { codebook: "beams", region }).profiles, point) /
    switchedPower(makeCodebook(lab, flatReflections(STATES)).profiles, point);
  expect(gainAt([-2.5, 3.5, -0.8])).toBeGreaterThan(20);
  expect(gainAt([1, 3, 2])).toBeGreaterThan(0.15);
  expect(gainAt([1, 3, 2])).toBeLessThan(1);
});

test("beams come in pairs of opposite sign", () => {
  const { table } = makeCodebook(lab, flatReflections(STATES), { codebook: "beams", region });
  const patterns = Array.from({ length: 64 }, (_, t) => table.subarray(t * SIZE, (t + 1) * SIZE));
  const texts = new Set(patterns.map((pattern) => pattern.join("")));
  expect(patterns.filter((pattern) => texts.has(pattern.map((state) => 1 - state).join("")))).toHaveLength(48);
});

test("beams fall back to ue.region, and without one the message says what to add", () => {
  expect(idealProfiles({ ...lab, ue: { region } }, { codebook: "beams" })).toEqual(
    idealProfiles(lab, { codebook: "beams", region }),
  );
  expect(() => idealProfiles({ ...lab, ue: {} }, { codebook: "beams" })).toThrow(/Add profiles.region or ue.region/);
});

test("a codebook past the limit is refused with the count that fits", () => {
  expect(() => idealProfiles(readTestbed("paper"), { count: 65_536 })).toThrow(/Lower profiles.count to 16384/);
});
