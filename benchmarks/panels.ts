// node dist/benchmarks/panels.js [BURSTS]: how the cost of a burst grows with panels and receivers.
import { openBench } from "../src/bench/open.js";
import { median } from "../src/dsp/complex.js";
import { createEstimator } from "../src/estimate/estimator.js";
import { makeCodebooks } from "../src/model/codebook.js";
import { indices } from "../src/model/statistics.js";
import { type Testbed, testbedSchema } from "../src/model/testbed/index.js";
import { columns, formatTime } from "../src/model/words.js";
import { BANDS } from "./rooms.js";

const SIZES = [
  [1, 1],
  [2, 1],
  [4, 1],
  [8, 1],
  [2, 2],
  [2, 8],
  [8, 8],
];
const WARMING_BURSTS = 3;

/** Panels in a row along one wall, in free space, switching every symbol. */
function benchWith(panels: number, receivers: number): Testbed {
  const panel = { elements: [16, 16], pitchM: [0.02, 0.013], board: "sequencer-16x16" };
  return testbedSchema.parse({
    ofdm: BANDS.wide,
    bs: { position: [3, 3, 0.4] },
    panels: indices(panels).map((i) => ({ ...panel, position: [-0.5 * i, 0, 0.4 * (i % 2)] })),
    receivers: indices(receivers).map((i) => ({ name: `r${i}` })),
    profiles: { count: 128 },
    radio: { sampleRateHz: 100e6, waitS: 60 },
    sim: { position: [-1.2, 3.5, -0.5] },
  });
}

/** The median time to estimate what all receivers heard of one burst, and the share of positions. */
async function costOf(testbed: Testbed, bursts: number): Promise<{ timeS: number; fixed: string }> {
  const bench = await openBench({ testbed, sim: true, seed: 1 });
  try {
    const estimator = createEstimator({ testbed });
    const codebooks = makeCodebooks(
      testbed,
      bench.panels.map(({ reflections }) => reflections),
    );
    const [timesS, fixed]: [number[], boolean[]] = [[], []];
    while (timesS.length < WARMING_BURSTS + bursts) {
      const heard = await bench.measure(codebooks);
      const start = performance.now();
      fixed.push(...heard.map((burst) => estimator.estimate(burst).status === "ok"));
      timesS.push((performance.now() - start) / 1000);
    }
    return { timeS: median(timesS.slice(WARMING_BURSTS)), fixed: `${fixed.filter(Boolean).length} of ${fixed.length}` };
  } finally {
    await bench.close();
  }
}

const rows = [["panels", "receivers", "fixed", "time", "for each panel and receiver"]];
for (const [panels, receivers] of SIZES) {
  const { timeS, fixed } = await costOf(benchWith(panels, receivers), Number(process.argv[2] ?? 7));
  rows.push([String(panels), String(receivers), fixed, ...[timeS, timeS / (panels * receivers)].map(formatTime)]);
}
console.log(columns(rows).join("\n"));
