import { hostname } from "node:os";
import type { Diagnostics } from "../model/fix.js";
import type { Profiles } from "../model/profiles.js";
import type { Testbed } from "../model/testbed/index.js";
import { Access, withoutBrackets } from "./access.js";
import { type Controls, describeControls } from "./controls.js";
import { Driver } from "./driver.js";
import { greeting, type Source } from "./greeting.js";
import { Hub } from "./hub.js";
import { LIMITS, type Limits } from "./limits.js";
import type { Publication } from "./messages.js";
import { createMetrics } from "./metrics.js";
import { createFeedServer, listen } from "./server.js";

export type { Controls } from "./controls.js";
export type { Message, Publication } from "./messages.js";

export interface FeedOptions {
  readonly testbed: Testbed;
  readonly source: Source;
  /** Whether delays compare from burst to burst, where the testbed does not decide that. */
  readonly timed?: boolean;
  /** 0 picks a free one. */
  readonly port: number;
  /** 127.0.0.1 by default. Any address but loopback needs a token. */
  readonly host?: string;
  readonly token?: string;
  readonly controls?: Controls;
  readonly limits?: Partial<Limits>;
}

export interface Feed {
  /** ws://HOST:PORT/feed */
  readonly url: string;
  /** http://HOST:PORT/ */
  readonly consoleUrl: string;
  /** Whether any client has subscribed to diagnostics, so that they are worth computing. */
  readonly wantsDiagnostics: boolean;
  /** Numbers a message and queues it for every client. It never waits for one. */
  publish(message: Publication): void;
  /** Sends subscribers what the estimator saw of the fix just published, and the pattern on each panel. */
  diagnose(seen: Diagnostics | undefined, shown: Profiles | readonly Profiles[], hopsHz?: readonly number[]): void;
  /** Adds controls, or withdraws those given as undefined. */
  offer(controls: Controls): void;
  /** Sends what is queued, says goodbye and frees the port. */
  close(): Promise<void>;
}

function nameInUrl(host: string): string {
  if (host === "0.0.0.0" || host === "::") return hostname();
  return host.includes(":") ? `[${host}]` : host;
}

/** Serves the WebSocket feed, the HTTP routes and the console. */
export async function startFeed(options: FeedOptions): Promise<Feed> {
  const host = withoutBrackets(options.host ?? "127.0.0.1").toLowerCase();
  const limits = { ...LIMITS, ...options.limits };
  const access = new Access(host, options.token, limits);
  const metrics = createMetrics(() => hub.clients.size);
  const hub: Hub = new Hub(greeting(options.testbed, options.source, options.timed), limits, metrics.droppedClient);
  const controls: Controls = {};
  const server = createFeedServer({
    access,
    hub,
    metrics,
    controls,
    driver: new Driver(limits.idleDriverMs),
    arrayRequests: new Set(),
  });

  function publish(message: Publication): void {
    metrics.observe(message);
    hub.publish(message);
  }

  function offer(offered: Controls): void {
    const { recheck } = offered;
    Object.assign(controls, offered);
    if (recheck) {
      controls.recheck = async (...request) => {
        const verdict = await recheck(...request);
        publish({ type: "notice", level: verdict.status === "steady" ? "info" : "warning", text: verdict.message });
        return verdict;
      };
    }
    publish(describeControls(controls));
  }

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    const closed = new Promise((resolve) => server.close(resolve));
    await hub.close();
    server.closeAllConnections();
    await closed;
  }

  offer(options.controls ?? {});
  const port = await listen(server, host, options.port).catch(async (error) => {
    await hub.close();
    throw error;
  });
  const authority = `${nameInUrl(host)}:${port}`;
  return {
    url: `ws://${authority}/feed`,
    consoleUrl: `http://${authority}/`,
    get wantsDiagnostics() {
      return hub.wantsDiagnostics;
    },
    publish,
    diagnose: (seen, shown, hopsHz) => hub.diagnose(seen, [shown].flat(), hopsHz),
    offer,
    close: () => (closing ??= close()),
  };
}
