import type { Result } from "../../daemon/pipeline.js";
import { type SavedJob, submitSaved, withPipeline } from "../../daemon/playback.js";
import type { CaptureReader } from "../../files/capture/index.js";
import type { AnySetup } from "../../workers/own.js";
import { storedSchedule } from "../schedule.js";
import { type Summary, summarise } from "./statistics.js";
import { Tally } from "./tally.js";

/** What one estimator makes of a capture. */
export interface Analysis {
  /** As the user named it. */
  readonly estimator: string;
  readonly tally: Tally;
  readonly summary: Summary;
}

/** Estimates each saved burst on its own. */
export async function analyse(
  capture: CaptureReader,
  setup: AnySetup,
  { estimator, threads, onBurst }: { readonly estimator: string; readonly threads?: number; onBurst(): void },
): Promise<Analysis> {
  const tally = new Tally(setup.testbed, storedSchedule(capture), capture.meta.testbed.link);
  const publish = ({ burst, fix }: Result<SavedJob>): void => tally.add(burst, fix);
  await withPipeline(setup, threads, { publish }, async (pipeline) => {
    for (let index = 0; index < capture.count; index++) {
      if (await submitSaved(pipeline, capture, index)) tally.damaged++;
      onBurst();
    }
  });
  return { estimator, tally, summary: summarise(tally.cells, tally.settings.length) };
}
