import { Fault } from "./health.js";

/** One receiver's result, or why it has none. An error that is no Fault is one that repeating cannot mend. */
export type Outcome<Value> = Value | Error;

/** An outcome for each receiver, each in its own time. These promises never reject. */
export type Outcomes<Value> = readonly Promise<Outcome<Value>>[];

export const succeeded = <Value>(outcome: Outcome<Value> | undefined): outcome is Value =>
  outcome !== undefined && !(outcome instanceof Error);

/** The first result of any receiver. If all fail, this rejects with a fault in the pilots before one in a radio. */
export function firstOf<Value>(outcomes: Outcomes<Value>): Promise<Value> {
  return new Promise((resolve, reject) => {
    const faults: Fault[] = [];
    for (const pending of outcomes) {
      pending.then((outcome) => {
        if (succeeded(outcome)) resolve(outcome);
        else if (!(outcome instanceof Fault)) reject(outcome);
        else if (faults.push(outcome) === outcomes.length)
          reject(faults.find(({ part }) => part === "sync") ?? faults[0]);
      });
    }
  });
}

/** The outcomes that have come by now, with undefined for the others. */
export const soFar = <Value>(outcomes: Outcomes<Value>): Promise<(Outcome<Value> | undefined)[]> =>
  Promise.all(outcomes.map((pending) => Promise.race([pending, undefined])));
