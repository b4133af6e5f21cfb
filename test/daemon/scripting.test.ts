import { expect, test } from "vitest";
import { distance } from "../../src/model/geometry.js";
import { encodeArray } from "../../src/workers/wire.js";
import { ask, openFeed } from "../feed/support.js";
import { testbedOf } from "../support/testbeds.js";
import { until } from "../support/wait.js";
import { openDaemon } from "./support.js";

const testbed = testbedOf("small");
const statesOf = (...shape) => {
  const length = shape.reduce((all, side) => all * side);
  return {
    states: encodeArray(
      Uint8Array.from({ length }, (_, at) => Math.floor(1e4 * Math.abs(Math.sin(at))) % 4),
      shape,
    ),
  };
};
const codeOf = async (answer) => (await answer).json.code;

test("a script takes the bench from the loop, measures and locates, and hands it back", async () => {
  const { post, last, daemon } = await openDaemon(testbed);
  const { driver, testbed: told } = (await post("claim")).json;
  expect([told.ris.elements, told.sim, daemon.locating]).toEqual([[16, 16], undefined, false]);
  const shown = await post("show", { patterns: [statesOf(16, 16)] }, driver);
  expect(shown.json.readings).toEqual([{ receiver: "ue", powerDb: expect.any(Number) }]);

  const codebooks = [statesOf(30, 16, 16)];
  const [{ burst, fix, track }] = (await post("measure", { codebooks }, driver)).json.results;
  expect([burst.segments[0].y.shape, track.state]).toEqual([[96, 30], "tracking"]);
  expect(distance(fix.position, fix.truth)).toBeLessThan(4 * fix.pebM);
  await until(() => last("fix")?.burst === fix.burst);
  const again = { sync: burst.sync, segments: burst.segments, codebooks };
  const located = (await post("locate", { burst: again, paths: true })).json;
  expect(located.fix.position).toEqual(fix.position);
  expect(located.paths[1]).toMatchObject({ path: "ris", azimuthDeg: expect.closeTo(fix.azimuthDeg, 0) });

  const [segment] = burst.segments;
  const mistakes = [
    ["measure", { codebooks: [statesOf(1, 16, 16)] }, "two or more"],
    ["measure", { codebooks: [statesOf(16, 8, 32)] }, "16 × 16"],
    ["measure", { codebooks: [...codebooks, ...codebooks] }, "one for each panel"],
    ["measure", { codebooks: [{ states: { ...codebooks[0].states, data: "AAAA" } }] }, "3 bytes"],
    ["show", { patterns: [{ states: encodeArray(new Uint8Array(256).fill(7), [16, 16]) }] }, "state 7"],
    ["locate", { burst: { ...again, segments: [{ ...segment, y: { ...segment.y, shape: [30, 96] } }] } }, "(96, 30)"],
    ["locate", { burst: { ...again, segments: [{ ...segment, carrierHz: 28 }] } }, "28 Hz"],
    ["locate", { burst: { ...again, segments: [{ ...segment, codebooks: [1] }] } }, "no codebook 1"],
  ];
  for (const [name, body, words] of mistakes) {
    expect(await post(name, body, driver)).toMatchObject({
      status: 400,
      json: { error: expect.stringContaining(words) },
    });
  }
  await post("release", {}, driver);
  await until(() => last("fix").burst > fix.burst);
});

test("one party drives at a time, and anyone can stop it in the middle of a burst", async () => {
  const { post, bench, last } = await openDaemon(testbed, { paused: true });
  expect(await codeOf(post("measure"))).toBe("NOT_DRIVER");
  const { driver } = (await post("claim")).json;
  for (const name of ["claim", "start", "record", "recheck"]) expect(await codeOf(post(name))).toBe("BENCH_CLAIMED");
  expect(await codeOf(post("measure", {}, "someone else"))).toBe("NOT_DRIVER");
  bench.sim.inject("unplug", 1e6);
  const stuck = post("measure", {}, driver);
  await until(() => last("health").board.state === "fault" && last("health").running);
  await post("stop");
  expect([await codeOf(stuck), await codeOf(post("measure", {}, driver))]).toEqual(["STOPPED", "NOT_DRIVER"]);
  expect((await post("claim")).status).toBe(200);
});

test("a claim that is idle gives way, but not while its request is under way", async () => {
  const finishes = [];
  const controls = { claim: () => ({}), measure: () => new Promise((resolve) => finishes.push(resolve)) };
  const feed = await openFeed({ controls, limits: { idleDriverMs: 0, arrayRequests: 1 } });
  const headers = { "Rislab-Driver": (await ask(feed, "POST /api/claim")).json.driver };
  const measuring = ask(feed, "POST /api/measure", { headers });
  await until(() => finishes.length);
  expect(await codeOf(ask(feed, "POST /api/claim"))).toBe("BENCH_CLAIMED");
  expect((await ask(feed, "POST /api/measure", { headers })).status).toBe(429);
  finishes[0]({});
  await measuring;
  expect((await ask(feed, "POST /api/claim")).status).toBe(200);
  expect(await codeOf(ask(feed, "POST /api/measure", { headers }))).toBe("NOT_DRIVER");
});

test("the routes with arrays need the token, keep out other origins, and have a limit", async () => {
  const token = "a-long-enough-token";
  const feed = await openFeed({
    token,
    controls: { locate: async () => ({}) },
    limits: { arrayBytes: 9000, punctuation: 99 },
  });
  const headers = { Authorization: `Bearer ${token}` };
  const statusOf = async (request) => (await ask(feed, "POST /api/locate", request)).status;
  expect(await statusOf({})).toBe(401);
  expect(await statusOf({ headers: { ...headers, Origin: "http://localhost:1" } })).toBe(403);
  const bodies = [{ burst: "x".repeat(8000) }, { burst: "x".repeat(9000) }, "[".repeat(100)];
  expect(await Promise.all(bodies.map((body) => statusOf({ headers, body })))).toEqual([400, 413, 413]);
});

test("the console aims a beam at the track or at a point, sees its gain, and goes back to locating", async () => {
  // With no direct path, the beam is all that the receiver gets.
  const blocked = testbedOf("small", { sim: { directPath: false }, clock: { biasS: 0 } });
  const { post, last, daemon } = await openDaemon(blocked);
  await until(() => last("track")?.position);
  const atTrack = (await post("aim")).json;
  expect(distance(atTrack.position, blocked.sim.position)).toBeLessThan(0.1);
  await until(() => last("beam")?.gainDb === atTrack.gainDb);
  const beside = (await post("aim", { position: [-1.5, 2, -0.4] })).json;
  expect([atTrack.gainDb > 20, atTrack.gainDb - beside.gainDb > 1, daemon.locating]).toEqual([true, true, false]);
  expect(await codeOf(post("aim", { position: [0, -2, 0] }))).toBe("BEHIND_PANEL");
  await post("start");
  await until(() => last("beam").position === undefined && daemon.locating);
});
