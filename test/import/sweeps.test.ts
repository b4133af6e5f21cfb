import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { findSweepSets } from "../../src/files/import/folders.js";
import { readSweep } from "../../src/files/import/sweeps.js";
import { benchFlags, profilesOf, readAll, TESTBED } from "../capture/support.js";
import { rislab, scratch } from "../support/cli.js";

function put(folder: string, name: string, text = "") {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const sweepOf = (name: string, text: string, parameter?: string) => readSweep(put(scratch(), name, text), parameter);
const V2 = "[Version] 2.0\n# GHz S RI R 50\n";

// Each holds 0.1j in S21 at 2 GHz, and other values elsewhere.
test.each([
  ["a.s2p", "# GHz S RI R 50\n1 9 9 9 9 9 9 9 9\n2 9 9 0 0.1 8 8 9 9\n"],
  ["a.S2P", "! remark\n#\n1 9 9 9 9 9 9 9 9 ! more\n2 9 9 .1 90 8 8 9 9\n1 1 1 1 1\n2 1 1 1 1\n"],
  ["a.s2p", "#db r 75 s khz\r\n1e6\t9 9 9 9 9 9 9 9\r\n\r\n2E+6 9 9 -20,0 90,0 8 8 9 9\r\n"],
  ["a.s3p", `# MHz RI\n1000 ${"9 ".repeat(18)}\n2000 9 9 8 8 9 9\n 0 0.1 9 9 9 9\n 9 9 9 9 9 9\n`],
  [
    "a.ts",
    `${V2}[Number of Ports] 2\n[Two-Port Data Order] 12_21\n[Reference]\n50 50\n[Network Data]\n1 9 9 9 9 9 9 9 9\n2 9 9 8 8\n0 .1 9 9\n[Noise Data]\n3 1 1 1 1\n[End]`,
  ],
  [
    "a.ts",
    `${V2}[Number of Ports] 3\n[Matrix Format] Upper\n[Network Data]\n1 ${"9 ".repeat(12)}\n2 9 9 0 .1 ${"9 ".repeat(8)}\n[End]`,
  ],
  [
    "a.csv",
    "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n1e9,9,9,9,9\n2e9,9,9,-20,90\nEND\n",
  ],
  [
    "a.csv",
    "BEGIN CH1_DATA\nFREQ(GHZ);S21(IMAG);S21(REAL)\n1;9;9\n2;0,1;0\nEND\nBEGIN CH2_DATA\nFreq(Hz);S11(REAL);S11(IMAG)\n5;9;9\nEND",
  ],
  ["a.csv", 'Frequency (MHz),"S21 Lin Mag(U)","S21 Phase(°)"\n1000,9,9\n2000,0.1,90\n'],
])("%s: %j", (name, text) => {
  const sweep = sweepOf(name, text, "s21");
  expect(sweep.frequenciesHz).toEqual([1e9, 2e9]);
  expect(sweep.valueAt(1)).toEqual([expect.closeTo(0, 9), expect.closeTo(0.1, 9)]);
});

test.each([
  ["a.s2p", "# GHz S RI\n1 9 9 9 9 9 9 9 9\n2 9 9 9", "line 3 starts a point that does not have the 9 numbers"],
  ["a.s2p", "# GHz S RI\n1 9 9\n2 9 9\n3 9 9 9 9\n4 9 9", "line 2 starts a point"],
  ["a.s2p", "# GHz S RI\n1 9 9\n2 9 9\n3 9 9\n", "line 2 starts a point"],
  ["a.s1p", "1 9 9", "no option line"],
  ["a.s1p", "# GHz Z RI\n1 9 9", "Z-parameters"],
  ["a.s1p", "# Gz S RI\n1 9 9", 'unknown option "gz"'],
  ["a.s1p", "# GHz S RI\n2 9 9\n1 9 9", "1 GHz follows 2 GHz"],
  [
    "a.ts",
    `${V2}[Number of Ports] 1\n[Number of Frequencies] 1000000000\n[Network Data]\n1 9 9`,
    "claims 1000000000 frequencies, but holds 1",
  ],
  ["a.s9999p", "#\n1 9 9", "the limit is 64"],
  ["a.csv", "BEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n1e9,9,9", "cut short"],
  ["a.csv", "Freq(Hz),S21(DB)\n1e9,9", "both magnitude and phase"],
  [
    "a.csv",
    "Freq(Hz),S34(DB),S34(DEG),S43(DB),S43(DEG)\n1e9,9,9,9,9",
    "holds S34, S43. Name the link with --parameter",
  ],
  ["a.csv", "x,y,z\n1,2,3", "is not a sweep"],
])("%s is refused: %j", (name, text, message) => {
  expect(() => sweepOf(name, text)).toThrow(message);
});

function sorted(names: string[], count: number) {
  const folder = scratch();
  for (const name of names) put(folder, name);
  const notes: string[] = [];
  const sets = findSweepSets([folder], count, false, (note) => notes.push(note));
  return { files: sets.map(({ files }) => files.map((file) => file.slice(folder.length + 1))), notes };
}

test("names sort as numbers, and strays are named and left out", () => {
  const { files, notes } = sorted(
    ["p10/10.csv", "p10/9.csv", "p2/10.csv", "p2/9.csv", "p2/9 - error.csv", "p2/._9.csv", "survey.csv"],
    2,
  );
  expect(files).toEqual([
    ["p2/9.csv", "p2/10.csv"],
    ["p10/9.csv", "p10/10.csv"],
  ]);
  expect(notes).toEqual([expect.stringContaining('"9 - error.csv"'), expect.stringContaining('"survey.csv"')]);
});

test("a stray never stands in for a missing sweep", () => {
  expect(() => sorted(["1.csv", "2 - error.csv", "3.csv", "4.csv"], 4)).toThrow(
    /3 named "1.csv".*"2 - error.csv"\. The numbering skips 2/,
  );
  expect(() => sorted(["1.csv", "2.csv", "1.s2p", "2.s2p"], 2)).toThrow("needs one series of 2");
  expect(() => sorted(["a1.csv", "a2.csv", "b1.csv", "b2.csv", "c.csv"], 4)).toThrow("needs one series of 4");
});

test("a file that is no sweep is refused", () => {
  expect(() => findSweepSets([put(scratch(), "a.xlsx")], 2, false, () => {})).toThrow("no .csv or Touchstone file");
});

test("--as-given takes files in the order typed", () => {
  const files = ["b.csv", "a.csv", "10.csv", "2.csv"].map((name) => put(scratch(), name));
  const sets = findSweepSets(files, 2, true, () => {});
  expect(sets.map((set) => set.files.map((file) => basename(file)))).toEqual([
    ["b.csv", "a.csv"],
    ["10.csv", "2.csv"],
  ]);
});

test("import takes the band, the order and the truth, and a failure keeps the old capture", async () => {
  const folder = scratch();
  const flags = [...benchFlags(folder, TESTBED, profilesOf(11)), "--out", "day"];
  for (const point of [9, 10]) {
    for (let t = 0; t < 11; t++) {
      const rows = Array.from({ length: 9 }, (_, at) => `${3496 + at} 0 0 ${100 * point + t} ${at} 0 0 0 0`);
      put(folder, `sweeps/p${point}/${t + 1}.s2p`, `# MHz S RI R 50\n${rows.join("\n")}\n`);
    }
  }
  put(folder, "S.csv", "name;x;y;z\nP10;1,5;2;3\nspare;0;0;0\nP9;4;5;6\n");
  const expected = (point: number, from: number, count: number) =>
    Float32Array.from({ length: 22 * count }, (_, i) =>
      i % 2 ? from + Math.floor(i / 22) : 100 * point + ((i / 2) % 11),
    );
  expect((await rislab(["import", "sweeps", ...flags, "--survey", "S.csv"], folder)).code).toBe(0);
  expect(readAll(join(folder, "day")).bursts).toMatchObject([
    { segments: [{ y: expected(9, 2, 5) }], truth: { position: [4, 5, 6] }, labels: { name: "P9" } },
    { segments: [{ y: expected(10, 2, 5) }], truth: { position: [1.5, 2, 3] } },
  ]);
  expect(await rislab(["import", "sweeps", ...flags], folder)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("--force"),
  });
  await rislab(["import", "sweeps", ...flags, "--band", "3.497-3.5GHz", "--force"], folder);
  const narrow = readAll(join(folder, "day"));
  expect([narrow.meta.testbed.ofdm, narrow.bursts[1].segments[0].y]).toEqual([
    { carrierHz: 3.4985e9, subcarriers: 4, spacingHz: 1e6 },
    expected(10, 1, 4),
  ]);

  put(folder, "sweeps/p10/7.s2p", "# MHz S RI R 50\n3000 0 0 0 0 0 0 0 0\n");
  const failed = await rislab(["import", "sweeps", ...flags, "--force"], folder);
  expect(failed).toMatchObject({ code: 2, stderr: expect.stringMatching(/7\.s2p has 1 points.* none at 3\.498 GHz/) });
  expect(readAll(join(folder, "day"))).toEqual(narrow);
  renameSync(join(folder, "day"), join(folder, "kept"));
  await rislab(["import", "sweeps", ...flags], folder);
  expect(existsSync(join(folder, "day"))).toBe(false);
});
