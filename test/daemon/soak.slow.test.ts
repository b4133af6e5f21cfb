import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { packagePath } from "../../src/files/package.js";

test("a short soak meets its share of faults, and its fixes are as far off as they say", async () => {
  const words = ["--expose-gc", packagePath("dist/benchmarks/soak.js"), "--bursts", "60", "--fault-rate", "0.3"];
  const { stdout } = await promisify(execFile)(process.execPath, words);
  const figures = (name: string) =>
    stdout
      .match(`(?:^|\n)${name} +(.*)`)[1]
      .match(/[\d.]+/g)
      .map(Number);
  const [bursts, , positions] = figures("bursts");
  expect(bursts).toBe(60);
  expect(positions).toBeGreaterThanOrEqual(58);
  // Of 18 expected, some are harmless and not counted.
  expect(figures("faults").reduce((sum, count) => sum + count)).toBeGreaterThanOrEqual(9);
  // The worst of 60 draws from χ with three degrees of freedom.
  expect(figures("worst fix")[0]).toSatisfy((sigmas) => sigmas > 2 && sigmas < 5);
  expect(stdout).toMatch(/\nPassed\.\n$/);
});
