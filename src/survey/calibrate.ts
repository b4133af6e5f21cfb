import { type CalibrateOptions, calibrate } from "../../calibration/calibrate.js";
import type { Calibration } from "../../calibration/file.js";
import { groupStations } from "../../calibration/stations.js";
import { benchOf } from "../model/bench.js";
import { firstDifference } from "../model/difference.js";
import { InputError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { type BurstFlags, openBursts } from "../setup/stored.js";
import { carriedReceiver, isSimulated, type Survey, storedBursts } from "./stored.js";

export interface StoredSurvey extends Pick<BurstFlags, "testbed" | "codebooks"> {
  readonly survey?: Survey;
  readonly receiver?: string;
  remark(sentence: string): void;
}

/** Calibrates from a capture, or from matrices with a survey. */
export async function calibrateStored(
  path: string,
  stored: StoredSurvey,
  options: CalibrateOptions,
): Promise<Calibration> {
  const { testbed, codebooks, remark } = stored;
  const { source, declared } = await openBursts(path, { testbed, codebooks, calibration: false }, remark);
  try {
    const bursts = storedBursts(source, { ...stored, receiver: carriedReceiver(declared, stored.receiver) });
    if (bursts.length > 0)
      return await calibrate(declared, groupStations(bursts), { ...options, simulated: isSimulated(source) });
    throw new InputError("BAD_USAGE", `${path} holds no usable burst.`, "Check that it is the file you meant.");
  } finally {
    source.close();
  }
}

const layoutOf = (testbed: Testbed) => ({
  ofdm: testbed.ofdm,
  bs: testbed.bs,
  panels: benchOf(testbed).panels.map(({ position, rotation, elements }) => ({ position, rotation, elements })),
});

/** The points of an earlier walk that this one is to add to. Throws an InputError if that was on another bench. */
export async function pointsTaken(
  path: string,
  bench: { testbed: Testbed; sim: boolean },
  stored: StoredSurvey,
): Promise<Vec3[]> {
  const { source, declared } = await openBursts(path, { calibration: false }, stored.remark);
  try {
    const changed = firstDifference(layoutOf(declared), layoutOf(bench.testbed));
    if (changed || isSimulated(source) !== bench.sim) {
      const problem = changed ? `${changed.key} ${changed.change}` : "one is simulated and the other is not";
      throw new InputError("OTHER_SURVEY", `${path} was walked on another bench: ${problem}.`, "Start a new walk.");
    }
    const bursts = storedBursts(source, {
      receiver: carriedReceiver(declared, stored.receiver),
      remark: stored.remark,
    });
    return groupStations(bursts).map(({ position }) => position);
  } finally {
    source.close();
  }
}
