import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CaptureWriter } from "../../src/files/capture/index.js";
import { MatFile } from "../../src/files/formats/mat-reader.js";
import { packagePath } from "../../src/files/package.js";
import { rislab, scratch } from "../support/cli.js";
import { benchFlags, burstOf, PROFILES, profilesOf, readAll, record, TESTBED } from "./support.js";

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
  const writer = await CaptureWriter.open(join(folder, "day"), { testbed: { ...TESTBED, name: "Prüfstand" } });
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
    "Prüfstand",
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
    const mat = MatFile.open(join(folder, name));
    const values = new Float32Array(expected[at].length);
    (await mat.variables[0].open())(0, values);
    mat.close();
    expect([...values], name).toEqual(expected[at]);
  }
  expect(() => MatFile.open(join(folder, "testhdf5_7.4_GLNX86.mat"))).toThrow("version 7.3");
});

test("the Python on the extension's page reads a capture", async () => {
  const folder = scratch();
  await record(folder, 2);
  const [, script] =
    /```python\n(.*?)```/s.exec(readFileSync(packagePath("docs", "rislab.sigmf-ext.md"), "utf8")) ?? [];
  expect(python(script, folder, ".")).toBe("0 (5, 4) (4, 2, 3) (8+9j)\n1 (5, 4) (4, 2, 3) (1008+1009j)\n");
});
