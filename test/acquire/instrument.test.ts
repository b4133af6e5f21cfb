import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it, onTestFinished } from "vitest";
import type { RisBoard } from "../../src/acquire/devices.js";
import type { Sounder } from "../../src/acquire/sounder.js";
import { type BenchOptions, openBench } from "../../src/bench/open.js";
import { beamPattern } from "../../src/model/beams.js";
import { codebookFromStates } from "../../src/model/own-codebook.js";
import { flatReflections } from "../../src/model/reflections.js";
import { indices } from "../../src/model/statistics.js";
import { scratch } from "../support/cli.js";
import { narrow, simulatedOn } from "./bench.js";

const ofdm = { subcarriers: 4, spacingHz: 1e6 };
/** Answers with the frequencies and the number of the request, but misbehaves as told at the second, once. */
const ANALYSER = `
const [mark, misdeed] = process.argv.slice(1);
const fs = require("node:fs");
let asked = 0;
require("node:readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const hz = JSON.parse(line).frequenciesHz;
  if (++asked === 2 && misdeed && !fs.existsSync(mark)) {
    fs.writeFileSync(mark, "");
    return misdeed === "die" ? process.exit(3) : console.log(misdeed);
  }
  console.log(JSON.stringify({ re: hz.map((each) => (each - 5.5e9) / 1e6), im: hz.map(() => asked) }));
});`;

async function open(changes: Record<string, object>, options: Partial<BenchOptions> = {}) {
  const shown: number[] = [];
  const board: RisBoard = {
    name: "stand-in",
    reflections: flatReflections([1, 0, -1, 0]),
    settleS: 0,
    open: async () => "a stand-in",
    setPattern: async (pattern) => void shown.push(pattern.indexOf(1)),
    close: async () => {},
  };
  const testbed = narrow({ ofdm, ...changes });
  const bench = await openBench({ testbed, sim: false, boards: [board], ...options });
  onTestFinished(() => bench.close());
  const states = indices(3 * 256).map((i) => Number(i % 257 === 0));
  return { bench, shown, measure: () => bench.measure([codebookFromStates(testbed, states, board.reflections)]) };
}
const program = (...words: string[]) => ({
  radio: { driver: "command", run: [process.execPath, "-e", ANALYSER, ...words] },
});

it("asks a program for the channel once under each pattern", async () => {
  const { bench, shown, measure } = await open(program());
  const [{ segments, sync }] = await measure();
  expect(sync).toBe("confirmed");
  expect([...segments[0].y]).toEqual([-1.5, -0.5, 0.5, 1.5].flatMap((re) => [re, 1, re, 2, re, 3]));
  expect(shown).toEqual([0, 1, 2, 2]);
  expect(bench.health).toMatchObject({ radio: { state: "ok" }, faults: {} });
  expect(bench.receivers).toEqual([{ name: "ue" }]);
});

it.each([
  ["die", /instrument program.*code 3/s],
  ["hello", /printed “hello”, which is not JSON/],
  ['{"re":[1],"im":[1]}', /a number for each of the 4 frequencies/],
  ['{"error":"the sweep was cut short"}', /refused: “the sweep was cut short”/],
])("names, counts and gets over a program that does: %s", async (misdeed, words) => {
  const warnings: string[] = [];
  const log = { info: () => {}, warn: (line: string) => warnings.push(line) };
  const { bench, shown, measure } = await open(program(join(scratch(), "mark"), misdeed), { log });
  await measure();
  expect(warnings).toEqual([expect.stringMatching(words)]);
  expect(shown).toEqual([0, 1, 2, 2]);
  expect(bench.health).toMatchObject({ radio: { state: "ok" }, faults: { "instrument-failed": 1 } });
});

it("starts no program beside the simulator", async () => {
  const mark = join(scratch(), "started");
  const run = [process.execPath, "-e", `require("node:fs").writeFileSync(${JSON.stringify(mark)}, "")`];
  const { acquire, goodFix } = await simulatedOn(narrow({ radio: { driver: "command", run } }));
  goodFix(await acquire());
  expect(existsSync(mark)).toBe(false);
});

it("takes a user's own sounder, and refuses a channel of the wrong length", async () => {
  let y = new Float32Array(8).fill(2);
  const sounder: Sounder = { name: "mine", open: async () => {}, sound: async () => [{ y }], close: async () => {} };
  const { bench, measure } = await open({}, { sounder });
  expect((await measure())[0].segments[0].y).toEqual(new Float32Array(24).fill(2));
  expect((await bench.read([new Uint8Array(256)]))[0].powerDb).toBeCloseTo(10 * Math.log10(8));
  y = new Float32Array(6);
  await expect(measure()).rejects.toThrow(/mine gave 3 values, and the testbed has 4 subcarriers/);
});

it("reads more power under a beam at the receiver than under one aside, whatever the pilots' level", async () => {
  const { testbed, bench } = await simulatedOn(narrow({ clock: { biasS: 0 }, sim: { directPath: false } }));
  const beam = beamPattern(testbed, bench.panels[0].reflections, [-2.5, 3.5, -0.5]);
  const aside = beamPattern(testbed, bench.panels[0].reflections, [0, 3.5, 1.5]);
  const [{ powerDb }] = await bench.read([beam]);
  expect(powerDb - (await bench.read([aside]))[0].powerDb).toBeGreaterThan(10);
  bench.setTxGainDb(-6);
  expect((await bench.read([beam]))[0].powerDb).toBeCloseTo(powerDb, 0);
});

it.concurrent.for([true, false])(
  "ends a reading when nothing is heard; shared clock: %s",
  async (shared, { onTestFinished }) => {
    const { bench } = await simulatedOn(narrow(shared ? { clock: { biasS: 0 } } : {}), { onTestFinished });
    const read = async () => (await bench.read([new Uint8Array(256)]))[0].powerDb;
    const nearDb = await read();
    bench.setTxGainDb(-70);
    // The frame is then read at its known place, which gives the noise.
    if (shared) expect((await read()) - 70).toBeLessThan(nearDb - 30);
    else await expect(read()).rejects.toMatchObject({ code: "NOTHING_HEARD" });
  },
);
