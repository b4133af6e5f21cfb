import { existsSync } from "node:fs";
import { basename } from "node:path";
import { z } from "zod";
import { readMeta } from "../files/capture/format.js";
import {
  type CaptureHeader,
  CaptureReader,
  CaptureWriter,
  isCapture,
  type Labels,
  refuseCapture,
} from "../files/capture/index.js";
import { lockFolder } from "../files/capture/lock.js";
import { mapPanels } from "../model/bench.js";
import { firstDifference } from "../model/difference.js";
import { InputError } from "../model/errors.js";
import { continuing, type Schedule, storedSchedule } from "./schedule.js";

/** Any capture may carry these labels on a burst. One of another type counts as absent. */
const lenient = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const labelsSchema = z.object({
  /** Indices into the schedule. */
  point: lenient(z.int().min(0)),
  setting: lenient(z.int().min(0)),
  name: lenient(z.string()),
  note: lenient(z.string()),
  /** By kind, since the burst saved before this one. */
  faults: lenient(z.record(z.string(), z.int().min(0))),
  /** This is the first burst after an interruption. */
  resumed: lenient(z.boolean()),
});

export type BurstLabels = z.output<typeof labelsSchema>;
export const readLabels = (labels: Labels | undefined): BurstLabels => labelsSchema.parse(labels ?? {});

/** How many bursts are saved of each point and setting. The capture is its only memory, so the two cannot disagree. */
export class Ledger {
  burstsDone = 0;
  pointsDone = 0;
  /** Of the last burst that an earlier run saved. */
  lastTimeS?: number;
  private readonly saved: Uint32Array;

  constructor(readonly schedule: Schedule) {
    this.saved = new Uint32Array(schedule.points.length * schedule.settings.length);
  }

  get complete(): boolean {
    return this.pointsDone === this.schedule.points.length;
  }

  /** The bursts still wanted at a point, with one setting or with all. */
  left(point: number, setting?: number): number {
    const { settings, bursts } = this.schedule;
    if (setting !== undefined) return bursts - this.saved[point * settings.length + setting];
    return settings.reduce((sum, _, each) => sum + this.left(point, each), 0);
  }

  /** Counts a burst if the schedule still wants it. */
  add({ point = Number.NaN, setting = Number.NaN }: BurstLabels): void {
    const { points, settings } = this.schedule;
    if (!(point < points.length && setting < settings.length) || this.left(point, setting) === 0) return;
    this.saved[point * settings.length + setting]++;
    this.burstsDone++;
    if (this.left(point) === 0) this.pointsDone++;
  }
}

const NO_ADDRESSES = { tx: undefined, rx: undefined, control: undefined, bind: undefined, connect: undefined };

/** What must not change within a campaign. Where the devices are plugged in may, and so may the plan file's name. */
function termsOf(schedule: Schedule, { testbed, calibration, estimator = "default" }: CaptureHeader): object {
  const unplugged = mapPanels(testbed, (ris) => ({ ...ris, port: undefined, board: basename(ris.board) }));
  const [radio, ...receivers] = [testbed.radio, ...(testbed.receivers ?? [])].map((end) => ({
    ...end,
    ...NO_ADDRESSES,
  }));
  return {
    ...schedule,
    name: undefined,
    version: undefined,
    testbed: { ...unplugged, radio, receivers },
    calibration,
    estimator,
  };
}

/** What a capture already holds of a schedule, which may have more points. Refuses any other change of plan or bench. */
function resumeFrom(capture: CaptureReader, planned: Schedule, header: CaptureHeader): Ledger {
  const stored = storedSchedule(capture);
  const elsewhere = "choose another folder with --out, or pass --force to delete its bursts and start again.";
  if (!stored) {
    throw new InputError(
      "NOT_A_CAMPAIGN",
      `${capture.folder} holds a capture that is not a campaign.`,
      `Either ${elsewhere}`,
    );
  }
  const schedule = continuing(stored, planned);
  const begun = { ...schedule, points: schedule.points.slice(0, stored.points.length) };
  const difference = firstDifference(termsOf(stored, capture.meta), termsOf(begun, header));
  if (difference) {
    throw new InputError(
      "PLAN_DIFFERS",
      `${capture.folder} was begun with another plan or bench: ${difference.key} ${difference.change}.`,
      `Put that back to resume, ${elsewhere}`,
    );
  }
  const ledger = new Ledger(schedule);
  for (const { labels, timeS } of capture.records()) {
    ledger.add(readLabels(labels));
    ledger.lastTimeS = timeS;
  }
  return ledger;
}

/** Undefined for a folder without bursts, which any plan may take. */
export function readLedger(folder: string, schedule: Schedule, header: CaptureHeader): Ledger | undefined {
  if (!isCapture(folder)) return undefined;
  const capture = new CaptureReader(folder);
  try {
    capture.refuseLostProfiles();
    return capture.count > 0 ? resumeFrom(capture, schedule, header) : undefined;
  } finally {
    capture.close();
  }
}

/** What a folder holds of a schedule, learnt before any port or device is touched: another run may have them. */
export async function inspectFolder(
  folder: string,
  schedule: Schedule,
  header: CaptureHeader,
  { check, force }: { readonly check?: boolean; readonly force?: boolean },
): Promise<Ledger> {
  if (!check && existsSync(folder)) (await lockFolder(folder))();
  if (!force && !isCapture(folder)) refuseCapture(folder);
  const ledger = (force ? undefined : readLedger(folder, schedule, header)) ?? new Ledger(schedule);
  // A run that was killed after its last burst has yet to write the capture's hash.
  if (ledger.complete && !check && readMeta(folder).sha512 === undefined)
    await (await CaptureWriter.open(folder, header, "append")).close();
  return ledger;
}
