import { setImmediate } from "node:timers/promises";
import { Draft } from "../draft.js";
import { type CaptureMeta, globalFor, metaPath, segmentAt } from "./format.js";
import { CaptureReader } from "./reader.js";

/** Gives each burst's raw samples a SigMF segment, so that other tools see where the stream breaks. */
export async function markSampleBursts(folder: string, meta: CaptureMeta): Promise<void> {
  const reader = new CaptureReader(folder);
  let draft: Draft | undefined;
  try {
    draft = new Draft(metaPath(folder, "samples"), { replace: true });
    draft.write(`{"global": ${JSON.stringify(globalFor("samples", meta))},\n"captures": [`);
    let separator = "\n";
    for (const { index, timeS, samples } of reader.records()) {
      if (!samples) continue;
      const halfS = meta.sampleRateHz ? samples.count / meta.sampleRateHz / 2 : 0;
      const segment = segmentAt(samples.start, new Date(1000 * (timeS - halfS)).toISOString(), meta.testbed);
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
