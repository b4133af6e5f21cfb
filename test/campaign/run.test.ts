import { expect, test } from "vitest";
import { Ledger } from "../../src/campaign/ledger.js";
import { Countdown } from "../../src/campaign/needs.js";
import { Campaign } from "../../src/campaign/run.js";
import { readTestbed } from "../../src/files/testbed.js";
import { noFix } from "../../src/model/fix.js";
import { flatReflections } from "../../src/model/reflections.js";
import { fixAt } from "../support/fixes.js";
import { TWO_POINTS } from "./support.js";

const settings = [0, -6].map((txGainDb) => ({ codebook: "random", profiles: 4, txGainDb }));
const schedule = { version: 1, name: "test", simulated: true, bursts: 3, settings, points: TWO_POINTS };

/** A campaign whose nth burst, counted from 1, gets the fix that `estimate` returns. */
const testbed = readTestbed("small");

function campaignWith(estimate, { ledger = new Ledger(schedule), append = () => {}, saved = [] } = {}) {
  const seen = { taken: 0, moves: [], saved: [], points: [], faults: {} };
  const campaign = new Campaign({
    testbed,
    ledger,
    lanes: 4,
    estimator: {
      setup: { testbed },
      estimate: async ({ timeS }) => ({ fix: estimate(timeS, seen) ?? fixAt([0, 1, 0]) }),
    },
    writer: {
      get count() {
        return ledger.burstsDone;
      },
      async append({ timeS }, { labels }) {
        append(timeS);
        return seen.saved.push({ timeS, ...labels });
      },
    },
    rig: {
      reflections: [flatReflections([1, 0, -1, 0])],
      faults: () => seen.faults,
      async moveTo({ name }) {
        seen.moves.push({ name, savedBefore: seen.saved.length });
        return "arrived";
      },
      measure: async ([{ profiles }], _, position) => ({
        burst: { segments: [{ profiles: [profiles] }], timeS: ++seen.taken },
        truth: { position },
      }),
    },
    expected: { burstS: () => 1, burstBytes: () => 0, moveS: 1 },
    publish() {},
    onProgress() {},
    async *earlier() {
      yield* saved;
    },
    onPoint: (_, results) => seen.points.push(results),
  });
  return { campaign, seen, ledger };
}

const cells = (saved) => saved.map(({ point, setting }) => `${point}${setting}`).join(" ");
const total = (saved, kind) => saved.reduce((sum, { faults }) => sum + (faults?.[kind] ?? 0), 0);

test("a spoiled burst is measured again before the receiver moves, and a burst without a fix is not", async () => {
  const { campaign, seen } = campaignWith((n, seen) => {
    if (n === 4) seen.faults = { overflow: 2 };
    if (n === 3 || n === 7) return noFix("missed-step", "A step was lost.");
    return n === 1 ? noFix("no-reflection", "Too weak.") : undefined;
  });
  await campaign.run();
  expect(cells(seen.saved)).toBe("00 00 00 01 01 01 10 10 10 11 11 11");
  expect(seen.saved.map(({ timeS }) => timeS)).toEqual([1, 2, 4, 5, 6, 8, 9, 10, 11, 12, 13, 14]);
  expect(seen.moves.map(({ savedBefore }) => savedBefore)).toEqual([0, 6]);
  expect([total(seen.saved, "missed-step"), total(seen.saved, "overflow")]).toEqual([2, 2]);
});

test("a panel that is always out of step ends the campaign", async () => {
  const { campaign, seen } = campaignWith(() => noFix("missed-step", "A step was lost."));
  await expect(campaign.run()).rejects.toThrow(/in a row at point 1, "desk"/);
  expect(seen.saved).toEqual([]);
});

test("a burst that could not be saved is not counted, and a resume measures only what is missing", async () => {
  const append = (n) => {
    if (n === 8) throw new Error("The disk is full.");
  };
  const first = campaignWith(() => undefined, { append });
  await expect(first.campaign.run()).rejects.toThrow("The disk is full.");
  expect(first.ledger.burstsDone).toBe(7);
  const saved = [{ setting: 0, fix: fixAt([0, 0, 0]), truth: { position: [0, 10, 0] } }];
  const { campaign, seen } = campaignWith(() => undefined, { ledger: first.ledger, saved });
  await campaign.run();
  expect(seen.moves.map(({ name }) => name)).toEqual(["door"]);
  expect(cells(seen.saved)).toBe("10 10 11 11 11");
  expect(seen.saved.map(({ resumed }) => resumed ?? false)).toEqual([true, false, false, false, false]);
  // Each new fix is √3.41 m from the door.
  const results = [100 + 2 * 3.41, 3 * 3.41].map((sum) => ({ bursts: 3, fixes: 3, errorSquares: expect.closeTo(sum) }));
  expect(seen.points).toEqual([results]);
});

test("the time left follows the pace so far", () => {
  const countdown = new Countdown(100);
  expect(countdown.remainingS).toBe(100);
  countdown.note(20, 60);
  expect(countdown.remainingS).toBe(240);
});
