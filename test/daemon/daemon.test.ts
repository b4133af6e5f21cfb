import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { Daemon } from "../../src/daemon/daemon.js";
import { interleaved } from "../../src/daemon/shares.js";
import { noFix } from "../../src/model/fix.js";
import { fixAt } from "../support/fixes.js";
import { testbedOf } from "../support/testbeds.js";

const GOOD = fixAt([-1.5, 2, -0.6], 0.01);
const MISSED = noFix("missed-step", "The panel missed a step.");
const NOTHING = noFix("no-reflection", "Nothing was seen.");

/** A daemon between a bench that gives a burst each turn and an estimator that answers `fixOf(burst's number, receiver)`. */
function stubbed(fixOf, testbed = testbedOf("small"), stepS = 0.1) {
  const seen = { codebooks: [], results: [], messages: [], warnings: [] };
  const fine = { state: "ok", detail: "Working." };
  const options = {
    testbed,
    header: { testbed },
    bench: {
      health: { board: fine, radio: fine, sync: fine, faults: { "missed-step": 1 } },
      async measure([codebook], { signal }) {
        const timeS = (seen.codebooks.push(codebook) - 1) * stepS;
        const names = testbed.receivers?.map(({ name }) => name) ?? [undefined];
        return turn(
          names.map((receiver) => ({ segments: [{ profiles: [] }], receiver, timeS })),
          { signal },
        );
      },
    },
    planner: { codebooks: async (shares = [{ codebook: "wide" }]) => [{ ...shares[0], shares }] },
    estimator: {
      setup: { testbed },
      threads: 2,
      estimate: async ({ timeS, receiver }) => ({ fix: await fixOf(Math.round(timeS / stepS), receiver) }),
    },
    feed: { publish: (message) => seen.messages.push(message), diagnose() {} },
    log: { info() {}, warn: (text) => seen.warnings.push(text) },
    onResult: (result) => seen.results.push(result),
  };
  return {
    daemon: new Daemon(options),
    bench: options.bench,
    ...seen,
    healths: () => seen.messages.filter(({ type }) => type === "health"),
  };
}

test("a spoiled burst is repeated, counted and shown, and does not count toward the bursts", async () => {
  const { daemon, results, codebooks, healths } = stubbed((n) => [GOOD, MISSED, NOTHING, MISSED][n] ?? GOOD);
  await daemon.run({ bursts: 4, pace: "free" });
  expect(results.map(({ fix }) => fix)).toEqual([GOOD, NOTHING, GOOD, GOOD]);
  expect(codebooks).toHaveLength(6);
  expect(healths().some(({ sync }) => sync.state === "fault" && sync.detail === MISSED.reason)).toBe(true);
  expect(healths().at(-1)).toMatchObject({ sync: { state: "ok" }, faults: { "missed-step": 3 } });
});

test("when the bench fails for good, the bursts that it gave before are still published", async () => {
  let fail = () => {};
  const failed = new Promise((resolve) => (fail = resolve));
  const { daemon, bench, results, codebooks } = stubbed(() => failed.then(() => turn(GOOD)));
  const { measure } = bench;
  bench.measure = async (...words) => {
    if (codebooks.length < 2) return measure(...words);
    fail();
    throw new Error("gone");
  };
  await expect(daemon.run({ pace: "free" })).rejects.toThrow("gone");
  expect(results).toHaveLength(2);
});

test("a run that must end gives up on a panel that always misses a step", async () => {
  await expect(stubbed(() => MISSED).daemon.run({ bursts: 1, pace: "free" })).rejects.toThrow(/20 bursts in a row/);
});

test.each([
  ["free", true],
  ["lossless", false],
])("behind a slow estimator, at the pace %s, bursts are dropped: %s", async (pace, drops) => {
  const slowly = async () => {
    for (let turns = 0; turns < 10; turns++) await turn();
    return GOOD;
  };
  const { daemon, results, codebooks, healths, warnings } = stubbed(slowly);
  await daemon.run({ bursts: 30, pace });
  expect(results).toHaveLength(30);
  expect(healths().at(-1).dropped).toBe(codebooks.length - 30);
  expect(codebooks.length > 30).toBe(drops);
  expect(warnings.some((text) => text.includes("slower"))).toBe(drops);
});

test("the bench waits for a reader that takes nothing more", async () => {
  const { daemon, codebooks } = stubbed(() => GOOD);
  let read = () => {};
  const stalled = new Promise((resolve) => (read = resolve));
  const running = daemon.run({ bursts: 9, pace: "free", room: () => codebooks.length >= 3 && stalled });
  for (let turns = 0; turns < 30; turns++) await turn();
  expect(codebooks).toHaveLength(3);
  read();
  await running;
  expect(codebooks).toHaveLength(9);
});

test("a stopped daemon sends nothing until it is started, and a signal ends it in either state", async () => {
  const { daemon, codebooks } = stubbed(() => GOOD);
  const ending = new AbortController();
  const running = daemon.run({ pace: "free", signal: ending.signal });
  await expect.poll(() => codebooks.length).toBeGreaterThan(0);
  daemon.stop();
  const sent = codebooks.length;
  for (let turns = 0; turns < 20; turns++) await turn();
  expect(codebooks).toHaveLength(sent);
  daemon.start();
  await expect.poll(() => codebooks.length).toBeGreaterThan(sent);
  daemon.stop();
  await turn();
  ending.abort();
  await running;
});

test("beams follow a confirmed track, stay while it stands, and widen after a no-fix, outlier or missed step", async () => {
  const faults = { 4: NOTHING, 8: fixAt([1, 3, 0], 0.01), 12: MISSED };
  const { daemon, codebooks } = stubbed((n) => faults[n] ?? GOOD, testbedOf("small", { profiles: { adaptive: true } }));
  await daemon.run({ bursts: 14, pace: "free" });
  expect(codebooks.map(({ codebook }) => codebook[0]).join("")).toBe("wbbbbwbbbwbbbwb");
  expect(codebooks[4]).toBe(codebooks[3]);
  const { min, max } = codebooks[4].region;
  expect(GOOD.position.every((value, axis) => min[axis] < value && value < max[axis])).toBe(true);
});

test("with seconds between bursts, beams are tight on a receiver that stands, and wider once it has moved", async () => {
  const moved = fixAt([-1.5, 2, -0.3], 0.01);
  const { daemon, codebooks } = stubbed(
    (n) => (n < 4 ? GOOD : moved),
    testbedOf("small", { profiles: { adaptive: true } }),
    2,
  );
  await daemon.run({ bursts: 6, pace: "free" });
  const widthM = ({ region }) => region.max[0] - region.min[0];
  expect(widthM(codebooks[4])).toBeLessThan(0.05);
  expect(widthM(codebooks[5])).toBeGreaterThan(0.6);
});

test("a track too vague for the beams to cover keeps the wide search", async () => {
  const vague = fixAt([-1.5, 2, -0.6], 2);
  const { daemon, codebooks } = stubbed(() => vague, testbedOf("small", { profiles: { adaptive: true } }));
  await daemon.run({ bursts: 3, pace: "free" });
  expect(codebooks.map(({ codebook }) => codebook)).toEqual(["wide", "wide", "wide"]);
});

const PLACES = { cart: [-1.5, 2, -0.6], desk: [0.5, 2.5, 0] };
const twoReceivers = (changes) => ({ ...testbedOf("small", changes), receivers: [{ name: "cart" }, { name: "desk" }] });

test("each receiver has its own bursts, track and recheck", async () => {
  const { daemon, results, messages } = stubbed((_, name) => fixAt(PLACES[name], 0.01), twoReceivers());
  const running = daemon.run({ bursts: 9, pace: "lossless" });
  const verdict = await daemon.recheck(PLACES.desk, "desk");
  await running;
  expect(verdict.status).toBe("steady");
  await expect(daemon.recheck([50, 250, 0], "desk")).rejects.toThrow("centimetres");
  expect(results).toHaveLength(18);
  expect(messages.filter(({ type }) => type === "track").slice(-2)).toMatchObject([
    { receiver: "cart", burst: 16, fixes: 9, position: PLACES.cart },
    { receiver: "desk", burst: 17, fixes: 9, position: PLACES.desk },
  ]);
});

test("a slow receiver's bursts come late and hold nobody up", async () => {
  const { daemon, bench, results } = stubbed((_, name) => fixAt(PLACES[name], 0.01), twoReceivers());
  const { measure } = bench;
  const held = [];
  bench.measure = async (codebooks, options) => {
    const [prompt, slow] = await measure(codebooks, options);
    held.push(() => options.onLate(slow));
    if (held.length === 5) held[0]();
    return [prompt];
  };
  await daemon.run({ bursts: 6, pace: "free" });
  held[5]();
  await turn();
  expect(results.map(({ burst }) => burst.receiver[0]).join("")).toBe("ccccdcc");
});

test("receivers share the beams; a lost one is searched for in its share, and a silent one gives it up", async () => {
  const fixOf = (n, name) => (name === "desk" && n === 2 ? NOTHING : fixAt(PLACES[name], 0.01));
  const { daemon, bench, codebooks } = stubbed(fixOf, twoReceivers({ profiles: { adaptive: true } }));
  const { measure } = bench;
  bench.measure = async (...words) =>
    (await measure(...words)).slice(0, codebooks.length > 4 && codebooks.length < 9 ? 1 : 2);
  await daemon.run({ bursts: 10, pace: "free" });
  const shown = codebooks
    .slice(1)
    .map(({ shares }) => shares.map(({ codebook = "wide", count }) => codebook[0] + count).join(" "));
  const both = "b24 b24";
  expect(shown).toEqual([both, both, "b24 w24", both, both, both, "b48", "b48", both]);
  const middles = codebooks[1].shares.map(({ region }) => (region.min[0] + region.max[0]) / 2);
  expect(middles).toEqual([expect.closeTo(-1.5), expect.closeTo(0.5)]);
});

test("shares are shown in turns", () => {
  const part = (...table) => ({ table: Uint8Array.from(table), profiles: { count: table.length / 2 } });
  expect([...interleaved([part(1, 2, 3, 4), part(5, 6, 7, 8, 9, 0)])]).toEqual([1, 2, 5, 6, 3, 4, 7, 8, 9, 0]);
});
