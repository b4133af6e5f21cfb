import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { matJson, writeMat } from "../../src/files/formats/mat-writer.js";
import { importMatrices, type MatChoices, readMatProfiles } from "../../src/files/import/matrices.js";
import { PROFILES, TESTBED, yOf } from "../capture/support.js";
import { scratch } from "../support/cli.js";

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

async function read(path: string, choices: MatChoices = {}) {
  const request = { paths: [path], testbed: TESTBED, profiles: PROFILES, profilesSource: "P", note: () => {} };
  const all: Float32Array[] = [];
  for await (const { y } of importMatrices(request, choices).bursts) all.push(y);
  return all;
}

test.each([["NTK"], ["KNT"], ["NT"], ["TNK", "TNK"], ["KTN", "KTN"]] as const)(
  "axes %s, plain and compressed",
  async (axes, chosen?) => {
    const expected = (axes.includes("K") ? [0, 1, 2] : [0]).map((index) => yOf(index));
    expect(await read(file([matJson("who", "me"), bursts(axes)]), { axes: chosen })).toEqual(expected);
    expect(await read(file([bursts(axes)], compressed), { axes: chosen })).toEqual(expected);
  },
);

test.each(["TXZ", "XZT"])("profiles with axes %s", async (axes) => {
  const profiles = variable("gamma", axes, ({ T, X, Z }) => PROFILES.values.subarray(2 * (6 * T + 3 * X + Z)));
  expect(await readMatProfiles(file([bursts("NTK"), profiles]), [2, 3], () => {})).toEqual(PROFILES);
});

test("a choice is asked for, never guessed", async () => {
  const two = file([bursts("NTK", "before"), bursts("NT", "after")]);
  await expect(read(two)).rejects.toThrow("could be before as NTK, or after as NTK");
  expect(await read(two, { variable: "after" })).toHaveLength(1);
  await expect(read(file([bursts("TNK")]))).rejects.toThrow(/N = 5 .* T = 4 .* Y \(4 × 5 × 3\).*--axes TNK/);
});

const withWord = (at: number, value: number) => (bytes: Buffer) => (bytes.writeUInt32LE(value, at) ? bytes : bytes);
const THIRD_SIDE_AT = 168;

test.each([
  ["version 7.3", withWord(124, 0x4d490200), /version 7\.3.*'-v7'/],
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
