import { codeOf, messageOf } from "../../model/errors.js";
import type { SavedBurst } from "./format.js";
import type { BurstRecord } from "./journal.js";
import type { CaptureReader } from "./reader.js";

/** Which bursts to take. */
export interface Selection {
  readonly from?: number;
  readonly most?: number;
  readonly receiver?: string;
  /** Labels that a burst must have, each as its name and its value in text. */
  readonly labels?: readonly (readonly [string, string])[];
}

type Warn = (sentence: string) => void;

const asText = (value: unknown): string | undefined => (typeof value === "string" ? value : JSON.stringify(value));

/** @param warn told of bursts that are left out because their line of the journal is damaged */
export function* select(capture: CaptureReader, selection: Selection, warn?: Warn): Generator<BurstRecord> {
  const { from = 0, most = Infinity, receiver, labels = [] } = selection;
  let [taken, expected] = [0, from];
  for (const record of capture.records(from)) {
    if (record.index > expected) {
      warn?.(`Left out ${record.index - expected} from burst ${expected} on: bursts.jsonl is damaged there.`);
    }
    expected = record.index + 1;
    if (receiver !== undefined && record.receiver !== receiver) continue;
    if (!labels.every(([name, value]) => asText(record.labels?.[name]) === value)) continue;
    yield record;
    if (++taken === most) return;
  }
}

/** What `read` gives, or nothing if the capture is damaged there. */
export function unlessDamaged<Result>(read: () => Result, warn: Warn): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
    warn(messageOf(error));
    return undefined;
  }
}

/** The sound bursts among `records`, with their raw samples. */
export function* wholeBursts(
  capture: CaptureReader,
  records: Iterable<BurstRecord>,
  warn: Warn,
): Generator<SavedBurst> {
  for (const { index } of records) {
    const read = (): SavedBurst => ({ ...capture.read(index), samples: capture.samples(index) });
    const burst = unlessDamaged(read, (damage) => warn(`${damage} It is left out.`));
    if (burst) yield burst;
  }
}
