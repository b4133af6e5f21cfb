import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { groupStations } from "../../calibration/stations.js";
import { promptOperator } from "../../src/cli/operator-prompt.js";
import { readTestbed } from "../../src/files/testbed.js";
import { walkSurvey } from "../../src/survey/walk.js";
import { scratch } from "../support/cli.js";

function walkWith(input, plan, signal?) {
  const company = { operator: () => promptOperator(input, signal), remark: () => {} };
  return walkSurvey({ testbed: readTestbed("small"), sim: true, signal }, plan, company);
}

function walk(typed) {
  const survey = join(scratch(), "points.csv");
  writeFileSync(survey, "name,x,y,z\nA,-1,2,0\nB,-2,2,0\nC,-1,3,0\nD,0,2,1\nE,1,1,1\n");
  return walkWith(new PassThrough().end(typed), { survey: { path: survey }, points: 8, bursts: 2 });
}

test("the user confirms, skips, corrects and ends the survey", async () => {
  const stations = groupStations(await walk("\nskip\nthere\n-110,305,0\n-1,1; 3,05; 0\ndone\n\n"));
  expect(stations.map(({ position, rows, bursts }) => [position, rows, bursts.length])).toEqual([
    [[-1, 2, 0], [2], 2],
    [[-1.1, 3.05, 0], [4], 2],
  ]);
});

test("nothing is measured where nobody confirms a point", async () => {
  await expect(walk("")).rejects.toThrow("No point was measured");
});

test("Ctrl-C ends the wait for the user", async () => {
  const [input, stop] = [new PassThrough(), new AbortController()];
  const walking = walkWith(input, { points: 2, bursts: 1 }, stop.signal);
  await expect.poll(() => input.listenerCount("data"), { timeout: 60_000 }).toBe(1);
  stop.abort();
  await expect(walking).rejects.toMatchObject({ cause: stop.signal.reason });
});
