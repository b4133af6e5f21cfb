import { crc32 } from "node:zlib";
import { z } from "zod";
import type { BurstQuality } from "../../model/burst.js";
import type { Testbed } from "../../model/testbed/index.js";
import { point } from "../../model/testbed/values.js";
import type { BinaryFile } from "../binary.js";
import { LIMITS } from "../limits.js";

const NEWLINE = 0x0a;
const FIRST_READ_BYTES = 2 ** 13;
const CHECK_KEY = ',"check":';
/** The range of a JavaScript date. */
const LATEST_S = 8.64e12;

/** A run of samples in one of the data files. */
const span = (most: number) => z.object({ start: z.int().min(0), count: z.int().min(1).max(most), crc32: z.int() });

/** What one panel showed. `reflections` counts among those in the metadata of the states. */
const codebookSchema = z.object({
  profiles: span(LIMITS.profileValues).optional(),
  states: span(LIMITS.profileValues)
    .extend({ reflections: z.int().min(0) })
    .optional(),
});
const columnTimesS = z.array(z.number()).optional();

const segmentSchema = z.object({
  carrierHz: z.number().positive(),
  columns: z.int().min(1),
  panels: z.array(codebookSchema).min(1),
  columnTimesS,
});

const recordSchema = z.object({
  index: z.int().min(0),
  timeS: z.number().min(-LATEST_S).max(LATEST_S),
  matrices: span(LIMITS.burstValues),
  ...codebookSchema.shape,
  segments: z.array(segmentSchema).min(1).optional(),
  receiver: z.string().optional(),
  samples: span(LIMITS.burstSamples).optional(),
  sync: z.enum(["confirmed", "triggered", "free"]).optional(),
  quality: z.custom<BurstQuality>((value) => typeof value === "object" && value !== null).optional(),
  truth: z.looseObject({ position: point, clockBiasS: z.number().optional() }).optional(),
  pebM: z.number().optional(),
  labels: z.record(z.string(), z.unknown()).optional(),
  columnTimesS,
});

/** One line of the journal: all that is known of a burst but its arrays, and where those are. */
export type BurstRecord = z.output<typeof recordSchema>;
export type Span = BurstRecord["matrices"];
export type CodebookRecord = z.output<typeof codebookSchema>;
export type SegmentRecord = z.output<typeof segmentSchema>;

/** A line without a list is its own one segment, of one panel on the testbed's carrier. */
export function segmentsIn(record: BurstRecord, { ofdm }: Testbed): readonly SegmentRecord[] {
  const { segments, matrices, profiles, states, columnTimesS } = record;
  const columns = matrices.count / ofdm.subcarriers;
  return segments ?? [{ carrierHz: ofdm.carrierHz, columns, panels: [{ profiles, states }], columnTimesS }];
}

/** The same for two codebooks of equal content, wherever they lie. */
export const contentKey = ({ profiles, states }: CodebookRecord): string =>
  [profiles?.crc32, states?.crc32, states?.reflections].join();

/** A line of JSON whose last key holds the CRC-32 of all before it. Throws for a record that could not be read back. */
export function encodeRecord(record: BurstRecord): Buffer {
  const body = JSON.stringify(recordSchema.parse(record)).slice(0, -1);
  return Buffer.from(`${body}${CHECK_KEY}${crc32(body)}}\n`);
}

function decodeRecord(line: Buffer): BurstRecord | undefined {
  const end = line.lastIndexOf(CHECK_KEY);
  const check = Number.parseInt(line.toString("latin1", end + CHECK_KEY.length), 10);
  if (end < 0 || crc32(line.subarray(0, end)) !== check) return undefined;
  try {
    return recordSchema.parse(JSON.parse(line.toString()));
  } catch {
    return undefined;
  }
}

export interface Entry {
  readonly record: BurstRecord;
  /** The byte after its line. */
  readonly end: number;
}

/** Reads a journal without an index and without holding it: its lines are in order, so bisection finds any of them. */
export class Journal {
  constructor(private readonly file: BinaryFile) {}

  /** The first sound line that starts at byte `from` or later, and before byte `before`. */
  next(from: number, before: number = this.file.size): Entry | undefined {
    let start = from === 0 ? 0 : from - 1 + this.lineAt(from - 1).length;
    while (start < before) {
      const line = this.lineAt(start);
      start += line.length;
      const record = line.at(-1) === NEWLINE ? decodeRecord(line) : undefined;
      if (record) return { record, end: start };
    }
    return undefined;
  }

  /** The last sound line that passes `test`, which must pass every line up to some point and none after it. */
  lastWhere(test: (record: BurstRecord) => boolean): Entry | undefined {
    let last: Entry | undefined;
    for (let low = 0, high = this.file.size; low < high; ) {
      const middle = Math.floor((low + high) / 2);
      const entry = this.next(middle, high);
      if (entry && test(entry.record)) [last, low] = [entry, entry.end];
      else high = middle;
    }
    return last;
  }

  /** With its newline, unless the file or the limit on a line's length comes first. */
  private lineAt(start: number): Buffer {
    for (let length = FIRST_READ_BYTES; ; length *= 2) {
      const bytes = this.file.read(start, length);
      const end = bytes.indexOf(NEWLINE);
      if (end >= 0) return bytes.subarray(0, end + 1);
      if (bytes.length < length || length >= LIMITS.recordBytes) return bytes;
    }
  }
}
