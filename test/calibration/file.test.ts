import { describe, expect, test } from "vitest";
import { applyCalibration, hardwareWarning } from "../../calibration/apply.js";
import { parseCalibration, readCalibration } from "../../calibration/file.js";
import { reportOf } from "../../calibration/report.js";
import { summaryOf } from "../../calibration/words.js";
import { packagePath } from "../../src/files/package.js";
import { readTestbed } from "../../src/files/testbed.js";
import { distance } from "../../src/model/geometry.js";
import { testbedSchema } from "../../src/model/testbed/index.js";

describe("the file", () => {
  const sample = readCalibration(packagePath("test/samples/calibration-1.json"));
  const small = readTestbed("small");

  test("version 1 still opens, with all its hardware", () => {
    const { testbed, corrections } = applyCalibration(small, sample);
    expect(distance(testbed.bs.position, [2.1, 1.9, 0.4])).toBeLessThan(0.02);
    expect(corrections.bandResponse).toHaveLength(2 * 96);
    expect(corrections.elements.gain[2 * (3 * 16 + 4)]).toBe(0);
  });

  test("version 2 still opens, with the pose and the delay of a second panel", () => {
    const second = readCalibration(packagePath("test/samples/calibration-2.json"));
    const { ofdm, bs, ris, others } = second.testbed;
    const { testbed, corrections } = applyCalibration(
      testbedSchema.parse({ ofdm, bs, panels: [ris, ...others] }),
      second,
    );
    expect(distance(testbed.panels[1].position, [-4.1, 1.9, 0.4])).toBeLessThan(0.01);
    expect(corrections.others[0].panelDelayS * 1e9).toBeCloseTo(0.7, 1);
    expect(corrections.geometryCovariance).toHaveLength(18);
    expect(() =>
      parseCalibration({ ...second, geometry: { ...second.geometry, covariance: sample.geometry.covariance } }, "c"),
    ).toThrow(/each unknown/);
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

  test("the element map is seen from the front, where i rises to the left", () => {
    const [, map] = reportOf(sample).split(">Element map</text>");
    const xOf = (tick) => Number(new RegExp(`<text x="([\\d.]+)"[^>]*"middle">${tick}</text>`).exec(map)[1]);
    expect(xOf(0)).toBeGreaterThan(xOf(10));
  });

  test("one from the simulator says so in its summary and on its page, and warns on hardware", () => {
    const simulated = { ...sample, simulated: true };
    expect([summaryOf(simulated), reportOf(simulated), hardwareWarning(simulated)]).toEqual(
      Array(3).fill(expect.stringMatching(/simulator/)),
    );
    expect(summaryOf(sample) + reportOf(sample)).not.toMatch(/simulat/i);
    expect(hardwareWarning(sample)).toBeUndefined();
  });
});
