import { plannedSegments } from "../bounds/segments.js";
import type { Random } from "../dsp/random.js";
import { bandwidthHz, offsetHz } from "../model/band.js";
import type { Observation, Segment } from "../model/burst.js";
import { channelTo, receive } from "../model/channel.js";
import type { Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import { received, roomChannel } from "../model/room/channel.js";
import { indices, lowest, mean } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { averagedTestbed, type Scenario } from "./scenario.js";

/** A frame is found to the nearest sample, so its timing is off by up to this share of 1/bandwidth. */
const TIMING_CELLS = 0.5;
/** A radio's gain differs by up to this from one carrier to another. */
const HOP_GAIN_DB = 1.5;
/** For people who walk: from one trial to the next, and from one stepped column to the next. */
const [TRIAL_S, STEP_S] = [1.7, 0.025];

const jitterS = (testbed: Testbed, random: Random): number =>
  random.between(-TIMING_CELLS, TIMING_CELLS) / bandwidthHz(testbed);

/** Gives each column the phase and timing of a frame of its own, in place. The noise is the same before and after. */
function stepColumns(testbed: Testbed, { y, profiles: [{ count }] }: Segment, random: Random): void {
  const lateS = indices(count).map(() => jitterS(testbed, random));
  const meanS = mean(lateS);
  for (let t = 0; t < count; t++) {
    const phaseRad = 2 * Math.PI * random.uniform();
    for (let n = 0, at = 2 * t; at < y.length; n++, at += 2 * count) {
      const rad = phaseRad - 2 * Math.PI * offsetHz(testbed, n) * (lateS[t] - meanS);
      const [re, cos, sin] = [y[at], Math.cos(rad), Math.sin(rad)];
      y[at] = re * cos - y[at + 1] * sin;
      y[at + 1] = re * sin + y[at + 1] * cos;
    }
  }
}

type Draw = (random: Random, biasS: number, trial: number) => Segment[];

/** The paper's two paths, each with a random phase. */
function twoPaths(testbed: Testbed, profiles: readonly Profiles[], position: Vec3, y: Float32Array): Draw {
  const channel = channelTo(testbed, profiles[0], position);
  return (random, biasS) => [{ carrierHz: testbed.ofdm.carrierHz, profiles, y: receive(channel, random, biasS, y) }];
}

/** Every ray of the room, on every hop. The longest hop keeps the burst's gain and timing. */
function allRays(scenario: Scenario, profiles: readonly Profiles[], position: Vec3): Draw {
  const testbed = averagedTestbed(scenario);
  const channel = roomChannel(testbed);
  const planned = plannedSegments(scenario, profiles, position);
  const stepS = scenario.sync === "confirmed" ? STEP_S : scenario.symbols / testbed.ofdm.spacingHz;
  const cleanAt = (timeS: number): Segment[] => {
    let column = 0;
    return planned.map((segment) => {
      const columnTimesS = Float64Array.from({ length: segment.profiles[0].count }, () => stepS * column++);
      return channel({ ...segment, columnTimesS }, position, timeS);
    });
  };
  const steady = testbed.sim.people?.length ? undefined : cleanAt(0);
  const reference = planned.indexOf(lowest(planned, (segment) => -segment.profiles[0].count));
  return (random, biasS, trial) =>
    (steady ?? cleanAt(TRIAL_S * trial)).map((segment, hop) => {
      if (hop === reference) return received(testbed, segment, random, biasS);
      const lateS = testbed.clock.biasS === undefined ? jitterS(testbed, random) : 0;
      return received(testbed, segment, random, biasS + lateS, 10 ** (random.between(-HOP_GAIN_DB, HOP_GAIN_DB) / 20));
    });
}

/**
 * Draws the matrices that this bench would measure with the receiver at `position`. No radio is simulated.
 *
 * @param y room for the Y of a plain bench, which every draw reuses
 */
export function burstsOf(scenario: Scenario, profiles: readonly Profiles[], position: Vec3, y: Float32Array) {
  const testbed = averagedTestbed(scenario);
  const { sim, ofdm, clock } = testbed;
  const isPlain = profiles.length === 1 && !ofdm.hopsHz && !sim.room && !sim.people && sim.directPath;
  const draw = isPlain ? twoPaths(testbed, profiles, position, y) : allRays(scenario, profiles, position);
  return (random: Random, trial: number): { burst: Observation; biasS: number } => {
    const biasS = clock.biasS ?? random.uniform() / ofdm.spacingHz;
    const segments = draw(random, biasS, trial);
    if (scenario.sync === "confirmed" && clock.biasS === undefined) {
      for (const segment of segments) stepColumns(testbed, segment, random);
    }
    return { burst: { segments }, biasS };
  };
}
