import { nextPowerOfTwo } from "../../src/dsp/fft.js";
import { bytesOf } from "../../src/files/binary.js";
import { InputError } from "../../src/model/errors.js";
import { distance, radians, toPanel, type Vec3 } from "../../src/model/geometry.js";
import { type Link, linkTo } from "../../src/model/link.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { createDft, type Dft } from "../../src/ofdm/dft.js";
import type { Numerology } from "../../src/ofdm/numerology.js";
import { PILOT_RMS } from "../../src/ofdm/waveform.js";
import { SAMPLE_BYTES } from "../radio/gnuradio/codec.js";
import type { Latch } from "./boards/index.js";
import { Surface } from "./surface.js";

const LONGEST_FILTER_TAIL = 2048;
/** In samples. A longer echo needs transforms so large that a burst takes minutes. */
const LONGEST_DETOUR = 2 ** 16;

/** What changes with time, in simulated seconds. */
interface Scene {
  positionAt(timeS: number): Vec3;
  clockBiasAt(timeS: number): number;
}

/** A stretch of the output under one state of the panel: `pattern`, or half-way there from `settlingFrom`. */
interface Stretch {
  readonly from: number;
  readonly pattern: Uint8Array;
  readonly settlingFrom?: Uint8Array;
}

/** The radio chain on each bin from the lowest up: flat but for `sim.ripple`, and falling to nothing at the rate's edge. */
function chainResponse({ sim }: Testbed, occupied: number, bins: number): Float64Array {
  const { gainDb, phaseDeg, cycles } = sim.ripple ?? { gainDb: 0, phaseDeg: 0, cycles: 0 };
  const response = new Float64Array(2 * bins);
  for (let bin = 0; bin < bins; bin++) {
    const frequency = bin / bins - 0.5;
    const x = Math.max(0, (2 * Math.abs(frequency) - occupied) / (1 - occupied));
    const taper = 1 - x ** 4 * (35 - 84 * x + 70 * x ** 2 - 20 * x ** 3);
    const rippleRad = (2 * Math.PI * cycles * frequency) / occupied;
    const size = taper * 10 ** ((gainDb * Math.sin(rippleRad)) / 20);
    const phaseRad = radians(phaseDeg) * Math.cos(rippleRad);
    response.set([size * Math.cos(phaseRad), size * Math.sin(phaseRad)], 2 * bin);
  }
  return response;
}

/** The number of samples in a list of payloads. */
export const lengthOf = (parts: readonly Uint8Array[]): number =>
  parts.reduce((sum, part) => sum + part.length / SAMPLE_BYTES, 0);

/** Fills `samples` from a list of payloads, taken as one run with silence around it. */
function readerOf(parts: readonly Uint8Array[], samples: Float32Array): (from: number) => void {
  const out = bytesOf(samples);
  let [first, firstAt] = [0, 0];
  return (index) => {
    const from = SAMPLE_BYTES * index;
    out.fill(0);
    while (first > 0 && firstAt > from) firstAt -= parts[--first].length;
    while (first < parts.length && firstAt + parts[first].length <= from) firstAt += parts[first++].length;
    for (let i = first, at = firstAt - from; i < parts.length && at < out.length; at += parts[i++].length) {
      out.set(parts[i].subarray(Math.max(0, -at), out.length - at), Math.max(0, at));
    }
  };
}

/**
 * The two paths, on time samples. Block by block (overlap-save), the transmitted samples pass through
 *
 *   H(f) = C(f)·[g_b exp(−j2π (f_c + f) τ_b) + g_r u(f_c + f) exp(−j2π (f_c + f) τ_r)]·exp(−j2π f Δt)
 *
 * with the delays, the clock bias Δt and the panel's response u as they are at that moment. So motion gives Doppler,
 * and nothing here knows the waveform. The output is in units of the noise's amplitude.
 */
export class Air {
  private readonly surface: Surface;
  private readonly chain: Float64Array;
  private readonly dft: Dft;
  private readonly panel: Float64Array;
  /** The impulse response reaches this many samples before the direct path, and `lag` after it. */
  private readonly lead: number;
  private readonly lag: number;
  private readonly rateHz: number;
  /** Makes the SNR on a subcarrier that of the link budget, for pilots at their nominal level. */
  private readonly scale: number;

  constructor(
    private readonly truth: Testbed,
    { subcarriers, symbolSamples, sampleRateHz }: Numerology,
    private readonly board: { readonly reflections: Float32Array; readonly settleS: number },
    private readonly scene: Scene,
  ) {
    const occupied = subcarriers / symbolSamples;
    const detourS = (2 * distance(truth.bs.position, truth.ris.position)) / truth.speedOfLight + truth.sim.panelDelayS;
    if (detourS * sampleRateHz > LONGEST_DETOUR) {
      throw new InputError(
        "OVER_LIMIT",
        `The simulated reflection could come ${Math.ceil(detourS * sampleRateHz)} samples after the direct path, and the limit is ${LONGEST_DETOUR}.`,
        "Check that bs.position and ris.position are in metres.",
      );
    }
    this.rateHz = sampleRateHz;
    this.scale = Math.sqrt(occupied) / PILOT_RMS;
    const rippleTail = (6 * (truth.sim.ripple?.cycles ?? 0)) / occupied;
    this.lead = Math.ceil(Math.min(LONGEST_FILTER_TAIL, 12 / (1 - occupied)) + rippleTail);
    this.lag = this.lead + Math.ceil(detourS * sampleRateHz) + 1;
    const bins = nextPowerOfTwo(4 * (this.lead + this.lag));
    this.surface = new Surface(truth, board.reflections, bins, sampleRateHz);
    this.chain = chainResponse(truth, occupied, bins);
    this.dft = createDft(bins);
    this.panel = new Float64Array(2 * bins);
  }

  /** How much longer the received signal lasts than the transmitted one. */
  get tailS(): number {
    return (this.lead + this.lag) / this.rateHz;
  }

  /** The root mean square of the pilots as received: under a random profile, and at most. */
  levelAt(timeS: number): { readonly typical: number; readonly most: number } {
    const { directGain, reflectedGain } = this.linkAt(this.scene.positionAt(timeS));
    const elements = this.truth.ris.elements[0] * this.truth.ris.elements[1];
    const level = (gain: number): number => this.scale * PILOT_RMS * (directGain + gain * reflectedGain);
    return { typical: level(Math.sqrt(elements)), most: level(elements) };
  }

  /** By how many whole samples the direct path lags the transmitter, on the receiver's clock. */
  delayAt(timeS: number): number {
    const metres = distance(this.truth.bs.position, this.scene.positionAt(timeS));
    return Math.floor((metres / this.truth.speedOfLight + this.scene.clockBiasAt(timeS)) * this.rateHz);
  }

  /**
   * Yields what the receiver gets from `delayAt(startS)` samples after the transmission starts, piece by piece. A piece
   * is complex as (re, im) pairs, and valid until the next.
   *
   * @param latches in order, the first two from before the start
   */
  *carry(parts: readonly Uint8Array[], startS: number, latches: readonly Latch[]): Generator<Float32Array> {
    const { lead, lag } = this;
    const { input, output, run } = this.dft;
    const read = readerOf(parts, input);
    const delay = this.delayAt(startS);
    const count = lengthOf(parts) + lag + lead;
    const hop = input.length / 2 - lead - lag;
    const stretches = this.stretchesOf(latches, startS);
    let shown: { readonly pattern: Uint8Array; readonly response: Float64Array } | undefined;
    const respond = (pattern: Uint8Array, position: Vec3): Float64Array => {
      if (shown?.pattern !== pattern) shown = { pattern, response: this.surface.respond(pattern, position) };
      return shown.response;
    };
    for (const [i, { from, pattern, settlingFrom }] of stretches.entries()) {
      const end = Math.min(count, stretches[i + 1]?.from ?? count);
      for (let at = Math.max(0, from); at < end; at += hop) {
        const timeS = startS + at / this.rateHz;
        const position = this.scene.positionAt(timeS);
        if (at === Math.max(0, from)) {
          const before = settlingFrom && respond(settlingFrom, position);
          const response = respond(pattern, position);
          this.surface.spread(this.panel, before ? response.map((value, k) => (value + before[k]) / 2) : response);
        }
        const shift = this.delayAt(timeS);
        read(at + delay - shift - lag);
        run();
        this.filter(position, this.scene.clockBiasAt(timeS) - shift / this.rateHz);
        run();
        yield output.subarray(2 * lag, 2 * (lag + Math.min(hop, end - at)));
      }
    }
  }

  private linkAt(position: Vec3): Link {
    const link = linkTo(this.truth, position);
    return {
      ...link,
      directGain: this.truth.sim.directPath ? link.directGain : 0,
      reflectedGain: toPanel(this.truth.ris, position)[1] > 0 ? link.reflectedGain : 0,
    };
  }

  private stretchesOf(latches: readonly Latch[], startS: number): Stretch[] {
    const { bs, ris, speedOfLight } = this.truth;
    const position = this.scene.positionAt(startS);
    const flightS = (distance(ris.position, position) - distance(bs.position, position)) / speedOfLight;
    const indexOf = (timeS: number): number => Math.round((timeS + flightS - startS) * this.rateHz);
    return latches.slice(1).flatMap(({ atS, pattern }, i) => {
      const settledS = Math.min(atS + this.board.settleS, latches[i + 2]?.atS ?? Number.POSITIVE_INFINITY);
      return [
        { from: indexOf(atS), pattern, settlingFrom: latches[i].pattern },
        { from: indexOf(settledS), pattern },
      ];
    });
  }

  /**
   * Multiplies the block's spectrum by H, for a receiver whose clock adds `biasS` to both delays. The transform has
   * one sign only, so it gives frequency k in bin −k, and takes it back in bin k.
   */
  private filter(position: Vec3, biasS: number): void {
    const { input, output: spectrum } = this.dft;
    const { panel, chain, truth, rateHz } = this;
    const link = this.linkAt(position);
    const bins = spectrum.length / 2;
    const path = (gain: number, delayS: number): readonly number[] => {
      const lowestRad = -2 * Math.PI * (truth.ofdm.carrierHz * delayS - (rateHz / 2) * (delayS + biasS));
      const stepRad = (-2 * Math.PI * rateHz * (delayS + biasS)) / bins;
      const size = (gain * this.scale) / bins;
      return [size * Math.cos(lowestRad), size * Math.sin(lowestRad), Math.cos(stepRad), Math.sin(stepRad)];
    };
    const direct = path(link.directGain, link.directM / truth.speedOfLight);
    const reflected = path(link.reflectedGain, link.reflectedM / truth.speedOfLight + truth.sim.panelDelayS);
    let [directRe, directIm, directCos, directSin] = direct;
    let [panelRe, panelIm, panelCos, panelSin] = reflected;
    for (let i = 0; i < chain.length; i += 2) {
      const sumRe = directRe + panelRe * panel[i] - panelIm * panel[i + 1];
      const sumIm = directIm + panelRe * panel[i + 1] + panelIm * panel[i];
      const re = sumRe * chain[i] - sumIm * chain[i + 1];
      const im = sumRe * chain[i + 1] + sumIm * chain[i];
      const to = i ^ bins;
      const from = -to & (2 * bins - 1);
      input[to] = spectrum[from] * re - spectrum[from + 1] * im;
      input[to + 1] = spectrum[from] * im + spectrum[from + 1] * re;
      const nextDirectRe = directRe * directCos - directIm * directSin;
      directIm = directRe * directSin + directIm * directCos;
      directRe = nextDirectRe;
      const nextPanelRe = panelRe * panelCos - panelIm * panelSin;
      panelIm = panelRe * panelSin + panelIm * panelCos;
      panelRe = nextPanelRe;
    }
  }
}
