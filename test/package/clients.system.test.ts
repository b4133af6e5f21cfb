import { execFile } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { CaptureReader } from "../../src/files/capture/index.js";
import { packagePath } from "../../src/files/package.js";
import { readPage } from "../docs/manual.js";
import { startDaemon } from "../feed/support.js";
import { PROGRAM, scratch } from "../support/cli.js";

const env = { ...process.env, PYTHONPATH: packagePath("python"), PYTHONDONTWRITEBYTECODE: "1" };
const run = async (cwd, program, ...words) => (await promisify(execFile)(program, words, { cwd, env })).stdout;
const blocksOf = (page, wanted) => readPage(page).blocks.flatMap(({ kind, body }) => (kind === wanted ? [body] : []));

test('"Your own experiment" runs as written, in under 40 lines of Python', async () => {
  const folder = scratch();
  const [mine, experiment] = blocksOf("docs/own-experiment.md", "python");
  expect(`${mine}${experiment}`.trimEnd().split("\n").length).toBeLessThan(40);
  writeFileSync(join(folder, "mine.py"), mine);
  writeFileSync(join(folder, "experiment.py"), experiment);
  const commands = blocksOf("docs/own-experiment.md", "sh manual")[1];
  const printed = await run(folder, "sh", "-ec", `rislab() { node '${PROGRAM}' "$@"; }\n${commands}`);
  const [ours, own, bound] = [/ours: 20 fixes, (\S+)/, /mine: 20 fixes, (\S+)/, /bound: (\S+)/].map((line) =>
    Number(line.exec(printed)[1]),
  );
  expect(ours / bound).toBeLessThan(1.5);
  expect(own).toBeLessThan(15);
  expect(printed.match(/^ +\d+ +\(-1\.[456]\d+, .* ± 10 cm/gm)).toHaveLength(20);
});

test("the Python module drives a bench, and reads captures of each version as rislab does", async () => {
  const folder = scratch();
  const samples = ["capture-1", "capture-2"].map((name) => packagePath("test/samples", name));
  cpSync(samples[0], join(folder, "damaged"), { recursive: true });
  const sums = JSON.parse(await run(folder, "python3", packagePath("test/package/client.py"), ...samples));
  const weighed = (values) => values.reduce((sum, value, at) => sum + value * Math.sin(at), 0);
  for (const [at, sample] of samples.entries()) {
    const capture = new CaptureReader(sample);
    const { segments } = capture.read(capture.count - 1);
    capture.close();
    const arrays = segments.flatMap(({ y, profiles }) => [y, ...profiles.map(({ values }) => values)]);
    expect(sums[at]).toEqual(arrays.map((array) => expect.closeTo(weighed(array), 3)));
  }
});

test("the manual's MATLAB calls run under Octave", async () => {
  const folder = scratch();
  const token = 'a"token\\with-marks';
  const { consoleUrl } = await startDaemon(["run", "--sim", "small", "--paused", "--token", token], folder);
  const [calls] = blocksOf("docs/library.md", "matlab");
  const checks = `
    assert(size(burst.segments.y), [96 48]);
    assert(burst.segments.profiles{1}(3, 5, 7), single(1i ^ double(states(3, 5, 7))), 1e-6);
    assert(norm(burst.fix.position - [-1.5; 2; -0.6]) < 0.1);
    assert(fix.position, burst.fix.position, 1e-6);
    assert(paths{2}.azimuthDeg, fix.azimuthDeg, 0.5);
    assert(isfinite(powerDb));
    bench = RislabBench('${consoleUrl}');
    bench.move([-1 2 0]);
    bench.record('octave');
    assert(norm(bench.measure(exp(2i * pi * rand(30, 16, 16))).fix.position - [-1; 2; 0]) < 0.1);
    bench.record();
    assert(bench.lossDb, 0.9, 0.1);
    fail('bench.measure(zeros(30, 8, 32, "uint8"))', '16 . 16');
    disp('done');`;
  const script = `setenv('RISLAB_TOKEN', '${token}');\n${calls.replace("http://127.0.0.1:8750", consoleUrl)}${checks}`;
  writeFileSync(join(folder, "calls.m"), script);
  expect(await run(folder, "octave-cli", "--no-history", "--path", packagePath("matlab"), "calls.m")).toMatch(
    /done\n$/,
  );
});
