import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readLedger } from "../../src/campaign/ledger.js";
import { readTestbed } from "../../src/files/testbed.js";
import { rislab, scratch } from "../support/cli.js";
import { csvRows, planned, TWO_POINTS as points } from "./support.js";

test("a plain capture is reported as such, and a report is replaced only on request", async () => {
  const folder = scratch();
  await rislab(["run", "--sim", "small", "--bursts", "3", "--port", "0", "--record", "day"], folder);
  expect(await rislab(["report", "day"], folder)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("plain capture"),
  });
  expect(csvRows(join(folder, "day/report.csv"))).toMatchObject([{ x_m: "-1.5", fixes: "3" }]);
  expect(await rislab(["report", "day"], folder)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--force"),
  });
  expect(() => readLedger(join(folder, "day"), { points }, { testbed: readTestbed("small") })).toThrow(
    /not a campaign/,
  );

  const data = join(folder, "day/matrices.sigmf-data");
  writeFileSync(data, readFileSync(data).fill(0, 0, 64));
  expect((await rislab(["report", "day", "--force", "--json"], folder)).lines()).toMatchObject([
    { bursts: 2, damaged: 1 },
  ]);
});

test("a faulty bench still gives every burst, and the report counts its faults", async () => {
  const folder = planned({ testbed: "faulty.json", points, bursts: 3 });
  const testbed = readTestbed("small");
  writeFileSync(join(folder, "faulty.json"), JSON.stringify({ ...testbed, sim: { faultRate: 0.5 } }));
  const run = await rislab(["campaign", "plan.json", "--sim", "--port", "0", "--out", "day"], folder);
  expect(run.code, run.stderr).toBe(0);
  const [report] = (await rislab(["report", "day", "--json"], folder)).lines();
  expect(report).toMatchObject({ complete: true, bursts: 6, fixes: 6 });
  expect(Object.keys(report.faults).length).toBeGreaterThan(0);
});
