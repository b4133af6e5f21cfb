import { existsSync, rmSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { setImmediate } from "node:timers/promises";
import type { Burst } from "../../model/burst.js";
import { InputError } from "../../model/errors.js";
import type { Profiles } from "../../model/profiles.js";
import { bytesOf } from "../binary.js";
import { Draft } from "../draft.js";
import { fileFailure } from "../failure.js";
import { LIMITS, refuseOver } from "../limits.js";
import { VERSION } from "../package.js";
import { writeWhole } from "../write.js";
import {
  type BurstNotes,
  type CaptureHeader,
  type CaptureMeta,
  dataPath,
  encodeMeta,
  globalFor,
  isCapture,
  journalPath,
  metaPath,
  SAMPLE_BYTES,
  STREAMS,
  type StreamName,
  segmentAt,
} from "./format.js";
import { encodeRecord, type Span } from "./journal.js";
import { lockFolder } from "./lock.js";
import { AppendLog, syncFolder } from "./log.js";
import { CaptureReader, type Extent } from "./reader.js";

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

const EMPTY: Extent = { journal: 0, matrices: 0, profiles: 0, samples: 0 };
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
  private readonly codebooks = new WeakMap<Profiles, Span>();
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
    this.meta = { ...header, recorder: `rislab ${VERSION}`, created: new Date().toISOString() };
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
    const { ofdm, ris } = this.meta.testbed;
    const { segments, samples } = burst;
    const {
      y,
      profiles: [profiles],
    } = segments[0];
    const fitsPanel = profiles.values.length === 2 * profiles.count * ris.elements[0] * ris.elements[1];
    if (y.length !== 2 * ofdm.subcarriers * profiles.count || !fitsPanel) {
      throw new RangeError(`The burst does not fit the testbed of the capture ${this.folder}.`);
    }
    refuseOver(LIMITS.burstValues, y.length / 2, "values", "The burst");
    refuseOver(LIMITS.profileValues, profiles.values.length / 2, "profile values", "The burst");
    refuseOver(LIMITS.burstSamples, (samples?.length ?? 0) / 2, "raw samples", "The burst");
    return new Promise((resolve, reject) => {
      this.queue.push({ burst, notes, resolve, reject });
      this.flushing ??= this.flush();
    });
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
      this.meta = { ...reader.meta, bursts: undefined, sha512: undefined };
      [this.saved, this.extent, this.tornTail] = [reader.count, reader.extent, reader.tornTail];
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
    writeWhole(metaPath(this.folder, stream), encodeMeta(stream, this.meta), { replace: true });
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
      const {
        y,
        profiles: [shown],
        columnTimesS,
      } = burst.segments[0];
      // The matrix goes first, so that any unfinished burst shows as a tail of that file.
      const matrices = await this.store("matrices", y);
      const profiles = this.codebooks.get(shown) ?? (await this.store("profiles", shown.values));
      this.codebooks.set(shown, profiles);
      const line = encodeRecord({
        index: this.saved + lines.length,
        timeS: burst.timeS,
        matrices,
        profiles,
        samples: burst.samples?.length ? await this.store("samples", burst.samples) : undefined,
        sync: burst.sync,
        quality: burst.quality,
        truth: notes.truth && { ...notes.truth },
        pebM: Number.isFinite(notes.pebM) ? notes.pebM : undefined,
        labels: notes.labels,
        columnTimesS: columnTimesS && [...columnTimesS],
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

  private async store(stream: StreamName, values: Float32Array): Promise<Span> {
    const log = await this.logFor(stream);
    return { start: log.size / SAMPLE_BYTES, count: values.length / 2, crc32: await log.append(bytesOf(values)) };
  }

  private async finish(): Promise<void> {
    await this.flushing;
    // After a failed write the capture stays as a kill would leave it. `append` has reported the cause.
    if (this.failure) return;
    if (existsSync(dataPath(this.folder, "samples"))) await this.markSampleBursts();
    this.meta = { ...this.meta, bursts: this.saved, sha512: await (await this.logFor("matrices")).sha512() };
    this.writeMeta("matrices");
    await syncFolder(this.folder);
  }

  /** Gives each burst's raw samples a SigMF segment, so that other tools see where the stream breaks. */
  private async markSampleBursts(): Promise<void> {
    const reader = new CaptureReader(this.folder);
    let draft: Draft | undefined;
    try {
      draft = new Draft(metaPath(this.folder, "samples"), { replace: true });
      draft.write(`{"global": ${JSON.stringify(globalFor("samples", this.meta))},\n"captures": [`);
      let separator = "\n";
      for (const { index, timeS, samples } of reader.records()) {
        if (!samples) continue;
        const halfS = this.meta.sampleRateHz ? samples.count / this.meta.sampleRateHz / 2 : 0;
        const segment = segmentAt(samples.start, new Date(1000 * (timeS - halfS)).toISOString(), this.meta.testbed);
        draft.write(separator + JSON.stringify({ ...segment, "rislab:burst": index }));
        separator = ",\n";
        await setImmediate();
      }
      draft.write('\n],\n"annotations": []}\n');
      draft.finish();
    } finally {
      draft?.discard();
      reader.close();
    }
  }

  private async release(): Promise<void> {
    await Promise.allSettled([...this.logs.values()].map((log) => log.close()));
    this.unlock();
  }
}
