import type { OpenBench } from "../bench/open.js";
import type { Feed, Publication } from "../feed/index.js";
import { benchOf } from "../model/bench.js";
import { RislabError } from "../model/errors.js";
import { toPanel, type Vec3 } from "../model/geometry.js";
import { checkPlace } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { PanelByHand } from "../panel/hand.js";
import { beamsToward } from "../panel/patterns.js";
import type { Daemon } from "./daemon.js";

interface Parts {
  /** With the calibration applied. */
  readonly testbed: Testbed;
  readonly daemon: Daemon;
  readonly bench: OpenBench;
  readonly feed: Pick<Feed, "publish">;
}

/** Stops locating, and holds a beam of the first panel that faces the point. By default that is the receiver's track. */
export async function aim(
  { testbed, daemon, bench, feed }: Parts,
  point?: Vec3,
  receiver?: string,
): Promise<Omit<Publication<"beam">, "type">> {
  const position = point ?? daemon.trackedPosition(receiver);
  if (!position)
    throw new RislabError("NO_TRACK", "The receiver has no track to aim at.", "Wait for a fix, or give a position.");
  checkPlace(testbed, position, "The position");
  const panel = benchOf(testbed).panels.find((each) => toPanel(each, position)[1] >= 0)?.name;
  const signal = daemon.takeOver({ transmitting: false });
  const hand = new PanelByHand(bench, testbed, { panel, receiver }, signal);
  const { gainDb } = await hand.show(beamsToward(hand.testbed, hand.reflections, position));
  signal.throwIfAborted();
  feed.publish({ type: "beam", position, gainDb, receiver });
  signal.addEventListener("abort", () => feed.publish({ type: "beam" }));
  return { position, gainDb, receiver };
}
