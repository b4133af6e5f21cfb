import { type Command, Option } from "commander";
import { type Job, Pipeline, type PipelineOptions } from "../daemon/pipeline.js";
import type { CaptureReader, SavedBurst } from "../files/capture/index.js";
import { codeOf, InputError, messageOf } from "../model/errors.js";
import type { Setup } from "../model/setup.js";
import { counted } from "../model/words.js";
import type { BurstFlags } from "../setup/stored.js";
import { EstimatorPool } from "../workers/pool.js";
import { flags, wholeNumber } from "./flags.js";

export interface PlaybackFlags extends Omit<BurstFlags, "profiles"> {
  readonly from: number;
  readonly bursts?: number;
  readonly threads?: number;
  readonly json?: boolean;
}

export interface SavedJob extends Job {
  readonly burst: SavedBurst;
}

/** Adds the flags of the commands that estimate a capture's bursts again. */
export function addPlaybackFlags(command: Command): Command {
  return command
    .argument("<capture>", "the capture's folder")
    .addOption(new Option("--from <burst>", "the first burst, counted from 0").argParser(wholeNumber(0)).default(0))
    .option("--bursts <n>", "stop after this many bursts", wholeNumber(1))
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(flags.noCalibration())
    .addOption(flags.otherTestbed())
    .addOption(flags.threads())
    .addOption(flags.json());
}

export function checkFrom({ folder, count }: CaptureReader, from: number): void {
  if (from < count) return;
  const remedy = count === 0 ? "Record it again." : `Choose a --from of 0 to ${count - 1}.`;
  throw new InputError(
    "BAD_USAGE",
    `${folder} holds ${counted(count, "burst")}, so there is no burst ${from}.`,
    remedy,
  );
}

export const jobOf = (burst: SavedBurst, startsTrack: boolean): SavedJob => ({
  burst,
  truth: burst.truth,
  pebM: burst.pebM,
  startsTrack,
});

/** Hands in one saved burst to be estimated on its own. Resolves to the damage, if that is in the way. */
export async function submitSaved(
  pipeline: Pipeline<SavedJob>,
  capture: CaptureReader,
  index: number,
): Promise<string | undefined> {
  await pipeline.room();
  try {
    pipeline.submit(jobOf(capture.read(index), true));
  } catch (error) {
    if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
    return messageOf(error);
  }
}

/** Lends `use` the live pipeline, set never to discard a burst, and waits for its last result. */
export async function withPipeline(
  setup: Setup,
  threads: number | undefined,
  outputs: Pick<PipelineOptions<SavedJob>, "publish" | "wantsDiagnostics">,
  use: (pipeline: Pipeline<SavedJob>) => Promise<void>,
): Promise<void> {
  const pool = new EstimatorPool(setup, { threads });
  try {
    const pipeline = new Pipeline<SavedJob>({
      ...outputs,
      testbed: setup.testbed,
      estimator: pool,
      lanes: pool.threads,
      keepSpoiled: true,
    });
    await use(pipeline);
    await pipeline.drain();
  } finally {
    await pool.close();
  }
}
