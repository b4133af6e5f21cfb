import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readTestbed } from "../../src/files/testbed.js";
import { rislab, scratch } from "../support/cli.js";

test.each([
  [["rnu"], `Unknown command 'rnu'. Did you mean run? See "rislab --help".`],
  [["run", "--burst", "3"], `Did you mean --bursts? See "rislab run --help".`],
  [["study", "map"], `not specified. See "rislab study map --help".`],
  [["run", "--sim", "lab", "--record", ""], "Option '--record <folder>' is empty."],
  [["inspect", ""], "An argument is empty."],
  [["bound", "--testbed", "lab", "--at", "1e300,1,1"], "Expected x,y,z in metres"],
  [["calibrate", "day", "--out", "day/matrices.sigmf-meta"], "would replace the other file"],
  [["import", "nothing", "--testbed", "lab", "--out", "day"], "Cannot read nothing"],
])("%j is refused in one line, and nothing is written", async (words, message) => {
  const folder = scratch();
  const { code, stdout, stderr } = await rislab(words, folder);
  expect(stderr).toMatch(/^rislab: .*\n$/);
  expect([code, stdout, stderr, readdirSync(folder)]).toEqual([2, "", expect.stringContaining(message), []]);
});

test("init needs no argument, states a tolerance, and suggests a command that can be pasted", async () => {
  const folder = scratch();
  const { stdout } = await rislab(["init", "--out", "Ann's bench.json"], folder);
  expect(stdout).toContain(String.raw`rislab run --sim 'Ann'\''s bench.json'`);
  expect(readTestbed(join(folder, "Ann's bench.json"))).toEqual({
    ...readTestbed("lab"),
    tolerance: { panelDeg: 1, panelM: 0.01, bsM: 0.02, delayM: 0.05 },
  });
});
