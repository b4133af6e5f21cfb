import { expect, test } from "vitest";
import { BANDS, labBench, ROOM, roomBursts } from "../../benchmarks/rooms.js";
import { Random } from "../../src/dsp/random.js";
import { BumpWatch } from "../../src/estimate/track/bump-watch.js";
import { mapPanels } from "../../src/model/bench.js";
import { distance, multiply, rotationOf, scale } from "../../src/model/geometry.js";
import { Desk } from "../../src/workers/desk.js";

const [DESK, CART, ELSEWHERE] = [
  [-1.2, 3.4, -0.5],
  [-2, 4.1, -0.2],
  [-0.6, 2.9, 0.1],
];

/** Estimates in which the second panel is turned about the vertical, so that its ray still crosses the first's. */
function benchWith(testbed) {
  const [desk, random] = [new Desk({ testbed }), new Random(1)];
  const turn = (ris, i) => (i === 1 ? { ...ris, rotation: multiply(rotationOf([0, 0, 0.07]), ris.rotation) } : ris);
  const [sound, bumped] = [testbed, mapPanels(testbed, turn)].map((truth) => {
    const next = roomBursts(truth);
    return (place) => desk.estimate(next(random, () => place));
  });
  const watching = () => {
    const watch = new BumpWatch({ testbed });
    return ({ fix, paths }, receiver = "desk") => watch.review(fix, paths, receiver);
  };
  return { sound, bumped, watching };
}

const { sound, bumped, watching } = benchWith(labBench(BANDS.narrow, { room: ROOM }, 2));
const [desk, deskAgain, cart, elsewhere] = [DESK, DESK, CART, ELSEWHERE].map(sound);
const [deskBumped, cartBumped, elsewhereBumped] = [DESK, CART, ELSEWHERE].map(bumped);
const outcomes = (...estimates) => {
  const review = watching();
  return estimates.map((each) => review(...[each].flat())).map(({ code = "ok" }) => code);
};

test("a bump that one burst cannot show is named by a receiver that stands still", () => {
  expect(distance(deskBumped.fix.position, DESK)).toBeGreaterThan(3 * deskBumped.fix.sigmaM);
  const review = watching();
  expect(review(desk)).toBe(desk.fix);
  expect(review(deskAgain)).toBe(deskAgain.fix);
  const fix = review(deskBumped);
  expect(fix).toMatchObject({ code: "moved", reason: expect.stringMatching(/^panel2 is left out.*bumped/) });
  expect(fix.paths.map(({ used }) => used).slice(1)).toEqual([true, false]);
  expect(fix.bearings.map(({ panel }) => panel)).toEqual(["panel1"]);
});

test("the panel is left out for a receiver that moves too, until it is back in its place", () => {
  expect(outcomes(desk, deskBumped, [cartBumped, "cart"], deskAgain, [cart, "cart"])).toEqual([
    "ok",
    "moved",
    "moved",
    "ok",
    "ok",
  ]);
});

test("a bump that has lasted is remembered when its witness moves on, and a passing one is not", () => {
  expect(outcomes(desk, deskBumped, deskBumped, deskBumped, elsewhereBumped, elsewhereBumped).at(-1)).toBe("moved");
  expect(outcomes(desk, deskBumped, elsewhere).at(-1)).toBe("ok");
});

test("a receiver that came after the bump does not vouch for the panel", () => {
  const late = [cartBumped, "cart"];
  expect(outcomes(desk, deskBumped, late, late, late).at(-1)).toBe("moved");
});

test("a place is remembered through a disturbance, as by whoever bumps the panel", () => {
  expect(outcomes(desk, deskAgain, desk, cart, elsewhere, deskBumped).at(-1)).toBe("moved");
});

test("a receiver that moves along one panel's ray is not taken for a bump of the other", () => {
  const steps = [1, 1.02, 1.05, 1.1, 1.2, 0.9, 0.8].map((factor) => sound(scale(DESK, factor)));
  expect(outcomes(...steps)).not.toContain("moved");
});

test("where the rest give a position, the fix goes on with them", () => {
  const wide = benchWith(labBench(BANDS.wide, { room: ROOM }, 2));
  const review = wide.watching();
  review(wide.sound(DESK));
  const fix = review(wide.bumped(DESK));
  expect(fix.warnings).toContainEqual(expect.stringMatching(/^panel2 is left out. Its direction jumped/));
  expect(distance(fix.position, DESK)).toBeLessThan(3 * fix.sigmaM);
});
