import { phasors } from "../dsp/complex.js";
import { nextPowerOfTwo } from "../dsp/fft.js";
import { InputError } from "../model/errors.js";
import { formatHz } from "../model/hertz.js";
import type { Testbed } from "../model/testbed/index.js";

const DEFAULT_OVERSAMPLING = 1.2;
const MOST_SYMBOL_SAMPLES = 2 ** 18;

export interface Numerology {
  /** N */
  readonly subcarriers: number;
  /** L = sampleRateHz / spacingHz */
  readonly symbolSamples: number;
  readonly sampleRateHz: number;
}

/** Throws an InputError for a sample rate that cannot carry the band. */
export function numerologyOf({ subcarriers, spacingHz }: Testbed["ofdm"], rateHz?: number): Numerology {
  const usual = nextPowerOfTwo(subcarriers * DEFAULT_OVERSAMPLING);
  const sampleRateHz = rateHz ?? usual * spacingHz;
  const symbolSamples = Math.round(sampleRateHz / spacingHz);
  const refuse = (problem: string, remedy: string): never => {
    throw new InputError("BAD_SAMPLE_RATE", `The sample rate, ${formatHz(sampleRateHz)}, ${problem}.`, remedy);
  };
  const useUsual = `Set radio.sampleRateHz in hertz, such as ${usual * spacingHz}, or change the band in ofdm.`;
  if (symbolSamples <= subcarriers) {
    const band = `${subcarriers} subcarriers × ${formatHz(spacingHz)} = ${formatHz(subcarriers * spacingHz)}`;
    refuse(`must be wider than the band of ${band}`, useUsual);
  }
  if (symbolSamples > MOST_SYMBOL_SAMPLES) {
    refuse(`makes a symbol ${symbolSamples} samples long, and the limit is ${MOST_SYMBOL_SAMPLES}`, useUsual);
  }
  // A spacing typed to seven figures passes: the delays are then off by a millionth.
  if (Math.abs(sampleRateHz / spacingHz / symbolSamples - 1) > 1e-6) {
    refuse(
      `is ${(sampleRateHz / spacingHz).toFixed(3)} times ofdm.spacingHz, but a symbol must be a whole number of samples`,
      `Set radio.sampleRateHz to ${symbolSamples * spacingHz}, or ofdm.spacingHz to ${sampleRateHz / symbolSamples}.`,
    );
  }
  return { subcarriers, symbolSamples, sampleRateHz };
}

/** The rate at which the radio must run. */
export const sampleRateOf = ({ ofdm, radio }: Testbed): number => numerologyOf(ofdm, radio.sampleRateHz).sampleRateHz;

/** What a delay does to each subcarrier, exp(−j2π (n − c)·delay/L), [N] complex as (re, im) pairs. */
export const delayRamp = ({ subcarriers, symbolSamples }: Numerology, delaySamples: number): Float64Array =>
  phasors(subcarriers, (n) => (-2 * Math.PI * (n - (subcarriers - 1) / 2) * delaySamples) / symbolSamples);
