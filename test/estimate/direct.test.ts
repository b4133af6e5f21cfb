import { expect, test } from "vitest";
import { addScaled } from "../../src/dsp/complex.js";
import { Random } from "../../src/dsp/random.js";
import { findDirect } from "../../src/estimate/paths/direct.js";
import { toneOf } from "../../src/estimate/paths/response.js";

const BINS = 400;
const nu = Float64Array.from({ length: BINS }, (_, bin) => (bin - (BINS - 1) / 2) / BINS);

test("faint peaks just too early to be the direct path do not hide it", () => {
  const response = { nu, weights: nu.map(() => 1 / BINS), values: new Float64Array(2 * BINS) };
  const random = new Random(1);
  random.fillNormal(response.values, 0.001);
  const paths = { "-40": 0.3, "-30": 0.1, "-18.7": 0.06, "-10": 1 };
  for (const [cells, gain] of Object.entries(paths))
    addScaled(response.values, toneOf(response, Number(cells)), gain, 0);
  const search = { crosstalkFromCells: -60, fromCells: -18, toCells: 2, noise: 1e-8, faintest: 0, goodEnoughCells: 0 };
  const { direct, crosstalk } = findDirect(response, search);
  expect(direct.cells).toBeCloseTo(-10, 1);
  expect(crosstalk.cells).toBeCloseTo(-40, 1);
});
