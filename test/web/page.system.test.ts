import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { readTestbed } from "../../src/files/testbed.js";
import { cableTo } from "../feed/example-client.js";
import { fixOf, healthOf, noFixOf, openFeed } from "../feed/support.js";
import { scratch } from "../support/cli.js";
import { until } from "../support/wait.js";
import { centreOf, colourAt, useChromium } from "./browser.js";

const open = useChromium();
const MARKUP = '<img src="x" onerror="alert(1)"><b>&amp;</b>';
const campaign = { type: "campaign", name: "grid", pointsDone: 1, points: 4, burstsDone: 10, bursts: 40 };

test("users' text stays text, and a no-fix gives its reason", async () => {
  const fault = { kinds: [MARKUP], inject() {} };
  const feed = await openFeed({ testbed: { ...readTestbed("lab"), name: MARKUP }, controls: { fault } });
  const { page, shows, errors } = await open(feed.consoleUrl);
  feed.publish(healthOf({ radio: { state: "ok", detail: MARKUP }, faults: { [MARKUP]: 1 } }));
  feed.publish({ ...campaign, name: MARKUP, state: "measuring", point: { name: MARKUP, position: [1, 2, 0] } });
  feed.publish({ type: "replay", name: MARKUP, burst: 0, bursts: 2, paused: true, speed: 1, loop: false });
  await shows("#link", "Connected");
  feed.publish({ type: "notice", level: "warning", text: MARKUP });
  feed.publish(noFixOf(1, MARKUP));
  await shows("#verdict-word", "No fix");
  const places = ["#name", "#radio dd", "#faults", "#campaign-name", "#campaign-task", "#replay-name", "#events"];
  for (const selector of [...places, "#verdict-text", "#alert-text"]) await shows(selector, MARKUP);
  expect(await page.locator("b, img[onerror]").count()).toBe(0);
  expect(errors).toEqual([]);
});

test("it says when the connection is lost, and catches up on what it missed", async () => {
  const feed = await openFeed({ controls: { stop() {} } });
  const cable = await cableTo(feed);
  feed.publish(fixOf(1));
  const { page, shows } = await open(`http://${cable.host}/`);
  await shows("#x", "−2.500");
  cable.pull();
  await shows("#verdict", /Connection lost.*may still be transmitting/s);
  expect(await page.locator("#run").isDisabled()).toBe(true);
  feed.publish(noFixOf(2, "Missed meanwhile."));
  feed.publish(fixOf(3, { position: [1, 2, 0] }));
  cable.cut = false;
  await shows("#x", "1.000");
  await shows("#link", "Connected");
  await shows("#events", "Missed meanwhile.");
  await feed.close();
  await shows("#link", "rislab has stopped");
});

test("it asks for the token, or takes it from the address and hides it", async () => {
  const [token, stop] = ["a+long/token=", vi.fn()];
  const feed = await openFeed({ token, controls: { stop } });
  const { page, shows } = await open(feed.consoleUrl);
  async function enter(text) {
    await page.locator("#token").fill(text);
    await page.keyboard.press("Enter");
  }
  await enter("not-the-token");
  await shows("#login-text", "wrong");
  await enter(token);
  await page.locator("#run").click();
  await until(() => stop.mock.calls.length);
  const linked = await open(`${feed.consoleUrl}#token=${token}`);
  await linked.shows("#link", "Connected");
  expect([linked.page.url(), linked.errors]).toEqual([feed.consoleUrl, []]);
});

test("a page of another origin in the same browser can neither read nor steer", async () => {
  const start = vi.fn();
  const feed = await openFeed({ controls: { start } });
  const other = createServer((_, response) => response.end("Another page"));
  await once(other.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void other.close().closeAllConnections());
  const { page } = await open(`http://127.0.0.1:${other.address().port}/`);
  const outcome = await page.evaluate(
    async ([http, ws]) => {
      await fetch(`${http}api/start`, { method: "POST", mode: "no-cors" }).catch(() => {});
      return new Promise((resolve) => {
        Object.assign(new WebSocket(ws), { onmessage: () => resolve("read"), onerror: () => resolve("refused") });
      });
    },
    [feed.consoleUrl, feed.url],
  );
  expect([outcome, start.mock.calls]).toEqual(["refused", []]);
});

test("the keyboard alone moves the receiver, records, steps a campaign, stops, and changes the theme", async () => {
  const record = { folder: scratch(), start: vi.fn(), stop() {} };
  const controls = { move: vi.fn(), next: vi.fn(), start: vi.fn(), stop: vi.fn(), record };
  const feed = await openFeed({ controls });
  feed.publish(healthOf());
  feed.publish(fixOf(1, { truth: [-2.5, 3.5, -0.8] }));
  feed.publish({ ...campaign, state: "waiting", point: { name: "door", position: [1, 2, 0] }, remainingS: 300 });
  const { page, shows, errors } = await open(feed.consoleUrl, { colorScheme: "light" });
  await shows("#campaign-card", /Put the receiver on door, at \(1.00, 2.00, 0.00\) m.*1 of 4 points.*5 min left/s);
  for (const key of ["m", "ArrowRight", "Shift+ArrowUp", "Tab", "ArrowDown", "n", "r", "s", "t"]) {
    await page.keyboard.press(key);
  }
  await expect.poll(() => controls.move.mock.lastCall?.[0]).toEqual([-2.4, 4, -0.9]);
  await until(() => [controls.next, record.start, controls.stop].every(({ mock }) => mock.calls.length === 1));
  expect(await page.locator("html").getAttribute("data-theme")).toBe("dark");
  feed.publish(healthOf({ running: false }));
  await shows("#run", "Start");
  for (const key of ["s", "?"]) await page.keyboard.press(key);
  await page.locator("#keys").waitFor();
  expect([controls.start.mock.calls, errors]).toEqual([[], []]);
});

test("the pattern is drawn as the panel's front shows it: +x to the left and +z up", async () => {
  const feed = await openFeed();
  const { page, shows } = await open(feed.consoleUrl);
  await until(() => feed.wantsDiagnostics);
  feed.publish(fixOf(1));
  // Only the element at the greatest x and z has phase 0, which is drawn light.
  feed.diagnose(undefined, { count: 1, elements: [2, 2], values: Float32Array.of(-1, 0, -1, 0, -1, 0, 1, 0) });
  await shows("#pattern .note", "profile 1 of 1");
  const { x, y, width, height } = await page.locator("#pattern canvas").boundingBox();
  const isLight = async (across, down) =>
    (await colourAt(page, "#pattern", { x: x + across * width, y: y + down * height })) > "#80";
  const corners = [isLight(0.35, 0.3), isLight(0.65, 0.3), isLight(0.35, 0.6), isLight(0.65, 0.6)];
  expect(await Promise.all(corners)).toEqual([true, false, false, false]);
});

test.each([
  [1920, 1080],
  [1280, 720],
  [1180, 820],
  [820, 1180],
])("at %i × %i all of it is on the screen and no readout is cut", async (width, height) => {
  const feed = await openFeed();
  feed.publish(healthOf());
  feed.publish(fixOf(1, { position: [-14.142, 14.142, -10], errorM: 0.04, pebM: 0.03, clockBiasS: -4.1234e-6 }));
  const { page, shows } = await open(feed.consoleUrl, { viewport: { width, height } });
  await shows("#x", "−14.142");
  const overflowing = await page
    .locator("html, #readouts dl > div, figcaption")
    .evaluateAll((all) =>
      all
        .filter((it) => it.scrollWidth > it.clientWidth || (it.tagName === "HTML" && it.scrollHeight > it.clientHeight))
        .map((it) => it.textContent.slice(0, 30)),
    );
  expect(overflowing).toEqual([]);
});

test.each([
  [390, 664],
  [320, 568],
  [844, 340],
])("on a phone of %i × %i the badge, Stop and the operator's button need no scrolling", async (width, height) => {
  const feed = await openFeed({ controls: { next() {}, stop() {}, start() {} } });
  feed.publish(healthOf());
  feed.publish({ ...campaign, state: "waiting", point: { name: "door", position: [1, 2, 0] } });
  const { page, shows } = await open(feed.consoleUrl, { viewport: { width, height }, hasTouch: true, isMobile: true });
  await shows("#campaign-task", "door");
  async function isOnScreen(selector) {
    const box = await page.locator(selector).boundingBox();
    return box.x >= 0 && box.y >= 0 && box.x + box.width <= width && box.y + box.height <= height;
  }
  expect(await Promise.all(["#source", "#run", "#next"].map(isOnScreen))).toEqual([true, true, true]);
  await page.locator("#events").scrollIntoViewIfNeeded();
  expect(await Promise.all(["#source", "#run", "#next"].map(isOnScreen))).toEqual([true, true, false]);
});

test("when fixes stop, the position turns grey and the verdict is no longer green", async () => {
  const feed = await openFeed();
  feed.publish(healthOf());
  const { page, shows } = await open(feed.consoleUrl);
  const pulse = setInterval(() => feed.publish(fixOf(1)), 100);
  onTestFinished(() => clearInterval(pulse));
  const colour = () => page.locator("#x").evaluate((x) => getComputedStyle(x).color);
  await shows("#verdict-word", /^Fix/);
  const live = await colour();
  clearInterval(pulse);
  await shows("#verdict", /No news.*what you see is old/s);
  expect(await colour()).not.toBe(live);
  expect(await page.locator("#verdict").getAttribute("data-state")).toBe("waiting");
});

test.each([true, false])("the clock bias shows only if the radio is timed (%s)", async (timed) => {
  const lab = readTestbed("lab");
  const feed = await openFeed({ testbed: { ...lab, clock: {}, radio: { ...lab.radio, timed } } });
  feed.publish(fixOf(1));
  const { page, shows } = await open(feed.consoleUrl);
  await shows("#x", "−2.500");
  expect(await Promise.all(["#bias", "#bias-trend"].map((it) => page.locator(it).isVisible()))).toEqual([timed, timed]);
});

test("with several receivers and panels, the readouts follow the chosen one, and a refused path is named", async () => {
  const testbed = readTestbed("two-panels");
  const [[first, second], panel] = [testbed.receivers.map(({ name }) => name), testbed.panels[1].name];
  const feed = await openFeed({ testbed });
  feed.publish(fixOf(1, { receiver: first }));
  feed.publish(
    fixOf(2, { receiver: second, position: [1, 2, 0], paths: [{ path: panel, used: false, reason: MARKUP }] }),
  );
  const { page, shows, text, errors } = await open(feed.consoleUrl);
  await shows("#x", "−2.500");
  await page.locator("#receivers").getByText(second, { exact: true }).click();
  await shows("#x", "1.000");
  expect([await text("#paths"), errors]).toEqual([`${panel} is left out: ${MARKUP}`, []]);
});

test("a click aims the beam only when asked to, and the gain is shown", async () => {
  const controls = { aim: vi.fn(async () => ({})), start: vi.fn(), stop() {}, move() {} };
  const feed = await openFeed({ controls });
  feed.publish(fixOf(1, { truth: [-2.5, 3.5, -0.8] }));
  const { page, shows, errors } = await open(feed.consoleUrl);
  const { x, y } = await centreOf(page, "#above .handle");
  await page.mouse.click(x + 60, y);
  await page.locator("#aim-click").click();
  await page.locator("#above .handle").waitFor({ state: "hidden" });
  await page.mouse.click(x, y);
  await until(() => controls.aim.mock.calls.length);
  expect(controls.aim.mock.calls[0][0]).toEqual([expect.closeTo(-2.5, 1), expect.closeTo(3.5, 1), -0.8]);
  feed.publish(healthOf({ running: false }));
  feed.publish({ type: "beam", position: [-2.5, 3.5, -0.8], gainDb: 12.34 });
  await shows("#gain", "+12.3 dB against all off");
  await shows("#run", "Stop transmitting");
  await page.locator("#aim-receiver").click();
  await page.locator("#locate").click();
  await until(() => controls.start.mock.calls.length && controls.aim.mock.calls.length === 2);
  expect([controls.aim.mock.calls[1][0], errors]).toEqual([undefined, []]);
});
