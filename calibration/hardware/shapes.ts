import { fillTone } from "../../src/dsp/complex.js";

/** exp(j·slope·n), with n counted from the middle. */
export const phaseRamp = (length: number, slopeRad: number): Float64Array =>
  fillTone(new Float64Array(2 * length), 1, (-slopeRad * (length - 1)) / 2, slopeRad);

export const ones = (length: number): Float64Array => phaseRamp(length, 0);

/** Each entry times its distance from the middle: the shape that a small delay adds to a response. */
export const ramped = (v: Float64Array): Float64Array =>
  v.map((value, i) => value * ((i >> 1) - (v.length / 2 - 1) / 2));
