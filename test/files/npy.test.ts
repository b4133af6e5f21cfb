import { readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { BurstArray } from "../../src/files/burst-array.js";
import { NpyBursts, readProfiles, writeNpy } from "../../src/files/formats/npy.js";
import { InterleavedBursts } from "../../src/files/interleaved.js";
import { openNpySource, reopenSource } from "../../src/files/source.js";
import { openBursts } from "../../src/setup/stored.js";
import { benchFlags, PROFILES, REFLECTIONS, TESTBED, WIDE } from "../capture/support.js";
import { scratch } from "../support/cli.js";

function npy(descr: string, shape: number[], { fortran = false, data = Buffer.alloc(0), version = 1 } = {}) {
  const text = `{'descr': '${descr}', 'fortran_order': ${fortran ? "True" : "False"}, 'shape': (${shape.join(", ")},), }\n`;
  const length = Buffer.alloc(version === 1 ? 2 : 4);
  length.writeUInt16LE(text.length);
  const path = join(scratch(), "a.npy");
  writeFileSync(
    path,
    Buffer.concat([Buffer.from("\x93NUMPY", "latin1"), Buffer.of(version, 0), length, Buffer.from(text), data]),
  );
  return path;
}

/** Item number i in row-major order has the value i − (i + 0.5)j. */
function counting(descr: string, [a, b, c]: number[], fortran: boolean) {
  const half = Number(descr.slice(2)) / 2;
  const data = Buffer.alloc(2 * half * a * b * c);
  const write = data[`write${half === 4 ? "Float" : "Double"}${descr[0] === "<" ? "LE" : "BE"}`].bind(data);
  for (let i = 0; i < a * b * c; i++) {
    const at = fortran ? Math.floor(i / (b * c)) + a * ((Math.floor(i / c) % b) + b * (i % c)) : i;
    write(i, 2 * half * at);
    write(-i - 0.5, 2 * half * at + half);
  }
  return { fortran, data };
}
const counted = (first: number, count: number) =>
  Float32Array.from({ length: 2 * count }, (_, i) => (i % 2 ? -(first + (i - 1) / 2) - 0.5 : first + i / 2));

test.each(["<c8", ">c8", "<c16", ">c16"].flatMap((descr) => [[descr, false] as const, [descr, true] as const]))(
  "bursts and profiles read alike as %s, Fortran order %s",
  (descr, fortran) => {
    const path = npy(descr, [3, 5, 4], { ...counting(descr, [3, 5, 4], fortran), version: fortran ? 2 : 1 });
    const bursts = NpyBursts.open(path);
    const y = new Float32Array(41).fill(7);
    for (const index of [2, 0, 1]) {
      bursts.readInto(index, y);
      expect(y).toEqual(Float32Array.of(...counted(20 * index, 20), 7));
    }
    expect(readProfiles(path, [5, 4]).values).toEqual(counted(0, 60));
    const one = NpyBursts.open(npy(descr, [300, 500], counting(descr, [1, 300, 500], fortran)));
    const large = new Float32Array(300_000);
    one.readInto(0, large);
    expect([one.sides.K, Buffer.from(large.buffer).equals(Buffer.from(counted(0, 150_000).buffer))]).toEqual([1, true]);
  },
);

test("interleaved bursts are right whatever share of them fits in memory", () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 3000 }),
    fc.integer({ min: 1, max: 90 }),
    fc.nat(4000),
    fc.nat(),
    (count, items, room, pick) => {
      const bursts = new InterleavedBursts(
        (first, target) => target.set(counted(first, target.length / 2)),
        count,
        items,
        room,
      );
      for (const index of [pick % count, count - 1]) {
        const reals = bursts.burst(index).filter((_, at) => at % 2 === 0);
        expect([...reals]).toEqual(Array.from({ length: items }, (_, item) => index + count * item));
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("a burst beyond 4 GB is read without the rest", () => {
  const path = npy("<c8", [1000, 3000, 256]);
  truncateSync(path, readFileSync(path).length + 8 * 1000 * 3000 * 256);
  const y = new Float32Array(2 * 3000 * 256).fill(1);
  NpyBursts.open(path).readInto(999, y);
  expect(y.every((value) => value === 0)).toBe(true);
});

test("real profiles are reflections, and NaN is named", () => {
  const path = npy("|i1", [2, 1, 1], { data: Buffer.of(1, 255) });
  expect([...readProfiles(path).values]).toEqual([1, 0, -1, 0]);
  expect(readProfiles(npy("|i1", [2, 1], { data: Buffer.of(1, 255) }), [2, 1])).toMatchObject({ count: 1 });
  const data = Buffer.from(Float32Array.of(1, 1, 1, Number.NaN).buffer);
  expect(() => readProfiles(npy("<f4", [2, 1, 2], { data }))).toThrow("NaN at index (1, 0, 1)");
});

test.each([
  ["<c8", [1e12, 5, 4], /claims shape \(1000000000000, 5, 4\).* holds only 800/],
  ["<f4", [5, 4], /real numbers/],
  ["|O", [5, 4], /type \|O/],
  ["<c8", [20], /shape \(20,\)/],
  ["<c8", [0, 5, 4], /empty/],
])("%s of shape %j is refused", (descr, shape, message) => {
  expect(() => NpyBursts.open(npy(descr, shape, { data: Buffer.alloc(800) }))).toThrow(message);
});

test("shapes that disagree are both shown", async () => {
  const folder = scratch();
  const [, testbed, , profiles] = benchFlags(folder);
  const swapped = npy("<c8", [2, 4, 5], { data: Buffer.alloc(320) });
  await expect(openBursts(swapped, { testbed, codebooks: [{ kind: "profiles", path: profiles }] })).rejects.toThrow(
    /\(2, 4, 5\).*\(4, 2, 3\), need \(2, 5, 4\)\. Swap/,
  );
  await expect(
    openBursts(swapped, { testbed: "lab", codebooks: [{ kind: "profiles", path: profiles }] }),
  ).rejects.toThrow(/\(4, 2, 3\).*\(T, 16, 16\)/);
  await expect(openBursts(swapped, { testbed })).rejects.toThrow("--profiles");
});

test("a written file reopens from its description, into the caller's memory", async () => {
  const folder = scratch();
  const [, testbed, , profiles] = benchFlags(folder);
  writeNpy(join(folder, "Y.npy"), [2, 5, 4], [counted(0, 20), counted(20, 20)]);
  const { source } = await openBursts(join(folder, "Y.npy"), {
    testbed,
    codebooks: [{ kind: "profiles", path: profiles }],
  });
  const target = new Float32Array(40);
  const again = await reopenSource(structuredClone(source.description));
  expect(again.read(1, () => target)).toEqual({
    segments: [{ carrierHz: 3.5e9, y: counted(20, 20), profiles: [PROFILES] }],
  });
  expect(target).toEqual(counted(20, 20));
});

test("a failed write leaves the old file, and no other", () => {
  const folder = scratch();
  const path = join(folder, "Y.npy");
  writeFileSync(path, "old");
  expect(() => writeNpy(path, [1], [counted(0, 1)])).toThrow("already exists");
  expect(() => writeNpy(path, [2], [counted(0, 1)], { replace: true })).toThrow("do not fill");
  expect([readdirSync(folder), readFileSync(path, "utf8")]).toEqual([["Y.npy"], "old"]);
});

test("a burst is the same whatever the order of the axes", () => {
  const side = fc.integer({ min: 1, max: 3 });
  const orders = fc.shuffledSubarray([..."KHNT"], { minLength: 4 });
  const property = fc.property(
    fc.record({ K: side, H: side, N: side, T: side }),
    orders,
    fc.boolean(),
    (sides, axes, columnMajor) => {
      const read = (first: number, target: Float32Array) => target.set(counted(first, target.length / 2));
      const array = new BurstArray(read, { shape: axes.map((axis) => sides[axis]), columnMajor }, axes.join(""));
      const y = new Float32Array(2 * array.items);
      array.readInto(sides.K - 1, y);
      const { H, N, T } = sides;
      const expected = Array.from({ length: H * N * T }, (_, i) => {
        const at = { K: sides.K - 1, H: Math.floor(i / (N * T)), N: Math.floor(i / T) % N, T: i % T };
        return (columnMajor ? axes.toReversed() : axes).reduce((item, axis) => item * sides[axis] + at[axis], 0);
      });
      expect([...y.filter((_, at) => at % 2 === 0)]).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

const doubles = (...values: number[]) =>
  npy("<f8", [values.length, 1, 1], { data: Buffer.from(Float64Array.from(values).buffer) });

test.each([
  [[0, 1, 1], "state numbers"],
  [[1, 2, 3, 4], "state numbers"],
  [[0, 180], "phases in degrees"],
  [[-90, 90], "phases in degrees"],
  [[0, Math.PI], "phases in radians"],
  [[-1, -0.5, 0, 0.5], "phases in radians"],
])("%j are %s, and no reflections", (values, meaning) => {
  expect(() => readProfiles(doubles(...values))).toThrow(`look like ${meaning}`);
});

test("states take their board's reflections at the carrier, and only its numbers", () => {
  const board = { reflections: REFLECTIONS, carrierHz: 3.5e9 };
  const { values, states } = readProfiles(doubles(0, 1), [1, 1], board);
  expect([...values]).toEqual([0.75, 0, expect.closeTo(0, 6), 1]);
  expect(states).toEqual({ table: Uint8Array.of(0, 1), reflections: REFLECTIONS });
  expect(() => readProfiles(doubles(1, 2), [1, 1], board)).toThrow(/2 at index \(1, 0, 0\).*0 to 1. Subtract 1/);
  expect(() => readProfiles(doubles(1, -1), [1, 1], board)).toThrow("as --profiles");
});

test("hops that the testbed lacks, and a file too many, are refused", () => {
  const [, , , path] = benchFlags(scratch());
  const hopped = npy("<c8", [1, 2, 5, 4], { data: Buffer.alloc(320) });
  expect(() => openNpySource(hopped, TESTBED, [{ path }])).toThrow("without hops needs (K, 5, 4)");
  expect(() => openNpySource(hopped, TESTBED, [{ path }, { path }])).toThrow("has 1 panel, but there are 2 files");
});

test("each hop is a segment, with a codebook for each panel, and a hop of NaN is absent", () => {
  const folder = scratch();
  const [y, states, profiles] = ["Y.npy", "S.npy", "P.npy"].map((name) => join(folder, name));
  writeNpy(y, [2, 3, 5, 4], [counted(0, 80), new Float32Array(40).fill(Number.NaN), counted(100, 20)]);
  writeNpy(states, [4, 2, 3], [new Int16Array(24).fill(1)], { kind: "int16" });
  writeNpy(profiles, [4, 2, 2], [counted(0, 16)]);
  const source = openNpySource(y, WIDE, [{ path: states, reflections: REFLECTIONS }, { path: profiles }]);
  const shown = [{ states: { table: new Uint8Array(24).fill(1) } }, { values: counted(0, 16) }];
  expect(source.read(1).segments).toMatchObject([
    { carrierHz: 3.495e9, y: counted(60, 20), profiles: shown },
    { carrierHz: 3.505e9, y: counted(100, 20), profiles: shown },
  ]);
});
