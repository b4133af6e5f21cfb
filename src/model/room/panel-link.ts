import { bandNodes, offsetHz } from "../band.js";
import { InputError } from "../errors.js";
import { norm, toPanel, type Vec3 } from "../geometry.js";
import { elementOffsetsM, legDetoursM } from "../panel.js";
import { type Reflections, reflectionsAt } from "../reflections.js";
import type { Testbed } from "../testbed/index.js";
import type { Surroundings } from "./layout.js";
import { passage, peopleEchoes, type Ray, roomEchoes, shadeOf } from "./rays.js";

/** Of the interpolation across the band, relative to the strongest ray. */
const TOLERANCE = 1e-5;
/** An echo this far under the straight line is left off a panel's legs, where each costs a pass over the elements. */
const WEAKEST_GAIN = 0.01;
/** States change so little over this that they are linear between. */
const REFLECTION_STEP_HZ = 1e6;
/** Beyond these, a burst would take minutes. */
const [MOST_CELLS, MOST_VALUES] = [150, 2 ** 21];

/** The frequencies at which a panel's response is worked out, and how it is filled in between them. */
export interface PanelNodes {
  /** From the carrier, [K]. */
  readonly offsetsHz: readonly number[];
  /** Row-major [N, K]. */
  readonly weights: Float64Array;
}

/** The same for each carrier. Each leg's echoes are taken to lie about half their reach, which halves the nodes. */
export function panelNodes(testbed: Testbed, { reachM }: Surroundings): PanelNodes {
  const { ofdm, ris, wavefront, speedOfLight } = testbed;
  const squintM = wavefront === "plane" ? 0 : Math.hypot(...ris.pitchM.map((pitchM, i) => pitchM * ris.elements[i]));
  const cells = (2 * reachM * ofdm.subcarriers * ofdm.spacingHz) / speedOfLight;
  if (cells > MOST_CELLS || cells * ris.elements[0] * ris.elements[1] > MOST_VALUES) {
    throw new InputError(
      "OVER_LIMIT",
      `The simulated room's echoes spread over ${Math.ceil(cells)} times c/bandwidth, and for this panel the limit is ${Math.min(MOST_CELLS, Math.floor(MOST_VALUES / ris.elements[0] / ris.elements[1]))}.`,
      "Check that sim.room and the bench are in metres, or take a smaller room or a narrower band.",
    );
  }
  const { frequenciesHz, weights } = bandNodes({ ...testbed, wavefront: "spherical" }, squintM + reachM, TOLERANCE);
  return { offsetsHz: frequenciesHz.map((hz) => hz - ofdm.carrierHz), weights };
}

/** The wave between one antenna and each element, relative to the straight line to the panel's centre. */
class Leg {
  /** Row-major [nx·nz, K], complex as (re, im) pairs, as are the others. */
  private readonly straight: Float32Array;
  private readonly echoes?: Float32Array;
  private antenna?: Vec3;

  constructor(
    private readonly testbed: Testbed,
    private readonly surroundings: Surroundings,
    private readonly offsetsHz: readonly number[],
  ) {
    this.straight = new Float32Array(2 * offsetsHz.length * testbed.ris.elements[0] * testbed.ris.elements[1]);
    if (surroundings.room) this.echoes = new Float32Array(this.straight.length);
  }

  fill(out: Float32Array, antenna: Vec3, people: readonly Vec3[]): void {
    const { straight, echoes } = this;
    const { room } = this.surroundings;
    const { ris } = this.testbed;
    if (antenna !== this.antenna) this.moveTo(antenna);
    const inFront = toPanel(ris, antenna)[1] >= 0;
    const gain = inFront ? passage(room, antenna, ris.position) * shadeOf(people, antenna, ris.position) : 0;
    for (let i = 0; i < out.length; i++) out[i] = gain * straight[i] + (echoes ? echoes[i] : 0);
    for (const ray of peopleEchoes(room, people, antenna, ris.position, ris.rotation[1])) this.addEcho(out, ray);
  }

  private moveTo(antenna: Vec3): void {
    const { testbed, straight, echoes } = this;
    this.antenna = antenna;
    this.writeWave(straight, legDetoursM(testbed, toPanel(testbed.ris, antenna)), 0, 1);
    if (!echoes) return;
    echoes.fill(0);
    const { position, rotation } = testbed.ris;
    for (const ray of roomEchoes(this.surroundings.room, antenna, position, rotation[1])) this.addEcho(echoes, ray);
  }

  /** gain·exp(−j2π f (excessM + δ)/c) for each detour δ and node. Without `excessM`, only the detours count. */
  private writeWave(out: Float32Array, detours: Float64Array, excessM: number | undefined, gain: number): void {
    const { offsetsHz, testbed } = this;
    const radPerHzM = (-2 * Math.PI) / testbed.speedOfLight;
    const { carrierHz } = testbed.ofdm;
    for (const [node, nodeHz] of offsetsHz.entries()) {
      const radPerM = radPerHzM * (carrierHz + (testbed.wavefront === "plane" ? 0 : nodeHz));
      const commonRad =
        excessM === undefined
          ? 0
          : radPerHzM * ((carrierHz + nodeHz) * excessM - (nodeHz * this.surroundings.reachM) / 2);
      for (let m = 0, at = 2 * node; m < detours.length; m++, at += 2 * offsetsHz.length) {
        out[at] = gain * Math.cos(commonRad + radPerM * detours[m]);
        out[at + 1] = gain * Math.sin(commonRad + radPerM * detours[m]);
      }
    }
  }

  /** An echo's detour to (x, z) is taken as that to (x, 0) plus that to (0, z), so its wave is an outer product. */
  private addEcho(out: Float32Array, { source, gain, excessM }: Ray): void {
    const { testbed } = this;
    const local = toPanel(testbed.ris, source);
    if (local[1] <= 0 || Math.abs(gain) < WEAKEST_GAIN || excessM > this.surroundings.reachM) return;
    const rangeM = norm(local);
    const width = 2 * this.offsetsHz.length;
    const [across, down] = ([0, 1] as const).map((axis) => {
      const along = local[2 * axis];
      const detours = elementOffsetsM(testbed, axis).map((at) =>
        testbed.wavefront === "plane"
          ? (-at * along) / rangeM
          : Math.sqrt(rangeM ** 2 + at * (at - 2 * along)) - rangeM,
      );
      const wave = new Float32Array(width * detours.length);
      this.writeWave(wave, detours, axis ? undefined : excessM, axis ? 1 : gain);
      return wave;
    });
    for (let i = 0, at = 0; i < across.length; i += width) {
      for (let k = 0; k < down.length; k += width) {
        for (let j = 0; j < width; j += 2, at += 2) {
          out[at] += across[i + j] * down[k + j] - across[i + j + 1] * down[k + j + 1];
          out[at + 1] += across[i + j] * down[k + j + 1] + across[i + j + 1] * down[k + j];
        }
      }
    }
  }
}

/**
 * All the ways from transmitter to receiver by one panel, on one carrier:
 *
 *   u(f) = Σₘ γₘ(f)·aₘ(f)·bₘ(f)
 *
 * where a and b sum the rays of the two legs. It is relative to one element at the panel's centre in free space.
 */
export class PanelLink {
  private readonly legs: readonly Leg[];
  /** aₘ, and aₘ·bₘ at the nodes. */
  private readonly feed: Float32Array;
  private readonly product: Float32Array;
  /** What each state reflects, where that is the same across the band. */
  private readonly flat?: Float32Array;
  /** What each state reflects on each subcarrier, with the legs' common delay put back. Flat states share one, of 1. */
  private readonly states: readonly Float64Array[];
  private readonly sums: Float64Array;

  /** @param testbed of one panel and one carrier */
  constructor(
    private readonly testbed: Testbed,
    surroundings: Surroundings,
    private readonly nodes: PanelNodes,
    reflections: Reflections,
  ) {
    const { ofdm, ris, speedOfLight } = testbed;
    const width = 2 * nodes.offsetsHz.length;
    this.legs = [0, 1].map(() => new Leg(testbed, surroundings, nodes.offsetsHz));
    this.feed = new Float32Array(width * ris.elements[0] * ris.elements[1]);
    this.product = new Float32Array(this.feed.length);
    this.sums = new Float64Array(width * reflections[0].states.length);
    if (reflections.length === 1) this.flat = reflectionsAt(reflections, ofdm.carrierHz);
    this.states = (this.flat ? [0] : reflections[0].states).map(() => new Float64Array(2 * ofdm.subcarriers));
    const stride = Math.max(1, Math.floor(REFLECTION_STEP_HZ / ofdm.spacingHz));
    const valuesAt = (n: number) =>
      this.flat ? [1, 0] : reflectionsAt(reflections, ofdm.carrierHz + offsetHz(testbed, n));
    let [below, above] = [valuesAt(0), valuesAt(0)];
    for (let n = 0; n < ofdm.subcarriers; n++) {
      if (n % stride === 0) [below, above] = [above, valuesAt(n + stride)];
      const valueAt = (i: number): number => below[i] + ((n % stride) / stride) * (above[i] - below[i]);
      const rad = (-2 * Math.PI * offsetHz(testbed, n) * surroundings.reachM) / speedOfLight;
      const [cos, sin] = [Math.cos(rad), Math.sin(rad)];
      for (const [s, state] of this.states.entries()) {
        state[2 * n] = valueAt(2 * s) * cos - valueAt(2 * s + 1) * sin;
        state[2 * n + 1] = valueAt(2 * s) * sin + valueAt(2 * s + 1) * cos;
      }
    }
  }

  /** The room's echoes are kept for as long as `receiver` is the same object. */
  aim(receiver: Vec3, people: readonly Vec3[]): void {
    const { feed, product } = this;
    this.legs[0].fill(feed, this.testbed.bs.position, people);
    this.legs[1].fill(product, receiver, people);
    for (let i = 0; i < product.length; i += 2) {
      const re = product[i] * feed[i] - product[i + 1] * feed[i + 1];
      product[i + 1] = product[i] * feed[i + 1] + product[i + 1] * feed[i];
      product[i] = re;
    }
  }

  /**
   * Adds `share` of u to `out`, [N] complex as (re, im) pairs.
   *
   * @param pattern a state for each element. One that the board does not have reflects nothing.
   * @param factors multiply each element's reflection, complex as (re, im) pairs
   */
  addResponse(out: Float64Array, pattern: Uint8Array | Uint16Array, share = 1, factors?: Float32Array): void {
    const { product, sums, states, flat } = this;
    const width = 2 * this.nodes.offsetsHz.length;
    sums.fill(0);
    for (let m = 0; m < pattern.length; m++) {
      const [to, from] = [pattern[m] * width, m * width];
      if (to >= sums.length) continue;
      if (!factors) for (let j = 0; j < width; j++) sums[to + j] += product[from + j];
      else {
        for (let j = 0; j < width; j += 2) {
          sums[to + j] += factors[2 * m] * product[from + j] - factors[2 * m + 1] * product[from + j + 1];
          sums[to + j + 1] += factors[2 * m] * product[from + j + 1] + factors[2 * m + 1] * product[from + j];
        }
      }
    }
    for (let j = 0; flat && j < width; j += 2) {
      let [re, im] = [0, 0];
      for (let s = 0, at = j; s < flat.length; s += 2, at += width) {
        re += flat[s] * sums[at] - flat[s + 1] * sums[at + 1];
        im += flat[s] * sums[at + 1] + flat[s + 1] * sums[at];
      }
      sums[j] = re;
      sums[j + 1] = im;
    }
    for (let s = 0; s < states.length; s++) this.spread(out, states[s], s * width, width, share);
  }

  private spread(out: Float64Array, state: Float64Array, first: number, width: number, share: number): void {
    const { sums } = this;
    const { weights } = this.nodes;
    for (let i = 0, at = 0; i < state.length; i += 2) {
      let re = 0;
      let im = 0;
      for (let j = first; j < first + width; j += 2, at++) {
        re += weights[at] * sums[j];
        im += weights[at] * sums[j + 1];
      }
      out[i] += share * (re * state[i] - im * state[i + 1]);
      out[i + 1] += share * (re * state[i + 1] + im * state[i]);
    }
  }
}
