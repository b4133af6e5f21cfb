// Prints each position from a rislab feed, and resumes after a lost connection without missing one.
//
//   npm install ws
//   npx tsx follow.ts [URL] [how many fixes]
//
// If the daemon has a token, put it in RISLAB_TOKEN.
import { WebSocket } from "ws";

/** The fields that this client reads. docs/schemas has them all. */
type Message = { version: number; seq: number; receiver?: string } & (
  | { type: "hello"; session: string; resumed: boolean; missed: number }
  | { type: "fix"; status: "ok"; burst: number; position: [number, number, number]; sigmaM: number }
  | { type: "fix"; status: "no-fix"; burst: number; reason: string }
  | { type: "heartbeat" }
);

const url = new URL(process.argv[2] ?? "ws://127.0.0.1:8750/feed");
const token = process.env.RISLAB_TOKEN;
let left = Number(process.argv[3] ?? Number.POSITIVE_INFINITY);

function fail(text: string): never {
  console.error(text);
  process.exit(1);
}

function receive(message: Message): void {
  if (message.version !== 1) fail(`This client reads version 1 of the feed, not ${message.version}.`);
  if (message.type === "hello") {
    if (!message.resumed) url.searchParams.delete("since");
    url.searchParams.set("session", message.session);
    if (message.missed) console.error(`${message.missed} messages were lost.`);
    return;
  }
  url.searchParams.set("since", String(message.seq));
  if (message.type !== "fix" || left <= 0) return;
  left--;
  const burst = `burst ${message.burst}${message.receiver ? ` of ${message.receiver}` : ""}`;
  if (message.status === "ok") {
    const place = message.position.map((metres) => metres.toFixed(3)).join(" ");
    console.log(`${burst}: ${place} m, sigma ${message.sigmaM.toFixed(3)} m`);
  } else {
    console.log(`${burst}: no fix: ${message.reason}`);
  }
}

function connect(): void {
  const socket = new WebSocket(url, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  socket.on("message", (data) => {
    receive(JSON.parse(String(data)));
    if (left <= 0) socket.close();
  });
  socket.on("unexpected-response", (_, { statusCode }) => fail(`rislab refused the connection: HTTP ${statusCode}.`));
  socket.on("error", (error) => console.error(`${error.message}. Trying again.`));
  socket.on("close", () => left > 0 && setTimeout(connect, 1000));
}

connect();
