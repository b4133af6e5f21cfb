import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { pack } from "tar-stream";
import { expect, test } from "vitest";
import { distance } from "../../src/model/geometry.js";
import { encodeSamples } from "../import/samples.js";
import { rislab, scratch } from "../support/cli.js";
import { readAll } from "./support.js";

const QUIET = ["--port", "0", "--json"];

test("a stepped run replays exactly, and its pilots, as another tool would archive them, give the same places", async () => {
  const folder = scratch();
  const live = (
    await rislab(["run", "--sim", "lab", "--record", "day", "--samples", "--bursts", "2", ...QUIET], folder)
  ).lines();
  expect((await rislab(["replay", "day", "--speed", "max", ...QUIET], folder)).lines()).toEqual(live);

  const samples = new Float32Array(Uint8Array.from(readFileSync(join(folder, "day", "samples.sigmf-data"))).buffer);
  const global = { "core:datatype": "cu16_be", "core:version": "1.0.0", "core:sample_rate": 100e6 };
  const captures = [
    { "core:sample_start": 0, "core:frequency": 5.5e9, "core:datetime": "2020-01-01T00:00:00Z" },
    { "core:sample_start": 12_345 },
  ];
  const tar = pack();
  tar.entry({ name: "rx/rx.sigmf-data" }, encodeSamples(samples, "cu16_be"));
  tar.entry({ name: "rx/rx.sigmf-meta" }, JSON.stringify({ global, captures, annotations: [] }));
  tar.finalize();
  writeFileSync(join(folder, "rx.sigmf"), await buffer(tar));
  expect((await rislab(["import", "rx.sigmf", "--testbed", "lab", "--out", "raw"], folder)).code).toBe(0);
  const fixes = (await rislab(["estimate", "raw", "--json"], folder)).lines();
  expect(fixes.map(({ position }, k) => distance(position, live[k].position) < live[k].sigmaM / 2)).toEqual([
    true,
    true,
  ]);
  expect(readAll(join(folder, "raw")).bursts[0].timeS).toBeCloseTo(Date.UTC(2020, 0) / 1000, 1);

  const wrong = await rislab(["import", "rx.sigmf", "--testbed", "small", "--out", "wrong"], folder);
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining("was taken at 5.5 GHz") });
});
