import { expect, test } from "vitest";
import { boundsAt } from "../../src/bounds/bounds.js";
import { rigOf } from "../../src/campaign/rig.js";
import { readTestbed } from "../../src/files/testbed.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { flatReflections } from "../../src/model/reflections.js";

test("on hardware the truth is the plan's, and the bound follows the level sent and the symbols averaged", async () => {
  const testbed = readTestbed("lab");
  const codebook = makeCodebook(testbed, flatReflections([1, 0, -1, 0]));
  const segments = [{ carrierHz: 5.5e9, profiles: [codebook.profiles] }];
  let [backOffDb, measured] = [0, 0];
  const bench = {
    plan: { symbols: 4 },
    sentGainDb: 0,
    setTxGainDb(gainDb) {
      this.sentGainDb = gainDb - backOffDb;
    },
    panels: [],
    // The carried receiver misses every other burst.
    measure: async () =>
      ["desk", "cart"].slice(0, 1 + (measured++ % 2)).map((receiver) => ({ timeS: 5, receiver, segments })),
  };
  const rig = rigOf({
    checked: { plan: {}, schedule: { receiver: "cart" }, mover: "operator" },
    bench,
    testbed,
    lastTimeS: 9,
  });
  const position = [-1, 2, -0.5];
  const { pebM } = boundsAt(testbed, codebook.profiles, position);
  const job = await rig.measure([codebook], -20, position);
  expect(job).toMatchObject({ burst: { timeS: 5, receiver: "cart" }, truth: { position } });
  expect(job.pebM / pebM).toBeCloseTo(10 / 2, 4);
  backOffDb = 20;
  expect((await rig.measure([codebook], -20, position)).pebM / pebM).toBeCloseTo(100 / 2, 3);
});
