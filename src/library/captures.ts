import { CaptureReader, CaptureWriter } from "../files/capture/index.js";
import type { Testbed } from "../model/testbed/index.js";
import type { Burst } from "./bench.js";

export interface Capture {
  /** As declared, before any calibration. */
  readonly testbed: Testbed;
  readonly count: number;
  /** Throws a RislabError if that burst is damaged. The others can still be read. */
  read(index: number): Burst;
  close(): void;
}

export interface NewCapture {
  /** Resolves once the burst, and its truth, are on the disk. */
  append(burst: Burst): Promise<void>;
  close(): Promise<void>;
}

export function openCapture(folder: string): Capture {
  const reader = new CaptureReader(folder);
  const { meta, count } = reader;
  return { testbed: meta.testbed, count, read: (index) => reader.read(index), close: () => reader.close() };
}

/** Rejects if the folder already holds bursts. */
export async function createCapture(folder: string, testbed: Testbed): Promise<NewCapture> {
  const writer = await CaptureWriter.open(folder, { testbed });
  return {
    append: async (burst) => void (await writer.append(burst, { truth: burst.truth })),
    close: () => writer.close(),
  };
}
