import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CaptureWriter } from "../../src/files/capture/index.js";
import { openArrays } from "../../src/files/formats/array-files.js";
import { packagePath } from "../../src/files/package.js";
import { lab } from "../import/support.js";
import { rislab, scratch } from "../support/cli.js";
import { benchFlags, burstOf, PROFILES, profilesOf, readAll, record, recordWide, TESTBED, yOf } from "./support.js";

const PRELUDE = `
import json, sys, numpy as np, scipy.io as io
pairs = lambda a: np.ascontiguousarray(a, np.complex64).view(np.float32).ravel().tolist()
Y = (1000 * np.arange(3)[:, None] + np.arange(40)).astype(np.float32).view(np.complex64).reshape(3, 5, 4)
`;
const python = (script: string, cwd: string, ...words: string[]) =>
  execFileSync("/usr/bin/python3", ["-c", script, ...words], { cwd, encoding: "utf8" });
const evaluate = (script: string, cwd: string) => JSON.parse(python(PRELUDE + script, cwd));

test("SciPy and NumPy read back the exported matrices", async () => {
  const folder = scratch();
  const writer = await CaptureWriter.open(join(folder, "day"), { testbed: { ...TESTBED, name: "Prüfstand 📡" } });
  const other = profilesOf(4, 2);
  await writer.append(burstOf(0));
  await writer.append(burstOf(1, PROFILES, Float64Array.of(0, 1, 2, 4)), { truth: { position: [1, 2, 3] } });
  await writer.append(burstOf(2, other));
  await writer.close();
  expect((await rislab(["export", "day", "--out", "a.mat", "--out", "a.npy"], folder)).code).toBe(0);
  expect((await rislab(["export", "day", "--out", "b.mat", "--out", "b.npy", "--bursts", "2"], folder)).code).toBe(0);
  const seen = evaluate(
    `a, b = io.loadmat("a.mat"), io.loadmat("b.mat")
np.testing.assert_array_equal(np.load("a.npy"), Y)
np.testing.assert_array_equal(a["Y"], Y.transpose(1, 2, 0))
np.testing.assert_array_equal(a["profiles"], np.load("a.profiles.npy").transpose(1, 2, 3, 0))
np.testing.assert_array_equal(b["profiles"], np.load("b.profiles.npy"))
np.testing.assert_array_equal(b["truth"].T, [[np.nan] * 3, [1, 2, 3]])
print(json.dumps([pairs(b["profiles"]), pairs(a["profiles"][..., 2]), a["frequenciesHz"][:, 0].tolist(),
  a["columnTimesS"][:, 1].tolist(), a["timeS"][0, 2], json.loads(a["testbed"][0])["name"], str(a["Y"].dtype)]))`,
    folder,
  );
  const frequenciesHz = [3498e6, 3499e6, 3500e6, 3501e6, 3502e6];
  expect(seen).toEqual([
    [...PROFILES.values],
    [...other.values],
    frequenciesHz,
    [0, 1, 2, 4],
    burstOf(2).timeS,
    "Prüfstand 📡",
    "complex64",
  ]);
});

test("what SciPy and NumPy save is imported", async () => {
  const folder = scratch();
  const flags = benchFlags(folder);
  const script = `others = {"profiles": np.load("P.npy"), "note": "text", "s": {"a": 1}}
io.savemat("1.mat", {**others, "H": Y.astype(complex)}, do_compression=True)
io.savemat("2.mat", {**others, "H": Y.transpose(1, 2, 0)})
np.save("3.npy", np.asfortranarray(Y.astype(">c16")))`;
  python(PRELUDE + script, folder);
  for (const name of ["1.mat", "2.mat", "3.npy"]) {
    const { stderr } = await rislab(
      ["import", name, ...flags.slice(0, name === "3.npy" ? 4 : 2), "--out", `${name}.d`],
      folder,
    );
    expect(stderr).toBe("");
    expect(readAll(join(folder, `${name}.d`)).bursts).toMatchObject(
      [0, 1, 2].map((k) => ({ segments: burstOf(k).segments })),
    );
  }
});

test("files that MATLAB itself wrote, of either byte order, read as SciPy reads them", async () => {
  const folder = python("import scipy.io.matlab as m; print(m.__path__[0] + '/tests/data', end='')", "/");
  const names = readdirSync(folder).filter((name) => /^test(complex|3dmatrix|matrix|minus|double)_[67]\./.test(name));
  const script = `print(json.dumps([pairs(io.loadmat(name)[name.split("_")[0]].T) for name in ${JSON.stringify(names)}]))`;
  const expected = evaluate(script, folder);
  expect(names.length).toBeGreaterThan(15);
  for (const [at, name] of names.entries()) {
    const mat = await openArrays(join(folder, name));
    const values = new Float32Array(expected[at].length);
    (await mat.variables[0].open())(0, values);
    mat.close();
    expect([...values], name).toEqual(expected[at]);
  }
  const hdf5 = await openArrays(join(folder, "testhdf5_7.4_GLNX86.mat"));
  const last = new Float64Array(2);
  (await hdf5.variables[0].open())(8, last);
  expect([hdf5.variables[0].shape, last[0]]).toEqual([[1, 9], 2 * Math.PI]);
  for (const version of ["6.1_SOL2", "7.4_GLNX86"]) {
    const namesIn = async (name: string) =>
      (await openArrays(join(folder, `${name}_${version}.mat`))).variables.map((one) => one.name);
    expect(await namesIn("teststructnest")).toEqual(["teststructnest.one", "teststructnest.two.three"]);
    expect(await namesIn("teststructarr")).toContain("teststructarr(2).two");
    expect(await namesIn("testcellnest")).toContain("testcellnest{2}{3}{2}");
  }
});

test("structs, cells, version 7.3 and .npz files are imported, with what lies beside the bursts", async () => {
  const { at, folder, run } = lab();
  const script = `import h5py
hz, places = 3498e6 + 1e6 * np.arange(5), [[k, 2, -1] for k in range(3)]
io.savemat("struct.mat", {"r": {"note": "hall", "vna": {"S21": Y.transpose(1, 2, 0), "f": hz}, "pos": places}}, do_compression=True)
io.savemat("array.mat", {"r": np.array([(y, p) for y, p in zip(Y, places)], [("H", object), ("pos", object)])})
cell = np.empty(3, object)
cell[:] = list(Y)
io.savemat("cell.mat", {"H": cell, "truth": places})
np.savez("plain.npz", Y, truth=places, note="hall", other=np.array([{}]))
np.savez_compressed("packed.npz", H=Y, freqs=hz, positions=places)
def put(group, name, array):
    array = np.ascontiguousarray(np.transpose(array))
    stored = array.view([("real", "<f4"), ("imag", "<f4")]) if np.iscomplexobj(array) else array
    return group.create_dataset(name, data=stored, compression="gzip")
for name in ["struct", "cell"]:
    with h5py.File(f"{name}73.mat", "w", userblock_size=512) as out:
        put(out, "truth", places)
        if name == "struct":
            put(out.create_group("r"), "S21", Y.transpose(1, 2, 0))
        else:
            references = [[put(out.require_group("#refs#"), str(k), y).ref] for k, y in enumerate(Y)]
            out.create_dataset("H", data=references, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = np.bytes_("cell")
    with open(f"{name}73.mat", "r+b") as out:
        out.write(b"MATLAB 7.3 MAT-file".ljust(124) + bytes([0, 2]) + b"IM")`;
  python(PRELUDE + script, folder);
  for (const name of ["struct.mat", "array.mat", "cell.mat", "plain.npz", "packed.npz", "struct73.mat", "cell73.mat"]) {
    const { bursts } = await run([at(name)]);
    expect(bursts, name).toMatchObject(
      [0, 1, 2].map((k) => ({ segments: [{ y: yOf(k) }], truth: { position: [k, 2, -1] } })),
    );
  }
  expect((await run([at("array.mat")], { variable: "r(2).H" })).ys).toEqual([yOf(1)]);
});

test("tar and SciPy read an export of hops, and an archive packed by xz or bzip2 is imported", async () => {
  const { at, folder, run } = lab();
  await recordWide(at("wide"), 2);
  expect((await rislab(["export", "wide", "--out", "a.sigmf", "--out", "a.mat", "--out", "a.npy"], folder)).code).toBe(
    0,
  );
  const script = `import tarfile
a = io.loadmat("a.mat")
np.testing.assert_array_equal(a["Y"], np.load("a.npy").transpose(2, 3, 1, 0))
np.testing.assert_array_equal(a["states"], np.load("a.states.npy").transpose(2, 3, 4, 1, 0))
print(json.dumps([a["Y"].shape, json.loads(a["receiver"][0]), tarfile.open("a.sigmf").getnames()[-1]]))`;
  expect(evaluate(script, folder)).toEqual([[5, 4, 3, 2], ["cart", "Tür 🚪"], "a/matrices.sigmf-meta"]);
  for (const [program, ending] of [
    ["xz", "xz"],
    ["bzip2", "bz2"],
  ]) {
    execFileSync(program, ["-k", at("a.sigmf")]);
    expect((await run([at(`a.sigmf.${ending}`)])).bursts).toEqual(readAll(at("wide")).bursts);
  }
});

test("the Python on the extension's page reads a capture", async () => {
  const folder = scratch();
  await record(folder, 2);
  const [, script] =
    /```python\n(.*?)```/s.exec(readFileSync(packagePath("docs", "rislab.sigmf-ext.md"), "utf8")) ?? [];
  expect(python(script, folder, ".")).toBe("0 (5, 4) (4, 2, 3) (8+9j)\n1 (5, 4) (4, 2, 3) (1008+1009j)\n");
});
