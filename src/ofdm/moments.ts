import type { Samples } from "../dsp/fft.js";

/** Mean and variance of every `stride`-th complex sample. */
export function moments(samples: Samples, stride = 1): { re: number; im: number; variance: number } {
  let re = 0;
  let im = 0;
  let power = 0;
  let count = 0;
  for (let i = 0; i < samples.length; i += 2 * stride, count++) {
    re += samples[i];
    im += samples[i + 1];
    power += samples[i] * samples[i] + samples[i + 1] * samples[i + 1];
  }
  return { re: re / count, im: im / count, variance: Math.max(0, power - (re * re + im * im) / count) / count };
}
