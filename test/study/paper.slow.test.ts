import { expect, it } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { seededProfiles } from "../../src/bounds/stream.js";
import { readTestbed } from "../../src/files/testbed.js";
import { LANDMARKS } from "../../src/study/published.js";
import { rislab, scratch } from "../support/cli.js";
import { rowsOf, textOf, words } from "./support.js";

it("a quick study has every series of the paper, and its bounds agree with the published ones", async () => {
  const folder = scratch();
  const line = "study paper --trials 1 --draws 0 --max-elements 1000 --out p --json";
  const [summary] = (await rislab(words(line), folder)).lines();
  const rows = rowsOf(folder, "p/figures.csv");
  expect(Object.keys(rows[0])).toEqual(["figure", "series", "x_is", "x", "y"]);
  expect(rows).toHaveLength(12 * 30 + 4 * 3);
  expect(rows.every(({ y }) => y > 0)).toBe(true);

  const bounds = LANDMARKS.filter(({ series, x }) => !series.startsWith("RMSE") && x <= 1000);
  expect(bounds).toHaveLength(8);
  for (const { series, x, y } of bounds) {
    const ours = rows.find((row) => row.series === series && row.x === x).y;
    expect(Math.abs(ours / y - 1), `${series} at ${x}`).toBeLessThan(series.includes("direct") ? 1e-3 : 0.1);
  }
  for (const { fixes, meanRatio } of summary.estimators) {
    expect(fixes).toBe(30);
    expect(meanRatio).toBeLessThan(1.4);
  }
  expect(textOf(folder, "p/figures.svg")).toMatch(/Fig. 2a.*Fig. 2b.*Fig. 2c.*Fig. 3/s);
});

it("a million elements give the published bound, in little memory", () => {
  const paper = readTestbed("paper");
  const testbed = { ...paper, ris: { ...paper.ris, elements: [1000, 1000] } };
  const { pebM } = boundsAt(testbed, seededProfiles(1, 256, [1000, 1000]), [-50 / Math.SQRT2, 50 / Math.SQRT2, -10]);
  expect(Math.abs(pebM / 0.20755 - 1)).toBeLessThan(0.1);
  expect(process.resourceUsage().maxRSS).toBeLessThan(500_000);
});
