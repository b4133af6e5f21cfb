import { basename, resolve } from "node:path";
import type { Burst } from "../../model/burst.js";
import { codeOf, messageOf } from "../../model/errors.js";
import type { Vec3 } from "../../model/geometry.js";
import { checkPlace } from "../../model/sense.js";
import type { BurstNotes } from "../capture/index.js";
import type { Import } from "./importer.js";
import type { Note } from "./note.js";
import { type Pairing, shortNames } from "./pairing.js";

/** Data without times gets a burst every second, so that it can be replayed. */
const UNTIMED_PERIOD_S = 1;

/** A burst, and the row of the survey that it was given. */
export interface Pair {
  readonly burst: number;
  readonly source: string;
  readonly row: number;
  readonly name?: string;
  readonly position: Vec3;
}

/**
 * The bursts as a capture keeps them: with a time, labels, and the truth from a survey.
 *
 * @param survey whose `pairs` are filled as the bursts go by
 */
export async function* annotate(
  { sources, testbed, bursts, count }: Import,
  note: Note,
  survey?: { readonly path: string; readonly pairing: Pairing; readonly pairs: Pair[] },
): AsyncGenerator<Burst & BurstNotes> {
  const short = shortNames(sources);
  const startS = Date.now() / 1000;
  let [index, hasWarned] = [0, false];
  for await (const { source, timeS, ...burst } of bursts) {
    const point = survey?.pairing.next(source);
    const truth = point ? { position: point.position } : burst.truth;
    if (point)
      survey?.pairs.push({
        burst: index,
        source: short[source],
        row: point.row,
        name: point.name,
        position: point.position,
      });
    try {
      const key = point ? `${survey?.path}, row ${point.row}` : `The truth of burst ${index}`;
      if (truth) checkPlace(testbed, truth.position, key);
    } catch (error) {
      if (codeOf(error) !== "BEHIND_PANEL") throw error;
      if (!hasWarned) note(messageOf(error));
      hasWarned = true;
    }
    const ownName = count === sources.length || sources.length > 1 ? basename(resolve(sources[source])) : undefined;
    // Bursts without times of their own are independent, so no track runs through them.
    const labels = {
      source: sources[source],
      name: point?.name ?? ownName,
      note: point?.note,
      resetTracker: timeS === undefined || undefined,
    };
    yield { ...burst, timeS: timeS ?? startS + index * UNTIMED_PERIOD_S, truth, labels };
    index++;
  }
  survey?.pairing.finish();
}
