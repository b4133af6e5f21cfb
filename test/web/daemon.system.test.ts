import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { distance } from "../../src/model/geometry.js";
import { ask, startDaemon } from "../feed/support.js";
import { rislab, scratch } from "../support/cli.js";
import { until } from "../support/wait.js";
import { centreOf, colourAt, useChromium } from "./browser.js";

const open = useChromium();

test("the estimate follows a dragged receiver", async () => {
  const daemon = await startDaemon(["run", "--sim", "lab"]);
  const { page, shows, position, errors } = await open(daemon.consoleUrl);
  const truth = async () => (await ask(daemon, "GET /api/fix")).json.truth;
  await shows("#x", /\d/);
  const [before, from] = [await truth(), await centreOf(page, "#above .handle")];
  const to = { x: from.x + 110, y: from.y + 45 };
  await page.mouse.move(from.x, from.y);
  await page.mouse.down();
  await page.mouse.move(to.x, to.y, { steps: 8 });

  await until(async () => {
    const [x, y, z] = await truth();
    return z === before[2] && x > before[0] + 1 && Math.abs((before[1] - y) / (x - before[0]) - 45 / 110) < 0.05;
  });
  await until(async () => distance(await position(), await truth()) < 0.2);
  const blue = await page.evaluate(() => getComputedStyle(document.body).getPropertyValue("--estimate"));
  await expect.poll(() => colourAt(page, "#above", to)).toBe(blue);
  await page.mouse.up();
  await shows("#angle .note", /peak \d/);
  await shows("#pattern .note", "profile 64 of 64");
  expect(errors).toEqual([]);
});

test("a fault appears and clears, and the fixes come back", async () => {
  const { page, shows, errors } = await open((await startDaemon(["run", "--sim", "lab"])).consoleUrl);
  await shows("#verdict-word", /^Fix/);
  await page.locator("#fault-kind").selectOption("unplug");
  // The fault clears by itself, perhaps between two looks from here, so the page keeps what it showed.
  await page.locator("#verdict-word").evaluate((word) => {
    window.verdicts = [];
    new MutationObserver(() => window.verdicts.push(word.textContent)).observe(word, { childList: true });
  });
  await page.locator("#inject").click();
  await expect.poll(() => page.evaluate(() => window.verdicts.join())).toMatch(/Board fault.*Fix/);
  await shows("#events", /Board recovered.*Board fault/s);
  await shows("#board .note", "OK");
  await shows("#faults", /× \d/);
  expect(errors).toEqual([]);
});

test("the buttons record, recheck a reference point, and stop and start the bench", async () => {
  const folder = scratch();
  const daemon = await startDaemon(["run", "--sim", "small"], folder);
  const { page, shows, errors } = await open(daemon.consoleUrl);
  await page.locator("#record-name").fill("desk");
  await page.locator("#record").click();
  await shows("#recording", /\d bursts/);
  await page.locator("#record").click();
  await shows("#events", "Recording of desk ended.");
  expect(readdirSync(join(folder, "captures"))).toEqual(["desk"]);
  await page.locator("#reference").fill("-1.2, 2.2, -0.6");
  await page.locator("#recheck").click();
  await shows("#alert-text", /bumped/i);
  await page.locator("#run").click();
  await shows("#verdict-word", "Stopped");
  await page.locator("#run").click();
  await shows("#verdict-word", /^Fix/);
  expect(errors).toEqual([]);
});

test("a beam aimed at the receiver shows its gain, and the fixes come back afterwards", async () => {
  const { page, shows, errors } = await open((await startDaemon(["run", "--sim", "small"])).consoleUrl);
  await shows("#verdict-text", "tracking");
  await page.locator("#aim-receiver").click();
  await shows("#verdict-word", "Beam held");
  await shows("#gain", /\d dB against all off/);
  await page.locator("#locate").click();
  await shows("#verdict-word", /^Fix/);
  await shows("#gain", /^$/);
  expect(errors).toEqual([]);
});

test("scrubbing a replay shows each burst's own fix", async () => {
  const capture = join(scratch(), "capture");
  const live = await rislab(["run", "--sim", "small", "--bursts", "9", "--record", capture, "--port", "0", "--json"]);
  const { page, shows, position, errors } = await open((await startDaemon(["replay", capture, "--paused"])).consoleUrl);
  async function expectBurst(burst) {
    await shows("#replay-place", `Burst ${burst} (0 to 8)`);
    expect(distance(await position(), live.lines()[burst].position)).toBeLessThan(0.001);
  }
  await shows("#pause", "Play");
  const { x, y, width, height } = await page.locator("#seek").boundingBox();
  await page.mouse.move(x + 5, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + 0.75 * width, y + height / 2, { steps: 6 });
  await expectBurst(6);
  await page.mouse.move(x + 0.25 * width, y + height / 2, { steps: 4 });
  await page.mouse.up();
  await expectBurst(2);
  await page.keyboard.press(".");
  await expectBurst(3);
  await page.locator("#pause").click();
  await expectBurst(8);
  expect(errors).toEqual([]);
});

test("the console leads an operator through a campaign", async () => {
  const folder = scratch();
  const points = [
    { name: "door", position: [-1.5, 2, -0.6] },
    { name: "desk", position: [-1, 2.5, -0.6] },
  ];
  writeFileSync(join(folder, "plan.json"), JSON.stringify({ points, bursts: 2, settleS: 0 }));
  const daemon = await startDaemon(["campaign", "plan.json", "--sim", "small", "--move", "operator"], folder);
  const { page, shows } = await open(daemon.consoleUrl);
  for (const { name } of points) {
    await shows("#campaign-task", `Put the receiver on ${name}`);
    await page.locator("#next").click();
  }
  await shows("#campaign-card", /Finished.*2 of 2 points · 4 of 4 bursts/s);
  expect((await daemon.done).code).toBe(0);
});
