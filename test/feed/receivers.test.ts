import { expect, test } from "vitest";
import { formatFix } from "../../src/cli/output.js";
import { MESSAGES } from "../../src/feed/messages.js";
import { testbedOf } from "../support/testbeds.js";
import { until } from "../support/wait.js";
import { ask, connect, fixOf, healthOf, noFixOf, openFeed } from "./support.js";

const testbed = { ...testbedOf("lab", { sim: { room: {} } }), receivers: [{ name: "cart" }, { name: "desk" }] };
const profiles = { count: 1, elements: [1, 1], values: Float32Array.of(1, 0) };
const receiversOf = (client, type = "fix") => client.of(type).map(({ receiver }) => receiver);

test("a client follows one receiver or all, and a late one gets the last fix of each", async () => {
  const feed = await openFeed({ testbed, limits: { diagnosticsEveryMs: 1 } });
  const send = (burst, receiver) => {
    feed.publish(fixOf(burst, { receiver }));
    feed.diagnose(undefined, [profiles, profiles], [5.4e9, 5.6e9]);
  };
  send(0, "cart");
  send(1, "desk");
  const [all, desk] = [
    await connect(`${feed.url}?diagnostics=1`),
    await connect(`${feed.url}?receiver=desk&diagnostics=1`),
  ];
  expect(MESSAGES.hello.parse(all.hello)).toMatchObject({
    receivers: ["cart", "desk"],
    geometry: { room: { obstacles: [] } },
  });
  send(2, "desk");
  send(3, "cart");
  feed.publish(healthOf());
  await until(() => desk.of("health").length && desk.of("diagnostics").length && all.of("diagnostics").length === 2);
  expect(receiversOf(all)).toEqual(["cart", "desk", "desk", "cart"]);
  expect([receiversOf(desk), receiversOf(desk, "diagnostics")]).toEqual([["desk", "desk"], ["desk"]]);
  expect(desk.of("diagnostics")[0]).toMatchObject({ patterns: { length: 2 }, hopsHz: [5.4e9, 5.6e9] });

  desk.socket.send('{"type": "subscribe", "receiver": null}');
  await until(() => receiversOf(desk, "diagnostics").includes("cart"));
  expect((await ask(feed, "GET /api/fix?receiver=desk")).json.burst).toBe(2);
  expect((await ask(feed, "GET /api/fix")).json.burst).toBe(3);
  expect((await ask(feed, "GET /metrics")).text).toContain('rislab_position_meters{axis="x",receiver="desk"} -2.5');
});

test("the client of a silent receiver gets heartbeats while the others' fixes flow", async () => {
  const feed = await openFeed({ testbed, limits: { heartbeatEveryMs: 20, unansweredPings: 1e6 } });
  const desk = await connect(`${feed.url}?receiver=desk`);
  const sending = setInterval(() => feed.publish(fixOf(0, { receiver: "cart" })), 2);
  await until(() => desk.of("heartbeat").some(({ seq }) => seq > 20)).finally(() => clearInterval(sending));
  expect(desk.of("fix")).toEqual([]);
});

test("a receiver that the bench lacks is refused", async () => {
  const feed = await openFeed({ testbed, controls: { move() {} } });
  await expect(connect(`${feed.url}?receiver=Cart`)).rejects.toThrow("400");
  const moved = await ask(feed, "POST /api/move", { body: { position: [0, 1, 0], receiver: "car" } });
  expect(moved).toMatchObject({ status: 400, json: { error: expect.stringContaining("cart, desk") } });
  const client = await connect(feed.url);
  client.socket.send('{"type": "subscribe", "receiver": "car"}');
  expect(await client.closed).toBe(1008);
});

test("a line shows the bearing when the range is unknown, the hops, and the paths left out", () => {
  const direction = { azimuthDeg: 125.54, elevationDeg: 100.5, directionSigmaDeg: 0.314 };
  expect(formatFix({ ...noFixOf(0, "Why."), ...direction })).toBe(
    "bearing azimuth 125.5°, elevation 100.5° ± 0.31°  no fix: Why.",
  );
  const paths = [
    { path: "direct", used: false },
    { path: "east", used: true },
  ];
  expect(formatFix(fixOf(0, { paths, hops: { used: 35, leftOut: 2 } }))).toMatch(
    /SNR 40 dB {2}35 of 37 hops {2}without direct$/,
  );
});
