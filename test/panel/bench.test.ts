import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withPanel } from "../../src/panel/hand.js";
import { patternsFor } from "../../src/panel/patterns.js";
import { peakOf, sweepBeam } from "../../src/panel/sweep.js";
import { rislab, scratch, start } from "../support/cli.js";
import { testbedOf } from "../support/testbeds.js";

/** Of the receiver of "small", at (−1.5, 2, −0.6). */
const [AZIMUTH_DEG, ELEVATION_DEG] = [126.9, 103.5];

async function sweep(changes) {
  const directions = [100, 120, AZIMUTH_DEG, 134].map((azimuthDeg) => ({ azimuthDeg, elevationDeg: ELEVATION_DEG }));
  return withPanel(testbedOf("small", changes), { sim: true }, async (hand) => {
    const points = [];
    for await (const point of sweepBeam(hand, directions)) points.push(point);
    return points;
  });
}

test("a sweep peaks at the receiver, with the beam that the link budget gives beside a far stronger direct path", async () => {
  const points = await sweep({});
  // 256 elements, less 0.9 dB for four states, each λ/4π · direct/(feed · range) of the direct path.
  const beamDb = 20 * Math.log10((256 * 0.9 * 8.52e-4 * 3.614) / (2.844 * 2.571));
  expect(peakOf(points).azimuthDeg).toBe(AZIMUTH_DEG);
  expect(Math.abs(peakOf(points).beamDb - beamDb)).toBeLessThan(1);
  expect(points[0].beamDb).toBeLessThan(beamDb - 12);
});

test("with no direct path, a beam at the receiver gains much, and its own part is all there is", async () => {
  const changes = { sim: { directPath: false }, link: { txPowerDbm: 70 } };
  const testbed = testbedOf("small", changes);
  const beams = patternsFor(testbed, { at: testbed.sim.position });
  const { gainDb } = await withPanel(testbed, { sim: true }, (hand) => hand.show(beams));
  expect(gainDb).toBeGreaterThan(15);
  expect(Math.abs(peakOf(await sweep(changes)).beamDb - gainDb)).toBeLessThan(1);
});

test("show saves its pattern and holds it until Ctrl-C, which is no failure", async () => {
  const folder = scratch();
  const run = start(["panel", "show", "--sim", "lab", "--element", "0,0", "--no-radio", "--out", "p.csv"], folder);
  await expect.poll(() => run.seen.stderr).toContain("Holding");
  run.child.kill("SIGINT");
  expect(await run.done).toMatchObject({ code: 0, stdout: expect.stringContaining(". . 1\nWrote p.csv") });
  expect(readFileSync(join(folder, "p.csv"), "utf8")).toMatch(/^(0[,\n]){255}1\n$/);
});

test("sweep writes its plot and its numbers, and does not replace them unasked", async () => {
  const folder = scratch();
  const words = ["panel", "sweep", "--sim", "small", "--azimuth", "127", "--elevation", "90:116:13", "--json"];
  const { code, lines } = await rislab(words, folder);
  expect([code, peakOf(lines()).elevationDeg]).toEqual([0, 103]);
  expect(readFileSync(join(folder, "sweep.csv"), "utf8")).toMatch(
    /^azimuth_deg,.*\n127,90,.*\n127,103,.*\n127,116,.*\n$/,
  );
  expect(readFileSync(join(folder, "sweep.svg"), "utf8")).toContain("Simulated beam sweep");
  expect(await rislab(words, folder)).toMatchObject({ code: 2, stderr: expect.stringContaining("--force") });
});
