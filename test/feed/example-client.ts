import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished } from "vitest";
import { until } from "../support/wait.js";
import { fixOf, noFixOf, openFeed } from "./support.js";

/** A way to the feed that can be cut, like a cable. */
export async function cableTo(feed) {
  const sockets = new Set();
  const cable = { cut: false, host: "", pull };
  function pull() {
    cable.cut = true;
    for (const socket of sockets) socket.destroy();
  }
  const server = createServer((near) => {
    if (cable.cut) return void near.destroy();
    const far = connect(Number(new URL(feed.url).port), "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => socket.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close(pull()));
  cable.host = `127.0.0.1:${server.address().port}`;
  return cable;
}

/** Runs an example client through a token, a cut connection and a no-fix. */
export async function expectToFollow(program, script) {
  const token = "a+token/with=signs";
  const feed = await openFeed({ token });
  const cable = await cableTo(feed);
  function run(given) {
    const env = { ...process.env, RISLAB_TOKEN: given, no_proxy: "*" };
    const child = spawn(program, [script, `ws://${cable.host}/feed`, "4"], { env });
    onTestFinished(() => void child.kill("SIGKILL"));
    const seen = { text: "", closed: once(child, "close") };
    for (const output of [child.stdout, child.stderr]) output.on("data", (bytes) => (seen.text += bytes));
    return seen;
  }
  const refused = run("wrong-token");
  expect([(await refused.closed)[0], refused.text]).toEqual([1, expect.stringMatching(/refused.*401/)]);

  feed.publish(fixOf(1));
  const client = run(token);
  await until(() => client.text.includes("burst 1"));
  cable.pull();
  for (const message of [fixOf(2), noFixOf(3, "Too weak."), fixOf(4, { receiver: "cart" })]) feed.publish(message);
  await until(() => client.text.includes("Trying again"));
  cable.cut = false;
  expect((await client.closed)[0]).toBe(0);
  const place = "-2.500 3.500 -0.800 m, sigma 0.030 m";
  expect(client.text.match(/^burst.*/gm)).toEqual([
    `burst 1: ${place}`,
    `burst 2: ${place}`,
    "burst 3: no fix: Too weak.",
    `burst 4 of cart: ${place}`,
  ]);
}
