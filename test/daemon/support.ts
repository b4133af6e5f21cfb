import { onTestFinished } from "vitest";
import { withDaemon } from "../../src/daemon/open.js";
import { ask, connect, openFeed } from "../feed/support.js";

/** A simulated daemon in this process, with a client on its feed. It runs until the current test ends. */
export async function openDaemon(testbed, { paused = false, limits = {} } = {}) {
  const feed = await openFeed({ testbed, limits });
  const ending = new AbortController();
  const log = { info() {}, warn() {} };
  const request = { setup: { testbed }, declared: testbed, sim: true, seed: 1, threads: 1, feed, log, onResult() {} };
  let done: Promise<unknown>;
  const open = await new Promise((resolve, reject) => {
    done = withDaemon(request, (opened) => {
      resolve(opened);
      return opened.daemon.run({ pace: "watchable", paused, signal: ending.signal });
    });
    done.catch(reject);
  });
  onTestFinished(async () => {
    ending.abort();
    await done;
  });
  const client = await connect(`${feed.url}?since=0&diagnostics=1`);
  const post = (name, body = {}, driver?) =>
    ask(feed, `POST /api/${name}`, { body, headers: driver && { "Rislab-Driver": driver } });
  return { ...open, feed, client, post, last: (type) => client.of(type).at(-1) };
}
