import { readdir, readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { extname } from "node:path";
import { packagePath } from "../files/package.js";
import { type Access, Refusal } from "./access.js";
import { type Controls, isControlName, obey } from "./controls.js";
import type { Hub } from "./hub.js";
import type { Message } from "./messages.js";
import type { Metrics } from "./metrics.js";
import { SCHEMA_FILES, schemaText } from "./schemas.js";

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
}

export interface Site {
  readonly access: Access;
  readonly hub: Hub;
  readonly metrics: Metrics;
  readonly controls: Controls;
}

type Reading = (site: Site, query: URLSearchParams) => Answer | Promise<Answer>;

const JSON_TYPE = "application/json";
const CONSOLE_FOLDER = packagePath("dist", "web");
const FILE_TYPES: Readonly<Record<string, string>> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".txt": "text/plain; charset=utf-8",
  ".svg": "image/svg+xml",
  ".woff2": "font/woff2",
};

export const json = (status: number, value: object): Answer => ({
  status,
  type: JSON_TYPE,
  body: `${JSON.stringify(value)}\n`,
});

function health({ hub }: Site): Answer {
  const last = hub.history.last("health");
  const bench: Message<"health"> | undefined = last && JSON.parse(String(last.bytes));
  const ok = !bench || [bench.board, bench.radio, bench.sync].every((part) => part.state !== "fault");
  return json(ok ? 200 : 503, { ok, source: hub.greeting.source, clients: hub.clients.size, ...bench });
}

function latest(type: "fix" | "track"): Reading {
  return ({ hub }, query) => {
    const last = hub.history.last(type, hub.receiverNamed(query.get("receiver")));
    if (!last) throw new Refusal(404, "NOTHING_YET", `There is no ${type} yet.`, "See /api/health for the reason.");
    return { status: 200, type: JSON_TYPE, body: `${last.bytes}\n` };
  };
}

const READINGS = new Map<string, Reading>([
  ["/api/health", health],
  ["/api/fix", latest("fix")],
  ["/api/track", latest("track")],
  ["/metrics", async ({ metrics }) => ({ status: 200, type: metrics.contentType, body: await metrics.render() })],
]);

/** The console and the schemas hold nothing of the bench. A name is looked up in a list, never joined to a path. */
async function publicFile(path: string): Promise<Answer> {
  if (path === "/schemas" || path === "/schemas/") return json(200, SCHEMA_FILES);
  const schema = SCHEMA_FILES.find((file) => path === `/schemas/${file}`);
  if (schema) return { status: 200, type: "application/schema+json", body: schemaText(schema) };
  const files = await readdir(CONSOLE_FOLDER).catch(() => []);
  const file = files.find((name) => `/${name}` === (path === "/" ? "/index.html" : path));
  if (file) return { status: 200, type: FILE_TYPES[extname(file)], body: await readFile(`${CONSOLE_FOLDER}/${file}`) };
  const remedy = `Try /, ${[...READINGS.keys()].join(", ")}, /schemas, or a WebSocket to /feed.`;
  throw new Refusal(404, "NOT_FOUND", "There is nothing at this path.", remedy);
}

async function readBody(request: IncomingMessage, mostBytes: number): Promise<unknown> {
  let bytes = Buffer.alloc(0);
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes.length > mostBytes) {
      throw new Refusal(413, "TOO_LARGE", `The body is over ${mostBytes} bytes.`, "Send only the control's fields.");
    }
  }
  try {
    return JSON.parse(String(bytes).trim() || "{}");
  } catch {
    throw new Refusal(400, "BAD_JSON", "The body is not JSON.", 'Send an object such as {"burst": 12}, or nothing.');
  }
}

function expectMethod({ method }: IncomingMessage, path: string, expected: "GET" | "POST"): void {
  if ((method === "HEAD" ? "GET" : method) === expected) return;
  throw new Refusal(405, "BAD_METHOD", `${path} does not take ${method}.`, `Use ${expected}.`);
}

/** Answers one HTTP request whose caller has been checked, or throws. */
export async function route(
  site: Site,
  request: IncomingMessage,
  { path, query }: { path: string; query: URLSearchParams },
): Promise<Answer> {
  const name = path.replace(/^\/api\//, "");
  if (isControlName(name)) {
    site.access.checkToken(request);
    expectMethod(request, path, "POST");
    const body = await readBody(request, site.hub.limits.inputBytes);
    return json(200, { ok: true, ...(await obey(site, name, body)) });
  }
  const reading = READINGS.get(path);
  if (reading) site.access.checkToken(request);
  const answer = await (reading ? reading(site, query) : publicFile(path));
  expectMethod(request, path, "GET");
  return answer;
}
