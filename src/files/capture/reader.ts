import { existsSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import { benchOf } from "../../model/bench.js";
import { InputError, RislabError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import type { Reflections } from "../../model/reflections.js";
import { BinaryFile, bytesOf } from "../binary.js";
import { profilesOfStates } from "../codebooks.js";
import { readReflections } from "./codebooks.js";
import {
  type CaptureMeta,
  dataPath,
  isCapture,
  itemBytes,
  journalPath,
  readMeta,
  type SavedBurst,
  STREAMS,
  type StreamName,
} from "./format.js";
import { type BurstRecord, type CodebookRecord, type Entry, Journal, type Span, segmentsIn } from "./journal.js";
import { isBeingWritten } from "./lock.js";

/** Codebooks are kept for this many bursts: enough for a campaign that takes turns with several at each point. */
const CACHED_BURSTS = 8;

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
  private readonly codebooks = new Map<string, Profiles>();
  private reflections?: readonly Reflections[];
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
        if (stream === "matrices" || stream === "profiles" || existsSync(data))
          this.files.set(stream, new BinaryFile(data));
      }
      this.journal = new Journal(journalFile);
      const last = this.journal.lastWhere(
        (record) =>
          record.index <= record.matrices.start &&
          this.holds("matrices", record.matrices) &&
          !this.lostCodebook(record),
      );
      this.count = last ? last.record.index + 1 : 0;
      this.extent = {
        journal: last?.end ?? 0,
        matrices: last ? endOf("matrices", last.record.matrices) : 0,
        profiles: this.wholeItems("profiles"),
        states: this.wholeItems("states"),
        samples: last?.record.samples ? endOf("samples", last.record.samples) : this.wholeItems("samples"),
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
   * @param targetFor asked where to put the Y of a burst with one segment; it is used if it is long enough
   */
  read(index: number, targetFor?: (profiles: readonly Profiles[]) => Float32Array | undefined): SavedBurst {
    const record = this.record(index);
    const { timeS, matrices, receiver, sync, quality, truth, pebM, labels } = record;
    const { subcarriers } = this.meta.testbed.ofdm;
    const listed = segmentsIn(record, this.meta.testbed);
    if (matrices.count !== subcarriers * listed.reduce((sum, { columns }) => sum + columns, 0)) {
      throw this.damaged(index, `its ${matrices.count} values do not fit the testbed's subcarriers and its profiles`);
    }
    const profiles = this.profiles(index);
    const y = this.readComplex(index, "matrices", matrices, listed.length === 1 ? targetFor?.(profiles[0]) : undefined);
    let end = 0;
    const segments = listed.map(({ carrierHz, columns, columnTimesS }, at) => {
      const start = end;
      end += 2 * subcarriers * columns;
      const times = columnTimesS && Float64Array.from(columnTimesS);
      return { carrierHz, profiles: profiles[at], y: y.subarray(start, end), columnTimesS: times };
    });
    return { segments, index, timeS, receiver, sync, quality, truth, pebM, labels };
  }

  /** What each panel showed in each segment. Neighbouring bursts of one codebook get the same object. */
  profiles(index: number): Profiles[][] {
    const { panels } = benchOf(this.meta.testbed);
    const listed = segmentsIn(this.record(index), this.meta.testbed);
    const profiles = listed.map((segment) =>
      panels.map(({ elements }, panel) => {
        const stored = segment.panels[panel] ?? {};
        const key = [stored.profiles?.start, stored.states?.start, segment.columns, ...elements].join();
        const shown = this.codebooks.get(key) ?? this.readCodebook(index, stored, segment.columns, elements);
        this.codebooks.delete(key);
        this.codebooks.set(key, shown);
        return shown;
      }),
    );
    for (const oldest of this.codebooks.keys()) {
      if (this.codebooks.size > CACHED_BURSTS * listed.length * panels.length) this.codebooks.delete(oldest);
      else break;
    }
    return profiles;
  }

  /** The raw samples, if they were kept and their file is still there. */
  samples(index: number): Float32Array | undefined {
    const { samples } = this.record(index);
    return samples && this.files.has("samples") ? this.readComplex(index, "samples", samples) : undefined;
  }

  /**
   * Refuses a capture whose next burst lacks only its profiles, as after a partial copy. No crash leaves that, and
   * cutting it off as a torn tail would delete sound matrices.
   */
  refuseLostProfiles(): void {
    const next = this.journal.next(this.extent.journal)?.record;
    const lost = next && this.holds("matrices", next.matrices) && this.lostCodebook(next);
    if (lost) throw this.damaged(next.index, `${lost}.sigmf-data ends before it`);
  }

  close(): void {
    for (const file of this.files.values()) file.close();
  }

  private holds(stream: StreamName, span: Span): boolean {
    return endOf(stream, span) <= (this.files.get(stream)?.size ?? 0);
  }

  /** The file that ends before one of the burst's codebooks, if any does. */
  private lostCodebook(record: BurstRecord): StreamName | undefined {
    const codebooks = segmentsIn(record, this.meta.testbed).flatMap(({ panels }) => panels);
    return (["profiles", "states"] as const).find((stream) =>
      codebooks.some(({ [stream]: span }) => span && !this.holds(stream, span)),
    );
  }

  private wholeItems(stream: StreamName): number {
    const size = this.files.get(stream)?.size ?? 0;
    return size - (size % itemBytes(stream));
  }

  private readCodebook(index: number, stored: CodebookRecord, count: number, elements: Profiles["elements"]): Profiles {
    const { profiles, states } = stored;
    const spans = [profiles ?? [], states ?? []].flat();
    if (
      spans.length === 0 ||
      !Number.isInteger(count) ||
      spans.some((span) => span.count !== count * elements[0] * elements[1])
    ) {
      throw this.damaged(index, "its profiles do not fit the testbed's panel and subcarriers");
    }
    const values = profiles && this.readComplex(index, "profiles", profiles);
    if (!states) return { count, elements, values: values ?? new Float32Array() };
    const table = this.readSpan(index, "states", states, new Uint8Array(states.count));
    const reflections = this.reflectionsOf(index, states.reflections);
    if (values) return { count, elements, values, states: { table, reflections } };
    return profilesOfStates(table, elements, { reflections, carrierHz: this.meta.testbed.ofdm.carrierHz });
  }

  private reflectionsOf(index: number, number: number): Reflections {
    try {
      this.reflections ??= readReflections(this.folder);
    } catch (error) {
      if (!(error instanceof RislabError)) throw error;
    }
    const reflections = this.reflections?.[number];
    if (reflections) return reflections;
    throw this.damaged(index, "states.sigmf-meta is lost, or lacks the reflections of its board");
  }

  private readComplex(index: number, stream: StreamName, span: Span, target?: Float32Array): Float32Array {
    const length = 2 * span.count;
    const values = target && target.length >= length ? target.subarray(0, length) : new Float32Array(length);
    return this.readSpan(index, stream, span, values);
  }

  private readSpan<Items extends ArrayBufferView>(index: number, stream: StreamName, span: Span, items: Items): Items {
    const file = this.files.get(stream);
    if (!file || !this.holds(stream, span)) throw this.damaged(index, `${stream}.sigmf-data ends before it`);
    file.readInto(items, span.start * itemBytes(stream));
    if (crc32(bytesOf(items)) === span.crc32) return items;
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

const endOf = (stream: StreamName, { start, count }: Span): number => (start + count) * itemBytes(stream);
