import { benchOf } from "../model/bench.js";
import type { Observation } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import type { Diagnostics, Fix } from "../model/fix.js";
import { checkProfiles, type Profiles } from "../model/profiles.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted } from "../model/words.js";

/** Turns bursts into fixes. It follows the codebook from burst to burst, and equal bursts give equal fixes. */
export interface Estimator {
  estimate(burst: Observation): Fix;
  /** What the last `estimate` saw, for display. */
  diagnostics?(): Diagnostics | undefined;
  /** Room for the Y of a burst of one segment under these profiles. One that is written there is not copied again. */
  inputFor?(profiles: readonly Profiles[]): Float32Array;
}

/** 256 MB for one segment, 43 times the paper's. */
const MOST_SAMPLES = 2 ** 25;

/** Throws an InputError unless segments of so many columns can be estimated. */
export function checkColumns({ ofdm }: Testbed, columns: number): void {
  if (columns >= 2 && ofdm.subcarriers * columns <= MOST_SAMPLES) return;
  throw new InputError(
    "BURST_SIZE",
    `A burst of ${ofdm.subcarriers} subcarriers and ${columns} profiles cannot be estimated.`,
    `Use at least 2 profiles, and at most ${MOST_SAMPLES} samples in a burst.`,
  );
}

/** Throws an InputError unless a burst's shapes fit the bench. */
export function checkBurst(testbed: Testbed, { segments }: Observation): void {
  const { panels } = benchOf(testbed);
  for (const { y, profiles } of segments) {
    const [rows, columns] = [testbed.ofdm.subcarriers, profiles[0].count];
    if (profiles.length !== panels.length || profiles.some(({ count }) => count !== columns)) {
      const problem = `The bench has ${counted(panels.length, "panel")}, and the burst has codebooks of ${profiles.map(({ count }) => count).join(", ")} profiles.`;
      throw new InputError("SHAPES_DISAGREE", problem, "Give one codebook for each panel, all of one length.");
    }
    checkColumns(testbed, columns);
    for (const [i, { elements }] of panels.entries()) checkProfiles(profiles[i], elements);
    if (y.length === 2 * rows * columns) continue;
    throw new InputError(
      "SHAPES_DISAGREE",
      `The burst has ${y.length / 2} complex samples, but ${rows} subcarriers and ${columns} profiles make ${rows * columns}.`,
      "Check ofdm.subcarriers, and that the profiles belong to this burst.",
    );
  }
}
