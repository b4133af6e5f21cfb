import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { applyCalibration } from "../../calibration/apply.js";
import { parseCalibration, readCalibration } from "../../calibration/file.js";
import { reportOf } from "../../calibration/report.js";
import { writeNpy, writeProfiles } from "../../src/files/formats/npy.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { distance } from "../../src/model/geometry.js";
import { rislab, scratch } from "../support/cli.js";
import { aoaOf, bench, moved, POINTS, surveyOf } from "./support.js";

const declared = bench();
const truth = moved(declared, { turnDeg: [2, -3, 4], position: [3.2, 2.8, 0.6] });
const STORED = ["--testbed", "testbed.json", "--profiles", "P.npy", "Y.npy"];
const CALIBRATE = ["calibrate", ...STORED, "--survey", "points.csv", "--out", "c.json"];

function storedSurvey() {
  const folder = scratch();
  const { profiles, entries } = surveyOf(truth, POINTS, { bursts: 1 });
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const writeSurvey = (points) => write("points.csv", `x,y,z\n${points.join("\n")}\n`);
  write("testbed.json", JSON.stringify(declared));
  writeProfiles(join(folder, "P.npy"), profiles);
  const matrices = entries.map(({ read }) => read().segments[0].y);
  writeNpy(join(folder, "Y.npy"), [entries.length, declared.ofdm.subcarriers, profiles.count], matrices);
  writeSurvey(POINTS);
  return { folder, write, writeSurvey, read: (name) => readFileSync(join(folder, name), "utf8") };
}

describe("rislab calibrate", () => {
  test("a spreadsheet with a typo gives a calibration that estimate uses", async () => {
    const { folder, write, read } = storedSurvey();
    const rows = POINTS.with(3, [0.3, 5.4, -1.2]).map(([x, y, z]) =>
      [100 * z, 100 * x, 100 * y].map(Math.round).join(";"),
    );
    write("points.csv", `Hall B\n\nZ (cm);X (cm);Y (cm)\n${rows.join("\n")}\n`);
    const { code, stdout } = await rislab(CALIBRATE, folder);
    expect(code).toBe(0);
    expect(stdout).toMatch(/Left out: row 7, \(0\.300, 5\.400, -1\.200\) m.*place it at \(0\.[23]\d+, 4\.[45]/);
    expect(JSON.parse(read("c.json")).aoa.azDeg).toBeCloseTo(aoaOf(truth).azDeg, 1);
    expect(read("c.report.html")).toContain("Element map");

    const fixes = (await rislab(["estimate", ...STORED, "--calibration", "c.json", "--json"], folder)).lines();
    expect(Math.max(...POINTS.map((point, i) => distance(fixes[i].position, point)))).toBeLessThan(0.02);
  });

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
  });
});

describe("the file", () => {
  const sample = readCalibration(packagePath("test/samples/calibration-1.json"));
  const small = readTestbed("small");

  test("version 1 still opens, with all its hardware", () => {
    const { testbed, corrections } = applyCalibration(small, sample);
    expect(distance(testbed.bs.position, [2.1, 1.9, 0.4])).toBeLessThan(0.02);
    expect(corrections.bandResponse).toHaveLength(2 * 96);
    expect(corrections.elements.gain[2 * (3 * 16 + 4)]).toBe(0);
  });

  test.each([
    [{ ofdm: { ...small.ofdm, carrierHz: 27e9 } }, /another band: ofdm.carrierHz is 28000000000 there and 27000000000/],
    [{ ris: { ...small.ris, elements: [8, 32] } }, /another panel: ris.elements/],
    [{ ris: { ...small.ris, board: "/boards/mine.json" } }, /another panel: ris.board/],
    [{ bs: { position: [1, 2, 0.3] } }, /another layout: bs.position/],
  ])("is refused for %j", (changes, message) => {
    expect(() => applyCalibration({ ...small, ...changes }, sample)).toThrow(message);
  });

  test("still applies once its transmitter has been copied into the testbed", () => {
    const position = sample.geometry.transmitter.position.map((value) => Number(value.toFixed(2)));
    expect(applyCalibration({ ...small, bs: { position } }, sample)).toEqual(applyCalibration(small, sample));
  });

  test.each([
    [small, /is not a calibration/],
    [{ ...sample, version: 3 }, /format version 3/],
    [{ ...sample, hardware: { band: { gainDb: [0], phaseDeg: [0], sigma: 0 } } }, /for each subcarrier/],
    [{ ...sample, hardware: { elements: { ...sample.hardware.elements, response: [1] } } }, /for each element/],
  ])("a wrong one is refused (%#)", (value, message) => {
    expect(() => parseCalibration(value, "c.json")).toThrow(message);
  });

  test("a testbed's name stays text in the report", () => {
    expect(reportOf({ ...sample, testbed: { ...sample.testbed, name: "<b>lab</b>" } })).not.toContain("<b>lab");
  });
});
