import { cpSync, existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packagePath } from "../../src/files/package.js";
import { rislab } from "../support/cli.js";
import { CAMPAIGN, csvRows, planned, TWO_POINTS as points } from "./support.js";

test("--check writes nothing and foretells the disk, and each swept setting reaches the air", async () => {
  const sweep = { codebook: ["random", "beams"], profiles: [32, 64], txGainDb: [0, -10] };
  const folder = planned({ points: points.slice(0, 1), bursts: 2, sweep });
  const [needs] = (await rislab([...CAMPAIGN, "--check", "--json"], folder)).lines();
  expect(needs).toMatchObject({ points: 1, settings: 8, bursts: 16, burstsDone: 0 });
  expect(readdirSync(folder)).toEqual(["plan.json"]);

  const fixes = (await rislab([...CAMPAIGN, "--json"], folder)).lines();
  const bytes = readdirSync(join(folder, "plan")).reduce(
    (sum, name) => sum + statSync(join(folder, "plan", name)).size,
    0,
  );
  expect(needs.diskBytes / bytes).toBeCloseTo(1, 1);
  const [random, quieter, longer, , beams] = fixes.filter((_, i) => i % 2 === 0);
  expect(Math.abs(random.reflectedSnrDb - quieter.reflectedSnrDb - 10)).toBeLessThan(2);
  expect(quieter.pebM / random.pebM).toBeCloseTo(Math.sqrt(10), 3);
  expect(longer.pebM).toBeLessThan(random.pebM);
  expect(beams.reflectedSnrDb).toBeGreaterThan(random.reflectedSnrDb + 6);
});

test("a plan that needs more than the disk has is refused before anything is written", async () => {
  const folder = planned({ points: [[-10, 10, -5]], bursts: 1e7 });
  const { code, stderr } = await rislab(
    ["campaign", "plan.json", "--sim", "paper", "--samples", "--port", "0"],
    folder,
  );
  expect([code, stderr]).toEqual([2, expect.stringMatching(/plan.json needs \d+ TB/)]);
  expect(existsSync(join(folder, "plan"))).toBe(false);
});

test("a campaign of version 2, with its own codebook, takes another point later, and estimators are compared on it", async () => {
  const folder = planned({ points, bursts: 1, sweep: { txGainDb: [0, -6] } });
  cpSync(packagePath("test/samples/campaign-v2"), folder, { recursive: true });
  const words = ["campaign", "plan.json", "--sim", "bench.json", "--port", "0", "--threads", "1"];
  expect((await rislab(words, folder)).stderr).toMatch(/ownCodebook was "\w+"/);
  const { code, stderr, stdout } = await rislab([...words, "--states", "states.npy"], folder);
  expect([code, stdout]).toEqual([0, expect.stringContaining("Complete: 2 points and 4 bursts")]);
  expect(stderr).toMatch(/Point 2 of 2, desk.*\n {2}0 dB: 1\/1 fixes, RMSE .*\n {2}−6 dB: 1\/1 fixes, RMSE /);
  const compared = ["report", "plan", "--estimator", "default", "--estimator", "paper", "--threads", "1", "--json"];
  expect((await rislab(compared, folder)).lines()).toMatchObject([
    {
      complete: true,
      fixes: 4,
      estimators: [
        { estimator: "default", bursts: 4 },
        { estimator: "paper", bursts: 4 },
      ],
    },
  ]);
  expect(csvRows(join(folder, "plan/report.csv"))[0]).toMatchObject({
    name: "door",
    codebook: "own",
    receiver: "cart",
  });
});
