import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { expect, test, vi } from "vitest";
import { surveyLive } from "../../src/cli/calibrate-live.js";
import { readTestbed } from "../../src/files/testbed.js";
import { scratch } from "../support/cli.js";

// The simulated bench without its remote control stands for hardware: a person has to move the receiver.
vi.mock("../../src/bench/open.js", async (original) => {
  const { openBench } = await original();
  return {
    async openBench(options) {
      const bench = await openBench({ ...options, sim: true });
      const { reflections } = bench;
      return { reflections, acquire: (codebook) => bench.acquire(codebook), close: () => bench.close() };
    },
  };
});

function walk(typed) {
  const survey = join(scratch(), "points.csv");
  writeFileSync(survey, "name,x,y,z\nA,-1,2,0\nB,-2,2,0\nC,-1,3,0\nD,0,2,1\nE,1,1,1\n");
  return surveyLive(
    readTestbed("small"),
    { survey, seed: 1, points: 8, bursts: 2 },
    { input: new PassThrough().end(typed) },
  );
}

test("the user confirms, skips, corrects and ends the survey", async () => {
  const stations = await walk("\nskip\nthere\n-1,1; 3,05; 0\ndone\n\n");
  expect(stations.map(({ position, rows, shots }) => [position, rows, shots.length])).toEqual([
    [[-1, 2, 0], [2], 2],
    [[-1.1, 3.05, 0], [4], 2],
  ]);
});

test("nothing is measured where nobody confirms a point", async () => {
  await expect(walk("")).rejects.toThrow("No point was measured");
});

test("Ctrl-C ends the wait for the user", async () => {
  const flags = { seed: 1, points: 2, bursts: 1 };
  const [input, stop] = [new PassThrough(), new AbortController()];
  const walking = surveyLive(readTestbed("small"), flags, { input, signal: stop.signal });
  await expect.poll(() => input.listenerCount("data"), { timeout: 60_000 }).toBe(1);
  stop.abort();
  await expect(walking).rejects.toMatchObject({ cause: stop.signal.reason });
});
