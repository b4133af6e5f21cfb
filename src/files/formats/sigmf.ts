import { createHash } from "node:crypto";
import { posix } from "node:path";
import { z } from "zod";
import { InputError } from "../../model/errors.js";
import { validate } from "../../model/validate.js";
import { BinaryFile, type Bytes } from "../binary.js";
import { LIMITS, refuseOver } from "../limits.js";
import { inNaturalOrder, leavesFolder } from "../names.js";
import { type NumberType, readNumbers } from "../numbers.js";
import { chunksOf } from "../spool.js";
import { decodeText } from "../text.js";
import type { Archive } from "./archive.js";
import { parseJson } from "./json.js";

const HASH_CHUNK_BYTES = 2 ** 22;
const MOST_CHANNELS = 64;
const count = z.int().min(0);

const metaSchema = z.object({
  global: z.object({
    "core:datatype": z
      .string()
      .regex(
        /^[cr]((f32|f64|[iu](16|32))_(le|be)|[iu]8(_le|_be)?)$/,
        "a type such as cf32_le, ci16_be, cu8 or rf32_le",
      ),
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

/** Before SigMF 1.2 a stream was the pair [name, hash]. */
const streamName = z.union([
  z.object({ name: z.string() }).transform(({ name }) => name),
  z.tuple([z.string()], z.unknown()).transform(([name]) => name),
]);
const collectionSchema = z.object({ collection: z.object({ "core:streams": z.array(streamName).min(1) }) });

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
  /** Whether the samples have no Q, as those of one converter at an intermediate frequency. */
  readonly isReal: boolean;
  readonly segments: readonly Segment[];
}

const bad = (source: string, cause: string, remedy = "Copy or record it again."): InputError =>
  new InputError("BAD_SIGMF", `${source} ${cause}.`, remedy);

const partsOf = (datatype: string): number => (datatype.startsWith("c") ? 2 : 1);

function typeOf(datatype: string): NumberType {
  const kind = datatype[1] === "f" || datatype[1] === "i" ? datatype[1] : "u";
  return { kind, bytes: Number.parseInt(datatype.slice(2), 10) / 8, bigEndian: datatype.endsWith("_be") };
}

/** SigMF's times are UTC, so one without a zone is too, wherever it is read. */
function secondsOf(datetime: string | undefined, source: string): number | undefined {
  if (!datetime) return undefined;
  const [, date, time, fraction = "", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)[T _](\d\d:\d\d(?::\d\d)?)([.,]\d+)? ?(?:UTC|GMT)?(?:([+-]\d\d(?::?\d\d)?)?Z?)$/i.exec(
      datetime.trim(),
    ) ?? [];
  const wholeMs = Date.parse(`${date}T${time}${zone.length === 3 ? `${zone}:00` : zone}`);
  if (!Number.isNaN(wholeMs)) return wholeMs / 1000 + Number(`0${fraction.replace(",", ".")}`);
  throw bad(
    source,
    `has the core:datetime ${JSON.stringify(datetime.slice(0, 40))}`,
    "Write it like 2024-05-31T14:30:00Z, or delete it.",
  );
}

/** Unsigned samples have their zero in the middle of their range. */
function readSamples(file: Bytes, position: number, { global }: Meta, channel: number, target: Float32Array): void {
  const type = typeOf(global["core:datatype"]);
  const parts = partsOf(global["core:datatype"]);
  const step = parts * global["core:num_channels"];
  const all = step === 2 && parts === 2 ? target : new Float32Array((step * target.length) / 2);
  readNumbers(file, position, type, all);
  if (all === target && type.kind === "f") return;
  const fullScale = type.kind === "f" ? 1 : 2 ** (8 * type.bytes - 1);
  const zero = type.kind === "u" ? fullScale : 0;
  for (let i = 0, from = parts * channel; i < target.length; i += 2, from += step) {
    target[i] = (all[from] - zero) / fullScale;
    target[i + 1] = parts === 2 ? (all[from + 1] - zero) / fullScale : 0;
  }
}

function checkHash(source: string, expected: string | undefined, data: Bytes): void {
  if (expected === undefined) return;
  const hash = createHash("sha512");
  for (const chunk of chunksOf(data, HASH_CHUNK_BYTES)) hash.update(chunk);
  if (hash.digest("hex") === expected.toLowerCase()) return;
  throw bad(
    source,
    "has samples that do not match its core:sha512",
    "Copy it again, or delete that key if you edited them.",
  );
}

function recordingOf(source: string, meta: Meta, data: Bytes, channel: number): Recording {
  const { global, captures } = meta;
  const type = typeOf(global["core:datatype"]);
  const channels = global["core:num_channels"];
  if (channel >= channels)
    throw bad(source, `has ${channels} channels, so no channel ${channel}`, "They count from 0.");
  const sampleBytes = partsOf(global["core:datatype"]) * type.bytes * channels;
  const stated = captures.length > 0 ? captures : [{ "core:sample_start": 0, "core:header_bytes": 0 }];
  // Writers disagree on whether a segment's start includes core:offset.
  const offset = stated[0]["core:sample_start"] >= global["core:offset"] ? global["core:offset"] : 0;
  const starts = stated.map((capture) => capture["core:sample_start"] - offset);
  const otherBytes = stated.reduce((sum, capture) => sum + capture["core:header_bytes"], global["core:trailing_bytes"]);
  const total = Math.floor((data.size - otherBytes) / sampleBytes);
  if (starts.some((start, at) => start < starts[at - 1])) throw bad(source, "has captures that are not in order");
  if (starts[starts.length - 1] > total) {
    throw bad(source, `claims a capture at sample ${starts.at(-1)}, but holds only ${Math.max(0, total)} samples`);
  }
  checkHash(source, global["core:sha512"], data);
  let headerBytes = 0;
  const segments = stated.map((capture: Meta["captures"][number], at): Segment => {
    headerBytes += capture["core:header_bytes"];
    const position = headerBytes + starts[at] * sampleBytes;
    return {
      samples: (starts[at + 1] ?? total) - starts[at],
      frequencyHz: capture["core:frequency"],
      timeS: secondsOf(capture["core:datetime"], source),
      read: (first, target) => readSamples(data, position + first * sampleBytes, meta, channel, target),
    };
  });
  return {
    source,
    sampleRateHz: global["core:sample_rate"],
    isReal: global["core:datatype"].startsWith("r"),
    segments,
  };
}

/** Files by name: those of the disk, or of an archive. */
type Lend = (name: string) => { readonly bytes: Bytes; close?(): void };

/** A recording that is not open yet. */
export interface Listed {
  /** Of its metadata, on the disk or in its archive. */
  readonly name: string;
  /** Gives the one recording, and closes it afterwards. A capture's matrices, profiles and states give none. */
  open(channel: number): Generator<Recording>;
}

function jsonOf<Schema extends z.ZodType>(lend: Lend, name: string, schema: Schema): [z.output<Schema>, string] {
  const { bytes, close } = lend(name);
  try {
    refuseOver(LIMITS.metaBytes, bytes.size, "bytes", bytes.path);
    return [validate(schema, parseJson(decodeText(bytes.read(0, bytes.size)), bytes.path), bytes.path), bytes.path];
  } finally {
    close?.();
  }
}

function listed(lend: Lend, name: string): Listed {
  function* open(channel: number): Generator<Recording> {
    const [meta, source] = jsonOf(lend, name, metaSchema);
    if ((meta.global["rislab:content"] ?? "samples") !== "samples") return;
    const dataset = meta.global["core:dataset"];
    const { bytes, close } = lend(dataset ? posix.join(posix.dirname(name), dataset) : name.replace(/meta$/i, "data"));
    try {
      yield recordingOf(source, meta, bytes, channel);
    } finally {
      close?.();
    }
  }
  return { name, open };
}

/** The recordings that a collection names, in its order. */
function collected(lend: Lend, name: string): Listed[] {
  const [{ collection }, source] = jsonOf(lend, name, collectionSchema);
  return collection["core:streams"].map((stream) => {
    if (leavesFolder(stream))
      throw bad(source, `names ${JSON.stringify(stream)}, which leaves its folder`, "Put its recordings beside it.");
    return listed(lend, posix.join(posix.dirname(name), `${stream.replace(/\.sigmf-(meta|data)$/i, "")}.sigmf-meta`));
  });
}

const isCollection = (name: string): boolean => /\.sigmf-collection$/i.test(name);

/** Whether the path is that of metadata, of data or of a collection, and not of an archive. */
export const isLoose = (path: string): boolean => /\.sigmf-(meta|data|collection)$/i.test(path);

export function recordingsAt(path: string): Listed[] {
  const lend: Lend = (name) => {
    const bytes = new BinaryFile(name);
    return { bytes, close: () => bytes.close() };
  };
  return isCollection(path) ? collected(lend, path) : [listed(lend, path.replace(/data$/i, "meta"))];
}

/** All the recordings of an archive, first those of its collection. */
export function recordingsIn({ members }: Archive, path: string): Listed[] {
  const lend: Lend = (name) => {
    const bytes = members.get(name);
    if (bytes) return { bytes };
    throw bad(path, `has no ${/meta$/i.test(name) ? "metadata" : "data"} file ${name}`);
  };
  const names = inNaturalOrder([...members.keys()]);
  const collections = names.filter(isCollection).flatMap((name) => collected(lend, name));
  const all = names.filter((name) => /\.sigmf-meta$/i.test(name)).map((name) => listed(lend, name));
  if (all.length === 0) throw bad(path, "holds no .sigmf-meta file", "Check that it is a SigMF archive.");
  return [...collections, ...all.filter(({ name }) => !collections.some((other) => other.name === name))];
}
