import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { observationOf } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import { BinaryFile, bytesOf } from "../binary.js";
import {
  type CaptureMeta,
  dataPath,
  isCapture,
  journalPath,
  readMeta,
  SAMPLE_BYTES,
  type SavedBurst,
  STREAMS,
  type StreamName,
} from "./format.js";
import { type BurstRecord, type Entry, Journal, type Span } from "./journal.js";
import { isBeingWritten } from "./lock.js";

/** Enough for a campaign that takes turns with several codebooks at each point. */
const CACHED_CODEBOOKS = 8;

/** How many bytes of each file belong to whole bursts. */
export type Extent = Record<StreamName | "journal", number>;

/** The folder of a capture, given the folder or one of its files. */
function folderOf(path: string): string {
  if (!existsSync(path)) throw new InputError("FILE_ENOENT", `There is no capture ${path}.`, "Check the path.");
  const folder = /(\.sigmf-(meta|data)|bursts\.jsonl)$/.test(path) && statSync(path).isFile() ? dirname(path) : path;
  if (isCapture(folder)) return folder;
  throw new InputError(
    "NOT_A_CAPTURE",
    `${path} is not a capture, which is a folder with matrices.sigmf-meta in it.`,
    'Make one with "rislab run --record" or "rislab import".',
  );
}

/** A capture as it stood when opened. Opening, seeking and memory do not depend on its length. */
export class CaptureReader {
  readonly folder: string;
  readonly meta: CaptureMeta;
  /** The bursts, without a torn tail. Damage may have made some of them unreadable. */
  readonly count: number;
  /** A sentence for the user, when the files end in something other than a whole burst. */
  readonly tornTail?: string;
  readonly extent: Extent;
  private readonly files = new Map<StreamName | "journal", BinaryFile>();
  private readonly journal: Journal;
  private readonly codebooks = new Map<number, Profiles>();
  private latest?: Entry;

  /** @param locked whether the caller holds the folder's lock, so that no write can be under way */
  constructor(path: string, { locked = false } = {}) {
    this.folder = folderOf(path);
    this.meta = readMeta(this.folder);
    try {
      // The journal is sized first, so that every line seen has its data, even while a writer is at work.
      const journalFile = new BinaryFile(journalPath(this.folder));
      this.files.set("journal", journalFile);
      for (const stream of STREAMS) {
        const data = dataPath(this.folder, stream);
        if (stream !== "samples" || existsSync(data)) this.files.set(stream, new BinaryFile(data));
      }
      this.journal = new Journal(journalFile);
      const last = this.journal.lastWhere(
        ({ index, matrices, profiles }) =>
          index <= matrices.start && this.holds("matrices", matrices) && this.holds("profiles", profiles),
      );
      this.count = last ? last.record.index + 1 : 0;
      this.extent = {
        journal: last?.end ?? 0,
        matrices: last ? endOf(last.record.matrices) : 0,
        profiles: wholeSamples(this.files.get("profiles")),
        samples: last?.record.samples ? endOf(last.record.samples) : wholeSamples(this.files.get("samples")),
      };
      this.tornTail = this.describeTail(locked);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The journal's sound lines from burst `from` on. No matrix is read. */
  *records(from = 0): Generator<BurstRecord> {
    let at = from === 0 ? 0 : (this.journal.lastWhere(({ index }) => index < from)?.end ?? 0);
    for (;;) {
      const entry = this.journal.next(at, this.extent.journal);
      if (!entry) return;
      at = entry.end;
      yield entry.record;
    }
  }

  /** Throws CAPTURE_DAMAGED if its line is unreadable. */
  record(index: number): BurstRecord {
    if (!Number.isInteger(index) || index < 0 || index >= this.count) {
      throw new RangeError(`There is no burst ${index} among ${this.count}.`);
    }
    let entry = this.latest;
    if (entry?.record.index === index - 1) entry = this.journal.next(entry.end);
    if (entry?.record.index !== index) entry = this.journal.lastWhere((record) => record.index <= index);
    if (entry?.record.index !== index) throw this.damaged(index, "its line in bursts.jsonl is unreadable");
    this.latest = entry;
    return entry.record;
  }

  /**
   * Reads a burst, without its raw samples. Throws CAPTURE_DAMAGED if a checksum fails; the others stay readable.
   *
   * @param target where to put Y, if it is long enough
   */
  read(index: number, target?: Float32Array): SavedBurst {
    const { timeS, matrices, sync, quality, truth, pebM, labels, columnTimesS } = this.record(index);
    const profiles = this.profiles(index);
    if (matrices.count !== this.meta.testbed.ofdm.subcarriers * profiles.count) {
      throw this.damaged(index, `its ${matrices.count} values do not fit the testbed's subcarriers and its profiles`);
    }
    const y = this.readSpan(index, "matrices", matrices, target);
    const times = columnTimesS && Float64Array.from(columnTimesS);
    return {
      ...observationOf(this.meta.testbed, profiles, y, times),
      index,
      timeS,
      sync,
      quality,
      truth,
      pebM,
      labels,
    };
  }

  /** What was on the panel. Neighbouring bursts of one codebook get the same object. */
  profiles(index: number): Profiles {
    const span = this.record(index).profiles;
    const { elements } = this.meta.testbed.ris;
    const count = span.count / (elements[0] * elements[1]);
    if (!Number.isInteger(count)) throw this.damaged(index, "its profiles do not fit the testbed's panel");
    const profiles = this.codebooks.get(span.start) ?? {
      count,
      elements,
      values: this.readSpan(index, "profiles", span),
    };
    this.codebooks.delete(span.start);
    this.codebooks.set(span.start, profiles);
    if (this.codebooks.size > CACHED_CODEBOOKS) this.codebooks.delete([...this.codebooks.keys()][0]);
    return profiles;
  }

  /** The raw samples, if they were kept and their file is still there. */
  samples(index: number): Float32Array | undefined {
    const { samples } = this.record(index);
    return samples && this.files.has("samples") ? this.readSpan(index, "samples", samples) : undefined;
  }

  /**
   * Refuses a capture whose next burst lacks only its profiles, as after a partial copy. No crash leaves that, and
   * cutting it off as a torn tail would delete sound matrices.
   */
  refuseLostProfiles(): void {
    const next = this.journal.next(this.extent.journal)?.record;
    if (next && this.holds("matrices", next.matrices) && !this.holds("profiles", next.profiles)) {
      throw this.damaged(next.index, "profiles.sigmf-data ends before it");
    }
  }

  close(): void {
    for (const file of this.files.values()) file.close();
  }

  private holds(stream: StreamName, span: Span): boolean {
    return endOf(span) <= (this.files.get(stream)?.size ?? 0);
  }

  private readSpan(index: number, stream: StreamName, span: Span, target?: Float32Array): Float32Array {
    const file = this.files.get(stream);
    if (!file || !this.holds(stream, span)) throw this.damaged(index, `${stream}.sigmf-data ends before it`);
    const length = 2 * span.count;
    const values = target && target.length >= length ? target.subarray(0, length) : new Float32Array(length);
    file.readInto(values, span.start * SAMPLE_BYTES);
    if (crc32(bytesOf(values)) === span.crc32) return values;
    throw this.damaged(index, `its part of ${stream}.sigmf-data fails its checksum`);
  }

  private damaged(index: number, cause: string): InputError {
    return new InputError(
      "CAPTURE_DAMAGED",
      `Burst ${index} of ${this.folder} is damaged: ${cause}.`,
      "Restore the folder from a copy, if you have one.",
    );
  }

  private describeTail(locked: boolean): string | undefined {
    const left = (name: "journal" | "matrices"): number => (this.files.get(name)?.size ?? 0) - this.extent[name];
    const tornBytes = left("journal") + left("matrices");
    const { bursts = 0 } = this.meta;
    if (bursts > this.count) {
      return `${this.folder} was closed with ${bursts} bursts, but its files hold only ${this.count}: they were cut short or damaged later. The torn tail is skipped.`;
    }
    if (tornBytes === 0 || (!locked && isBeingWritten(this.folder))) return undefined;
    return `${this.folder} ends in a torn tail of ${tornBytes} bytes, from a burst that was not saved in full. It is skipped; ${this.count} bursts are whole.`;
  }
}

const endOf = ({ start, count }: Span): number => (start + count) * SAMPLE_BYTES;
const wholeSamples = (file?: BinaryFile): number => (file ? file.size - (file.size % SAMPLE_BYTES) : 0);
