import { expect, test } from "vitest";
import { IDENTITY } from "../../src/model/geometry.js";
import { readPoint } from "../../src/model/words.js";
import { band, fixed, length } from "../../src/web/format.js";
import { bearingWedge, errorEllipse, viewOf } from "../../src/web/plots/geometry.js";
import { State } from "../../src/web/state.js";
import { verdictOn } from "../../src/web/verdict.js";
import { fixOf, healthOf, noFixOf } from "../feed/support.js";

function stateAfter(source, messages, hello = {}, gapMs = 100) {
  const state = new State();
  for (const [seq, message] of [{ type: "hello", session: "a", source, ...hello }, ...messages].entries()) {
    state.receive({ seq, timeS: 0, ...message }, gapMs * seq);
  }
  return state;
}

function wordAt(state, nowMs, trail = state.trail) {
  state.nowMs = nowMs;
  return [verdictOn(state, trail)[1], state.isCurrent(trail)];
}

test("a fix stops looking live when no other follows, though heartbeats go on", () => {
  const state = stateAfter("sim", [healthOf(), fixOf(1), fixOf(2)]);
  expect(wordAt(state, 1000)).toEqual(["Fix", true]);
  state.receive({ type: "heartbeat", seq: 3 }, 4000);
  expect(wordAt(state, 4000)).toEqual(["No news", false]);
  state.receive({ ...fixOf(3), seq: 4 }, 60_000);
  expect([wordAt(state, 60_100), wordAt(state, 64_000)]).toEqual([
    ["Fix", true],
    ["No news", false],
  ]);
});

test("a slow bench gets three of its own gaps", () => {
  const state = stateAfter("hardware", [fixOf(1), fixOf(2), fixOf(3)], {}, 10_000);
  expect([wordAt(state, 55_000), wordAt(state, 61_000)]).toEqual([
    ["Fix", true],
    ["No news", false],
  ]);
});

test("a fix from before the console connected is not live, unless a replay is paused on it", () => {
  const state = stateAfter("sim", [fixOf(1)], { seq: 1 });
  expect([wordAt(state, 200), wordAt(state, 5000)]).toEqual([
    ["Waiting", false],
    ["No news", false],
  ]);
  const paused = stateAfter("replay", [fixOf(1), { type: "replay", paused: true }], { seq: 2 });
  expect(wordAt(paused, 99_000)).toEqual(["Fix", true]);
});

test("a bench that was stopped for long has not stalled when it starts", () => {
  const state = stateAfter("sim", [fixOf(1), healthOf({ running: false })]);
  expect(wordAt(state, 50_000)).toEqual(["Stopped", false]);
  state.receive({ ...healthOf(), seq: 3, timeS: 0 }, 60_000);
  expect(wordAt(state, 60_100)).toEqual(["Waiting", false]);
});

test("a fault makes the last fix old, but fixes that go on through it are live", () => {
  const fault = healthOf({ board: { state: "fault", detail: "One of two is gone." } });
  expect(wordAt(stateAfter("sim", [fixOf(1), fault]), 300)).toEqual(["Board fault", false]);
  expect(wordAt(stateAfter("sim", [fault, fixOf(1), fault]), 300)).toEqual(["Fix", true]);
});

test("each receiver has its own trail, and one may stall alone", () => {
  const fixes = ["a", "b", "a", "a"].map((receiver, i) => fixOf(i, { receiver }));
  const state = stateAfter("sim", fixes, { receivers: ["a", "b"] }, 2000);
  expect(state.trails.map((trail) => [trail.fixes.length, ...wordAt(state, 8000, trail)])).toEqual([
    [3, "Fix", true],
    [1, "No news", false],
  ]);
});

test("each receiver's repeated reason is folded by itself", () => {
  const state = stateAfter(
    "sim",
    ["a", "b", "a", "b", "a"].map((receiver, i) => ({ ...noFixOf(i, "Why."), receiver })),
    { receivers: ["a", "b"] },
  );
  expect(state.events.map(({ text, times }) => `${text} ${times}`)).toEqual([
    "No fix for a. Why. 3",
    "No fix for b. Why. 2",
  ]);
});

test("events are all on the daemon's wall clock, whatever time a burst carries", () => {
  const notice = { type: "notice", level: "info", text: "Earlier.", timeS: 990 };
  const state = stateAfter("replay", [noFixOf(1), notice], { timeS: 1000 }, 2000);
  expect(state.events.map(({ timeS }) => timeS)).toEqual([1002, 990]);
});

test("a direction with no range is a bearing, drawn as the wedge that holds it 95 % of the time", () => {
  const direction = { azimuthDeg: 120, elevationDeg: 90 };
  const state = stateAfter("sim", [{ ...noFixOf(1, "Echoes."), ...direction, directionSigmaDeg: 2 }]);
  expect(verdictOn(state, state.trail).slice(1)).toEqual([
    "Bearing only",
    "Azimuth 120.0°, elevation 90.0° (± 2.0°). Echoes.",
  ]);
  const wedge = bearingWedge({ position: [1, 0, 0], rotation: IDENTITY }, { ...direction, sigmaDeg: 2 }, [0, 1], 5);
  expect(wedge.map(([x, y]) => ((Math.atan2(y, x - 1) * 180) / Math.PI).toFixed(1))).toEqual([
    "116.5",
    "120.0",
    "123.5",
  ]);
});

test("a bench that hops is headed by its whole span", () => {
  const ofdm = { carrierHz: 5.5e9, subcarriers: 40, spacingHz: 5e5, hopsHz: [5.2e9, 5.5e9, 5.8e9] };
  expect(band(ofdm)).toBe("5.19 GHz to 5.81 GHz · 3 hops of 20 MHz");
});

test("a long run keeps a bounded trail and log, and folds repeated reasons", () => {
  const alternating = Array.from({ length: 1000 }, (_, i) => ({ ...noFixOf(i), code: `code ${i >> 1}` }));
  const state = stateAfter("sim", alternating);
  expect([state.trail.fixes.length, state.events.length, state.events[0].times]).toEqual([300, 100, 2]);
});

test("a seek in a replay starts the trail again, but a dropped burst of a live run does not", () => {
  const fixes = [1, 2, 9, 10].map((burst) => fixOf(burst));
  expect(stateAfter("replay", fixes).trail.fixes.map(({ burst }) => burst)).toEqual([9, 10]);
  expect(stateAfter("sim", fixes).trail.fixes).toHaveLength(4);
});

test("a new run of the daemon leaves nothing of the old one on show", () => {
  const state = stateAfter("sim", [fixOf(1), healthOf(), { type: "hello", session: "b" }]);
  expect([state.trail.fix, state.health, state.seq]).toEqual([undefined, undefined, 0]);
});

test("the rate counts positions as they arrive, and sinks when they stop", () => {
  const state = stateAfter("sim", [fixOf(1), noFixOf(2), fixOf(3), noFixOf(4), fixOf(5)]);
  expect([state.trail.fixesPerSecond(500), state.trail.fixesPerSecond(10_500)]).toEqual([5, 0.1]);
});

test("the 95 % ellipse lies along the covariance's long axis", () => {
  const { radiiM, turnRad } = errorEllipse(fixOf(1).covariance, [0, 1]);
  expect(radiiM[0]).toBeCloseTo(Math.sqrt(5.9915 * 6e-4), 5);
  expect(radiiM[1]).toBeCloseTo(Math.sqrt(5.9915 * 2e-4), 5);
  expect(turnRad).toBeCloseTo(-Math.PI / 4);
});

test("a view stays put under jitter, and grows for a point outside it", () => {
  const withReceiver = (x, present?) => viewOf([Array.of(0, 0), Array.of(3, 3), [x, 3]], 2, present);
  const view = withReceiver(-2);
  expect(withReceiver(-2.1, view)).toBe(view);
  const { centre, half } = withReceiver(-20, view);
  expect([centre[0] - half[0] < -20, half[0] / half[1]]).toEqual([true, 2]);
});

test("numbers are written with a true minus and a fitting unit", () => {
  expect([fixed(-1.5, 2), fixed(-0.0001, 2), length(0.0123), length(0.0005)]).toEqual([
    "−1.50",
    "0.00",
    "1.23 cm",
    "0.50 mm",
  ]);
});

test("a typed point is read in the usual spellings, and refused when it is ambiguous", () => {
  for (const text of ["-2.5,3,0", " -2.5 3 0 ", "(−2.50, 3.00, 0.00) m", "[-2.5, 3, 0]", "-2,5; 3; 0"]) {
    expect(readPoint(text), text).toEqual([-2.5, 3, 0]);
  }
  for (const text of ["", "1, 2", "-2,5, 3, 0", "1, 2, 3 cm", "x, y, z"]) expect(readPoint(text), text).toBeUndefined();
});
