import { expect, test } from "vitest";
import { energyOf, inner } from "../../src/dsp/complex.js";
import { gaussNewton } from "../../src/dsp/gauss-newton.js";
import { addOuter, factorise, whiten } from "../../src/dsp/hermitian.js";
import { choleskyColumns } from "../../src/dsp/least-squares.js";

/** The squared arctangent, whose full steps overshoot ever farther from beyond 1.39. */
function pointAt(x) {
  const slope = 1 / (1 + x * x);
  return { x, cost: Math.atan(x) ** 2, quadratic: { hessian: [[slope * slope]], score: [-slope * Math.atan(x)] } };
}
const descent = { mostSteps: 40, isSettled: (fall) => fall < 1e-16, move: ({ x }, [step]) => pointAt(x + step) };

test("Gauss–Newton shortens a step that overshoots, and stays where moves are forbidden", () => {
  expect(gaussNewton(pointAt(5), descent).x).toBeCloseTo(0, 6);
  expect(gaussNewton(pointAt(5), { ...descent, move: () => undefined }).x).toBe(5);
});

test("whitening by I + v·vᴴ gives the determinant and the inverse of Sherman and Morrison", () => {
  const [v, x] = [Float64Array.of(1, 2, -0.5, 0.3, 0, -1), Float64Array.of(0.2, -1, 3, 0.5, 1, 1)];
  const matrix = addOuter(
    Float64Array.from({ length: 18 }, (_, i) => Number(i % 8 === 0)),
    v,
    1,
  );
  const expected = energyOf(x) - Math.hypot(...inner(v, x)) ** 2 / (1 + energyOf(v));
  expect(factorise(matrix, 3)).toBeCloseTo(Math.log(1 + energyOf(v)), 12);
  whiten(matrix, x);
  expect(energyOf(x)).toBeCloseTo(expected, 12);
});

test("a covariance of lower rank has fewer Cholesky columns", () => {
  expect(
    choleskyColumns([
      [4, 0, -2],
      [0, 0, 0],
      [-2, 0, 1],
    ]),
  ).toEqual([[2, 0, -1]]);
});
