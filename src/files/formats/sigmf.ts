import { createHash } from "node:crypto";
import { basename, dirname, join, posix } from "node:path";
import { z } from "zod";
import { InputError } from "../../model/errors.js";
import { validate } from "../../model/validate.js";
import { BinaryFile } from "../binary.js";
import { naturalOrder } from "../import/folders.js";
import { LIMITS, refuseOver } from "../limits.js";
import { type NumberType, readNumbers } from "../numbers.js";
import { decodeText } from "../text.js";
import { parseJson, readJson } from "./json.js";
import { listArchive, type Member } from "./sigmf-archive.js";

const HASH_CHUNK_BYTES = 2 ** 22;
const MOST_CHANNELS = 64;
const count = z.int().min(0);

const metaSchema = z.object({
  global: z.object({
    "core:datatype": z
      .string()
      .regex(/^c((f32|f64|[iu](16|32))_(le|be)|[iu]8(_le|_be)?)$/, "a complex type, such as cf32_le, ci16_be or cu8"),
    "core:sample_rate": z.number().positive().optional(),
    "core:num_channels": z.int().min(1).max(MOST_CHANNELS).default(1),
    "core:sha512": z.string().optional(),
    "core:offset": count.default(0),
    "core:dataset": z
      .string()
      .regex(/^(?!\.\.?$)[^\\/:]+$/, "a file's name, not a path that leaves its folder")
      .optional(),
    "core:trailing_bytes": count.default(0),
    "rislab:content": z.string().optional(),
  }),
  captures: z
    .array(
      z.object({
        "core:sample_start": count,
        "core:header_bytes": count.default(0),
        "core:frequency": z.number().optional(),
        "core:datetime": z.string().optional(),
      }),
    )
    .default([]),
});
type Meta = z.output<typeof metaSchema>;

/** Samples that were taken without a break. */
export interface Segment {
  readonly samples: number;
  readonly frequencyHz?: number;
  /** Of its first sample, in seconds since 1970. */
  readonly timeS?: number;
  /** Fills `target` from sample `first` on, complex as (re, im) pairs, with full scale at 1. */
  read(first: number, target: Float32Array): void;
}

/** One channel of a SigMF recording. */
export interface Recording {
  readonly source: string;
  readonly sampleRateHz?: number;
  readonly segments: readonly Segment[];
}

const bad = (source: string, cause: string, remedy = "Copy or record it again."): InputError =>
  new InputError("BAD_SIGMF", `${source} ${cause}.`, remedy);

function typeOf(datatype: string): NumberType {
  const kind = datatype[1] === "f" || datatype[1] === "i" ? datatype[1] : "u";
  return { kind, bytes: Number.parseInt(datatype.slice(2), 10) / 8, bigEndian: datatype.endsWith("_be") };
}

/** Unsigned samples have their zero in the middle of their range. */
function readSamples(
  file: BinaryFile,
  position: number,
  type: NumberType,
  channels: number,
  channel: number,
  target: Float32Array,
): void {
  const all = channels === 1 ? target : new Float32Array(channels * target.length);
  readNumbers(file, position, type, all);
  if (channels === 1 && type.kind === "f") return;
  const fullScale = type.kind === "f" ? 1 : 2 ** (8 * type.bytes - 1);
  const zero = type.kind === "u" ? fullScale : 0;
  for (let i = 0, from = 2 * channel; i < target.length; i += 2, from += 2 * channels) {
    target[i] = (all[from] - zero) / fullScale;
    target[i + 1] = (all[from + 1] - zero) / fullScale;
  }
}

function checkHash(source: string, expected: string | undefined, file: BinaryFile, data: Member): void {
  if (expected === undefined) return;
  const hash = createHash("sha512");
  for (let done = 0; done < data.bytes; done += HASH_CHUNK_BYTES) {
    hash.update(file.read(data.start + done, Math.min(HASH_CHUNK_BYTES, data.bytes - done)));
  }
  if (hash.digest("hex") === expected.toLowerCase()) return;
  throw bad(
    source,
    "has samples that do not match its core:sha512",
    "Copy it again, or delete that key if you edited them.",
  );
}

function recordingOf(
  source: string,
  { global, captures }: Meta,
  file: BinaryFile,
  data: Member,
  channel: number,
): Recording {
  const type = typeOf(global["core:datatype"]);
  const channels = global["core:num_channels"];
  if (channel >= channels)
    throw bad(source, `has ${channels} channels, so no channel ${channel}`, "They count from 0.");
  const sampleBytes = 2 * type.bytes * channels;
  const stated = captures.length > 0 ? captures : [{ "core:sample_start": 0, "core:header_bytes": 0 }];
  // Writers disagree on whether a segment's start includes core:offset.
  const offset = stated[0]["core:sample_start"] >= global["core:offset"] ? global["core:offset"] : 0;
  const starts = stated.map((capture) => capture["core:sample_start"] - offset);
  const otherBytes = stated.reduce((sum, capture) => sum + capture["core:header_bytes"], global["core:trailing_bytes"]);
  const total = Math.floor((data.bytes - otherBytes) / sampleBytes);
  if (starts.some((start, at) => start < starts[at - 1])) throw bad(source, "has captures that are not in order");
  if (starts[starts.length - 1] > total) {
    throw bad(source, `claims a capture at sample ${starts.at(-1)}, but holds only ${Math.max(0, total)} samples`);
  }
  checkHash(source, global["core:sha512"], file, data);
  let headerBytes = 0;
  const segments = stated.map((capture: Meta["captures"][number], at): Segment => {
    headerBytes += capture["core:header_bytes"];
    const position = data.start + headerBytes + starts[at] * sampleBytes;
    const timeS = Date.parse(capture["core:datetime"] ?? "") / 1000;
    return {
      samples: (starts[at + 1] ?? total) - starts[at],
      frequencyHz: capture["core:frequency"],
      timeS: Number.isNaN(timeS) ? undefined : timeS,
      read: (first, target) => readSamples(file, position + first * sampleBytes, type, channels, channel, target),
    };
  });
  return { source, sampleRateHz: global["core:sample_rate"], segments };
}

/** A capture's matrices and profiles are SigMF recordings too, but not of a radio's samples. */
const holdsSamples = ({ global }: Meta): boolean => (global["rislab:content"] ?? "samples") === "samples";
const dataName = (metaName: string, { global }: Meta): string =>
  global["core:dataset"] ?? metaName.replace(/meta$/i, "data");

async function* inArchive(file: BinaryFile, channel: number): AsyncGenerator<Recording> {
  const members = await listArchive(file);
  // macOS adds a hidden "._" twin of each file.
  const metas = [...members].filter(([name]) => /(^|\/)(?!\._)[^/]*\.sigmf-meta$/i.test(name));
  if (metas.length === 0) throw bad(file.path, "holds no .sigmf-meta file", "Check that it is a SigMF archive.");
  for (const [name, { start, bytes }] of metas.sort(([a], [b]) => naturalOrder(a, b))) {
    const source = `${name} in ${file.path}`;
    refuseOver(LIMITS.metaBytes, bytes, "bytes", source);
    const meta = validate(metaSchema, parseJson(decodeText(file.read(start, bytes)), source), source);
    if (!holdsSamples(meta)) continue;
    const data = members.get(posix.join(posix.dirname(name), dataName(posix.basename(name), meta)));
    if (!data) throw bad(source, "has no data file beside it");
    yield recordingOf(source, meta, file, data, channel);
  }
}

/** The recordings of a .sigmf archive, or the one that a .sigmf-meta or .sigmf-data file is half of. */
export async function* readRecordings(path: string, channel = 0): AsyncGenerator<Recording> {
  const metaPath = path.replace(/data$/i, "meta");
  const meta = /\.sigmf-meta$/i.test(metaPath) ? readJson(metaPath, metaSchema, LIMITS.metaBytes) : undefined;
  if (meta && !holdsSamples(meta))
    throw bad(path, "is part of a capture, not raw samples", "Its folder opens as it is.");
  const file = new BinaryFile(meta ? join(dirname(path), dataName(basename(metaPath), meta)) : path);
  try {
    if (meta) yield recordingOf(metaPath, meta, file, { start: 0, bytes: file.size }, channel);
    else yield* inArchive(file, channel);
  } finally {
    file.close();
  }
}
