import { openBench } from "../src/bench/open.js";
import { median } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import { createEstimator } from "../src/estimate/estimator.js";
import { readTestbed } from "../src/files/testbed.js";
import { makeCodebook } from "../src/model/codebook.js";
import { distance, type Vec3, vec3 } from "../src/model/geometry.js";
import type { Testbed } from "../src/model/testbed/index.js";
import { columns, formatLength, formatTime } from "../src/model/words.js";

/** Where the receiver is put, in the preset's room. */
const [FROM, TO]: readonly Vec3[] = [
  [-3, 2, -0.7],
  [-1, 4, 0.4],
];
const HOP_COUNTS = [1, 3, 5, 9, 19, Number.POSITIVE_INFINITY];
/** The simulator draws its furniture from the seed, so each seed is another room. */
const ROOMS = 4;

/** The testbed with only so many hops from the middle of its span. */
function withHops(testbed: Testbed, count: number): Testbed {
  const { hopsHz: all = [], ...band } = testbed.ofdm;
  const skipped = Math.max(0, (all.length - count) >> 1);
  const hopsHz = all.slice(skipped, skipped + count);
  const carrierHz = (hopsHz[0] + hopsHz[hopsHz.length - 1]) / 2;
  return { ...testbed, ofdm: { ...band, carrierHz, ...(count > 1 && { hopsHz }) } };
}

async function* trials(testbed: Testbed, places: number) {
  const estimator = createEstimator({ testbed });
  const random = new Random(1);
  for (let seed = 1; seed <= ROOMS; seed++) {
    const bench = await openBench({ testbed, sim: true, seed });
    const codebooks = [makeCodebook(testbed, bench.panels[0].reflections)];
    try {
      for (let place = 0; place < places / ROOMS; place++) {
        const position = vec3((axis) => random.between(FROM[axis], TO[axis]));
        bench.sim?.moveTo(position);
        const [burst] = await bench.measure(codebooks);
        const before = process.cpuUsage();
        const fix = estimator.estimate(burst);
        const { user, system } = process.cpuUsage(before);
        const timesS = burst.segments.flatMap(({ columnTimesS = [] }) => [...columnTimesS]);
        const errorM = fix.status === "ok" ? distance(fix.position, position) : undefined;
        yield { errorM, burstS: Math.max(...timesS), estimateS: (user + system) / 1e6 };
      }
    } finally {
      await bench.close();
    }
  }
}

/** Accuracy and cost against the span, on the simulated `b210` bench. A burst's length is simulated time. */
async function spanTable(places: number): Promise<string[]> {
  const rows = [["hops", "span", "fixes", "median error", "worst", "burst", "against one band", "estimate, CPU"]];
  let singleS: number | undefined;
  for (const count of HOP_COUNTS) {
    const testbed = withHops(readTestbed("b210"), count);
    const { carrierHz, hopsHz = [carrierHz], subcarriers, spacingHz } = testbed.ofdm;
    const all = [];
    for await (const trial of trials(testbed, places)) all.push(trial);
    const errorsM = all.flatMap(({ errorM }) => errorM ?? []);
    const burstS = median(all.map((trial) => trial.burstS));
    singleS ??= burstS;
    rows.push([
      String(hopsHz.length),
      `${Math.round((Math.max(...hopsHz) - hopsHz[0] + subcarriers * spacingHz) / 1e6)} MHz`,
      `${errorsM.length} of ${all.length}`,
      ...(errorsM.length > 0 ? [median(errorsM), Math.max(...errorsM)].map(formatLength) : ["–", "–"]),
      formatTime(burstS),
      `${(burstS / singleS).toFixed(2)} ×`,
      formatTime(median(all.map(({ estimateS }) => estimateS))),
    ]);
  }
  return columns(rows);
}

console.log((await spanTable(Number(process.argv[2] ?? 40))).join("\n"));
