import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Player, type PlayerOptions } from "../../src/daemon/player.js";
import { InputError } from "../../src/model/errors.js";
import { burstOf } from "./support.js";

const TIMES_S = [0, 1, 3, 4000, 4001];

beforeEach(() => void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] }));
afterEach(() => void vi.useRealTimers());

function playing(options: Partial<PlayerOptions> = {}, damaged: number[] = []) {
  const read = (index: number) => {
    if (damaged.includes(index)) throw new InputError("CAPTURE_DAMAGED", `Burst ${index} is damaged.`, "Restore it.");
    return { ...burstOf(index), index, timeS: TIMES_S[index], labels: { point: index < 3 ? "A" : "B" } };
  };
  const player = new Player({ capture: { count: TIMES_S.length, read }, speed: 1, from: 0, loop: false, ...options });
  const startMs = performance.now();
  const seen = { bursts: [] as number[], timesMs: [] as number[], starts: [] as number[], ended: false };
  const play = ({ index }, startsTrack: boolean) => {
    seen.bursts.push(index);
    seen.timesMs.push(performance.now() - startMs);
    if (startsTrack) seen.starts.push(index);
  };
  const done = player.run({ room: async () => {}, play }).then(() => (seen.ended = true));
  return { player, seen, done };
}

test.each([
  [1, [0, 1000, 3000, 13_000, 14_000]],
  [4, [0, 250, 750, 3250, 3500]],
  ["max", [0, 0, 0, 0, 0]],
] as const)("speed %s keeps the recorded pace, with long gaps cut", async (speed, timesMs) => {
  const { seen } = playing({ speed });
  await vi.advanceTimersByTimeAsync(20_000);
  expect(seen).toEqual({ bursts: [0, 1, 2, 3, 4], timesMs, starts: [0, 3], ended: true });
});

test("the late burst of a slow receiver does not slow the replay", async () => {
  const read = (index) => ({ index, timeS: [0, 1, 0, 2][index], receiver: index === 2 ? "desk" : "cart" });
  const { seen } = playing({ capture: { count: 4, read } });
  await vi.advanceTimersByTimeAsync(5000);
  expect(seen.timesMs).toEqual([0, 1000, 1000, 2000]);
});

test("a loop returns to the first burst asked for, and starts a new track", async () => {
  const { seen, done } = playing({ speed: "max", from: 3, loop: true, most: 5 });
  await done;
  expect(seen).toMatchObject({ bursts: [3, 4, 3, 4, 3], starts: [3, 3, 3] });
});

test("a seek plays one burst even when paused, and then the end pauses and does not exit", async () => {
  const { player, seen } = playing();
  await vi.advanceTimersByTimeAsync(500);
  player.pause(true);
  await vi.advanceTimersByTimeAsync(5000);
  player.seek(1);
  await vi.advanceTimersByTimeAsync(5000);
  expect(seen).toMatchObject({ bursts: [0, 1], timesMs: [0, 5500], starts: [0, 1] });
  expect(() => player.seek(5)).toThrow("from 0 to 4");
  player.setSpeed("max");
  player.pause(false);
  await vi.advanceTimersByTimeAsync(1);
  expect([seen.bursts, player.paused, seen.ended]).toEqual([[0, 1, 2, 3, 4], true, false]);
  player.stop();
  await vi.advanceTimersByTimeAsync(1);
  expect(seen.ended).toBe(true);
});

test("damaged bursts are reported and skipped, and a loop of nothing else ends", async () => {
  const some = playing({ speed: "max" }, [1, 4]);
  const skips: string[] = [];
  some.player.on("skip", (text) => skips.push(text));
  await some.done;
  expect([some.seen.bursts, skips.length]).toEqual([[0, 2, 3], 2]);
  const none = playing({ speed: "max", from: 3, loop: true }, [3, 4]);
  await none.done;
  expect(none.seen.bursts).toEqual([]);
});
