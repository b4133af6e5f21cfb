import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { plannedSegments } from "../../src/bounds/segments.js";
import { Random } from "../../src/dsp/random.js";
import { writeProfiles } from "../../src/files/formats/npy.js";
import { readTestbed } from "../../src/files/testbed.js";
import { randomProfiles } from "../../src/model/profiles.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { codebooksOf, roundingLines, scenarioWith } from "../../src/study/codebooks.js";
import { comparedEstimators } from "../../src/study/estimators.js";
import { rectangle } from "../../src/study/map.js";
import { expectedPebM, predict, predictorOf } from "../../src/study/predict.js";
import { scenarioOf } from "../../src/study/scenario.js";
import { vary } from "../../src/study/vary.js";
import { scratch } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";
import { reportOf, SMALL, sweepOf } from "./support.js";

it("on a stepped bench the simulated error lies between the two bounds with switching", async () => {
  const [{ switching, estimators }] = (await sweepOf(readTestbed("lab"), "power", ["20"], { trials: 50 })).summary
    .points;
  expect(estimators[0].fixes).toBe(50);
  expect(estimators[0].rmseM).toBeGreaterThan(0.8 * switching.pebM);
  expect(estimators[0].rmseM).toBeLessThan(1.2 * switching.freeGainPebM);
});

it("trials in sim.room meet its echoes, which the bound leaves out", async () => {
  const [free, room] = await Promise.all(
    [{}, { room: {} }].map(
      async (sim) => (await sweepOf(testbedOf("lab", { sim }), "power", ["20"], { trials: 4 })).summary.points[0],
    ),
  );
  expect(room.pebM).toBe(free.pebM);
  expect(room.estimators[0].rmseM).toBeGreaterThan(3 * free.estimators[0].rmseM);
});

describe("hops", () => {
  const b210 = readTestbed("b210");

  it("a stepped bench shows its codebook on one hop and four beams on the others, and a sequenced one all on each", () => {
    const counts = (sync) =>
      plannedSegments({ ...scenarioOf(b210), sync }, [{ count: 64 }], b210.sim.position).map(
        ({ profiles }) => profiles[0].count,
      );
    expect(counts("confirmed")).toEqual([...Array(18).fill(4), 64, ...Array(18).fill(4)]);
    expect(counts("triggered")).toEqual(Array(37).fill(64));
  });

  it("the bound falls as the span grows from one band to the board's", async () => {
    const { points } = (await sweepOf(b210, "span", ["24e6", "100e6", "700e6"])).summary;
    const [one, some, all] = points.map(({ switching }) => switching.pebM);
    expect(some).toBeLessThan(one / 4);
    expect(all).toBeLessThan(some / 1.5);
  });
});

describe("several panels", () => {
  it("a wall takes the direct path, and the second panel makes up for it", () => {
    const testbed = readTestbed("two-panels");
    const [hidden, open] = predict(
      scenarioOf(testbed),
      [
        [-1, 4.2, -0.5],
        [-1, 2, -0.5],
      ],
      true,
    );
    expect(open.directSnrDb - hidden.directSnrDb).toBeGreaterThan(29);
    expect(hidden.panels.map(({ name }) => name)).toEqual(["front", "side"]);
    for (const { pebWithoutM } of hidden.panels) expect(pebWithoutM).toBeGreaterThan(4 * expectedPebM(hidden));
  });

  it("a key of ris is varied on each", () => {
    const [{ scenario }] = vary(readTestbed("two-panels"), [-1, 2, 0], "elements", ["8"]).cases;
    expect(scenario.testbed.panels.map(({ elements }) => `${elements}`)).toEqual(["8,8", "8,8"]);
  });

  it("a map ranks places for one more, and the best gives its bound when it is copied into the testbed", async () => {
    const scenario = scenarioOf(testbedSchema.parse(SMALL));
    const floor = rectangle([-4, 0], [6, 6]).toReversed();
    const plan = { kind: "map", floor, heightM: -1, stepM: 3, targetM: 0.02, direct: false };
    const { summary, files } = await reportOf({ ...plan, scenario, addPanel: true });
    const [{ position, rotation, medianPebM, shareUnderTarget }, ...worse] = summary.panels.places;
    expect(summary.panels.shareUnderTarget).toBe(0);
    expect(worse.every((place) => place.shareUnderTarget <= shareUnderTarget)).toBe(true);
    expect(medianPebM).toBeLessThan(0.2);
    expect(files["places.csv"].trim().split("\n")).toHaveLength(2 + worse.length);

    const built = testbedSchema.parse({
      ...SMALL,
      ris: undefined,
      panels: [SMALL.ris, { ...SMALL.ris, position, rotation }],
    });
    const again = (await reportOf({ ...plan, scenario: scenarioOf(built) })).summary.panels;
    expect(again.medianPebM / medianPebM).toBeCloseTo(1, 6);
    expect(again.without.map((score) => score.shareUnderTarget)).toEqual([0, 0]);
  });
});

describe("a user's own", () => {
  it("complex codebook is rounded to the board's states, which loses the 3.9 dB of one bit", () => {
    const path = join(scratch(), "P.npy");
    writeProfiles(path, randomProfiles(new Random(1), 24, [16, 16]));
    const lab = readTestbed("lab");
    const scenario = scenarioWith(lab, { codebooks: [{ kind: "profiles", path }] });
    const [{ profiles, roundingLossDb }] = codebooksOf(scenario);
    expect([profiles.count, new Set(profiles.values).size]).toEqual([24, 4]);
    expect(roundingLossDb).toBeCloseTo(3.9, 0);
    expect(roundingLines(scenario)).toEqual([expect.stringMatching(/P.npy is rounded .* 3\.\d dB/)]);
    expect(() => vary(lab, [-1, 2, 0], "profiles", ["8", "16"], scenario)).toThrow(/cannot vary profiles/);

    rmSync(path);
    writeProfiles(path, randomProfiles(new Random(2), 24, [16, 16]));
    expect(() => predictorOf(scenario)).toThrow(/has changed since/);
  });

  it("estimator is compared with ours on the same bursts, and one that always fails stops the study", async () => {
    const [steady, broken] = ["steady.mjs", "broken.mjs"].map((name) => join(scratch(), name));
    writeFileSync(steady, "export default () => ({ position: [-2, 3, -0.75], sigmaM: 1 });");
    writeFileSync(broken, 'export default () => { throw new Error("no luck"); };');
    const sweep = (...names) =>
      sweepOf(testbedSchema.parse(SMALL), "power", ["50"], { trials: 3, ...comparedEstimators(names) });
    const { summary, files } = await sweep("default", steady);
    expect(summary.points[0].estimators).toMatchObject([
      { estimator: "default", fixes: 3 },
      { estimator: steady, fixes: 3, rmseM: 0.25 },
    ]);
    expect(files["sweep.csv"]).toContain("steady.mjs_rmse_position_m");
    await expect(sweep(broken)).rejects.toThrow(/no luck/);
    expect(() => comparedEstimators(["papr"])).toThrow(/did you mean "paper"/);
  });
});
