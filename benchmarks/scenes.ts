import { addScaled, fillTone } from "../src/dsp/complex.js";
import { Random } from "../src/dsp/random.js";
import { readTestbed } from "../src/files/testbed.js";
import { channelTo } from "../src/model/channel.js";
import type { Vec3 } from "../src/model/geometry.js";
import type { Profiles } from "../src/model/profiles.js";
import { type Testbed, type TestbedInput, testbedSchema } from "../src/model/testbed/index.js";

/** A path's copy: longer by `extraM`, with this share of its amplitude. */
export interface Echo {
  readonly extraM: number;
  readonly amplitude: number;
}

/** What a real room and real radios add to the two-path model. */
export interface Flaws {
  /** Carrier offset up to 0.3 rad a symbol, phase wander of 0.05 rad a symbol, and a sample clock up to 2 ppm off. */
  readonly drift?: boolean;
  /** The gain changes by this much in the middle of the burst. */
  readonly gainStepDb?: number;
  /** Of the reflected path relative to the direct one, over the burst. */
  readonly dopplerTurns?: number;
  readonly directEchoes?: readonly Echo[];
  /** Each leaves the panel toward its own point, as by way of a wall. */
  readonly panelEchoes?: readonly (Echo & { readonly toward: Vec3 })[];
  /** Factors on the two paths' amplitudes. */
  readonly direct?: number;
  readonly reflected?: number;
  /** The profile that is on the panel during column t. */
  readonly profileAt?: (t: number) => number;
}

/** A preset with some keys changed. */
export function benchOf(preset: string, changes: Partial<TestbedInput> = {}): Testbed {
  return testbedSchema.parse({ ...readTestbed(preset), ...changes });
}

/** The paper's bench with an eighth of the subcarriers, each wider and stronger: the same bounds from smaller bursts. */
export const compactPaper = (changes: Partial<TestbedInput> = {}): Testbed =>
  benchOf("paper", {
    ofdm: { carrierHz: 30e9, subcarriers: 375, spacingHz: 960e3 },
    link: { txPowerDbm: 20 + 10 * Math.log10(8) },
    ...changes,
  });

/** The paper's path. */
export const paperPoint = (rangeM: number): Vec3 => [-rangeM * Math.SQRT1_2, rangeM * Math.SQRT1_2, -10];

/** Makes received matrices at one point, each with its own path phases, clock bias and noise of unit variance. */
export function burstsAt(
  testbed: Testbed,
  profiles: Profiles,
  position: Vec3,
  flaws: Flaws = {},
): (seed: number) => { y: Float32Array; clockBiasS: number } {
  const { subcarriers, spacingHz } = testbed.ofdm;
  const symbols = profiles.count;
  const main = channelTo(testbed, profiles, position);
  const reflections = [
    { ...main, extraM: 0, amplitude: flaws.reflected ?? 1 },
    ...(flaws.panelEchoes ?? []).map((echo) => ({ ...channelTo(testbed, profiles, echo.toward), ...echo })),
  ];
  const directs = [{ extraM: 0, amplitude: flaws.direct ?? 1 }, ...(flaws.directEchoes ?? [])];
  return (seed) => {
    const random = new Random(seed, 0x5ce9e);
    const clockBiasS = testbed.clock.biasS ?? random.between(-0.5, 0.5) / spacingHz;
    const toneFor = ({ extraM, amplitude }: Echo): Float64Array =>
      fillTone(
        new Float64Array(2 * subcarriers),
        amplitude,
        2 * Math.PI * random.uniform(),
        -2 * Math.PI * spacingHz * (clockBiasS + extraM / testbed.speedOfLight),
      );
    const staticResponse = directs.reduce<Float64Array>(
      (sum, path) => addScaled(sum, toneFor(path), 1, 0),
      new Float64Array(2 * subcarriers),
    );
    const tones = reflections.map(toneFor);
    const [offsetRad, slipRad] = [
      random.between(-0.3, 0.3),
      random.between(-2e-6, 2e-6) * 2 * Math.PI * (spacingHz / 120e3),
    ];
    const y = new Float32Array(2 * subcarriers * symbols);
    random.fillNormal(y, Math.SQRT1_2);
    const drift = new Float64Array(2 * subcarriers);
    for (let t = 0, wanderRad = 0; t < symbols; t++) {
      const time = t - (symbols - 1) / 2;
      wanderRad += offsetRad + 0.05 * random.normal();
      const gain = time > 0 ? 10 ** ((flaws.gainStepDb ?? 0) / 20) : 1;
      fillTone(drift, gain, flaws.drift ? wanderRad : 0, flaws.drift ? -slipRad * time : 0);
      const dopplerRad = (2 * Math.PI * (flaws.dopplerTurns ?? 0) * time) / symbols;
      const [cos, sin] = [Math.cos(dopplerRad), Math.sin(dopplerRad)];
      const shown = flaws.profileAt?.(t) ?? t;
      for (let n = 0, i = 0; n < subcarriers; n++, i += 2) {
        let [re, im] = [0, 0];
        for (let p = 0, at = 2 * (n * symbols + shown); p < tones.length; p++) {
          const { reflected } = reflections[p];
          re += tones[p][i] * reflected[at] - tones[p][i + 1] * reflected[at + 1];
          im += tones[p][i] * reflected[at + 1] + tones[p][i + 1] * reflected[at];
        }
        const sumRe =
          re * cos - im * sin + staticResponse[i] * main.direct[i] - staticResponse[i + 1] * main.direct[i + 1];
        const sumIm =
          re * sin + im * cos + staticResponse[i] * main.direct[i + 1] + staticResponse[i + 1] * main.direct[i];
        y[2 * (n * symbols + t)] += sumRe * drift[i] - sumIm * drift[i + 1];
        y[2 * (n * symbols + t) + 1] += sumRe * drift[i + 1] + sumIm * drift[i];
      }
    }
    return { y, clockBiasS };
  };
}
