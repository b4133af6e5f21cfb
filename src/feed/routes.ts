import { readdir, readFile } from "node:fs/promises";
import type { IncomingMessage } from "node:http";
import { extname } from "node:path";
import { packagePath } from "../files/package.js";
import { type Access, Refusal } from "./access.js";
import { type ControlName, type Helm, isControlName, obey } from "./controls.js";
import type { Message } from "./messages.js";
import type { Metrics } from "./metrics.js";
import { SCHEMA_FILES, schemaText } from "./schemas.js";
import { SCRIPT_REQUESTS } from "./scripting.js";

export interface Answer {
  readonly status: number;
  readonly type: string;
  readonly body: string | Buffer;
}

export interface Site extends Helm {
  readonly access: Access;
  readonly metrics: Metrics;
  /** Those that are under way. */
  readonly arrayRequests: Set<IncomingMessage>;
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

const PUNCTUATION = [..."[{,"].map((mark) => mark.charCodeAt(0));

async function readBody(request: IncomingMessage, mostBytes: number, mostMarks: number): Promise<unknown> {
  const tooLarge = (what: string) =>
    new Refusal(
      413,
      "TOO_LARGE",
      `The body is over ${what}.`,
      "Send only the control's fields, with arrays in Base64.",
    );
  const chunks: Buffer[] = [];
  let [bytes, marks] = [0, 0];
  if (Number(request.headers["content-length"]) > mostBytes) throw tooLarge(`${mostBytes} bytes`);
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    bytes += chunk.length;
    for (const mark of PUNCTUATION)
      for (let at = chunk.indexOf(mark); at >= 0; at = chunk.indexOf(mark, at + 1)) marks++;
    if (bytes > mostBytes) throw tooLarge(`${mostBytes} bytes`);
    if (marks > mostMarks) throw tooLarge(`${mostMarks} values`);
  }
  try {
    return JSON.parse(String(Buffer.concat(chunks)).trim() || "{}");
  } catch {
    throw new Refusal(400, "BAD_JSON", "The body is not JSON.", 'Send an object such as {"burst": 12}, or nothing.');
  }
}

async function control(site: Site, name: ControlName, request: IncomingMessage): Promise<Answer> {
  const { limits } = site.hub;
  const hasArrays = name in SCRIPT_REQUESTS && site.controls[name] !== undefined;
  if (hasArrays && site.arrayRequests.size >= limits.arrayRequests) {
    throw new Refusal(429, "TOO_FAST", `${limits.arrayRequests} requests with arrays are under way.`, "Wait for one.");
  }
  if (hasArrays) site.arrayRequests.add(request);
  try {
    const body = await readBody(request, hasArrays ? limits.arrayBytes : limits.inputBytes, limits.punctuation);
    return json(200, { ok: true, ...(await obey(site, name, body, request.headers["rislab-driver"]?.toString())) });
  } finally {
    site.arrayRequests.delete(request);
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
    return control(site, name, request);
  }
  const reading = READINGS.get(path);
  if (reading) site.access.checkToken(request);
  const answer = await (reading ? reading(site, query) : publicFile(path));
  expectMethod(request, path, "GET");
  return answer;
}
