import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { mergeStudy } from "../../src/study/run.js";
import { rislab, scratch } from "../support/cli.js";
import { SWEEP, textOf, words, writeTestbed } from "./support.js";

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
