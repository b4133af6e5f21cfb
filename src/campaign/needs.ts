import { existsSync, statfsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { listsSegments, SAMPLE_BYTES } from "../files/capture/format.js";
import { fileFailure } from "../files/failure.js";
import { InputError } from "../model/errors.js";
import type { Testbed } from "../model/testbed/index.js";
import { formatBytes } from "../model/words.js";
import type { Ledger } from "./ledger.js";
import { coefficientCount, type Setting } from "./schedule.js";

/** What is expected before anything is measured. */
export interface Expectations {
  burstS(setting: Setting): number;
  /** On the disk. */
  burstBytes(setting: Setting): number;
  /** To reach a point and settle there. */
  readonly moveS: number;
}

/** For the part of a campaign that is still to do. */
interface Needs {
  readonly measuringS: number;
  readonly movingS: number;
  readonly bytes: number;
}

export function needsOf(ledger: Ledger, testbed: Testbed, expected: Expectations): Needs {
  const { schedule } = ledger;
  let measuringS = 0;
  let bytes = 0;
  for (const [index, setting] of schedule.settings.entries()) {
    const bursts = schedule.points.reduce((sum, _, point) => sum + ledger.left(point, index), 0);
    measuringS += bursts * expected.burstS(setting);
    bytes += bursts * expected.burstBytes(setting);
  }
  // A state takes a byte. Its reflection is stored too, except with hops or several panels.
  const coefficientBytes = 1 + (listsSegments(testbed) ? 0 : SAMPLE_BYTES);
  return {
    measuringS,
    movingS: (schedule.points.length - ledger.pointsDone) * expected.moveS,
    bytes: bytes && bytes + coefficientBytes * coefficientCount(schedule, testbed),
  };
}

/** On the disk that holds `folder`, or would hold it. */
export function freeBytes(folder: string): number {
  let existing = resolve(folder);
  while (!existsSync(existing) && dirname(existing) !== existing) existing = dirname(existing);
  try {
    const { bavail, bsize } = statfsSync(existing);
    return bavail * bsize;
  } catch (error) {
    throw fileFailure("write", folder, error);
  }
}

export function refuseSmallDisk(source: string, { bytes }: Needs, folder: string): void {
  if (bytes <= freeBytes(folder)) return;
  throw new InputError(
    "NO_ROOM",
    `${source} needs ${formatBytes(bytes)}, and the disk of ${folder} has ${formatBytes(freeBytes(folder))} free.`,
    "Free some space, choose another disk with --out, or make the plan smaller.",
  );
}

/** One kind of work, whose remaining time is what was expected, scaled by how the finished part compared. */
export class Countdown {
  private expectedDoneS = 0;
  private spentS = 0;

  constructor(private readonly expectedS: number) {}

  note(expectedS: number, spentS: number): void {
    this.expectedDoneS += expectedS;
    this.spentS += spentS;
  }

  get remainingS(): number {
    const pace = this.expectedDoneS > 0 ? this.spentS / this.expectedDoneS : 1;
    return Math.max(0, this.expectedS - this.expectedDoneS) * pace;
  }
}
