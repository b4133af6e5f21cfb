import { describe, expect, test } from "vitest";
import { distance } from "../../src/model/geometry.js";
import { rislab } from "../support/cli.js";
import { CALIBRATE, STORED, storedSurvey } from "./stored.js";
import { aoaOf, POINTS, truth } from "./support.js";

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
    expect(JSON.parse(read("c.json")).version).toBe(1);
    expect(read("c.report.html")).toContain("Element map");

    const fixes = (await rislab(["estimate", ...STORED, "--calibration", "c.json", "--json"], folder)).lines();
    const errorsM = POINTS.map((point, i) => distance(fixes[i].position, point));
    expect(Math.max(...errorsM.toSpliced(3, 1))).toBeLessThan(0.02);
    expect(errorsM[3], "the point that was left out").toBeLessThan(Math.min(0.05, 2.5 * fixes[3].sigmaM));
  });
});
