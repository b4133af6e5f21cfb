import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { pack } from "tar-stream";
import { expect, onTestFinished, test, vi } from "vitest";
import { openArchive } from "../../src/files/formats/archive.js";
import { isLoose, recordingsAt, recordingsIn } from "../../src/files/formats/sigmf.js";
import { scratch } from "../support/cli.js";
import { encodeSamples } from "./samples.js";

const VALUES = Float32Array.of(0.5, -0.25, 0, -1, 0.75, 0.125);
const metaOf = (global: object, captures: object[] = []) =>
  JSON.stringify({
    global: { "core:datatype": "cf32_le", "core:version": "1.2.0", ...global },
    captures,
    annotations: [],
  });

function pair(meta: string, data: Buffer) {
  const stem = join(scratch(), "rx");
  writeFileSync(`${stem}.sigmf-meta`, meta);
  writeFileSync(`${stem}.sigmf-data`, data);
  return `${stem}.sigmf-data`;
}

async function archive(files: Record<string, string | Buffer>, keptBytes?: number) {
  const tar = pack();
  for (const [name, content] of Object.entries(files)) tar.entry({ name }, content);
  tar.finalize();
  const path = join(scratch(), "rx.sigmf");
  writeFileSync(path, (await buffer(tar)).subarray(0, keptBytes));
  return path;
}

async function segmentsOf(path: string, channel?: number) {
  const all: number[][] = [];
  for (const listed of isLoose(path) ? recordingsAt(path) : recordingsIn(await openArchive(path), path)) {
    for (const { segments } of listed.open(channel ?? 0)) {
      for (const segment of segments) {
        const samples = new Float32Array(2 * segment.samples);
        segment.read(0, samples);
        all.push([...samples]);
      }
    }
  }
  return all;
}

const WIDE = ["f32", "f64", "i32", "i16", "u32", "u16"];
test.each([...WIDE.flatMap((type) => [`c${type}_le`, `c${type}_be`]), "ci8", "cu8"])(
  "%s has full scale at 1",
  async (datatype) => {
    expect(await segmentsOf(pair(metaOf({ "core:datatype": datatype }), encodeSamples(VALUES, datatype)))).toEqual([
      [...VALUES],
    ]);
  },
);

test("channels, header bytes and trailing bytes are stepped over", async () => {
  const [head, data] = [Buffer.alloc(3, 9), encodeSamples(VALUES, "ci16_be")];
  const meta = metaOf({ "core:datatype": "ci16_be", "core:num_channels": 3, "core:trailing_bytes": 12 }, [
    { "core:sample_start": 0, "core:header_bytes": 3 },
    { "core:sample_start": 1, "core:header_bytes": 3 },
  ]);
  const path = pair(meta, Buffer.concat([head, data, head, data, data, data]));
  expect(await segmentsOf(path, 2)).toEqual([
    [0.75, 0.125],
    [0.75, 0.125, 0.75, 0.125],
  ]);
});

test("an archive's recordings are read in place, in natural order, also under long names", async () => {
  const long = "d".repeat(120);
  const path = await archive({
    [`./a/10${long}.sigmf-data`]: encodeSamples(VALUES, "cf32_le"),
    [`./a/10${long}.sigmf-meta`]: metaOf({}),
    "a/._2.sigmf-meta": "not JSON",
    "a/2.sigmf-meta": metaOf({ "core:datatype": "ci8" }),
    "a/2.sigmf-data": Buffer.of(64, 32),
  });
  expect(await segmentsOf(path)).toEqual([[0.5, 0.25], [...VALUES]]);
});

test.each([
  [metaOf({ "core:datatype": "f32" }), "a type such as"],
  [metaOf({}, [{ "core:sample_start": 0, "core:datetime": "1/2/24" }]), "Write it like"],
  [metaOf({}, [{ "core:sample_start": 1e12 }]), "sample 1000000000000, but holds only 3 samples"],
  [metaOf({ "core:sha512": "0".repeat(128) }), "core:sha512"],
  [metaOf({ "core:dataset": "../other.bin" }), "leaves its folder"],
])("%s is refused", async (meta, message) => {
  await expect(segmentsOf(pair(meta, Buffer.alloc(24)))).rejects.toThrow(message);
});

test.each(["../rx.sigmf-meta", "a/../../rx.sigmf-meta", "/rx.sigmf-meta", "..\\rx.sigmf-meta"])(
  "the archive path %s is refused",
  async (name) => {
    await expect(segmentsOf(await archive({ [name]: metaOf({}) }))).rejects.toThrow("leaves its folder");
  },
);

test("an archive that is cut short, or lacks its data, is refused", async () => {
  const cut = await archive({ "rx.sigmf-data": Buffer.alloc(5000) }, 1024);
  await expect(segmentsOf(cut)).rejects.toThrow('claims 5000 bytes for "rx.sigmf-data", but holds only 512');
  await expect(segmentsOf(await archive({ "rx.sigmf-meta": metaOf({}) }))).rejects.toThrow("no data file");
});

test("packed archives and collections are read, a collection in its own order", async () => {
  const streams = [{ name: "b", hash: "0" }, ["a", "0"]];
  const files = {
    "a.sigmf-meta": Buffer.from(metaOf({ "core:datatype": "ci8" })),
    "a.sigmf-data": Buffer.of(64, 32),
    "b.sigmf-meta": Buffer.from(metaOf({ "core:datatype": "ri8" })),
    "b.sigmf-data": Buffer.of(32, 64),
    "c.sigmf-collection": Buffer.from(JSON.stringify({ collection: { "core:streams": streams } })),
  };
  const folder = scratch();
  const packed = { "c.sigmf.gz": gzipSync(readFileSync(await archive(files))), "c.sigmf.zip": zipSync(files) };
  for (const [name, content] of Object.entries({ ...files, ...packed })) writeFileSync(join(folder, name), content);
  for (const name of ["c.sigmf-collection", ...Object.keys(packed)]) {
    expect(await segmentsOf(join(folder, name))).toEqual([
      [0.25, 0, 0.5, 0],
      [0.5, 0.25],
    ]);
  }
  writeFileSync(join(folder, "cut.sigmf.gz"), packed["c.sigmf.gz"].subarray(0, 100));
  await expect(segmentsOf(join(folder, "cut.sigmf.gz"))).rejects.toThrow("is not a whole archive");
});

test.each([
  "2023-11-14T22:13:20.25",
  "2023-11-14 22:13:20,25",
  "2023-11-14T22:13:20.250000000Z",
  "2023-11-15T00:13:20.25+0200",
])("%s is one moment in every zone", (datetime) => {
  vi.stubEnv("TZ", "Asia/Tokyo");
  onTestFinished(() => void vi.unstubAllEnvs());
  const [listed] = recordingsAt(
    pair(metaOf({}, [{ "core:sample_start": 0, "core:datetime": datetime }]), Buffer.alloc(8)),
  );
  expect([...listed.open(0)][0].segments[0].timeS).toBe(1.7e9 + 0.25);
});
