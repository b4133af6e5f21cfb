import type { Random } from "../../dsp/random.js";
import { benchOf, narrowedTo } from "../bench.js";
import type { Segment } from "../burst.js";
import type { Vec3 } from "../geometry.js";
import { linkTo } from "../link.js";
import type { Profiles } from "../profiles.js";
import { flatReflections } from "../reflections.js";
import type { Testbed } from "../testbed/index.js";
import { refuseOutside, surroundingsOf } from "./layout.js";
import { PanelLink, panelNodes } from "./panel-link.js";
import { addDelayed, StaticLink } from "./static-link.js";

const MIRROR = flatReflections([1, 0]);

/** A segment that is yet to be measured. `columnTimesS` say where the people are; without them they stand still. */
export type PlannedSegment = Omit<Segment, "y">;

/** Adds a·b to column t of y, row-major [N, T]. */
function addColumn(y: Float32Array, t: number, a: Float64Array, b: Float64Array): void {
  const stride = (2 * y.length) / a.length;
  for (let i = 0, at = 2 * t; i < a.length; i += 2, at += stride) {
    y[at] += a[i] * b[i] - a[i + 1] * b[i + 1];
    y[at + 1] += a[i] * b[i + 1] + a[i + 1] * b[i];
  }
}

function delayed(testbed: Testbed, gain: number, excessM: number): Float64Array {
  const response = new Float64Array(2 * testbed.ofdm.subcarriers);
  addDelayed(response, testbed, { gain, excessM });
  return response;
}

/**
 * The channel in `sim.room`, among `sim.people`, without noise or clock bias and in units of the noise amplitude. A path
 * of length L multiplies frequency f by exp(−j2π f L/c), so segments on different carriers are coherent. Profiles with
 * `states` follow them across the band. Of the other keys of `sim` it reads only `directPath`.
 *
 * @param seed of the people who have no path
 * @returns a function that gives the segment with its Y, at `timeS` on the people's walk
 */
export function roomChannel(testbed: Testbed, seed = 1) {
  const surroundings = surroundingsOf(testbed, seed);
  const nodes = benchOf(testbed).panels.map((_, panel) => panelNodes(narrowedTo(testbed, panel), surroundings));

  return (planned: PlannedSegment, receiver: Vec3, timeS = 0): Segment => {
    refuseOutside(surroundings.room, receiver, "The receiver");
    const { carrierHz, profiles, columnTimesS } = planned;
    const [{ count }] = profiles;
    const y = new Float32Array(2 * testbed.ofdm.subcarriers * count);
    const eachColumn = (link: StaticLink | PanelLink, add: (t: number) => void): void => {
      for (let t = 0; t < count; t++) {
        const people = surroundings.peopleAt(timeS + (columnTimesS?.[t] ?? 0));
        if (t === 0 || (columnTimesS && people.length > 0)) link.aim(receiver, people);
        add(t);
      }
    };
    const addPanel = ({ states, values, elements }: Profiles, panel: number): void => {
      const band = narrowedTo(testbed, panel, carrierHz);
      const { reflectedGain, reflectedM } = linkTo(band, receiver);
      const link = new PanelLink(band, surroundings, nodes[panel], states?.reflections ?? MIRROR);
      const path = delayed(band, reflectedGain, reflectedM);
      const [size, response] = [elements[0] * elements[1], new Float64Array(path.length)];
      const mirrors = new Uint8Array(size);
      eachColumn(link, (t) => {
        if (states) link.addResponse(response.fill(0), states.table.subarray(t * size, (t + 1) * size));
        else link.addResponse(response.fill(0), mirrors, 1, values.subarray(2 * t * size, 2 * (t + 1) * size));
        addColumn(y, t, path, response);
      });
    };
    const band = narrowedTo(testbed, 0, carrierHz);
    const { directGain, directM } = linkTo(band, receiver);
    const [link, path] = [new StaticLink(band, surroundings), delayed(band, directGain, directM)];
    eachColumn(link, (t) => addColumn(y, t, path, link.response));
    profiles.forEach(addPanel);
    return { ...planned, y };
  };
}

/** The segment as a radio gives it: turned by a random phase, times `gain`, `biasS` later, plus noise of variance 1. */
export function received(testbed: Testbed, segment: Segment, random: Random, biasS: number, gain = 1): Segment {
  const { subcarriers, spacingHz } = testbed.ofdm;
  const y = new Float32Array(segment.y.length);
  const [width, phaseRad] = [y.length / subcarriers, 2 * Math.PI * random.uniform()];
  random.fillNormal(y, Math.SQRT1_2);
  for (let n = 0; n < subcarriers; n++) {
    const rad = phaseRad - 2 * Math.PI * n * spacingHz * biasS;
    const [cos, sin] = [gain * Math.cos(rad), gain * Math.sin(rad)];
    for (let at = n * width; at < (n + 1) * width; at += 2) {
      y[at] += cos * segment.y[at] - sin * segment.y[at + 1];
      y[at + 1] += cos * segment.y[at + 1] + sin * segment.y[at];
    }
  }
  return { ...segment, y };
}
