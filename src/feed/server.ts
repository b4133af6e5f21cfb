import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, STATUS_CODES } from "node:http";
import { codeOf, InputError, messageOf, RislabError } from "../model/errors.js";
import { Refusal } from "./access.js";
import { type Answer, json, route, type Site } from "./routes.js";

const HEADERS = {
  "Cache-Control": "no-store",
  "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  "Cross-Origin-Resource-Policy": "same-origin",
  "Referrer-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
};

const HEADERS_FOR_STATUS: Readonly<Record<number, object>> = {
  401: { "WWW-Authenticate": "Bearer" },
  413: { Connection: "close" },
  429: { "Retry-After": "1" },
};

const headersOf = ({ status, type, body }: Answer) => ({
  ...HEADERS,
  ...HEADERS_FOR_STATUS[status],
  "Content-Type": type,
  "Content-Length": Buffer.byteLength(body),
});

function statusOf(error: unknown): number {
  if (error instanceof Refusal) return error.status;
  if (error instanceof InputError) return 400;
  return error instanceof RislabError ? 409 : 500;
}

const failure = (error: unknown): Answer =>
  json(statusOf(error), { ok: false, code: codeOf(error) ?? "FAILED", error: messageOf(error) });

/** The origin is checked before the rate, so that a foreign page cannot use up the operator's allowance. */
function admit({ access }: Site, request: IncomingMessage) {
  const [, path, search] = /^([^?]*)(.*)$/s.exec(request.url ?? "") ?? ["", "", ""];
  access.checkCaller(request, path);
  access.checkRate(request);
  return { path, query: new URLSearchParams(search) };
}

export function createFeedServer(site: Site): Server {
  const server = createServer({ headersTimeout: 20_000, requestTimeout: 30_000 }, async (request, response) => {
    const answer = await (async () => route(site, request, admit(site, request)))().catch(failure);
    response.writeHead(answer.status, headersOf(answer)).end(answer.body);
  });
  server.maxConnections = 2 * site.hub.limits.clients + 64;
  server.on("upgrade", (request, wire, head) => {
    wire.on("error", () => wire.destroy());
    try {
      const { path, query } = admit(site, request);
      if (path !== "/feed") throw new Refusal(404, "NOT_FOUND", "There is no WebSocket at this path.", "Use /feed.");
      site.access.checkToken(request, query.get("token"));
      site.hub.accept(request, wire, head, query);
    } catch (error) {
      const answer = failure(error);
      const headers = Object.entries({ ...headersOf(answer), Connection: "close" }).map((field) => field.join(": "));
      const lines = [`HTTP/1.1 ${answer.status} ${STATUS_CODES[answer.status]}`, ...headers, "", answer.body];
      wire.end(lines.join("\r\n"), () => wire.destroy());
    }
  });
  return server;
}

function listenFailure(error: unknown, host: string, port: number): RislabError {
  const problem = (cause: string) => `Cannot serve the feed on ${host} port ${port}: ${cause}.`;
  switch (codeOf(error)) {
    case "EADDRINUSE":
      return new RislabError(
        "PORT_BUSY",
        problem("the port is in use, perhaps by another rislab"),
        "Stop that program, or choose another port with --port (0 picks a free one).",
      );
    case "EACCES":
      return new InputError("PORT_DENIED", problem("permission is denied"), "Choose a --port above 1023.");
    default:
      return new InputError(
        "BAD_HOST",
        problem(messageOf(error)),
        "Give --host one of this machine's addresses, or 0.0.0.0 for all of them.",
      );
  }
}

/** Resolves to the port that was bound. */
export async function listen(server: Server, host: string, port: number): Promise<number> {
  try {
    await once(server.listen({ host, port, backlog: 1024 }), "listening");
  } catch (error) {
    throw listenFailure(error, host, port);
  }
  const address = server.address();
  return typeof address === "object" && address ? address.port : port;
}
