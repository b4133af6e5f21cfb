import { Random } from "../../src/dsp/random.js";
import { radians } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";

/** The gain keeps the strongest possible signal, and the noise, under these shares of full scale. */
const [MOST_SIGNAL, MOST_NOISE] = [0.2, 0.01];
const [DC_RE, DC_IM] = [0.004, -0.003];
/** Phase noise takes a step every so many samples. */
const WANDER_SAMPLES = 8;
/** About the length of a Wi-Fi packet. */
const PACKET_S = 200e-6;
const [STREAM, WANDER_STREAM, PACKET_STREAM] = [0xf20e, 0x9a5e, 0x1f1];

/** Packets of noise across the whole band. */
export interface Interference {
  /** In units of the thermal noise's amplitude. */
  readonly level: number;
  readonly duty: number;
}

/** The receiver's analogue side: carrier offset, phase noise, noise, gain, IQ imbalance, DC and a converter that clips. */
export class FrontEnd {
  /** The noise's amplitude, of full scale. */
  gain = MOST_NOISE;
  private readonly idleNoise: Random;
  private frames = 0;

  constructor(
    private readonly seed: number,
    private readonly flaws: Pick<Testbed["sim"], "phaseNoise" | "iqImbalance">,
    private readonly sampleRateHz: number,
  ) {
    this.idleNoise = new Random(seed, STREAM);
  }

  /** Sets the gain, in 6 dB steps, for a signal of at most `level` times the noise. */
  fit(level: number): void {
    this.gain = 2 ** Math.floor(Math.log2(Math.min(MOST_NOISE, MOST_SIGNAL / level)));
  }

  idle(count: number): Float32Array {
    const samples = new Float32Array(2 * count);
    this.idleNoise.fillNormal(samples, this.gain * Math.SQRT1_2);
    return samples.map((value, i) => value + (i % 2 ? DC_IM : DC_RE));
  }

  /**
   * Each frame has noise of its own, whatever was streamed before it.
   *
   * @returns what writes the frame's next piece as received, from `signal` in units of the noise
   */
  beginFrame(startS: number, gain: number, carrierOffsetHz: number, interference: readonly Interference[] = []) {
    const { seed, sampleRateHz } = this;
    const { phaseNoise, iqImbalance } = this.flaws;
    const [noise, wander] = [STREAM, WANDER_STREAM].map((stream) => new Random(seed, stream, this.frames + 1));
    this.frames++;
    const stepRad = (2 * Math.PI * carrierOffsetHz) / sampleRateHz;
    const rmsRad = radians(phaseNoise?.rmsDeg ?? 0);
    const memory = Math.exp((-2 * Math.PI * (phaseNoise?.cornerHz ?? 0) * WANDER_SAMPLES) / sampleRateHz);
    const kickRad = rmsRad * Math.sqrt(1 - memory ** 2);
    const [qGain, skewRad] = [10 ** ((iqImbalance?.gainDb ?? 0) / 20), radians(iqImbalance?.phaseDeg ?? 0)];
    const [qFromQ, qFromI] = [qGain * Math.cos(skewRad), qGain * Math.sin(skewRad)];
    const startRad = 2 * Math.PI * ((carrierOffsetHz * startS) % 1);
    let wanderRad = rmsRad * wander.normal();
    let done = 0;

    return (out: Float32Array, signal: Float32Array): void => {
      noise.fillNormal(out, gain * Math.sqrt(this.noisePower(interference, startS + done / sampleRateHz) / 2));
      const run = phaseNoise ? 2 * WANDER_SAMPLES : signal.length;
      const stepCos = Math.cos(stepRad);
      const stepSin = Math.sin(stepRad);
      for (let from = 0; from < signal.length; from += run) {
        const phaseRad = startRad + stepRad * (done + from / 2) + wanderRad;
        let cos = gain * Math.cos(phaseRad);
        let sin = gain * Math.sin(phaseRad);
        for (let i = from, end = Math.min(signal.length, from + run); i < end; i += 2) {
          const inPhase = out[i] + signal[i] * cos - signal[i + 1] * sin;
          const re = inPhase + DC_RE;
          const im = qFromQ * (out[i + 1] + signal[i] * sin + signal[i + 1] * cos) + qFromI * inPhase + DC_IM;
          out[i] = Math.abs(re) > 1 ? Math.sign(re) : re;
          out[i + 1] = Math.abs(im) > 1 ? Math.sign(im) : im;
          const turned = cos * stepCos - sin * stepSin;
          sin = cos * stepSin + sin * stepCos;
          cos = turned;
        }
        wanderRad = memory * wanderRad + kickRad * wander.normal();
      }
      done += signal.length / 2;
    };
  }

  private noisePower(interference: readonly Interference[], timeS: number): number {
    const busy = interference.filter(
      ({ duty }, i) => new Random(this.seed, PACKET_STREAM + i, Math.floor(timeS / PACKET_S)).uniform() < duty,
    );
    return busy.reduce((power, { level }) => power + level ** 2, 1);
  }
}
