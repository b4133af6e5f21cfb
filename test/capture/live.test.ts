import { expect, test, vi } from "vitest";
import { rislab, scratch, start } from "../support/cli.js";

const QUIET = ["--port", "0", "--json"];

test("after kill -9, replay prints every line that the live run did, with its estimator", async () => {
  const folder = scratch();
  const live = start(
    ["run", "--sim", "small", "--estimator", "paper", "--record", "day", "--bursts", "9999", ...QUIET],
    folder,
  );
  await vi.waitUntil(() => live.lines().length >= 5, { timeout: 120_000, interval: 7 });
  live.child.kill("SIGKILL");
  const printed = (await live.done).lines();
  const replay = await rislab(["replay", "day", "--speed", "max", ...QUIET], folder);
  expect(printed[0]).toMatchObject({ status: "ok", pebM: expect.any(Number) });
  expect(replay.lines().slice(0, printed.length)).toEqual(printed);
});
