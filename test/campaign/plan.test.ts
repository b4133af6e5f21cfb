import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkCampaign } from "../../src/campaign/check.js";
import { readPlan } from "../../src/campaign/plan.js";
import { codebookFor, continuing, scheduleOf, settingNames } from "../../src/campaign/schedule.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { InputError } from "../../src/model/errors.js";
import { distance } from "../../src/model/geometry.js";
import { scratch } from "../support/cli.js";
import { planned, TWO_POINTS } from "./support.js";

const testbed = readTestbed("small");
const read = (plan: object, folder?: string) => readPlan(join(planned(plan, folder), "plan.json"));
const points = TWO_POINTS;

test("a point needs only a position, and a plan only points", () => {
  const plan = read({ points: [[0, 1, 0], { name: " door ", position: [1, 2, 3], note: "open" }] });
  expect(plan).toMatchObject({ name: "plan", bursts: 10 });
  expect(plan.points).toEqual([
    { name: "P1", position: [0, 1, 0] },
    { name: "door", position: [1, 2, 3], note: "open" },
  ]);
});

test("a grid visits each node once, one step at a time", () => {
  const folder = scratch();
  const side = fc.integer({ min: 1, max: 5 });
  fc.assert(
    fc.property(fc.tuple(side, side, side), (count) => {
      const { points } = read({ grid: { min: [0, 0, 0], max: count.map((n) => (n - 1) / 10), count } }, folder);
      expect(new Set(points.map(({ position }) => `${position}`)).size).toBe(count[0] * count[1] * count[2]);
      for (let i = 1; i < points.length; i++)
        expect(distance(points[i].position, points[i - 1].position)).toBeCloseTo(0.1, 9);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("a survey is found beside the plan, and read as a spreadsheet saves it", () => {
  const folder = scratch();
  writeFileSync(join(folder, "marks.csv"), "\uFEFFName;X (m);Y (m);Z (m);Note\r\nTür;-1,5;2;0,25;links\r\n");
  expect(read({ survey: "marks.csv" }, folder).points).toEqual([
    { name: "Tür", position: [-1.5, 2, 0.25], note: "links" },
  ]);
});

test("a sweep takes every combination, and the testbed gives the rest", () => {
  const schedule = scheduleOf(
    read({ points, sweep: { codebook: ["beams", "random"], txGainDb: [0, -6] } }),
    testbed,
    true,
  );
  expect(settingNames(schedule.settings)).toEqual(["beams, 0 dB", "beams, −6 dB", "random, 0 dB", "random, −6 dB"]);
  expect(codebookFor(schedule, testbed, schedule.settings[0])).toMatchObject({
    codebook: "beams",
    count: testbed.profiles.count,
    region: { min: [-1.5, 2, -0.6], max: [-1, 2.5, -0.4] },
  });
});

test("an own codebook is measured alone, or beside those that the plan sweeps", () => {
  const own = (state: number) => [{ table: Uint8Array.of(state), profiles: { count: 20 } }];
  const scheduleWith = (sweep: object, state = 0) => scheduleOf(read({ points, sweep }), testbed, true, own(state));
  expect(settingNames(scheduleWith({}).settings)).toEqual(["own, 20 profiles"]);
  expect(settingNames(scheduleWith({ codebook: ["random"], profiles: [20] }).settings)).toEqual(["own", "random"]);
  expect(() => scheduleWith({ profiles: [8] })).toThrow(/your own codebook has its own/);
  expect(scheduleWith({}, 1).ownCodebook).not.toBe(scheduleWith({}).ownCodebook);
});

test("a grid that grows keeps its old points, with their names and numbers", () => {
  const gridTo = (x: number, count: number) =>
    scheduleOf(read({ grid: { min: [-2, 1, 0], max: [x, 2, 0], count: [count, 2, 1] } }), testbed, true);
  const [small, large] = [gridTo(-1, 2), gridTo(0, 3)];
  const grown = continuing(small, large);
  expect(grown.points).toEqual([
    ...small.points,
    { name: "P5", position: [0, 1, 0] },
    { name: "P6", position: [0, 2, 0] },
  ]);
  expect([continuing(grown, large), continuing(large, small)]).toEqual([grown, small]);
});

test("a plan names the receiver that is carried, and its points must be in the simulated room", () => {
  const bench = readTestbed("two-panels");
  const scheduleWith = (keys: object) => scheduleOf(read({ points, ...keys }), bench, true);
  expect([{}, { receiver: "cart" }].map((keys) => scheduleWith(keys).receiver)).toEqual(["desk", "cart"]);
  expect(() => scheduleWith({ receiver: "Kart" })).toThrow(/It has "desk", "cart"/);
  expect(() => scheduleWith({ points: [[0, 30, 0]] })).toThrow(/"P1" at \[0, 30, 0\] is outside the simulated room/);
});

const box = { min: [-2, 1, 0], max: [-1, 2, 1] };
const range = (length: number, from: number) => Array.from({ length }, (_, i) => from + i);

test.each([
  [{}, /does not say where to measure/],
  [{ points, survey: "marks.csv" }, /has both points and survey/],
  [{ points, version: 2 }, /version is 2, expected 1/],
  [{ points, burst: 5 }, /unknown key burst \(did you mean "bursts"\?\)/],
  [{ points: [{ postion: [0, 1, 0] }] }, /points\[0\]\.postion \(did you mean "position"\?\)/],
  [{ points: [[0, 1]] }, /points\[0\].position is \[0,1\], expected at least 3/],
  [{ points: [[0, "1", 0]] }, /points\[0\].position\[1\] is "1", expected a number/],
  [{ points, bursts: 0 }, /bursts is 0, expected at least 1/],
  [{ points, sweep: { profiles: [32, 32] } }, /sweep.profiles is \[32,32\], expected each value only once/],
  [{ points, sweep: { codebook: ["beam"] } }, /sweep.codebook\[0\] is "beam", expected .*"beams"/],
  [{ points, sweep: { txGainDb: [0, 20] } }, /sweep.txGainDb: A transmit gain of 20 dB/],
  [{ points, sweep: { profiles: [32, 60_000] } }, /with 60000 profiles/],
  [
    { grid: { ...box, count: [2, 2, 1] } },
    /grid.count is \[2,2,1\], expected 1 along each axis on which min equals max/,
  ],
  [{ grid: { ...box, count: [1e5, 1e5, 1e5] } }, /1000000000000000 points, and the limit is 100000/],
  [{ points, bursts: 1e7 }, /20000000 bursts, and the limit is 10000000/],
  [{ points, sweep: { profiles: range(20, 8), txGainDb: range(20, -20) } }, /400 settings, and the limit is 256/],
  [{ points: [{ name: "hall", position: [0, -2, 0] }] }, /"hall" at \[0, -2, 0\] is not in front of the panel/],
  [{ points: [[-150, 200, -60]] }, /"P1" is \[-150, 200, -60\].* if this is centimetres, write \[-1.5, 2, -0.6\]/],
  [{ grid: { min: [0, 1, 0], max: [0, 3000, 0], count: [1, 2, 1] } }, /millimetres/],
  [{ points, receiver: "cart" }, /has no receiver of that name/],
  [{ points: [testbed.bs.position] }, /is where the transmitter stands/],
  [{ points, positioner: { command: "move {x}" } }, /positioner.command is "move {x}", expected a list/],
  [{ points, positioner: { command: ["move {x} {y}"] } }, /expected a program, then arguments/],
  [{ points, positioner: { command: ["./absent", "{x}"] } }, /"\.\/absent" is not a program/],
])("bad plan %# is refused with its name and the cause", (file, message) => {
  const check = () => {
    const plan = read(file);
    checkCampaign(plan, scheduleOf(plan, testbed, false), testbed, {});
  };
  expect(check).toThrow(InputError);
  expect(check).toThrow(message);
  expect(check).toThrow(/plan\.json/);
});

const examples = readdirSync(packagePath("examples/campaigns")).filter((name) => name.endsWith(".jsonc"));

test.each(examples)("the example %s fits the testbed that it names", (name) => {
  const plan = readPlan(packagePath("examples/campaigns", name));
  const bench = readTestbed(plan.testbed ?? "");
  const { mover } = checkCampaign(plan, scheduleOf(plan, bench, false), bench, {});
  expect(mover).toBe(plan.positioner ? "positioner" : "operator");
});
