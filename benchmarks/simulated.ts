import { once } from "node:events";
import { WebSocket } from "ws";
import { createLog } from "../src/cli/log.js";
import { type DaemonRequest, type OpenDaemon, withDaemon } from "../src/daemon/open.js";
import { startFeed } from "../src/feed/index.js";
import type { Testbed } from "../src/model/testbed/index.js";

/** The whole daemon on a simulated bench, with its feed on a free port and one client connected to it. */
export async function withSimulatedDaemon<T>(
  testbed: Testbed,
  options: Partial<Pick<DaemonRequest, "seed" | "threads" | "onResult">>,
  use: (open: OpenDaemon, client: WebSocket) => Promise<T>,
): Promise<T> {
  const feed = await startFeed({ testbed, source: "sim", port: 0 });
  try {
    const client = new WebSocket(feed.url);
    await once(client, "open");
    const bench = { setup: { testbed }, declared: testbed, sim: true, seed: 1 };
    const request = { ...bench, feed, log: createLog({ logLevel: "silent" }), onResult() {}, ...options };
    return await withDaemon(request, (open) => use(open, client));
  } finally {
    await feed.close();
  }
}
