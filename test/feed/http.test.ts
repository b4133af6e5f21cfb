import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { InputError, RislabError } from "../../src/model/errors.js";
import { scratch } from "../support/cli.js";
import { until } from "../support/wait.js";
import { ask, connect, fixOf, healthOf, noFixOf, openFeed } from "./support.js";

test("health is 503 during a fault, and the latest fix is served once there is one", async () => {
  const feed = await openFeed();
  expect((await ask(feed, "GET /api/fix")).status).toBe(404);
  feed.publish(healthOf({ board: { state: "fault", detail: "Unplugged." } }));
  expect(await ask(feed, "GET /api/health")).toMatchObject({
    status: 503,
    json: { ok: false, board: { detail: "Unplugged." } },
  });
  feed.publish(healthOf());
  feed.publish(fixOf(1));
  expect(await ask(feed, "GET /api/health")).toMatchObject({ status: 200, json: { ok: true, running: true } });
  expect((await ask(feed, "GET /api/fix")).json).toMatchObject(fixOf(1));
  feed.publish(noFixOf(2));
  expect((await ask(feed, "GET /api/fix")).json.status).toBe("no-fix");
});

test("metrics count results and faults, and reading them changes nothing", async () => {
  const feed = await openFeed();
  await connect(feed.url);
  for (const message of [fixOf(1), fixOf(2), noFixOf(3), healthOf({ faults: { reset: 2 }, dropped: 5 })]) {
    feed.publish(message);
  }
  await ask(feed, "GET /metrics");
  expect((await ask(feed, "GET /metrics")).text.split("\n")).toEqual(
    expect.arrayContaining([
      'rislab_bursts_total{result="ok"} 2',
      'rislab_bursts_total{result="no-reflection"} 1',
      'rislab_faults_total{kind="reset"} 2',
      "rislab_dropped_bursts_total 5",
      'rislab_position_meters{axis="y"} 3.5',
      'rislab_part_ok{part="radio"} 1',
      "rislab_feed_clients 1",
    ]),
  );
});

test.each([
  ["start", undefined, []],
  ["stop", {}, []],
  ["next", undefined, []],
  ["seek", { burst: 12 }, [12]],
  ["pause", { paused: false }, [false]],
  ["speed", { speed: "max" }, ["max"]],
  ["move", { position: [1, 2, 3] }, [[1, 2, 3], undefined]],
])("POST /api/%s reaches its control, and GET does not", async (name, body, expected) => {
  const control = vi.fn();
  const feed = await openFeed({ controls: { [name]: control } });
  expect((await ask(feed, `GET /api/${name}`)).status).toBe(405);
  expect((await ask(feed, `POST /api/${name}`, { body })).json).toEqual({ ok: true });
  expect(control.mock.calls).toEqual([expected]);
});

test.each([
  ["seek", { burst: -1 }, 400, "burst is -1, expected at least 0"],
  ["seek", { brust: 1 }, 400, 'did you mean "burst"'],
  ["seek", "{burst: 1}", 400, "not JSON"],
  ["seek", "null", 400, "expected an object"],
  ["seek", `{"burst": 1${" ".repeat(5000)}}`, 413, "over 4096 bytes"],
  ["fault", { kind: "fire" }, 400, '"unplug" or "reset"'],
  ["next", {}, 409, "It has: seek, fault."],
  ["constructor", {}, 404, "nothing at this path"],
])("a bad request to %s (%#) is explained and has no effect", async (name, body, status, words) => {
  const control = vi.fn();
  const feed = await openFeed({ controls: { seek: control, fault: { kinds: ["unplug", "reset"], inject: control } } });
  const answer = await ask(feed, `POST /api/${name}`, { body });
  expect([answer.status, answer.json.error]).toEqual([status, expect.stringContaining(words)]);
  expect(control).not.toHaveBeenCalled();
});

test.each([
  [new InputError("FAR", "Too far.", "Come closer."), 400],
  [new RislabError("BUSY", "Not now.", "Wait."), 409],
  [new Error("Broken."), 500],
])("a control's %s is passed on", async (error, status) => {
  const feed = await openFeed({ controls: { start: () => Promise.reject(error) } });
  expect(await ask(feed, "POST /api/start")).toMatchObject({ status, json: { ok: false, error: error.message } });
});

test("controls can be offered later, and a recheck's verdict reaches every client", async () => {
  const feed = await openFeed();
  const client = await connect(feed.url);
  feed.offer({ recheck: async (position) => ({ status: "bumped", message: `Off at ${position}.` }) });
  expect((await ask(feed, "POST /api/recheck", { body: { position: [1, 2, 3] } })).json.status).toBe("bumped");
  await until(() => client.of("notice").length);
  expect(client.of("controls").map(({ controls }) => controls)).toEqual([[], ["recheck"]]);
  expect(client.of("notice")[0]).toMatchObject({ level: "warning", text: "Off at 1,2,3." });
});

test("a recording can be named only inside the capture folder", async () => {
  const record = { folder: scratch(), start: vi.fn(), stop: vi.fn() };
  symlinkSync(join(scratch(), "elsewhere"), join(record.folder, "link"));
  const feed = await openFeed({ controls: { record } });
  const post = (body) => ask(feed, "POST /api/record", { body });
  for (const name of [
    "..",
    ".",
    "../a",
    "a/../../b",
    join(scratch(), "a"),
    "a\\b",
    "C:a",
    "a\0",
    "a\n",
    "",
    "é".repeat(61),
    "CON",
    "nul.1",
    "Com1 .old",
    "LPT²",
  ]) {
    expect((await post({ name })).status, name).toBe(400);
  }
  expect((await post({ name: "link" })).status).toBe(409);
  expect(record.start).not.toHaveBeenCalled();
  await post({ name: "Büro 2.1" });
  const { name } = (await post({})).json;
  await post({ name: "console" });
  await post({ on: false });
  expect(record.start.mock.calls).toEqual(["Büro 2.1", name, "console"].map((each) => [join(record.folder, each)]));
  expect(record.stop).toHaveBeenCalledOnce();
});

test("the console is served with its assets and no other file", async () => {
  const feed = await openFeed();
  const page = await ask(feed, "GET /");
  expect(page.headers["content-security-policy"]).toContain("default-src 'self'");
  for (const [, file] of page.text.matchAll(/(?:src|href)="([^"]+)"/g)) {
    expect((await ask(feed, `GET /${file}`)).status, file).toBe(200);
  }
  for (const path of ["/../../package.json", "/%2e%2e/src/index.js", "/schemas/../../package.json", "//", "/%"]) {
    expect((await ask(feed, `GET ${path}`)).status, path).toBe(404);
  }
});
