import { cpSync } from "node:fs";
import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { readLedger } from "../../src/campaign/ledger.js";
import { reportCsv } from "../../src/campaign/report/csv.js";
import { reportPage } from "../../src/campaign/report/page.js";
import { summarise } from "../../src/campaign/report/statistics.js";
import { Tally } from "../../src/campaign/report/tally.js";
import { storedSchedule } from "../../src/campaign/schedule.js";
import { CaptureReader } from "../../src/files/capture/index.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { noFix } from "../../src/model/fix.js";
import { scratch } from "../support/cli.js";
import { fixAt } from "../support/fixes.js";

const SAMPLE = packagePath("test/samples/campaign-v1");
const testbed = readTestbed("small");
const settings = [{ codebook: "random", profiles: 48, txGainDb: -6 }];
const points = [
  { name: "=1+1", position: [-1, 2, 0], note: "<img src=x>" },
  { name: "later", position: [-2, 2, 0] },
];
const schedule = { version: 1, name: "<b>day</b>", simulated: false, bursts: 3, settings, points };

function reportOf(...tallies) {
  const [analysis, ...others] = tallies.map((tally, i) => ({
    estimator: ["default", "<i>mine"][i],
    tally,
    summary: summarise(tally.cells, tally.settings.length),
  }));
  const capture = { folder: "day", meta: { recorder: "rislab", created: "2025-01-01T00:00:00Z" } };
  const html = reportPage({ capture, calibrated: false, ...analysis, others });
  expect(html).not.toMatch(/NaN|Infinity|undefined/);
  return { html, rows: parse(reportCsv([analysis, ...others]), { columns: true }) };
}

test("the figures of a point are those worked out by hand, and its name and note stay text", () => {
  const tally = new Tally(testbed, schedule);
  const burst = { timeS: 0, pebM: 0.25, labels: { point: 0, setting: 0 } };
  tally.add(burst, fixAt([-1.3, 2, 0], 0.1));
  tally.add({ ...burst, labels: { ...burst.labels, faults: { overflow: 2 } } }, noFix("no-reflection", "Too weak."));
  tally.add(burst, fixAt([-1, 2.4, 0], 0.01));
  const { html, rows } = reportOf(tally);
  expect(rows[0]).toMatchObject({ name: "'=1+1", note: "<img src=x>", x_m: "-1", tx_gain_db: "-6" });
  expect(rows[0]).toMatchObject({ bursts: "3", fixes: "2", wrong_fixes: "1", faults: "2" });
  expect(rows[0]).toMatchObject({ rmse_m: "0.353553", peb_m: "0.25", rmse_over_peb: "1.41421", median_m: "0.35" });
  expect(rows[0]).toMatchObject({ p95_m: "0.395", scatter_m: "0.353553", bias_x_m: "-0.15", bias_y_m: "0.2" });
  expect(rows[1]).toMatchObject({ name: "later", bursts_planned: "3", bursts: "0", rmse_m: "", peb_m: "" });
  expect(html).toContain("unfinished: 1 of 2 points and 3 of 6 bursts");
  expect(html).toMatch(/>overflow<\/td><td[^>]*>2</);
  expect(html).not.toMatch(/<img|<b>day/);
});

test("estimators are compared on the same bursts, each against the bound", () => {
  const burst = { timeS: 0, pebM: 0.25, labels: { point: 0, setting: 0 } };
  const [ours, mine] = [new Tally(testbed, schedule), new Tally(testbed, schedule)];
  for (const fix of [fixAt([-1.25, 2, 0]), fixAt([-1, 2.25, 0])]) ours.add(burst, fix);
  for (const fix of [fixAt([-2, 2, 0], 0.01, { reflectedSnrDb: Number.NaN }), noFix("estimator-failed", "It died.")])
    mine.add(burst, fix);
  const { html, rows } = reportOf(ours, mine);
  expect(rows.filter(({ point }) => point === "1")).toMatchObject([
    { estimator: "default", fixes: "2", rmse_over_peb: "1" },
    { estimator: "<i>mine", fixes: "1", rmse_over_peb: "4", wrong_fixes: "1" },
  ]);
  expect(html.replace(/<[^>]*>/g, " ").replace(/ +/g, " ")).toMatch(/&lt;i&gt;mine 2 50% 100 100 100 25.0 4.00 /);
  expect(html).not.toContain("<i>mine");
});

test("each receiver has rows of its own, and hops are counted", () => {
  const receivers = [{ name: "desk" }, { name: "cart" }];
  const tally = new Tally({ ...testbed, receivers, ofdm: { ...testbed.ofdm, hopsHz: [27.8e9, 28e9, 28.2e9] } });
  const fix = fixAt([-1, 2, 0], 0.1, { hops: { used: 1, leftOut: 2 } });
  for (const receiver of ["desk", "cart", "desk"]) tally.add({ timeS: 0, receiver, segments: [{}, {}] }, fix);
  const { html, rows } = reportOf(tally);
  expect(rows).toMatchObject([
    { receiver: "desk", bursts: "2" },
    { receiver: "cart", bursts: "1" },
  ]);
  expect(html).toMatch(/Hops not measured<\/td><td[^>]*>3<.*Hops that a fix left out<\/td><td[^>]*>6</s);
  expect(html).toContain("desk, cart");
});

test("a corrected link budget moves the recorded bound", () => {
  const tally = new Tally(testbed, schedule, { ...testbed.link, txPowerDbm: testbed.link.txPowerDbm + 20 });
  tally.add({ timeS: 0, pebM: 0.25, labels: { point: 0, setting: 0 } }, fixAt([-1.3, 2, 0]));
  expect(reportOf(tally).rows[0].peb_m).toBe("2.5");
});

test("a campaign with no burst, or with no fix, still has a report", () => {
  const tally = new Tally(testbed, schedule);
  expect(reportOf(tally).html).toContain("0 of 6 bursts");
  tally.add({ timeS: 0, pebM: 1, labels: { point: 0, setting: 0 } }, noFix("no-reflection", "Too weak."));
  expect(reportOf(tally).html).toContain("Too weak.");
});

test("a long capture without ground truth gives its scatter on a page of bounded size", () => {
  const tally = new Tally(testbed);
  for (let i = 0; i < 20_000; i++) tally.add({ timeS: i }, fixAt([-1, i % 2 ? 2.1 : 1.9, 0]));
  const { html, rows } = reportOf(tally);
  expect(html).toContain("no ground truth");
  expect(html.length).toBeLessThan(1e6);
  expect(rows).toMatchObject([{ fixes: "20000", rmse_m: "", scatter_m: "0.100003" }]);
});

test("a long walk keeps every error, in a bounded number of rows", () => {
  const tally = new Tally(testbed);
  for (let i = 0; i < 10_500; i++) {
    tally.add({ timeS: i, pebM: 0.25, truth: { position: [-i / 1e4, 2, 0] } }, fixAt([-i / 1e4, 2.5, 0]));
  }
  const { rows } = reportOf(tally);
  expect(rows).toHaveLength(10_001);
  expect(rows.at(-1)).toMatchObject({ name: "further positions", x_m: "", fixes: "500", rmse_over_peb: "2" });
});

test("a campaign of format 1 can be resumed, on another port but not with another link or estimator", () => {
  const folder = scratch();
  cpSync(SAMPLE, folder, { recursive: true });
  const capture = new CaptureReader(folder);
  capture.close();
  const [stored, { testbed }] = [storedSchedule(capture), capture.meta];
  const ledger = readLedger(folder, stored, { testbed: { ...testbed, ris: { ...testbed.ris, port: "COM4" } } });
  expect([ledger.left(0), ledger.left(1)]).toEqual([0, 1]);
  const louder = { ...testbed, link: { ...testbed.link, txPowerDbm: 50 } };
  expect(() => readLedger(folder, stored, { testbed: louder })).toThrow(/testbed.link.txPowerDbm was 36 and is now 50/);
  expect(() => readLedger(folder, stored, { testbed, estimator: "paper" })).toThrow(/estimator was "default"/);
  expect(() => readLedger(folder, { ...stored, simulated: false }, { testbed })).toThrow(/simulated was true/);
});
