import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { StudyFolder } from "../../src/study/folder.js";
import { mergeStudy, runStudy } from "../../src/study/run.js";
import { vary } from "../../src/study/vary.js";
import { rislab, scratch } from "../support/cli.js";
import { SMALL, SWEEP, textOf, words, writeTestbed } from "./support.js";

const study = (line, folder) => rislab(words(`study ${line}`), folder);

it("a file of the user's own is not overwritten", async () => {
  const folder = writeTestbed(scratch());
  mkdirSync(join(folder, "mine"));
  writeFileSync(join(folder, "mine/sweep.csv"), "notes");
  expect((await study(`${SWEEP} --out mine`, folder)).code).toBe(2);
  expect(textOf(folder, "mine/sweep.csv")).toBe("notes");
});

function merged(sample: string) {
  const folder = scratch();
  cpSync(packagePath("test/samples", sample), folder, { recursive: true });
  return mergeStudy([folder]).summary.points;
}

it("opens a study folder of version 1", () => {
  expect(merged("study-1").map(({ value, estimators }) => [value, estimators[0].fixes])).toEqual([
    [50, 3],
    [56, 3],
  ]);
});

it("opens one of version 2, with two panels in a room and the bound with switching", () => {
  const [weak, strong] = merged("study-2");
  expect(weak.switching.pebM / strong.switching.pebM).toBeCloseTo(Math.sqrt(10), 4);
  expect(strong.switching.pebM).toBeGreaterThan(strong.pebM);
});

it("a study of version 1 takes more trials, twice, though the bench now has a switching mode", async () => {
  const folder = scratch();
  cpSync(packagePath("test/samples/study-1"), folder, { recursive: true });
  const testbed = testbedSchema.parse({ ...SMALL, radio: { switching: "stepped" } });
  const plan = {
    kind: "sweep",
    ...vary(testbed, [-2, 3, -1], "power", ["50", "56"]),
    seed: 1,
    estimators: ["default"],
  };
  const [same] = (await runStudy({ ...plan, trials: 3 }, folder)).summary.points;
  expect(same).toEqual(merged("study-1")[0]);
  expect(StudyFolder.open(folder, { ...plan, trials: 5 }).plan.trials).toBe(5);
  expect(StudyFolder.open(folder, { ...plan, trials: 7 }).plan.trials).toBe(7);
  expect(() => StudyFolder.open(folder, { ...plan, trials: 3, seed: 2 })).toThrow(/another study/);
});
