import { appendFileSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, it, vi } from "vitest";
import { rislab, scratch, start } from "../support/cli.js";
import { rowsOf, SWEEP, textOf, words, writeTestbed } from "./support.js";

const study = (line, folder) => rislab(words(`study ${line}`), folder);

it("shards, in one folder or in several, merge to the very bytes of one run", async () => {
  const folder = writeTestbed(scratch());
  expect((await study(`${SWEEP} --out whole --threads 2`, folder)).stderr).toMatch(/\[#+\] 100%/);
  await Promise.all([1, 2].map((k) => study(`${SWEEP} --out a --threads 1 --shard ${k}/3`, folder)));
  const early = await study("merge a", folder);
  expect(early).toMatchObject({ code: 2, stderr: expect.stringMatching(/2 of the study's 8 tasks are not in a/) });
  expect(existsSync(join(folder, "a/sweep.csv"))).toBe(false);

  await study(`${SWEEP} --out b --threads 1 --shard 3/3`, folder);
  expect((await study("merge a b", folder)).code).toBe(0);
  for (const name of ["sweep.csv", "sweep.svg"]) expect(textOf(folder, "a", name)).toBe(textOf(folder, "whole", name));
});

it("a study that is killed, even within a line, resumes to the same numbers", async () => {
  const folder = writeTestbed(scratch());
  const long = `${SWEEP} --trials 400 --estimator paper --threads 1`;
  const { child, done } = start(words(`study ${long} --out cut`), folder);
  const parts = join(folder, "cut/parts");
  await vi.waitFor(() => expect(textOf(parts, readdirSync(parts)[0])).toMatch(/trials.*\n/), {
    timeout: 120_000,
    interval: 5,
  });
  child.kill("SIGKILL");
  await done;
  appendFileSync(join(parts, readdirSync(parts)[0]), '{"task":"point 1 trials 375+25","rows":[[25,0.');

  expect((await study(`${long} --out cut`, folder)).stderr).toMatch(/\d+ of 34 tasks are already in cut/);
  await study(`${long} --out whole`, folder);
  expect(textOf(folder, "cut/sweep.csv")).toBe(textOf(folder, "whole/sweep.csv"));
});

it("more trials add to a study, and any other change is refused until --force", async () => {
  const folder = writeTestbed(scratch());
  await study(`${SWEEP} --trials 25 --out s --threads 1`, folder);
  expect((await study(`${SWEEP} --trials 50 --out s --threads 1`, folder)).stderr).toMatch(/4 of 6 tasks are already/);
  const before = rowsOf(folder, "s/sweep.csv");

  const other = await study(`${SWEEP} --trials 50 --seed 2 --out s --threads 1`, folder);
  expect(other).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/another study: they differ in seed.*--force/),
  });
  expect(rowsOf(folder, "s/sweep.csv")).toEqual(before);

  await study(`${SWEEP} --trials 50 --seed 2 --out s --force --threads 1`, folder);
  const [after] = rowsOf(folder, "s/sweep.csv");
  expect(after.bound_position_m).toBe(before[0].bound_position_m);
  expect(after.default_rmse_position_m).not.toBe(before[0].default_rmse_position_m);
});
