import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { matJson, writeMat } from "../../src/files/formats/mat-writer.js";
import { writeNpy } from "../../src/files/formats/npy.js";
import { PROFILES, yOf } from "../capture/support.js";
import { scratch } from "../support/cli.js";
import { lab } from "./support.js";

const SIDES = { N: 5, T: 4, K: 3, X: 2, Z: 3 };

/** A column-major array with these axes, whose item is found by `pairAt`. */
function variable(name: string, axes: string, pairAt: (at: Record<string, number>) => Float32Array) {
  const shape = [...axes].map((axis) => SIDES[axis]);
  const values = new Float32Array(2 * shape.reduce((a, b) => a * b));
  for (let item = 0; item < values.length / 2; item++) {
    const at = { K: 0 };
    let rest = item;
    for (const axis of axes) [at[axis], rest] = [rest % SIDES[axis], Math.floor(rest / SIDES[axis])];
    values.set(pairAt(at).subarray(0, 2), 2 * item);
  }
  return { name, kind: "complex64", shape, pieces: () => [values] } as const;
}
const bursts = (axes: string, name = "Y") => variable(name, axes, ({ N, T, K }) => yOf(K).subarray(2 * (4 * N + T)));

function file(arrays: Parameters<typeof writeMat>[1], edit = (bytes: Buffer) => bytes) {
  const path = join(scratch(), "a.mat");
  writeMat(path, arrays);
  writeFileSync(path, edit(readFileSync(path)));
  return path;
}

/** As -v7 saves a file of one variable. */
function compressed(bytes: Buffer) {
  const packed = deflateSync(bytes.subarray(128));
  return Buffer.concat([bytes.subarray(0, 128), Buffer.from(Uint32Array.of(15, packed.length).buffer), packed]);
}

const read = async (path: string, choices = {}) => (await lab().run([path], choices)).ys;
const reals = (name: string, shape: number[], values: number[]) =>
  ({ name, kind: "float64", shape, pieces: () => [Float64Array.from(values)] }) as const;
const ALL = [0, 1, 2].map((index) => yOf(index));

test.each([["NTK"], ["KNT"], ["NT"], ["TNK", "TNK"], ["KTN", "KTN"], ["NKT", "NKT"]] as const)(
  "axes %s, plain and compressed",
  async (axes, chosen?) => {
    const expected = (axes.includes("K") ? [0, 1, 2] : [0]).map((index) => yOf(index));
    expect(await read(file([matJson("who", "me"), bursts(axes)]), { axes: chosen })).toEqual(expected);
    expect(await read(file([bursts(axes)], compressed), { axes: chosen })).toEqual(expected);
  },
);

test.each(["TXZ", "XZT"])("profiles with axes %s", async (axes) => {
  const profiles = variable("gamma", axes, ({ T, X, Z }) => PROFILES.values.subarray(2 * (6 * T + 3 * X + Z)));
  const imported = await lab().run([file([bursts("NTK"), profiles])], { codebooks: undefined });
  expect(imported.bursts[2].segments[0].profiles).toEqual([PROFILES]);
});

test("a choice is asked for, never guessed", async () => {
  const two = file([bursts("NTK", "before"), bursts("NT", "after")]);
  await expect(read(two)).rejects.toThrow("could be before as NTK, or after as NT.");
  expect(await read(two, { variable: "after" })).toHaveLength(1);
  await expect(read(file([bursts("TNK")]))).rejects.toThrow(/N = 5 .* T = 4 .* Y \(4 × 5 × 3\).*--axes TNK/);
});

const withWord = (at: number, value: number) => (bytes: Buffer) => (bytes.writeUInt32LE(value, at) ? bytes : bytes);
const THIRD_SIDE_AT = 168;

test.each([
  ["a version 7.3 that is no HDF5", withWord(124, 0x4d490200), /version 7\.3 .* damaged/],
  ["another kind of file", () => Buffer.from("1,2,3"), /not a MAT file/],
  ["a file cut short", (bytes) => bytes.subarray(0, 400), /claims \d+ bytes of data, but holds only 264/],
  ["a shape larger than the data", withWord(THIRD_SIDE_AT, 2 ** 30), /5 × 4 × 1073741824, which is more than it holds/],
  ["a shape that misses the data", withWord(THIRD_SIDE_AT, 2), /does not match its 240 bytes/],
  ["a packed size that cannot be", (bytes) => compressed(withWord(132, 2 ** 30)(bytes)), /more than it holds/],
  [
    "more packed data than claimed",
    (bytes) => compressed(Buffer.concat([bytes, Buffer.alloc(1e6)])),
    /damaged compressed data/,
  ],
])("%s is refused", async (_, edit, message) => {
  await expect(read(file([bursts("NTK")], edit))).rejects.toThrow(message);
});

test.each([
  ["frequenciesHz", [3498e6, 3499e6, 3500e6, 3501e6, 3502e6]],
  ["f_GHz", [3.498, 3.499, 3.5, 3.501, 3.502]],
  ["freq", [3498, 3499, 3500, 3501, 3502]],
  ["f", [-2e6, -1e6, 0, 1e6, 2e6]],
])("a file's own %s must be the testbed's, unless --band takes them", async (name, values) => {
  const withScale = (scale: number) =>
    file([
      bursts("NTK"),
      reals(
        name,
        [1, 5],
        values.map((value) => values[2] + scale * (value - values[2])),
      ),
    ]);
  expect(await read(withScale(1))).toEqual(ALL);
  await expect(read(withScale(1.25))).rejects.toThrow("none at 3.498 GHz");
  const { meta } = await lab().run([withScale(1.25)], { band: [0, 1e12] });
  expect(meta.testbed.ofdm).toEqual({ carrierHz: 3.5e9, subcarriers: 5, spacingHz: 1.25e6 });
  const [falling] = await read(withScale(-1));
  expect(falling.subarray(0, 8)).toEqual(yOf(0).subarray(-8));
});

test("a file's own carrier and spacing must be the testbed's", async () => {
  expect(
    await read(
      file([
        bursts("NTK"),
        reals("f", [1, 5], [1, 2, 3, 4, 5]),
        reals("fc", [1, 1], [3.5]),
        reals("df", [1, 1], [1e6]),
      ]),
    ),
  ).toEqual(ALL);
  await expect(read(file([bursts("NTK"), reals("fc", [1, 1], [3.6e9])]))).rejects.toThrow("fc in");
  await expect(read(file([bursts("NTK"), reals("scs_kHz", [1, 1], [960])]))).rejects.toThrow("is 960 kHz");
});

test("a file's own truth and times are kept", async () => {
  const places = [
    [-1, 2, -0.5],
    [-2, 3, 0.25],
    [1, 4, 0],
  ];
  const imported = async (...others) => lab().run([file([bursts("NTK"), ...others])]);
  const byRows = [0, 1, 2].flatMap((axis) => places.map((place) => 1000 * place[axis]));
  for (const truth of [reals("truth", [3, 3], places.flat()), reals("uePos_mm", [3, 3], byRows)]) {
    expect((await imported(truth)).bursts.map((burst) => burst.truth.position)).toEqual(places);
  }
  const unclear = await imported(reals("truth", [3, 3], [1, 2, 3, 4, 5, 6, 7, 8, 9]));
  expect([unclear.bursts[0].truth, unclear.notes]).toEqual([
    undefined,
    [expect.stringContaining("rows or its columns")],
  ]);
  const timesS = [1.7e9, 1.7e9 + 0.5, 1.7e9 + 7];
  for (const [name, scale, zero] of [
    ["timeS", 1, 0],
    ["timestamps", 1000, 0],
    ["t", 1 / 86400, 719529],
  ] as const) {
    const { bursts } = await imported(
      reals(
        name,
        [3, 1],
        timesS.map((timeS) => zero + scale * timeS),
      ),
    );
    expect(bursts.map(({ timeS }) => timeS)).toEqual(timesS.map((timeS) => expect.closeTo(timeS, 3)));
  }
});

test("--axes holds for NumPy's files too, and a .npz file is checked", async () => {
  const { at, put, run } = lab();
  // Column-major K × N × T is row-major (T, N, K).
  writeNpy(at("Y.npy"), [4, 5, 3], bursts("KNT").pieces());
  expect((await run([at("Y.npy")], { axes: "TNK" })).ys).toEqual(ALL);
  await expect(run([at("Y.npy")])).rejects.toThrow("--axes TNK");
  for (const level of [0, 6] as const) {
    const zip = zipSync({ "H.npy": readFileSync(at("Y.npy")), "profiles.npy": readFileSync(at("P.npy")) }, { level });
    expect((await run([put("a.npz", zip)], { axes: "TNK", codebooks: undefined })).ys).toEqual(ALL);
    await expect(run([put("a.npz", zip.subarray(0, 400))])).rejects.toThrow("is not a whole archive");
    zip[200] ^= 1;
    await expect(run([put("a.npz", zip)])).rejects.toThrow("is not a whole archive");
  }
});

test("a folder of .npy files holds bursts, or the sweeps of one, beside other files", async () => {
  const { at, folder, put, putBursts, run } = lab();
  for (const [k, name] of ["b2.npy", "b9.npy", "b10.npy"].entries()) putBursts(name, k);
  expect((await run([folder], { survey: put("S.csv", "x,y,z\n0,1,0\n1,1,0\n2,1,0") })).ys).toEqual(ALL);
  for (let t = 0; t < 4; t++) writeNpy(at(`one/${t}.npy`), [5], [yOf(1).filter((_, i) => (i >> 1) % 4 === t)]);
  expect((await run([at("one")])).ys).toEqual([yOf(1)]);
});
