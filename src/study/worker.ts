import { type ErrorParts, partsOf, RislabError } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import { sum } from "../model/statistics.js";
import { chooseEstimator } from "../setup/estimator.js";
import { openEstimator } from "../workers/estimators.js";
import { burstsOf } from "./bursts.js";
import { codebooksOf, profilesForBounds, streamedProfilesOf } from "./codebooks.js";
import { noiseBuffer } from "./noise.js";
import { predictorOf } from "./predict.js";
import { boundsPerQuantity, errorsPerQuantity, QUANTITIES } from "./quantities.js";
import { averagedTestbed, type Scenario } from "./scenario.js";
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

const benchFor = rememberingLast((scenario: Scenario, names: readonly string[]) => {
  const testbed = averagedTestbed(scenario);
  const profiles = codebooksOf(scenario).map((shown) => shown.profiles);
  const setups = names.map((name) => ({ testbed, ...chooseEstimator(name) }));
  const ours = setups.map((setup) => (setup.own ? undefined : openEstimator(setup)));
  return { profiles, setups, ours, buffer: noiseBuffer(2 * testbed.ofdm.subcarriers * profiles[0].count) };
});

function runBounds({ scenario, positions, streamed, direct }: BoundsTask): Rows {
  const profiles = streamed ? streamedProfilesOf(scenario) : boundsProfiles(scenario);
  const boundsOf = predictorOf(scenario, { direct, profiles });
  return positions.map((position) => boundsPerQuantity(scenario.testbed, boundsOf(position)));
}

/** The number of fixes, then the summed squared error of each of QUANTITIES. */
function tally({ scenario, position }: TrialsTask, trials: readonly { fix: Fix; biasS: number }[]): number[] {
  const [{ fix: first }] = trials;
  if (
    first.status === "no-fix" &&
    trials.every(({ fix }) => fix.status === "no-fix" && fix.code === "estimator-failed")
  ) {
    throw new RislabError(
      "ESTIMATOR_FAILED",
      `Every burst of a block failed. ${first.reason}`,
      "Mend it, and run the study again.",
    );
  }
  const errors = trials.flatMap(({ fix, biasS }) =>
    fix.status === "ok" ? [errorsPerQuantity(scenario.testbed, fix, position, biasS)] : [],
  );
  return [errors.length, ...QUANTITIES.map((_, i) => sum(errors.map((each) => each[i] ** 2)))];
}

/** Every estimator gets the same bursts. A user's own runs in a process that ends with the task. */
async function runTrials(task: TrialsTask): Promise<Rows> {
  const { scenario, position, seed, point, first, count } = task;
  const { profiles, setups, ours, buffer } = benchFor(scenario, task.estimators);
  const draw = burstsOf(scenario, profiles, position, buffer.values);
  const estimators = setups.map((setup, i) => ours[i] ?? openEstimator(setup));
  const trials = estimators.map((): { fix: Fix; biasS: number }[] => []);
  try {
    for (let trial = first; trial < first + count; trial++) {
      const { burst, biasS } = draw(buffer.random(seed, point, trial), trial);
      for (const [i, estimator] of estimators.entries())
        trials[i].push({ fix: (await estimator.estimate(burst)).fix, biasS });
    }
  } finally {
    await Promise.all(estimators.filter((_, i) => !ours[i]).map((estimator) => estimator.close()));
  }
  return trials.map((own) => tally(task, own));
}

export type Outcome = { rows: Rows } | { failure: ErrorParts };

export default async function runTask(task: Task): Promise<Outcome> {
  try {
    return { rows: task.kind === "bounds" ? runBounds(task) : await runTrials(task) };
  } catch (error) {
    return { failure: partsOf(error) };
  }
}
