import { existsSync, rmSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { benchOf } from "../../model/bench.js";
import type { Burst, Segment } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import type { Reflections } from "../../model/reflections.js";
import type { Testbed } from "../../model/testbed/index.js";
import { bytesOf } from "../binary.js";
import { fileFailure } from "../failure.js";
import { LIMITS, refuseOver } from "../limits.js";
import { product } from "../numbers.js";
import { VERSION } from "../package.js";
import { writeWhole } from "../write.js";
import { followsFromStates, readReflections } from "./codebooks.js";
import {
  type BurstNotes,
  type CaptureHeader,
  type CaptureMeta,
  dataPath,
  encodeMeta,
  isCapture,
  itemBytes,
  journalPath,
  listsSegments,
  metaPath,
  STREAMS,
  type StreamName,
} from "./format.js";
import { type CodebookRecord, encodeRecord, type SegmentRecord, type Span } from "./journal.js";
import { lockFolder } from "./lock.js";
import { AppendLog, syncFolder } from "./log.js";
import { CaptureReader, type Extent } from "./reader.js";
import { markSampleBursts } from "./samples.js";

/**
 * What to do when the folder already holds bursts: refuse, delete them, or add to them. With "append" the capture's
 * own header stays, and a torn tail is cut off.
 */
export type WriteMode = "new" | "replace" | "append";

interface Waiting {
  readonly burst: Burst;
  readonly notes: BurstNotes;
  readonly resolve: (index: number) => void;
  readonly reject: (error: unknown) => void;
}

const EMPTY: Extent = { journal: 0, matrices: 0, profiles: 0, states: 0, samples: 0 };
const UNCLOSED = { bursts: undefined, sha512: undefined };
const sizeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.size ?? 0;

/** Refuses a folder that holds bursts, so that a command can stop before it does its work. */
export function refuseCapture(folder: string): void {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) return;
  if ([journalPath(folder), ...STREAMS.map((stream) => dataPath(folder, stream))].some(sizeOf)) {
    throw new InputError(
      "FILE_EEXIST",
      `${folder} already holds a capture.`,
      "Choose another folder, or pass --force to replace it.",
    );
  }
}

function checkBurst({ segments, samples }: Burst, testbed: Testbed, folder: string): void {
  const { panels, carriersHz } = benchOf(testbed);
  const fits = ({ carrierHz, y, profiles }: Segment): boolean =>
    (listsSegments(testbed) || carrierHz === carriersHz[0]) &&
    profiles.length === panels.length &&
    profiles.every(({ count, values, states }, panel) => {
      const items = count * product(panels[panel].elements);
      refuseOver(LIMITS.profileValues, items, "profile values", "The burst");
      const statesFit = !states || states.table.length === items;
      return y.length === 2 * testbed.ofdm.subcarriers * count && values.length === 2 * items && statesFit;
    });
  if (segments.length === 0 || segments.length > carriersHz.length || !segments.every(fits)) {
    throw new RangeError(`The burst does not fit the testbed of the capture ${folder}.`);
  }
  refuseOver(
    LIMITS.burstValues,
    segments.reduce((sum, { y }) => sum + y.length / 2, 0),
    "values",
    "The burst",
  );
  refuseOver(LIMITS.burstSamples, (samples?.length ?? 0) / 2, "raw samples", "The burst");
}

/**
 * Records bursts. A burst's arrays reach the disk first, and then its line in the journal, so a whole line proves a
 * whole burst. Bursts that arrive while the disk is busy share the next flush.
 */
export class CaptureWriter {
  /** What "append" found and cut off, as a sentence for the user. */
  tornTail?: string;
  private meta: CaptureMeta;
  private saved = 0;
  private extent = EMPTY;
  private readonly logs = new Map<keyof Extent, AppendLog>();
  private readonly codebooks = new WeakMap<Profiles, CodebookRecord>();
  private reflections: Reflections[] = [];
  private readonly queue: Waiting[] = [];
  private flushing?: Promise<void>;
  private closing?: Promise<void>;
  private failure?: unknown;

  static async open(folder: string, header: CaptureHeader, mode: WriteMode = "new"): Promise<CaptureWriter> {
    const writer = new CaptureWriter(folder, header, await lockFolder(folder));
    try {
      await writer.begin(mode);
      return writer;
    } catch (error) {
      await writer.release();
      throw fileFailure("write", folder, error);
    }
  }

  private constructor(
    readonly folder: string,
    header: CaptureHeader,
    private readonly unlock: () => void,
  ) {
    this.meta = { ...header, ...UNCLOSED, recorder: `rislab ${VERSION}`, created: new Date().toISOString() };
  }

  /** The bursts that are on the disk. */
  get count(): number {
    return this.saved;
  }

  /**
   * Resolves to the burst's index once it would survive a power cut. Until then its arrays must not change, and the
   * caller bounds memory by bounding how many it leaves waiting. After a failed write, every later call rejects too.
   */
  async append(burst: Burst, notes: BurstNotes = {}): Promise<number> {
    if (this.closing) throw new Error(`The capture ${this.folder} is closed.`);
    checkBurst(burst, this.meta.testbed, this.folder);
    return new Promise((resolve, reject) => {
      this.queue.push({ burst, notes, resolve, reject });
      this.flushing ??= this.flush();
    });
  }

  /** Replaces the labels of the whole capture. */
  relabel(labels: CaptureHeader["labels"]): void {
    this.meta = { ...this.meta, labels };
    this.writeMeta("matrices");
  }

  /** Saves what is waiting, adds the count and the hash to the metadata, and frees the folder. */
  close(): Promise<void> {
    this.closing ??= this.finish().finally(() => this.release());
    return this.closing;
  }

  private async begin(mode: WriteMode): Promise<void> {
    const { folder } = this;
    if (mode === "append" && isCapture(folder)) {
      const reader = new CaptureReader(folder, { locked: true });
      try {
        reader.refuseLostProfiles();
      } finally {
        reader.close();
      }
      this.meta = { ...reader.meta, ...UNCLOSED };
      [this.saved, this.extent, this.tornTail] = [reader.count, reader.extent, reader.tornTail];
      if (this.extent.states > 0) this.reflections = readReflections(folder);
      this.writeMeta("matrices");
    } else {
      if (mode !== "replace") refuseCapture(folder);
      for (const path of [metaPath, dataPath]) for (const name of STREAMS) rmSync(path(folder, name), { force: true });
    }
    this.logs.set("journal", await AppendLog.open(journalPath(folder), this.extent.journal));
    await this.logFor("profiles");
    await this.logFor("matrices");
    await syncFolder(dirname(resolve(folder)));
  }

  /** Metadata follows its data file, and that of the matrices comes last, so a folder is a capture only when whole. */
  private async logFor(stream: StreamName): Promise<AppendLog> {
    let log = this.logs.get(stream);
    if (log) return log;
    log = await AppendLog.open(dataPath(this.folder, stream), this.extent[stream], stream === "matrices");
    this.logs.set(stream, log);
    if (!existsSync(metaPath(this.folder, stream))) this.writeMeta(stream);
    await syncFolder(this.folder);
    return log;
  }

  private writeMeta(stream: StreamName): void {
    writeWhole(metaPath(this.folder, stream), encodeMeta(stream, this.meta, this.reflections), { replace: true });
  }

  private async flush(): Promise<void> {
    while (this.queue.length > 0) {
      const batch = this.queue.splice(0);
      try {
        await this.save(batch);
        for (const { resolve } of batch) resolve(this.saved++);
      } catch (error) {
        this.failure = error;
        for (const { reject } of batch) reject(error);
      }
    }
    this.flushing = undefined;
  }

  private async save(batch: readonly Waiting[]): Promise<void> {
    if (this.failure) throw this.failure;
    const lines: Buffer[] = [];
    for (const { burst, notes } of batch) {
      // The matrix goes first, so that any unfinished burst shows as a tail of that file.
      const matrices = await this.store("matrices", ...burst.segments.map(({ y }) => y));
      const segments: SegmentRecord[] = [];
      for (const segment of burst.segments) segments.push(await this.storeSegment(segment));
      const [{ panels, columnTimesS }] = segments;
      const line = encodeRecord({
        index: this.saved + lines.length,
        timeS: burst.timeS,
        matrices,
        ...(listsSegments(this.meta.testbed) ? { segments } : { ...panels[0], columnTimesS }),
        receiver: burst.receiver,
        samples: burst.samples?.length ? await this.store("samples", burst.samples) : undefined,
        sync: burst.sync,
        quality: burst.quality,
        truth: notes.truth && { ...notes.truth },
        pebM: Number.isFinite(notes.pebM) ? notes.pebM : undefined,
        labels: notes.labels,
      });
      refuseOver(LIMITS.recordBytes, line.length, "bytes of labels and times", "The burst");
      lines.push(line);
    }
    await Promise.all(STREAMS.map((stream) => this.logs.get(stream)?.sync()));
    const journal = this.logs.get("journal");
    if (!journal) throw new Error(`The capture ${this.folder} is not open.`);
    await journal.append(Buffer.concat(lines));
    await journal.sync();
  }

  private async storeSegment({ carrierHz, profiles, columnTimesS }: Segment): Promise<SegmentRecord> {
    const panels: CodebookRecord[] = [];
    for (const shown of profiles) {
      const stored = this.codebooks.get(shown) ?? (await this.storeCodebook(shown));
      this.codebooks.set(shown, stored);
      panels.push(stored);
    }
    return { carrierHz, columns: profiles[0].count, panels, columnTimesS: columnTimesS && [...columnTimesS] };
  }

  /** Hops bring new beams in every burst, so there states stand in for their values, which are eight times as large. */
  private async storeCodebook(shown: Profiles): Promise<CodebookRecord> {
    const { testbed } = this.meta;
    const spared = listsSegments(testbed) && followsFromStates(shown, testbed);
    const profiles = spared ? undefined : await this.store("profiles", shown.values);
    if (!shown.states) return { profiles };
    const reflections = await this.numberOf(shown.states.reflections);
    return { profiles, states: { ...(await this.store("states", shown.states.table)), reflections } };
  }

  /** A board's reflections are on the disk before any states that need them. */
  private async numberOf(reflections: Reflections): Promise<number> {
    const known = this.reflections.findIndex((other) => other === reflections || isDeepStrictEqual(other, reflections));
    if (known >= 0) {
      this.reflections[known] = reflections;
      return known;
    }
    await this.logFor("states");
    this.reflections.push(reflections);
    this.writeMeta("states");
    await syncFolder(this.folder);
    return this.reflections.length - 1;
  }

  private async store(stream: StreamName, ...arrays: readonly ArrayBufferView[]): Promise<Span> {
    const log = await this.logFor(stream);
    const bytes = arrays.length === 1 ? bytesOf(arrays[0]) : Buffer.concat(arrays.map(bytesOf));
    const [start, count] = [log.size / itemBytes(stream), bytes.length / itemBytes(stream)];
    return { start, count, crc32: await log.append(bytes) };
  }

  private async finish(): Promise<void> {
    await this.flushing;
    // After a failed write the capture stays as a kill would leave it. `append` has reported the cause.
    if (this.failure) return;
    if (existsSync(dataPath(this.folder, "samples"))) await markSampleBursts(this.folder, this.meta);
    this.meta = { ...this.meta, bursts: this.saved, sha512: await (await this.logFor("matrices")).sha512() };
    this.writeMeta("matrices");
    await syncFolder(this.folder);
  }

  private async release(): Promise<void> {
    await Promise.allSettled([...this.logs.values()].map((log) => log.close()));
    this.unlock();
  }
}
