import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { toComplex } from "../../src/files/formats/sweep.js";
import { findSweepSets } from "../../src/files/import/folders.js";
import { readSweep } from "../../src/files/import/sweeps.js";
import { benchFlags, profilesOf, readAll, TESTBED, WIDE } from "../capture/support.js";
import { rislab, scratch } from "../support/cli.js";
import { lab } from "./support.js";

function put(folder: string, name: string, text = "") {
  mkdirSync(dirname(join(folder, name)), { recursive: true });
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const sweepOf = (name: string, text: string, parameter?: string) =>
  readSweep(put(scratch(), name, text), TESTBED, parameter);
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
  expect(toComplex(sweep.format, sweep.pairAt(1))).toEqual([expect.closeTo(0, 9), expect.closeTo(0.1, 9)]);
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
  ["a.csv", "x,y,z,w\n1,2,3,4", "is not a sweep"],
  ["a.csv", "freq[Hz];re:Trc1_S21;im:Trc1_S21;re:Mem2_S21;im:Mem2_S21\n1;1;1;1;1", "holds TRC1_S21, MEM2_S21"],
  [
    "a.csv",
    "BEGIN\nFreq,S21 re,S21 im\n1,1,1\nEND\nBEGIN\nFreq,S21 re,S21 im\n2,1,1\nEND",
    "several channels or traces hold S21",
  ],
  ["a.txt", "Freq\tS21 re\n1\t1\nFreq\tS21 im\n2\t1", "at different frequencies"],
  [
    "a.cti",
    "CITIFILE A.01.00\nVAR FREQ MAG 2\nDATA S[2,1] RI\nSEG 1 2 2\nBEGIN\n1,1\nEND",
    "2 frequencies and 1 values",
  ],
  ["a.cti", "CITIFILE A.01.00\nVAR ANGLE MAG 1\nDATA S[2,1] RI\nSEG 1 1 1\nBEGIN\n1,1\nEND", "sweeps ANGLE"],
  ["a.cti", "CITIFILE A.01.00\nVAR FREQ MAG 1\nSEG 1 2 1e9", "the limit is 250000"],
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
  expect(() => findSweepSets([put(scratch(), "a.xlsx")], 2, false, () => {})).toThrow(
    "no .csv, Touchstone or CITI file",
  );
});

test("--as-given takes files in the order typed", () => {
  const files = ["b.csv", "a.csv", "10.csv", "2.csv"].map((name) => put(scratch(), name));
  const sets = findSweepSets(files, 2, true, () => {});
  expect(sets.map((set) => set.files.map((file) => basename(file)))).toEqual([
    ["b.csv", "a.csv"],
    ["10.csv", "2.csv"],
  ]);
});

/** Of profile t at point n. Its phase wraps from point to point. */
const polar = (n: number, t: number) => [0.01 * (1 + t + n / 8), ((2.3 * n + 1.57 * t) % (2 * Math.PI)) - Math.PI];
const POINTS = [0, 1, 2, 3, 4];
const EXPECTED = POINTS.flatMap((n) =>
  [0, 1, 2, 3].flatMap((t) =>
    [Math.cos, Math.sin].map((part) => expect.closeTo(polar(n, t)[0] * part(polar(n, t)[1]), 6)),
  ),
);

/** A line with words such as HZ and RE stands for one line for each point. */
function written(template: string, t: number) {
  const lineAt = (line: string, n: number) => {
    const [LIN, RAD] = polar(n, t);
    const [MHZ, DB, DEG] = [3498 + n, 20 * Math.log10(LIN), (180 * RAD) / Math.PI];
    const words = {
      HZ: 1e6 * MHZ,
      MHZ,
      GHZ: MHZ / 1000,
      RE: LIN * Math.cos(RAD),
      IM: LIN * Math.sin(RAD),
      LIN,
      DB,
      DEG,
      RAD,
      GAIN: DB + 50,
      SLOW: n,
    };
    return line.replace(/\$([A-Z]+)/g, (_, word) =>
      word === "SIGNED" ? `${words.IM < 0 ? "-" : "+"} ${Math.abs(words.IM)}` : words[word],
    );
  };
  return template
    .split("\n")
    .flatMap((line) => (/\$[A-Z]/.test(line) ? POINTS.map((n) => lineAt(line, n)) : line))
    .join("\r\n");
}

async function importedAs(ending: string, template: string, options = {}) {
  const { at, put, run } = lab();
  for (const t of [0, 1, 2, 3]) put(`in/beam_${3 * t - 6}.${ending}`, written(template, t));
  put("in/README.txt", "Four beams.");
  return [...(await run([at("in")], options)).ys[0]];
}

test.each([
  ["plain", "csv", "freq,real,imag\n$HZ,$RE,$IM"],
  ["plain, in gigahertz unsaid", "txt", "# f I Q\n$GHZ $RE $IM"],
  ["a row of units", "csv", "Frequency;Magnitude;Phase\nMHz;dB;rad\n$MHZ;$DB;$RAD"],
  ["a row that repeats them", "csv", "Freq（Hz）,S11 dB,S11 phase,S21 dB,S21 phase\nHz,-,deg,-,deg\n$HZ,1,1,$DB,$DEG"],
  ["names run together", "csv", "freq_GHz,S11dB,S11deg,S21dB,S21PhaseRad\n$GHZ,1,1,$DB,$RAD"],
  ["a parameter named once", "csv", "Freq (Hz),|S21|,Phase (°)\n$HZ,$LIN,$DEG"],
  ["decibels and degrees unsaid", "csv", "Freq(Hz),S21 Mag,S21 Phase\n$HZ,$DB,$DEG"],
  ["magnitudes and radians unsaid", "csv", "Freq(Hz),S21 Mag,S21 Phase\n$HZ,$LIN,$RAD"],
  [
    "Rohde & Schwarz",
    "csv",
    "# Version 1.00\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;\n$HZ;9;9;$RE;$IM;",
  ],
  ["Rohde & Schwarz, in decibels", "dat", "freq[Hz] db:Trc1_S21 ang:Trc1_S21\n$HZ $DB $DEG"],
  ["Rohde & Schwarz, a trace for each part", "csv", "freq[Hz];mag:Trc1_S21;ang:Trc2_S21\n$HZ;$LIN;$DEG"],
  ["the ENA, polar", "CSV", '"# Channel 1"\n"# Trace 1"\nFrequency, Formatted Data, Formatted Data\n+$HZ, $RE, $IM'],
  ["the ENA, in decibels", "CSV", "# Channel 1\n# Trace 1\nFrequency, Formatted Data, Formatted Data\n$HZ, $DB, $DEG"],
  [
    "the ENA, a trace for each part",
    "csv",
    "# Trace 1\nFrequency, Formatted Data, Formatted Data\n$HZ, $DB, +0.0E+000\n# Trace 2\nFrequency, Formatted Data, Formatted Data\n$HZ, $DEG, +0.0E+000",
  ],
  [
    "the FieldFox",
    "csv",
    "! FILETYPE CSV\n! DATA Freq,S21 Log Mag,S21 Phase\n! FREQ UNIT Hz\nBEGIN\n$HZ,$DB,$DEG\nEND",
  ],
  ["HFSS", "csv", '"state []","Freq [GHz]","re(S(2,1)) []","im(S(2,1)) []"\n1,$GHZ,$RE,$IM'],
  [
    "HFSS, named ports",
    "csv",
    '"Freq [GHz]","mag(S(tx,tx)) []","ang_deg(S(tx,tx)) [deg]","dB(S(rx1,tx)) []","ang_rad(S(rx1,tx)) [rad]"\n$GHZ,1,1,$DB,$RAD',
  ],
  [
    "CST",
    "txt",
    '#Parameters = {w=1; f=2}\n#"Frequency / GHz"\t"S2,1 (3) [Real]"\t"S2,1 (3) [Imaginary]"\t"Ref.Imp. [Re]"\n#-------\n$GHZ\t$RE\t$IM\t50',
  ],
  [
    "CST, a curve for each part",
    "txt",
    "   Frequency / GHz      S2,1/abs,dB\n-------------\n   $GHZ    $DB\n\n   Frequency / GHz      S2,1/arg,degrees\n-------------\n   $GHZ    $DEG\n",
  ],
  [
    "CITI, with a segment",
    "cti",
    "CITIFILE A.01.00\n#NA VERSION\nNAME DATA\nVAR FREQ MAG 5\nDATA S[1,1] RI\nDATA S[2,1] RI\nSEG_LIST_BEGIN\nSEG 3498000000 3502000000 5\nSEG_LIST_END\nBEGIN\n$IM,$RE\nEND\nBEGIN\n$RE, $IM\nEND",
  ],
  [
    "CITI, with a list",
    "citi",
    "! saved\nCITIFILE A.01.01\nVAR Freq MAG 5\nDATA S[2,1] DBANGLE\nVAR_LIST_BEGIN\n$HZ\nVAR_LIST_END\nBEGIN\n$DB,$DEG\nEND",
  ],
  ["complex numbers", "csv", '"Freq [GHz]","S(2,1) []"\n$GHZ,$RE $SIGNEDi'],
  ["no header", "csv", "$HZ,$RE,$IM"],
])("%s", async (_, ending, template) => {
  expect(await importedAs(ending, template)).toEqual(EXPECTED);
});

test.each([
  ["csv", "Freq,S21 Mag,S21 Phase\n$HZ,$GAIN,$DEG", "whether its magnitudes"],
  ["csv", "Freq,S21 dB,S21 Phase\n$HZ,$DB,$SLOW", "degrees or radians"],
  ["csv", "Frequency, Formatted Data, Formatted Data\n$HZ,$LIN,$SLOW", "does not say what its numbers are"],
  ["csv", "Frequency, Formatted Data, Formatted Data\n$HZ,$DB,0", "both magnitude and phase"],
  ["s1p", "# Hz S MA\n$HZ $DB $DEG", "none can be negative"],
  ["s1p", "# Hz S DB\n$HZ $DB $RAD", "wrap like radians"],
])("a doubtful .%s is refused: %j", async (ending, template, message) => {
  await expect(importedAs(ending, template)).rejects.toThrow(message);
});

test("--format settles a doubt, and --parameter takes a solver's spelling", async () => {
  expect(await importedAs("s1p", "# Hz S MA\n$HZ $DB $RAD", { format: "db-rad" })).toEqual(EXPECTED);
  const two = "Freq,S3_1 re,S3_1 im,S21 re,S21 im\n$HZ,$RE,$IM,1,1";
  expect(await importedAs("csv", two, { parameter: "S(3,1)" })).toEqual(EXPECTED);
});

test("a wide sweep is cut into the testbed's hops", async () => {
  const { at, put, run } = lab({ ...TESTBED, ofdm: WIDE.ofdm });
  for (const t of [0, 1, 2, 3])
    put(
      `in/${t}.csv`,
      `f (MHz),re,im\n${Array.from({ length: 30 }, (_, n) => `${3485 + n},${3485 + n},${t}`).join("\n")}`,
    );
  const [{ segments }] = (await run([at("in")])).bursts;
  expect(segments.map(({ carrierHz, y }) => [carrierHz / 1e6, y[0], y.at(-2), y.at(-1)])).toEqual(
    [3495, 3500, 3505].map((hop) => [hop, hop - 2, hop + 2, 3]),
  );
});

test("import takes the band, the order and the truth, and a failure keeps the old capture", async () => {
  const { at, folder, put, run } = lab(TESTBED, profilesOf(11));
  const flags = [...benchFlags(folder, TESTBED, profilesOf(11)), "--out", "out"];
  for (const point of [9, 10]) {
    for (let t = 0; t < 11; t++) {
      const rows = Array.from({ length: 9 }, (_, at) => `${3496 + at} 0 0 ${100 * point + t} ${at} 0 0 0 0`);
      put(`sweeps/p${point}/${t + 1}.s2p`, `# MHz S RI R 50\n${rows.join("\n")}\n`);
    }
  }
  put("S.csv", "name;x;y;z\nP10;1,5;2;3\nspare;0;0;0\nP9;4;5;6\n");
  const expected = (point: number, from: number, count: number) =>
    Float32Array.from({ length: 22 * count }, (_, i) =>
      i % 2 ? from + Math.floor(i / 22) : 100 * point + ((i / 2) % 11),
    );
  expect((await run([at("sweeps")])).ys).toEqual([expected(9, 2, 5), expected(10, 2, 5)]);
  await expect(run([at("sweeps")], { force: false })).rejects.toThrow("--force");
  const { stdout } = await rislab(
    ["import", "sweeps", ...flags, "--survey", "S.csv", "--band", "3.497-3.5GHz", "--force"],
    folder,
  );
  expect(stdout).toMatch(/paired by name:\n.*\n +0 +p9 +4 +P9 +\(4.000, 5.000, 6.000\) m\n +1 +p10 +2 +P10/);
  const narrow = readAll(at("out"));
  expect(narrow.meta.testbed.ofdm).toEqual({ carrierHz: 3.4985e9, subcarriers: 4, spacingHz: 1e6 });
  expect(narrow.bursts).toMatchObject([
    { segments: [{ y: expected(9, 1, 4) }], truth: { position: [4, 5, 6] }, labels: { name: "P9" } },
    { segments: [{ y: expected(10, 1, 4) }], truth: { position: [1.5, 2, 3] } },
  ]);

  put("sweeps/p10/7.s2p", "# MHz S RI R 50\n3000 0 0 0 0 0 0 0 0\n");
  await expect(run([at("sweeps")])).rejects.toThrow(/7\.s2p has 1 points.* none at 3\.498 GHz/);
  expect(readAll(at("out"))).toEqual(narrow);
  renameSync(at("out"), at("kept"));
  await expect(run([at("sweeps")])).rejects.toThrow("7.s2p");
  expect(existsSync(at("out"))).toBe(false);
});
