import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readCalibration } from "../../calibration/file.js";
import { readTestbed } from "../../src/files/testbed.js";
import { rislab, scratch } from "../support/cli.js";
import { CALIBRATE, STORED, storedSurvey } from "./stored.js";
import { POINTS } from "./support.js";

describe("rislab calibrate", () => {
  test("an existing file survives a failed run, and is backed up by a good one", async () => {
    const { folder, write, writeSurvey, read } = storedSurvey();
    write("c.json", "the earlier one");
    writeSurvey(POINTS.toReversed());
    expect(await rislab(CALIBRATE, folder)).toMatchObject({ code: 2, stderr: expect.stringContaining("order") });
    expect(read("c.json")).toBe("the earlier one");
    writeSurvey(POINTS);
    expect(await rislab([...CALIBRATE, "--no-hardware", "--json"], folder)).toMatchObject({ code: 0, stdout: "" });
    expect(read("c.json.1.bak")).toBe("the earlier one");
    expect(readCalibration(join(folder, "c.json")).residuals).toHaveLength(8);
  });

  test.each([
    [["calibrate", ...STORED], "Add --survey"],
    [[...CALIBRATE, "--out", "testbed.json"], "named twice"],
    [[...CALIBRATE, "--out", "."], "it is a folder"],
    [[...CALIBRATE, "--survey", "short.csv"], "has 1 rows of points, but Y.npy has 8 bursts"],
  ])("%j is refused", async (words, message) => {
    const { folder, write } = storedSurvey();
    write("short.csv", "x,y,z\n1,2,3\n");
    expect(await rislab(words, folder)).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    expect(existsSync(join(folder, "c.json"))).toBe(false);
  });

  test("the simulated bench is surveyed, and its capture gives the same result", async () => {
    const folder = scratch();
    const small = readTestbed("small");
    writeFileSync(join(folder, "b.json"), JSON.stringify({ ...small, sim: { ...small.sim, panelTurnDeg: [0, 0, 5] } }));
    const words = ["calibrate", "--sim", "b.json", "--points", "5", "--bursts", "1", "--record", "survey"];
    expect((await rislab(words, folder)).code).toBe(0);
    expect((await rislab(["calibrate", "survey", "--out", "again.json"], folder)).code).toBe(0);
    const [live, again] = ["calibration.json", "again.json"].map((name) => readCalibration(join(folder, name)));
    expect(Math.abs(live.geometry.turnDeg[2].value - 5)).toBeLessThan(0.3);
    expect(live.heldOut.afterM).toBeLessThan(live.heldOut.beforeM / 5);
    expect(again.geometry).toEqual(live.geometry);
    expect([live.simulated, again.simulated, live.version]).toEqual([true, true, 2]);

    const more = ["calibrate", "--sim", "b.json", "--add-to", "survey", "--points", "2", "--bursts", "1"];
    expect((await rislab(more, folder)).code).toBe(0);
    const { residuals } = readCalibration(join(folder, "calibration.json"));
    expect(residuals).toHaveLength(7);
    expect(residuals.slice(0, 5).map(({ position }) => position)).toEqual(
      live.residuals.map(({ position }) => position),
    );
    expect(await rislab(more.with(2, "lab"), folder)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("another bench"),
    });
  });
});
