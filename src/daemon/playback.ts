import { basename, resolve } from "node:path";
import type { Feed } from "../feed/index.js";
import type { CaptureReader, SavedBurst } from "../files/capture/index.js";
import { codeOf, InputError, messageOf } from "../model/errors.js";
import type { Setup } from "../model/setup.js";
import { counted } from "../model/words.js";
import { EstimatorPool } from "../workers/pool.js";
import { type Job, Pipeline, type PipelineOptions, type Result } from "./pipeline.js";
import { Player, type PlayerOptions } from "./player.js";
import { publishResult } from "./publish.js";

export interface SavedJob extends Job {
  readonly burst: SavedBurst;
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

const jobOf = (burst: SavedBurst, startsTrack: boolean): SavedJob => ({
  burst,
  truth: burst.truth,
  pebM: burst.pebM,
  startsTrack,
  keepSpoiled: true,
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
    });
    await use(pipeline);
    await pipeline.drain();
  } finally {
    await pool.close();
  }
}

interface Replay extends PlayerOptions {
  readonly capture: CaptureReader;
  readonly setup: Setup;
  readonly feed: Feed;
  readonly paused?: boolean;
  readonly threads?: number;
  readonly signal: AbortSignal;
  /** Resolves when `onResult` can take more. */
  room(): Promise<void>;
  onResult(result: Result, number: number): void;
  /** Told of each damaged burst. */
  onSkip(text: string): void;
}

/** Sends a capture through the estimator to the feed, and obeys the feed's controls. */
export async function replay(options: Replay): Promise<void> {
  const { capture, setup, feed, loop, signal } = options;
  const name = basename(resolve(capture.folder));
  const player = new Player(options);
  let shown = options.from;
  const announce = (): void => {
    const { paused, speed } = player;
    feed.publish({ type: "replay", name, burst: shown, bursts: capture.count, paused, speed, loop });
  };
  const publish = (result: Result<SavedJob>): void => {
    shown = result.burst.index;
    options.onResult(result, shown);
    publishResult(feed, result, shown);
    announce();
  };
  player.on("change", announce).on("skip", (text) => {
    options.onSkip(text);
    feed.publish({ type: "notice", level: "warning", text });
  });
  if (options.paused) player.pause(true);
  else announce();
  feed.offer({
    seek: (burst) => player.seek(burst),
    pause: (paused) => player.pause(paused),
    speed: (multiple) => player.setSpeed(multiple),
  });
  signal.throwIfAborted();
  signal.addEventListener("abort", () => player.stop());
  await withPipeline(setup, options.threads, { publish, wantsDiagnostics: () => feed.wantsDiagnostics }, (pipeline) =>
    player.run({
      room: () => pipeline.room().then(options.room),
      play: (burst, startsTrack) => pipeline.submit(jobOf(burst, startsTrack)),
    }),
  );
}
