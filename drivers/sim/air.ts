import { multiply } from "../../src/dsp/complex.js";
import { nextPowerOfTwo } from "../../src/dsp/fft.js";
import { InputError } from "../../src/model/errors.js";
import { distance, type Vec3 } from "../../src/model/geometry.js";
import { linkTo } from "../../src/model/link.js";
import type { Surroundings } from "../../src/model/room/layout.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { createDft, type Dft } from "../../src/ofdm/dft.js";
import type { Numerology } from "../../src/ofdm/numerology.js";
import { PILOT_RMS } from "../../src/ofdm/waveform.js";
import type { Latch } from "./boards/index.js";
import { chainResponse, chainTail } from "./chain.js";
import type { SimPanel, Stance } from "./panel.js";
import { lengthOf, readerOf } from "./payloads.js";
import { Propagation, type Shown } from "./propagation.js";
import type { Tuning } from "./tuner.js";

/** In samples. A longer echo needs transforms so large that a burst takes minutes. */
const LONGEST_DETOUR = 2 ** 16;
/** H is kept while no path has turned by more. */
const STILL_RAD = 1e-4;
/** A room's echoes seldom add up to more than this many direct paths. */
const ECHO_HEADROOM = 2;

/** The receiver, in simulated seconds. */
interface Listener {
  positionAt(timeS: number): Vec3;
  clockBiasAt(timeS: number): number;
}

/** One transmission, as it meets the air. */
export interface Frame {
  readonly parts: readonly Uint8Array[];
  readonly startS: number;
  /** Each one's latches are in order, the first two from before the start. */
  readonly panels: readonly { readonly stance: Stance; readonly latches: readonly Latch[] }[];
}

/** From this sample of the output on, a panel shows something else. */
interface Change extends Shown {
  readonly from: number;
  readonly panel: number;
}

/**
 * The way to one receiver, on time samples. Block by block (overlap-save), the transmitted samples pass through
 *
 *   H(f) = C(f)·P(f_c + f)·exp(−j2π f Δt)
 *
 * with the radio chain C, and with the paths P and the clock bias Δt as they are at that moment. So motion gives
 * Doppler, and nothing here knows the waveform. The output is in units of the noise's amplitude.
 */
export class Air {
  private readonly propagation: Propagation;
  private readonly chain: Float64Array;
  private readonly dft: Dft;
  /** H on each bin from the lowest up. */
  private readonly response: Float64Array;
  /** The impulse response reaches this many samples before the direct path, and `lag` after it. */
  private readonly lead: number;
  private readonly lag: number;
  private readonly rateHz: number;
  /** Makes the SNR on a subcarrier that of the link budget, for pilots at their nominal level. */
  private readonly scale: number;

  constructor(
    private readonly truth: Testbed,
    { subcarriers, symbolSamples, sampleRateHz }: Numerology,
    private readonly panels: readonly SimPanel[],
    private readonly surroundings: Surroundings,
    private readonly listener: Listener,
  ) {
    const { bs, sim, speedOfLight } = truth;
    const { reachM } = surroundings;
    const occupied = subcarriers / symbolSamples;
    const feedM = Math.max(...panels.map(({ usual }) => distance(bs.position, usual.ris.position)));
    const detour = Math.ceil(((2 * (feedM + reachM)) / speedOfLight + sim.panelDelayS) * sampleRateHz);
    if (detour > LONGEST_DETOUR) {
      throw new InputError(
        "OVER_LIMIT",
        `The simulated reflection could come ${detour} samples after the direct path, and the limit is ${LONGEST_DETOUR}.`,
        "Check that bs.position and ris.position are in metres.",
      );
    }
    const start = listener.positionAt(0);
    const farthestM = Math.max(reachM, 2 * distance(bs.position, start));
    const crosstalkS = sim.crosstalk ? sim.crosstalk.cableS + farthestM / speedOfLight : 0;
    this.rateHz = sampleRateHz;
    this.scale = Math.sqrt(occupied) / PILOT_RMS;
    this.lead = chainTail(truth, occupied) + Math.min(LONGEST_DETOUR, Math.ceil(crosstalkS * sampleRateHz));
    this.lag = chainTail(truth, occupied) + detour + 1;
    const bins = nextPowerOfTwo(4 * (this.lead + this.lag));
    this.propagation = new Propagation(truth, panels, surroundings, { bins, sampleRateHz }, start);
    this.chain = chainResponse(truth, occupied, bins);
    this.dft = createDft(bins);
    this.response = new Float64Array(2 * bins);
  }

  /** How much longer the received signal lasts than the transmitted one. */
  get tailS(): number {
    return (this.lead + this.lag) / this.rateHz;
  }

  /** The root mean square of the pilots as received: under a random profile, and at most. */
  levelAt(timeS: number): { readonly typical: number; readonly most: number } {
    const position = this.listener.positionAt(timeS);
    const echoing = this.surroundings.reachM > 0;
    const direct = this.truth.sim.directPath || echoing ? linkTo(this.truth, position).directGain : 0;
    const level = (power: number): number =>
      this.panels.reduce(
        (sum, { truth }) =>
          sum + (truth.ris.elements[0] * truth.ris.elements[1]) ** power * linkTo(truth, position).reflectedGain,
        direct + this.propagation.crosstalkGain,
      ) *
      this.scale *
      PILOT_RMS;
    return { typical: level(0.5), most: level(1) * (echoing ? ECHO_HEADROOM : 1) };
  }

  /** By how many whole samples the direct path lags the transmitter, on the receiver's clock. */
  delayAt(timeS: number): number {
    const metres = distance(this.truth.bs.position, this.listener.positionAt(timeS));
    return Math.floor((metres / this.truth.speedOfLight + this.listener.clockBiasAt(timeS)) * this.rateHz);
  }

  /**
   * Yields what the receiver gets from `delayAt(startS)` samples after the transmission starts, piece by piece. A piece
   * is complex as (re, im) pairs, and valid until the next.
   */
  *carry(frame: Frame, tuning: Tuning): Generator<Float32Array> {
    const { lead, lag, listener, propagation, response, rateHz } = this;
    const { input, output, run } = this.dft;
    const read = readerOf(frame.parts, input);
    const delay = this.delayAt(frame.startS);
    const count = lengthOf(frame.parts) + lag + lead;
    const blockSamples = input.length / 2 - lead - lag;
    const stances = frame.panels.map(({ stance }) => stance);
    const changes = this.changesOf(frame);
    const shown: Shown[] = frame.panels.map(({ latches }) => latches[0]);
    const radPerM = (2 * Math.PI * tuning.carrierHz) / this.truth.speedOfLight;
    const gain = (tuning.gain * this.scale) / (response.length / 2);
    for (const [i, change] of changes.entries()) {
      shown[change.panel] = change;
      const end = Math.min(count, changes[i + 1]?.from ?? count);
      let kept: { readonly position: Vec3; readonly biasS: number } | undefined;
      for (let at = i === 0 ? 0 : Math.max(0, change.from); at < end; at += blockSamples) {
        const timeS = frame.startS + at / rateHz;
        const [position, shift] = [listener.positionAt(timeS), this.delayAt(timeS)];
        const biasS = listener.clockBiasAt(timeS) + tuning.delayS - shift / rateHz;
        if (!kept) propagation.show(tuning.carrierHz, stances, shown, position, timeS);
        const turnRad =
          kept && radPerM * distance(position, kept.position) + Math.PI * rateHz * Math.abs(biasS - kept.biasS);
        if (turnRad === undefined || turnRad > STILL_RAD) {
          propagation.write(response, position, { gain, phaseRad: tuning.phaseRad, biasS });
          multiply(response, response, this.chain);
          kept = { position, biasS };
        }
        read(at + delay - shift - lag);
        run();
        this.filter();
        run();
        yield output.subarray(2 * lag, 2 * (lag + Math.min(blockSamples, end - at)));
      }
    }
  }

  private changesOf({ panels, startS }: Frame): Change[] {
    const { bs, speedOfLight } = this.truth;
    const position = this.listener.positionAt(startS);
    const changes = panels.flatMap(({ stance, latches }, panel) => {
      const flightS = (distance(stance.ris.position, position) - distance(bs.position, position)) / speedOfLight;
      const indexOf = (timeS: number): number => Math.round((timeS + flightS - startS) * this.rateHz);
      return latches.slice(1).flatMap(({ atS, pattern }, i) => {
        const settledS = Math.min(atS + this.panels[panel].settleS, latches[i + 2]?.atS ?? Number.POSITIVE_INFINITY);
        return [
          { from: indexOf(atS), panel, pattern, settlingFrom: latches[i].pattern },
          { from: indexOf(settledS), panel, pattern },
        ];
      });
    });
    return changes.sort((a, b) => a.from - b.from);
  }

  /** Multiplies the block's spectrum by H. The transform has one sign, so it gives frequency k in bin −k, and takes it in k. */
  private filter(): void {
    const { input, output: spectrum } = this.dft;
    const { response } = this;
    const bins = spectrum.length / 2;
    for (let i = 0; i < response.length; i += 2) {
      const to = i ^ bins;
      const from = -to & (2 * bins - 1);
      input[to] = spectrum[from] * response[i] - spectrum[from + 1] * response[i + 1];
      input[to + 1] = spectrum[from] * response[i + 1] + spectrum[from + 1] * response[i];
    }
  }
}
