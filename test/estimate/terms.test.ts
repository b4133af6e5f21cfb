import { expect, test } from "vitest";
import { BANDS, labBench } from "../../benchmarks/rooms.js";
import { ranked } from "../../src/estimate/paths/search.js";
import { changed, layoutOf } from "../../src/estimate/position/layout.js";
import { predictDirect, predictSwitched } from "../../src/estimate/position/terms.js";

const layout = { ...layoutOf({ testbed: labBench(BANDS.wide, {}, 2) }), receiver: [-1, 4, -0.5] };
const way = [0.3, -0.5, 0.8];

test.each([
  { receiver: way },
  { transmitter: way },
  { biasM: 1 },
  { panels: [undefined, { turn: way }] },
  { panels: [undefined, { position: way, delayM: 1 }] },
  { panels: [{ turn: way }] },
])("the predictions follow %j as finite differences say", (change) => {
  for (const predict of [predictDirect, (at) => predictSwitched(at, 1)]) {
    const [before, after] = [-1e-5, 1e-5].map((size) => predict(changed(layout, [change], [size])).values);
    for (const [i, slope] of predict(layout).slopes(change).entries())
      expect(slope).toBeCloseTo((after[i] - before[i]) / 2e-5, 6);
  }
});

test("a fit that broke down is dropped, and the others are still ranked", () => {
  const candidate = (snr, penalty = 0) => ({ reflection: { snr, misfit: 1, freedom: 60, widenedBy: 1 }, penalty });
  const order = ranked([candidate(90), candidate(Number.NaN), candidate(100, 20), candidate(95)]);
  expect(order.map(({ reflection }) => reflection.snr)).toEqual([95, 90, 100]);
});
