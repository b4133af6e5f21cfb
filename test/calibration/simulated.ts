import { applyCalibration } from "../../calibration/apply.js";
import { calibrate } from "../../calibration/calibrate.js";
import { locate } from "../../calibration/held-out.js";
import { groupStations } from "../../calibration/stations.js";
import { openBench } from "../../src/bench/open.js";
import { makeCodebook } from "../../src/model/codebook.js";
import { testbedSchema } from "../../src/model/testbed/index.js";
import { POINTS } from "./support.js";

export const ONE_BIT = {
  ofdm: { carrierHz: 5.5e9, subcarriers: 64, spacingHz: 1.25e6 },
  ris: { elements: [16, 16], pitchM: [0.02, 0.013], board: "sequencer-16x16" },
};
export const TWO_BITS = {
  ofdm: { carrierHz: 5.5e9, subcarriers: 64, spacingHz: 1.25e6 },
  ris: { elements: [12, 12], pitchM: [0.025, 0.025], board: "ideal" },
};
/** Near the transmitter's mirror direction, where the panel's unswitched reflection is strongest. */
const MIRROR = [-2.6, 2.7, -0.3];
const FRESH = [
  [-2, 2.2, -0.3],
  [-1.5, 3, 0.3],
  [-3.2, 3, -0.5],
  [-1, 2, 0.5],
];

/** Calibrates the simulated bench, and compares the error at fresh points with that of the geometry alone. */
export async function trial(panel, sim, points = [...POINTS, MIRROR]) {
  const base = { bs: { position: [3, 3, 0.4] }, profiles: { count: 48 }, link: { txPowerDbm: 35 } };
  const declared = testbedSchema.parse({ ...base, ...panel, sim });
  const bench = await openBench({ testbed: declared, sim: true });
  const stationsAt = async (positions) => {
    const entries = [];
    for (const [seed, position] of positions.entries()) {
      bench.sim.moveTo(position);
      const [burst] = await bench.measure([makeCodebook(declared, bench.panels[0].reflections, { seed })]);
      entries.push({ position, read: () => burst });
    }
    return groupStations(entries);
  };
  try {
    const [surveyed, fresh] = [await stationsAt(points), await stationsAt(FRESH)];
    const calibration = await calibrate(declared, surveyed);
    const errorWith = async (other) =>
      Math.hypot(...[...(await locate(applyCalibration(declared, other), fresh)).values()].map((at) => at.errorM));
    const errorM = await errorWith(calibration);
    const gain = async () => (await errorWith(await calibrate(declared, surveyed, { hardware: false }))) / errorM;
    return { calibration, ...calibration.hardware, errorM, errorWith, gain };
  } finally {
    await bench.close();
  }
}
