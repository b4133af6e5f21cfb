// Bursts from simulated rooms, as matrices, for the tests and for `npm run accuracy`.
import { readBoard } from "../drivers/ris/description.js";
import { addScaled, median, phasors, products } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import { createEstimator } from "../src/estimate/estimator.js";
import { offsetHz } from "../src/model/band.js";
import { hopCodebooks } from "../src/model/beams.js";
import { benchOf as listsOf, narrowedTo } from "../src/model/bench.js";
import type { Observation, Segment } from "../src/model/burst.js";
import { makeCodebooks } from "../src/model/codebook.js";
import type { Fix } from "../src/model/fix.js";
import { degrees, directionOf, distance, radians, toPanel, unit, type Vec3, vec3 } from "../src/model/geometry.js";
import { linkTo } from "../src/model/link.js";
import { received, roomChannel } from "../src/model/room/channel.js";
import type { Setup } from "../src/model/setup.js";
import { indices, mean } from "../src/model/statistics.js";
import type { Testbed, TestbedInput } from "../src/model/testbed/index.js";
import { benchOf } from "./scenes.js";
import { squaredSigmas } from "./trials.js";

/** How the bursts are measured. */
export interface Radio {
  /** Crosstalk against the direct path, through no cable where the other paths have 10 m. */
  readonly crosstalkDb?: number;
  /** Each column has a phase and a timing of its own, and all hops but the middle one show four beams. */
  readonly stepped?: boolean;
}

const [CABLES_M, COLUMN_S] = [10, 0.02];
export const ROOM = { min: [-4.5, -0.3, -1.4], max: [4.5, 6.5, 1.5] } as const;
/** The receiver is put in this box, 2 to 6 m from the first panel. */
const [NEAR, FAR]: readonly Vec3[] = [
  [-3, 2, -0.7],
  [0.5, 5.2, 0.4],
];
export const placeInRoom = (random: Random): Vec3 => vec3((axis) => random.between(NEAR[axis], FAR[axis]));
const NARROW = { carrierHz: 5.5e9, subcarriers: 50, spacingHz: 480e3 };
export const BANDS = {
  wide: { carrierHz: 5.5e9, subcarriers: 200, spacingHz: 390_625 },
  narrow: NARROW,
  hopping: { subcarriers: 50, spacingHz: 480e3, hopsHz: indices(37).map((hop) => 5.5125e9 + 19.2e6 * (hop - 18)) },
};

/** The Open Source RIS, 4.3 m from a transmitter of 20 dBm, with a second one on the side wall if asked. */
export function labBench(ofdm: TestbedInput["ofdm"], sim: TestbedInput["sim"] = {}, panels = 1): Testbed {
  const { ris } = benchOf("lab");
  const side = {
    ...ris,
    position: [-4.2, 3, 0.3],
    rotation: [
      [0, -1, 0],
      [1, 0, 0],
      [0, 0, 1],
    ],
  } as const;
  const listed = panels > 1 && { panels: [ris, side] };
  return benchOf("lab", { ofdm, sim, radio: {}, link: { txPowerDbm: 20 }, tolerance: undefined, ...listed });
}

/** y[n, t] = change(column t)[n] */
function mapColumns(segment: Segment, change: (column: Float64Array) => Float64Array): Segment {
  const { count } = segment.profiles[0];
  const y = segment.y.slice();
  for (let t = 0; t < count; t++) {
    const at = (i: number): number => 2 * ((i >> 1) * count + t) + (i & 1);
    for (const [i, value] of change(Float64Array.from({ length: y.length / count }, (_, k) => y[at(k)])).entries())
      y[at(i)] = value;
  }
  return { ...segment, y };
}

/** Makes a burst for a receiver that is at `placeAt(hop)`. Each hop has its own gain, phase and timing. */
export function roomBursts(testbed: Testbed, { crosstalkDb, stepped }: Radio = {}) {
  const { panels, carriersHz } = listsOf(testbed);
  const boards = panels.map((_, panel) => readBoard(narrowedTo(testbed, panel)).reflection);
  const codebooks = makeCodebooks(testbed, boards);
  const channel = roomChannel(testbed);
  const { subcarriers, spacingHz } = testbed.ofdm;
  return (random: Random, placeAt: (hop: number) => Vec3): Observation => {
    const [biasS, timeS] = [random.uniform() / spacingHz, random.between(0, 60)];
    const segments = carriersHz.map((carrierHz, hop) => {
      const isShort = stepped && hop !== carriersHz.length >> 1;
      const shown = isShort ? hopCodebooks(testbed, boards, { panel: 0, points: [placeAt(0)] }, carrierHz) : codebooks;
      const profiles = shown.map((codebook) => codebook.profiles);
      const columnTimesS = Float64Array.from({ length: profiles[0].count }, (_, t) => t * COLUMN_S);
      let segment = channel({ carrierHz, profiles, columnTimesS }, placeAt(hop), timeS);
      if (crosstalkDb !== undefined) {
        const size = linkTo(testbed, placeAt(hop)).directGain * 10 ** (crosstalkDb / 20);
        const leak = phasors(
          subcarriers,
          (n) => (2 * Math.PI * (carrierHz + offsetHz(testbed, n)) * CABLES_M) / testbed.speedOfLight,
          size,
        );
        segment = mapColumns(segment, (column) => addScaled(column, leak, 1, 0));
      }
      if (stepped) {
        segment = mapColumns(segment, (column) => {
          const [turns, cells] = [random.uniform(), random.between(-0.4, 0.4)];
          return products(
            column,
            phasors(subcarriers, (n) => 2 * Math.PI * (turns + (cells * n) / subcarriers)),
          );
        });
      }
      return received(
        testbed,
        segment,
        random,
        biasS + random.between(-1, 1) / (subcarriers * spacingHz),
        random.between(0.85, 1.2),
      );
    });
    return { segments };
  };
}

/** The angle between a fix's direction and the true one, if it has any. */
function missDeg(testbed: Testbed, { azimuthDeg, elevationDeg }: Fix, truth: Vec3): number[] {
  if (azimuthDeg === undefined || elevationDeg === undefined) return [];
  const direction = directionOf({ azimuthRad: radians(azimuthDeg), elevationRad: radians(elevationDeg) });
  return [degrees(distance(direction, unit(toPanel(testbed.ris, truth))))];
}

/**
 * Estimates bursts at seeded places, and sums the fixes up. Each room has other furniture.
 *
 * @param declared what the estimator is told, if not the truth
 */
export function runRooms(
  truth: Testbed,
  radio: Radio,
  rooms: number,
  places: number,
  declared: Setup = { testbed: truth },
) {
  const estimator = createEstimator(declared);
  const trials = indices(rooms).flatMap((seed) => {
    const room = truth.sim.room && { ...truth.sim.room, seed };
    const [next, random] = [roomBursts({ ...truth, sim: { ...truth.sim, room } }, radio), new Random(seed, 0x400)];
    return indices(places).map(() => {
      const place = placeInRoom(random);
      const burst = next(random, () => place);
      const start = performance.now();
      return { place, fix: estimator.estimate(burst), ms: performance.now() - start };
    });
  });
  const placed = trials.flatMap(({ fix, place }) =>
    fix.status === "ok"
      ? { errorM: distance(fix.position, place), sigmas: Math.sqrt(squaredSigmas(fix, place)), sigmaM: fix.sigmaM }
      : [],
  );
  const missesDeg = trials.flatMap(({ fix, place }) => missDeg(declared.testbed, fix, place));
  return {
    fixes: trials.map(({ fix }) => fix),
    fixed: placed.length / trials.length,
    medianM: median(placed.map(({ errorM }) => errorM)),
    statedM: median(placed.map(({ sigmaM }) => sigmaM)),
    coverage: mean(placed.map(({ sigmas }) => Number(sigmas < 2.8))),
    worstSigmas: Math.max(0, ...placed.map(({ sigmas }) => sigmas)),
    aimed: missesDeg.length / trials.length,
    medianDeg: median(missesDeg),
    medianMs: median(trials.map(({ ms }) => ms)),
  };
}
