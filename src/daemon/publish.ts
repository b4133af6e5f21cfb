import type { Feed, Publication } from "../feed/index.js";
import { distance } from "../model/geometry.js";
import type { Result } from "./pipeline.js";

/** A result as programs read it, on the feed and under --json alike. `number` names the burst. */
export function fixRecord({ fix, burst, truth, pebM }: Result, number: number) {
  const errorM = truth && fix.status === "ok" ? distance(fix.position, truth.position) : undefined;
  return { ...fix, burst: number, receiver: burst.receiver, timeS: burst.timeS, truth: truth?.position, errorM, pebM };
}

/** Sends the raw fix, its diagnostics to those who subscribed, and then the track. */
export function publishResult(feed: Pick<Feed, "publish" | "diagnose">, result: Result, number: number): void {
  const { burst, truth, track, people } = result;
  const { segments, receiver, timeS } = burst;
  feed.publish({ type: "fix", ...fixRecord(result, number), people });
  const hopsHz = segments.length > 1 ? segments.map(({ carrierHz }) => carrierHz) : undefined;
  const fullest = segments.reduce((most, each) => (each.y.length > most.y.length ? each : most));
  feed.diagnose(result.diagnostics, fullest.profiles, hopsHz);
  const errorM = truth && track && distance(track.position, truth.position);
  const state: Pick<Publication<"track">, "state"> = track ?? { state: "lost" };
  feed.publish({ type: "track", burst: number, receiver, timeS, ...state, errorM });
}
