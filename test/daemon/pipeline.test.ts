import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { Pipeline } from "../../src/daemon/pipeline.js";
import { readTestbed } from "../../src/files/testbed.js";
import { noFix } from "../../src/model/fix.js";
import { fixAt } from "../support/fixes.js";

const testbed = readTestbed("lab");
const job = (timeS) => ({ burst: { timeS }, label: `burst ${timeS}` });
const MISSED = noFix("missed-step", "The panel missed a step.");

/** A pipeline whose estimator answers when the test says so. */
function held(options = {}) {
  const answers = new Map();
  const published = [];
  const pipeline = new Pipeline({
    testbed,
    estimator: { setup: { testbed }, estimate: ({ timeS }) => new Promise((resolve) => answers.set(timeS, resolve)) },
    publish: (result) => published.push(result),
    ...options,
  });
  const answer = (timeS, fix = fixAt([1, 2, 0])) => {
    answers.get(timeS)({ fix });
    return turn();
  };
  return { pipeline, answer, published, times: () => published.map(({ burst }) => burst.timeS) };
}

test("results keep the order of their bursts, their own fields, and a track", async () => {
  const { pipeline, answer, published, times } = held({ lanes: 2 });
  for (const timeS of [0, 1]) pipeline.submit(job(timeS));
  await answer(1);
  expect(times()).toEqual([]);
  await answer(0);
  expect(times()).toEqual([0, 1]);
  expect(published[1]).toMatchObject({ label: "burst 1", track: { fixes: 2 } });
});

test("behind a slow estimator the oldest waiting bursts are dropped and counted", async () => {
  const { pipeline, answer, times } = held();
  const outcomes = Array.from({ length: 10 }, (_, timeS) => pipeline.submit(job(timeS)));
  expect(pipeline.pending).toBe(5);
  for (const timeS of [0, 6, 7, 8, 9]) await answer(timeS);
  await pipeline.drain();
  expect(times()).toEqual([0, 6, 7, 8, 9]);
  expect(pipeline.counts).toEqual({ published: 5, dropped: 5, spoiled: 0 });
  expect(await outcomes[1]).toEqual({ kind: "dropped" });
});

test("a caller that waits for room loses nothing", async () => {
  const { pipeline, times } = held({
    estimator: { setup: { testbed }, estimate: () => turn({ fix: fixAt([1, 2, 0]) }) },
  });
  for (let timeS = 0; timeS < 20; timeS++) {
    await pipeline.room();
    pipeline.submit(job(timeS));
  }
  await pipeline.drain();
  expect(times()).toHaveLength(20);
});

test("a fix is published only once its burst is saved", async () => {
  const saves = [];
  const { pipeline, answer, times } = held({ save: () => new Promise((resolve) => saves.push(resolve)) });
  const outcome = pipeline.submit(job(0));
  await answer(0);
  expect(times()).toEqual([]);
  saves[0]();
  expect((await outcome).kind).toBe("published");
  expect(times()).toEqual([0]);
});

test("after a failed save nothing is published, and waiting rejects", async () => {
  const save = ({ burst }) => (burst.timeS === 0 ? Promise.reject(new Error("disk full")) : undefined);
  const { pipeline, answer, times } = held({ save });
  for (const timeS of [0, 1]) pipeline.submit(job(timeS));
  await answer(0);
  await answer(1);
  await expect(pipeline.drain()).rejects.toThrow("disk full");
  expect(times()).toEqual([]);
});

test.each([
  [false, "spoiled", 0],
  [true, "published", 1],
])("with keepSpoiled %s, a missed step is %s", async (keepSpoiled, kind, saves) => {
  const saved = [];
  const { pipeline, answer } = held({ save: (result) => saved.push(result) });
  const outcome = pipeline.submit({ ...job(0), keepSpoiled });
  await answer(0, MISSED);
  expect((await outcome).kind).toBe(kind);
  expect(pipeline.counts[kind]).toBe(1);
  expect(saved).toHaveLength(saves);
});

test("a receiver that floods the queue drops only its own bursts", async () => {
  const { pipeline, answer, times } = held();
  for (let timeS = 0; timeS < 10; timeS++)
    pipeline.submit({ burst: { timeS, receiver: timeS === 1 ? "desk" : "cart" } });
  for (const timeS of [0, 1, 6, 7, 8, 9]) await answer(timeS);
  expect([times(), pipeline.most("pending"), pipeline.most("published")]).toEqual([[0, 1, 6, 7, 8, 9], 0, 5]);
});
