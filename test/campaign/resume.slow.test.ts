import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { rislab, start } from "../support/cli.js";
import { until } from "../support/wait.js";
import { CAMPAIGN, csvRows, planned, TWO_POINTS as points, recordsOf } from "./support.js";

test("a 50-point campaign, killed three times and resumed, gives a complete report, and its replay matches", async () => {
  const folder = planned({ grid: { min: [-2, 1.5, -0.6], max: [-0.2, 2.5, -0.6], count: [10, 5, 1] }, bursts: 3 });
  const capture = join(folder, "plan");
  const live = [];
  for (const lines of [1, 40, 31]) {
    // With only 15 moves confirmed, a run cannot get to the end before a slow test has killed it.
    const run = start([...CAMPAIGN, "--json", "--move", "operator"], folder);
    run.child.stdin.write("\n".repeat(15));
    run.child.stdout.on("data", () => run.lines().length >= lines && run.child.kill("SIGKILL"));
    expect((await run.done).code, run.seen.stderr).toBeNull();
    live.push(...run.lines());
    expect(recordsOf(capture).length).toBeGreaterThan(live.at(-1).burst);
  }
  const unfinished = await rislab(["report", "plan", "--out", "early.html", "--json"], folder);
  expect(unfinished.lines()).toMatchObject([{ complete: false, bursts: recordsOf(capture).length }]);
  expect(readFileSync(join(folder, "early.html"), "utf8")).toMatch(/This campaign is unfinished: \d+ of 50 points/);

  appendFileSync(join(capture, "matrices.sigmf-data"), "half a burst");
  const last = await rislab([...CAMPAIGN, "--json"], folder);
  expect(last.code, last.stderr).toBe(0);
  expect(last.stderr).toMatch(/torn tail[\s\S]*Complete: 50 points and 150 bursts/);
  live.push(...last.lines());

  const records = recordsOf(capture);
  expect(records.map(({ labels }) => labels.point)).toEqual(records.map((_, i) => Math.floor(i / 3)));
  expect(records).toHaveLength(150);
  expect(new Set(records.map(({ matrices }) => matrices.crc32)).size).toBe(150);
  expect(records.filter(({ timeS }, i) => i > 0 && timeS <= records[i - 1].timeS)).toEqual([]);
  expect(records.filter(({ labels }) => labels.resumed)).toHaveLength(3);

  const replayed = (await rislab(["replay", "plan", "--speed", "max", "--port", "0", "--json"], folder)).lines();
  expect(replayed).toHaveLength(150);
  for (const { labels: _, ...fix } of live) expect(replayed[fix.burst]).toEqual(fix);

  const [report] = (await rislab(["report", "plan", "--json"], folder)).lines();
  expect(report).toMatchObject({ complete: true, bursts: 150, fixes: 150, damaged: 0 });
  expect(report.rmseOverPeb).toBeGreaterThan(0.8);
  expect(report.rmseOverPeb).toBeLessThan(2);
  expect(readFileSync(join(capture, "report.html"), "utf8")).not.toContain("unfinished");
  const rows = csvRows(join(capture, "report.csv"));
  expect(rows.map(({ bursts }) => bursts)).toEqual(Array(50).fill("3"));
  for (const [point, row] of rows.entries()) {
    const fixes = replayed.slice(3 * point, 3 * point + 3);
    expect([row.x_m, row.y_m, row.z_m].map(Number)).toEqual(fixes[0].truth);
    expect(Math.hypot(...fixes.map(({ errorM }) => errorM)) / Math.sqrt(3) / Number(row.rmse_m)).toBeCloseTo(1, 4);
  }
}, 600_000);

test("the operator answers in the console or at the terminal, while a second run is kept out", async () => {
  const folder = planned({ points: [...points, { name: "shelf", position: [-1, 2, 0] }], bursts: 2 });
  const run = start([...CAMPAIGN, "--move", "operator"], folder);
  await until(() => run.seen.stderr.includes("Point 1 of 3, desk"));
  const feed = new URL(run.seen.stderr.match(/ws:\/\/\S+/)[0]);
  const states = [];
  const socket = new WebSocket(feed).on("message", (bytes) => {
    const message = JSON.parse(String(bytes));
    if (message.type === "campaign") states.push(message);
  });
  onTestFinished(() => socket.terminate());
  await until(() => states.length > 0);
  expect(states[0]).toMatchObject({ state: "waiting", point: points[0], points: 3, bursts: 6, burstsDone: 0 });

  const second = await rislab([...CAMPAIGN, "--force"], folder);
  expect([second.code, second.stderr]).toEqual([2, expect.stringMatching(/is being written by another rislab/)]);

  const post = { method: "POST", headers: { "content-type": "application/json" }, body: "{}" };
  expect((await fetch(`http://${feed.host}/api/next`, post)).ok).toBe(true);
  await until(() => states.at(-1).state === "waiting" && states.at(-1).point.name === "door");
  run.child.stdin.write("skip\n");
  await until(() => states.at(-1).point.name === "shelf");
  run.child.kill("SIGINT");
  expect(await run.done).toMatchObject({ code: 130, stdout: expect.stringContaining("Unfinished: 1 of 3 points") });

  const again = start([...CAMPAIGN, "--move", "operator"], folder);
  again.child.stdin.write("\n\n");
  expect(await again.done).toMatchObject({ code: 0, stdout: expect.stringContaining("Complete: 3 points") });
  expect(
    recordsOf(join(folder, "plan"))
      .map(({ labels }) => labels.name)
      .join(),
  ).toBe("desk,desk,door,door,shelf,shelf");
});

test("a positioner that fails stops the campaign, which resumes at that point and only with the same plan", async () => {
  const script = `fs.appendFileSync("moves", process.argv[1] + " "); console.log("not JSON");
    process.exit(process.argv[1] === "door" && !fs.existsSync("mended") ? 3 : 0)`;
  const plan = { points, bursts: 1, positioner: { command: [process.execPath, "-e", script, "{name}"] } };
  const folder = planned(plan);
  const words = [...CAMPAIGN, "--move", "positioner", "--json"];
  const failed = await rislab(words, folder);
  expect(failed).toMatchObject({ code: 1, stderr: expect.stringMatching(/did not reach point 2, "door"/) });
  expect(failed.lines()).toMatchObject([{ labels: { name: "desk" } }]);

  planned({ ...plan, points: [points[0], { name: "door", position: [-1, 2.6, -0.4] }] }, folder);
  expect(await rislab(words, folder)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("points[1].position[1] was 2.5 and is now 2.6"),
  });

  planned(plan, folder);
  writeFileSync(join(folder, "mended"), "");
  expect((await rislab(words, folder)).lines()).toMatchObject([{ burst: 1, labels: { name: "door" } }]);
  expect(await rislab(words, folder)).toMatchObject({
    code: 0,
    stdout: "",
    stderr: expect.stringContaining("Complete"),
  });
  expect(readFileSync(join(folder, "moves"), "utf8")).toBe("desk door door ");
});
