import { boundsAt } from "../bounds/bounds.js";
import { createEstimator } from "../estimate/estimator.js";
import { observationOf } from "../model/burst.js";
import { channelTo, receive } from "../model/channel.js";
import { type ErrorParts, partsOf } from "../model/errors.js";
import type { EstimatorName } from "../model/setup.js";
import { noiseBuffer } from "./noise.js";
import { boundsPerQuantity, errorsPerQuantity, QUANTITIES } from "./quantities.js";
import { averagedTestbed, profilesForBounds, profilesOf, type Scenario, streamedProfilesOf } from "./scenario.js";
import type { BoundsTask, Rows, Task, TrialsTask } from "./tasks.js";

/** Keeps the last value made, as one task after another asks for the same. */
function rememberingLast<Words extends unknown[], Value>(make: (...words: Words) => Value): (...words: Words) => Value {
  let last: { key: string; value: Value } | undefined;
  return (...words) => {
    const key = JSON.stringify(words);
    if (last?.key !== key) last = { key, value: make(...words) };
    return last.value;
  };
}

const boundsProfiles = rememberingLast(profilesForBounds);

const benchFor = rememberingLast((panel: Scenario, names: readonly EstimatorName[]) => {
  const testbed = averagedTestbed(panel);
  const profiles = profilesOf(panel);
  const estimators = names.map((estimator) => createEstimator({ testbed, estimator }));
  return { profiles, estimators, buffer: noiseBuffer(2 * testbed.ofdm.subcarriers * profiles.count) };
});

function runBounds({ panel, positions, streamed, direct }: BoundsTask): Rows {
  const testbed = averagedTestbed(panel);
  const profiles = streamed ? streamedProfilesOf(panel) : boundsProfiles(panel);
  return positions.map((position) => boundsPerQuantity(testbed, boundsAt(testbed, profiles, position, { direct })));
}

/** Every estimator gets the same bursts. */
function runTrials({ panel, position, estimators: names, seed, point, first, count }: TrialsTask): Rows {
  const testbed = averagedTestbed(panel);
  const { profiles, estimators, buffer } = benchFor(panel, names);
  const channel = channelTo(testbed, profiles, position);
  const rows = names.map(() => [0, ...QUANTITIES.map(() => 0)]);
  for (let trial = first; trial < first + count; trial++) {
    const random = buffer.random(seed, point, trial);
    const biasS = testbed.clock.biasS ?? random.uniform() / testbed.ofdm.spacingHz;
    const y = receive(channel, random, biasS, buffer.values);
    for (const [index, estimator] of estimators.entries()) {
      const fix = estimator.estimate(observationOf(testbed, profiles, y));
      if (fix.status !== "ok") continue;
      rows[index][0]++;
      for (const [i, error] of errorsPerQuantity(testbed, fix, position, biasS).entries()) {
        rows[index][i + 1] += error ** 2;
      }
    }
  }
  return rows;
}

export type Outcome = { rows: Rows } | { failure: ErrorParts };

export default function runTask(task: Task): Outcome {
  try {
    return { rows: task.kind === "bounds" ? runBounds(task) : runTrials(task) };
  } catch (error) {
    return { failure: partsOf(error) };
  }
}
