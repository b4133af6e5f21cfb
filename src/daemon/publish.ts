import type { Feed, Publication } from "../feed/index.js";
import { distance } from "../model/geometry.js";
import type { Result } from "./pipeline.js";

/** A result as programs read it, on the feed and under --json alike. `number` names the burst. */
export function fixRecord({ fix, burst, truth, pebM }: Result, number: number) {
  const errorM = truth && fix.status === "ok" ? distance(fix.position, truth.position) : undefined;
  return { ...fix, burst: number, timeS: burst.timeS, truth: truth?.position, errorM, pebM };
}

/** Sends the raw fix, its diagnostics to those who subscribed, and then the track. */
export function publishResult(feed: Pick<Feed, "publish" | "diagnose">, result: Result, number: number): void {
  const { burst, truth, track } = result;
  feed.publish({ type: "fix", ...fixRecord(result, number) });
  feed.diagnose(result.diagnostics, burst.segments[0].profiles[0]);
  const errorM = truth && track && distance(track.position, truth.position);
  const state: Pick<Publication<"track">, "state"> = track ?? { state: "lost" };
  feed.publish({ type: "track", burst: number, timeS: burst.timeS, ...state, errorM });
}
