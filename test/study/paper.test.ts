// The published values are from Keykhosravi, Keskin, Seco-Granados and Wymeersch, "SISO RIS-Enabled Joint 3D Downlink
// Localization and Synchronization", Figures 2 and 3. They come from one draw of the profiles, and so do ours.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { paperReport } from "../../src/study/paper-report.js";
import { readPublished } from "../../src/study/published.js";
import { scratch } from "../support/cli.js";

it("the comparison undoes the 0.3 of the published angles, and names a bound that disagrees", () => {
  const path = join(scratch(), "published.csv");
  writeFileSync(path, "Series;X;Y\nCRB azimuth;35;0,3\nCRB position;35;1,25\nCRB clock bias;35;2\nPEB r=99;100;1\n");
  const [ones, accuracy] = [Array(6).fill(1), { fixes: 1, rmse: Array(6).fill(1) }];
  const distances = [{ rM: 35, draws: [ones, ones.map(() => 1.3)], default: accuracy, paper: accuracy }];
  expect(paperReport({ trials: 1, distances, sizes: [] }, readPublished(path)).summary.comparison).toMatchObject({
    bounds: 3,
    withinTenPercent: 1,
    withinDraws: 1,
    beyond: [{ series: "CRB clock bias", x: 35, ratio: 0.5 }],
    unmatched: 1,
  });
});
