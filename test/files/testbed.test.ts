import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readTestbed } from "../../src/files/testbed.js";
import { dot } from "../../src/model/geometry.js";
import { rislab, scratch } from "../support/cli.js";

const MINIMAL = {
  ofdm: { carrierHz: 5.5e9, subcarriers: 200, spacingHz: 390625 },
  bs: { position: [3, 3, 0.4] },
  ris: { elements: [16, 16], pitchM: [0.02, 0.013] },
};
const TEXT = JSON.stringify(MINIMAL, null, 2);

function read(content) {
  const path = join(scratch(), "bench.json");
  writeFileSync(path, content);
  return readTestbed(path);
}

describe("the testbed file", () => {
  it.each([
    ["a byte-order mark", `\uFEFF${TEXT}`],
    ["UTF-16", Buffer.from(`\uFEFF${TEXT}`, "utf16le")],
    ["big-endian UTF-16 with no mark", Buffer.from(TEXT, "utf16le").swap16()],
    ["comments and a trailing comma", `// mine\r\n${TEXT.replace(/\n}$/, ", /* end */\n}")}`],
    ["a Windows code page", Buffer.from(`// 45°\n${TEXT}`, "latin1")],
  ])("reads the same with %s", (_, content) => {
    expect(read(content)).toEqual(read(TEXT));
  });

  it.each([
    ['"carrierHz"', '"carierHz"', 'unknown key ofdm.carierHz (did you mean "carrierHz"?)'],
    ["200", '"200"', 'ofdm.subcarriers is "200", expected a number'],
    ["5500000000", "5.5", "ofdm.carrierHz is 5.5, expected at least 1000000"],
    ['"bs"', '"radio": {"rxSocket": "req"}, "bs"', 'radio.rxSocket is "req", expected "sub" or "pull"'],
    ['"bs"', '"link": {"txPower": 3}, "bs"', 'did you mean "txPowerDbm"?'],
    ['"elements"', '"rotation": [[1,0,0],[0,1,0],[0,0,-1]], "elements"', "right-handed"],
    ['"elements"', '"position": [0, 9, 0], "elements"', "in front of the panel"],
    ["200,", "200", "comma expected at line 5"],
  ])("names the fault when %s becomes %s", (from, to, message) => {
    expect(() => read(TEXT.replace(from, to))).toThrow(message);
  });

  it("finds an instrument's script beside itself", () => {
    const folder = scratch();
    writeFileSync(join(folder, "analyser.py"), "");
    const radio = { driver: "command", run: ["python3", "analyser.py", "."] };
    writeFileSync(join(folder, "bench.json"), JSON.stringify({ ...MINIMAL, radio }));
    expect(readTestbed(join(folder, "bench.json")).radio.run).toEqual(["python3", join(folder, "analyser.py"), "."]);
  });

  it("squares up a rotation typed to two decimals", () => {
    const { ris } = read(TEXT.replace('"elements"', '"rotation": [[0.71,-0.71,0],[0.71,0.71,0],[0,0,1]], "elements"'));
    expect(dot(ris.rotation[0], ris.rotation[0])).toBeCloseTo(1, 12);
    expect(ris.rotation[1][0]).toBeCloseTo(Math.SQRT1_2, 12);
  });
});

it("init writes a preset, and keeps a file that exists", async () => {
  const folder = scratch();
  expect((await rislab(["init", "paper"], folder)).code).toBe(0);
  const path = join(folder, "testbed.json");
  expect(readTestbed(path).ofdm.subcarriers).toBe(3000);
  const again = await rislab(["init", "lab"], folder);
  expect([again.code, again.stderr]).toEqual([2, expect.stringContaining("--force")]);
  expect(readFileSync(path, "utf8")).toContain('"paper"');
});
