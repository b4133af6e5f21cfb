import { existsSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { outline, shard, valueList } from "../../src/cli/study-flags.js";
import { readTestbed } from "../../src/files/testbed.js";
import { idealProfiles } from "../../src/model/codebook.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { comparedEstimators } from "../../src/study/estimators.js";
import { predictorOf } from "../../src/study/predict.js";
import { vary } from "../../src/study/vary.js";
import { rislab, scratch } from "../support/cli.js";
import { rowsOf, SMALL, sweepOf, textOf, words, writeTestbed } from "./support.js";

describe("a map", () => {
  it("holds the bound of each cell of an L-shaped floor, and the share under the target", async () => {
    const folder = writeTestbed(scratch());
    const line =
      "study map --testbed bench.json --floor=-4,-1,4,-1,4,3,0,3,0,6,-4,6 --step 1 --target 0.05 --out m --json";
    const [summary] = (await rislab(words(line), folder)).lines();
    const rows = rowsOf(folder, "m/map.csv");
    expect(rows).toHaveLength(44);
    expect(rows.filter(({ x, y }) => x > 0 && y > 3)).toEqual([]);

    const testbed = testbedSchema.parse(SMALL);
    const pebs = rows.map(({ x, y }) => boundsAt(testbed, idealProfiles(testbed), [x, y, -1]).pebM);
    expect(rows.map((row) => row.bound_position_m)).toEqual(pebs.map((pebM) => (pebM === Infinity ? "inf" : pebM)));
    const under = pebs.filter((pebM) => pebM < 0.05).length;
    expect(under).toBeGreaterThan(5);
    expect(summary).toMatchObject({ areaM2: 44, shareUnderTarget: under / 44, shareUnbounded: 8 / 44 });
    expect(textOf(folder, "m/map.svg")).toContain(`${((100 * under) / 44).toFixed(1)}% of the floor`);
  });

  it("past the limit is refused before anything is written", async () => {
    const folder = writeTestbed(scratch());
    const done = await rislab(words("study map --testbed bench.json --step 1e-6 --out m"), folder);
    expect(done).toMatchObject({ code: 2, stderr: expect.stringMatching(/limit is 250000.*--step/) });
    expect(existsSync(join(folder, "m"))).toBe(false);
  });
});

describe("a sweep", () => {
  it("shows both estimators near a bound that halves with four times the power", async () => {
    const plan = { trials: 150, ...comparedEstimators(["both"]) };
    const { files } = await sweepOf(testbedSchema.parse(SMALL), "power", ["56.0206", "50"], plan);
    const rows = parse(files["sweep.csv"], { columns: true, cast: true });
    expect(rows[0].bound_position_m / rows[1].bound_position_m).toBeCloseTo(2, 4);
    for (const row of rows) {
      expect([row.default_fixes, row.paper_fixes]).toEqual([150, 150]);
      for (const column of ["position_m", "clock_bias_m", "reflected_delay_m", "elevation_rad", "azimuth_rad"]) {
        for (const name of ["default", "paper"]) {
          expect(
            Math.abs(row[`${name}_rmse_${column}`] / row[`bound_${column}`] - 1),
            `${name} ${column}`,
          ).toBeLessThan(0.3);
        }
      }
    }
  });

  it("gives the bound alone for a panel too large to simulate", async () => {
    const { lines } = await sweepOf(testbedSchema.parse(SMALL), "elements", ["8", "800"], { trials: 2 });
    expect(lines.join("\n")).toMatch(/800 +[\d.]+ +too large to simulate/);
  });

  const lab = readTestbed("lab");
  const firstStateOf = ({ boards, testbed }) =>
    Math.hypot(...reflectionsAt(boards[0], testbed.ofdm.carrierHz).slice(0, 2));
  const varied = (name, ...values) => vary(lab, [-3, 4, 0], name, values).cases;

  it.each([
    ["elements", "32", { ris: { elements: [32, 32] } }],
    ["Size", "32x8", { ris: { elements: [32, 8] } }],
    ["bandwidth", "25e6", { ofdm: { subcarriers: 64, spacingHz: 390625 } }],
    ["profiles", "20", { profiles: { count: 20 } }],
    ["codebook", "zero-sum", { profiles: { codebook: "zero-sum" } }],
    ["power", "-10", { link: { txPowerDbm: -10 } }],
    ["wavefront", "plane", { wavefront: "plane" }],
    ["bs.position[2]", "2", { bs: { position: [3, 3, 2] } }],
    ["clock.biasS", "1e-9", { clock: { biasS: 1e-9 } }],
  ])("varies %s, and keeps the board's states", (name, value, expected) => {
    const [{ scenario }] = varied(name, value);
    expect(scenario.testbed).toMatchObject(expected);
    expect(firstStateOf(scenario)).toBeCloseTo(0.57);
  });

  it("moves the receiver along its direction from the panel", () => {
    expect(varied("distance", "10")[0].position).toEqual([expect.closeTo(-6), expect.closeTo(8), 0]);
  });

  it("keeps the symbols that the bench averages, unless it varies them", () => {
    const symbolsIn = (name) => vary(lab, [-3, 4, 0], name, ["2", "4"]).cases.map(({ scenario }) => scenario.symbols);
    expect(symbolsIn("power")).toEqual([8, 8]);
    expect(symbolsIn("radio.symbolsPerProfile")).toEqual([2, 4]);
  });

  it("follows the board's reflections over the carrier", () => {
    expect(firstStateOf(varied("ofdm.carrierHz", "5.3e9")[0].scenario)).toBeCloseTo(0.76);
  });

  it("finds that beams gain more with more bits", () => {
    const beams = { ...lab, profiles: { ...lab.profiles, codebook: "beams" } };
    const pebOf = ({ scenario, position }) => predictorOf(scenario)(position).pebM;
    const [one, two, any] = vary(beams, [-3, 4, 0], "bits", ["1", "2", "continuous"]).cases.map(pebOf);
    expect(one / any).toBeCloseTo(Math.PI / 2, 0.5);
    expect(two).toBeGreaterThan(any);
    expect(two).toBeLessThan(one);
  });

  it.each([
    ["bandwith", ["1"], /did you mean "bandwidth"/],
    ["ofdm.carierHz", ["5e9"], /did you mean "carrierHz"/],
    ["elements", ["8", "0"], /value 0: ris.elements\[0\] is 0, expected at least 1/],
    ["bits", ["1.5"], /not a number of bits/],
    ["distance", ["far"], /"far" .* not a distance/],
    ["codebook", ["hadamard"], /expected "random"/],
    ["ris.pitchM", ["2"], /pitchM.*centimetres/],
    ["span", ["400"], /in hertz/],
    ["span", ["2e9"], /within the board's band/],
    ["ris.port", ["a", "b"], /all give the same study/],
  ])("refuses %s with %j", (name, values, message) => {
    expect(() => varied(name, ...values)).toThrow(message);
  });

  it.each([
    ["distance", ["3", "350"], /is 350.*centimetres/],
    ["bs.position", ["300x300x40"], /bs.position.*centimetres/],
  ])("warns of %s with %j", (name, values, message) => {
    const warnings = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
    onTestFinished(() => warnings.mockRestore());
    varied(name, ...values);
    expect(warnings.mock.calls[0][0]).toMatch(message);
  });

  it("refuses a receiver behind the panel or outside the region", () => {
    expect(() => vary(lab, [1, -2, 0], "power", ["0"])).toThrow(/behind the panel/);
    const boxed = { ...lab, ue: { region: { min: [-5, 0, 0], max: [5, 5, 0] } } };
    expect(() => vary(boxed, [-3, 4, 0], "distance", ["5", "10"])).toThrow(/value 10.*outside ue.region/);
  });
});

it("reads lists, ranges, outlines and shards as people type them", () => {
  expect(valueList("0:0.1:0.3, 16x8,0,")).toEqual(["0", "0.1", "0.2", "0.3", "16x8"]);
  expect(valueList("0:-5:-12")).toEqual(["0", "-5", "-10"]);
  expect(outline("0,0 4,0; 4,3")).toEqual([
    [0, 0],
    [4, 0],
    [4, 3],
  ]);
  for (const text of ["", "1:5", "1:0:5", "5:1:1", "0:1:1e9"]) expect(() => valueList(text)).toThrow(/Expected/);
  for (const text of ["1,2", "1,2,3", "1,2,3,a"]) expect(() => outline(text)).toThrow(/Expected/);
  for (const text of ["0/4", "5/4", "2", "1/2/3", "1.5/2"]) expect(() => shard(text)).toThrow(/K\/N/);
});
