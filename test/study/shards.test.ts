import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { packagePath } from "../../src/files/package.js";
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

it("opens a study folder of version 1", async () => {
  const folder = scratch();
  cpSync(packagePath("test/samples/study-1"), folder, { recursive: true });
  const [summary] = (await study("merge . --json", folder)).lines();
  expect(summary.points.map(({ value, estimators }) => [value, estimators[0].fixes])).toEqual([
    [50, 3],
    [56, 3],
  ]);
});
