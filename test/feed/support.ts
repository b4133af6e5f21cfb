import { once } from "node:events";
import { request } from "node:http";
import { expect, onTestFinished } from "vitest";
import { WebSocket } from "ws";
import { startFeed } from "../../src/feed/index.js";
import { readTestbed } from "../../src/files/testbed.js";
import { start } from "../support/cli.js";
import { until } from "../support/wait.js";

export async function openFeed(options = {}) {
  const feed = await startFeed({ testbed: readTestbed("lab"), source: "sim", port: 0, ...options });
  onTestFinished(() => feed.close());
  return feed;
}

export const fixOf = (burst, more = {}) => ({
  type: "fix",
  burst,
  timeS: 1_800_000_000 + burst / 10,
  status: "ok",
  position: [-2.5, 3.5, -0.8],
  covariance: [
    [4e-4, -2e-4, 0],
    [-2e-4, 4e-4, 0],
    [0, 0, 1e-4],
  ],
  sigmaM: 0.03,
  clockBiasS: 4e-8,
  clockBiasSigmaS: 1e-10,
  directDelayS: 6e-8,
  reflectedDelayS: 7e-8,
  azimuthDeg: 125.5,
  elevationDeg: 100.5,
  directSnrDb: 70,
  reflectedSnrDb: 40,
  fit: { misfit: 1, widenedBy: 1 },
  warnings: [],
  ...more,
});

export const noFixOf = (burst, reason = "Nothing changes with the panel.") => ({
  type: "fix",
  burst,
  timeS: fixOf(burst).timeS,
  status: "no-fix",
  code: "no-reflection",
  reason,
});

const fine = { state: "ok", detail: "Working." };
export const healthOf = (more = {}) => ({
  type: "health",
  running: true,
  board: fine,
  radio: fine,
  sync: fine,
  faults: {},
  dropped: 0,
  ...more,
});

/** Resolves once the greeting is in. Rejects with the HTTP status if the handshake is refused. */
export async function connect(url, options = {}) {
  const socket = new WebSocket(url, options);
  const messages = [];
  socket.on("message", (data) => messages.push(JSON.parse(String(data))));
  const closed = new Promise((resolve) => socket.on("close", resolve));
  onTestFinished(() => socket.terminate());
  await once(socket, "message");
  const stream = () => messages.filter(({ type }) => !["hello", "heartbeat", "diagnostics"].includes(type));
  const of = (type) => messages.filter((message) => message.type === type);
  return { socket, messages, hello: messages[0], stream, of, closed };
}

/** Unlike fetch, this sends any header and leaves the path as it is. */
export async function ask(feed, line, { body, headers } = {}) {
  const [method, path] = line.split(" ");
  const sent = request({ host: "127.0.0.1", port: new URL(feed.consoleUrl).port, method, path, headers });
  sent.end(typeof body === "object" ? JSON.stringify(body) : body);
  const [response] = await once(sent, "response");
  const text = Buffer.concat(await response.toArray()).toString();
  const json = text && response.headers["content-type"].includes("json") ? JSON.parse(text) : undefined;
  return { status: response.statusCode, headers: response.headers, text, json };
}

/** Starts a command that serves the feed, on a free port. */
export async function startDaemon(words, cwd?, nodeFlags?) {
  const daemon = start([...words, "--port", "0"], cwd, nodeFlags);
  await until(() => /ws:\S+\n/.test(daemon.seen.stderr) || daemon.child.exitCode !== null);
  expect(daemon.seen.stderr).toMatch(/ws:\S+/);
  const [consoleUrl, url] = [/http:\S+/, /ws:\S+/].map((pattern) => pattern.exec(daemon.seen.stderr)[0]);
  return { ...daemon, consoleUrl, url };
}
