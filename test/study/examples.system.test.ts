import { execFile } from "node:child_process";
import { symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, it } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { PROGRAM, rislab, scratch } from "../support/cli.js";
import { SWEEP, textOf, words, writeTestbed } from "./support.js";

async function prepared() {
  const folder = writeTestbed(scratch());
  symlinkSync(PROGRAM, join(folder, "rislab"));
  await rislab(words(`study ${SWEEP} --out whole`), folder);
  const script = (name, args, env = {}) =>
    promisify(execFile)("sh", [packagePath("examples/studies", name), ...args], {
      cwd: folder,
      env: { ...process.env, HOME: folder, PATH: `${folder}${delimiter}${process.env.PATH}`, ...env },
    });
  return { folder, script, expected: textOf(folder, "whole/sweep.csv") };
}

it("the GNU parallel example gives the numbers of one run", async () => {
  const { folder, script, expected } = await prepared();
  await script("parallel.sh", ["3", "in shards", ...words(SWEEP)]);
  expect(textOf(folder, "in shards/sweep.csv")).toBe(expected);
});

it("so does the Slurm example's script, given the variables that Slurm sets", async () => {
  const { folder, script, expected } = await prepared();
  for (const id of ["1", "0"]) {
    await script("slurm.sh", words(`${SWEEP} --out array`), {
      SLURM_ARRAY_TASK_ID: id,
      SLURM_ARRAY_TASK_MIN: "0",
      SLURM_ARRAY_TASK_COUNT: "2",
    });
  }
  await rislab(words("study merge array"), folder);
  expect(textOf(folder, "array/sweep.csv")).toBe(expected);
});
