import { bandNodes } from "../model/band.js";
import { norm, toPanel, type Vec3 } from "../model/geometry.js";
import { detoursM, elementOffsetsM } from "../model/panel.js";
import type { Profiles } from "../model/profiles.js";
import type { Testbed } from "../model/testbed/index.js";
import { type ProfileStream, streamOf } from "./stream.js";

/** u, then its derivatives along the panel's x, y and z. */
export const SERIES = 4;
/** Interpolating the squint this well moves a bound by less than a part in a thousand. */
const SQUINT_TOLERANCE = 3e-4;

/** The panel's response uₜ(f) = Σₘ γₜₘ exp(−j k δₘ) and its gradient in the receiver's place s, over the band. */
export interface Responses {
  readonly nodeCount: number;
  /** Row-major [N, K]: from the K nodes to each subcarrier. */
  readonly weights: Float64Array;
  /** SERIES of them, each row-major [K, T] complex as (re, im) pairs. Derivatives are per metre. */
  readonly series: readonly Float64Array[];
}

/**
 * ∂δₘ/∂s, row-major [nx·nz, 3]:
 *
 *   spherical: (s − q)/|s − q| − ŝ        plane: (ŝ (q·ŝ) − q)/|s|
 */
function detourGradients(testbed: Testbed, local: Vec3): Float64Array {
  const [xs, zs] = [elementOffsetsM(testbed, 0), elementOffsetsM(testbed, 1)];
  const [x, y, z] = local;
  const rangeM = norm(local);
  const [ux, uy, uz] = [x / rangeM, y / rangeM, z / rangeM];
  const plane = testbed.wavefront === "plane";
  const gradients = new Float64Array(3 * xs.length * zs.length);
  for (let i = 0, at = 0; i < xs.length; i++) {
    for (let k = 0; k < zs.length; k++, at += 3) {
      if (plane) {
        const alongM = xs[i] * ux + zs[k] * uz;
        gradients[at] = (ux * alongM - xs[i]) / rangeM;
        gradients[at + 1] = (uy * alongM) / rangeM;
        gradients[at + 2] = (uz * alongM - zs[k]) / rangeM;
      } else {
        const legM = Math.sqrt((x - xs[i]) ** 2 + y * y + (z - zs[k]) ** 2) || 1;
        gradients[at] = (x - xs[i]) / legM - ux;
        gradients[at + 1] = y / legM - uy;
        gradients[at + 2] = (z - zs[k]) / legM - uz;
      }
    }
  }
  return gradients;
}

/** sums = Σₘ γₘ aₘ · [1, ∂δₘ/∂s], [SERIES] complex as (re, im) pairs. */
function sumElements(sums: Float64Array, profile: Float32Array, steering: Float64Array, gradients: Float64Array): void {
  let uRe = 0;
  let uIm = 0;
  let xRe = 0;
  let xIm = 0;
  let yRe = 0;
  let yIm = 0;
  let zRe = 0;
  let zIm = 0;
  for (let i = 0, g = 0; i < steering.length; i += 2, g += 3) {
    const re = profile[i] * steering[i] - profile[i + 1] * steering[i + 1];
    const im = profile[i] * steering[i + 1] + profile[i + 1] * steering[i];
    uRe += re;
    uIm += im;
    xRe += re * gradients[g];
    xIm += im * gradients[g];
    yRe += re * gradients[g + 1];
    yIm += im * gradients[g + 1];
    zRe += re * gradients[g + 2];
    zIm += im * gradients[g + 2];
  }
  sums.set([uRe, uIm, xRe, xIm, yRe, yIm, zRe, zIm]);
}

/** Takes memory for a few numbers an element, however many profiles and subcarriers there are. */
export function responsesAt(testbed: Testbed, profiles: Profiles | ProfileStream, receiver: Vec3): Responses {
  const detours = detoursM(testbed, receiver);
  const gradients = detourGradients(testbed, toPanel(testbed.ris, receiver));
  const longestM = detours.reduce((longest, detour) => Math.max(longest, Math.abs(detour)), 0);
  const { frequenciesHz, weights } = bandNodes(testbed, longestM, SQUINT_TOLERANCE);
  const series = Array.from({ length: SERIES }, () => new Float64Array(2 * frequenciesHz.length * profiles.count));
  const steering = new Float64Array(2 * detours.length);
  const sums = new Float64Array(2 * SERIES);
  for (const [node, frequencyHz] of frequenciesHz.entries()) {
    const wavenumber = (2 * Math.PI * frequencyHz) / testbed.speedOfLight;
    for (let m = 0; m < detours.length; m++) {
      steering[2 * m] = Math.cos(wavenumber * detours[m]);
      steering[2 * m + 1] = -Math.sin(wavenumber * detours[m]);
    }
    const stream = streamOf(profiles, frequencyHz);
    for (let t = 0; t < profiles.count; t++) {
      sumElements(sums, stream.profile(t), steering, gradients);
      const at = 2 * (node * profiles.count + t);
      series[0][at] = sums[0];
      series[0][at + 1] = sums[1];
      for (let axis = 1; axis < SERIES; axis++) {
        series[axis][at] = wavenumber * sums[2 * axis + 1];
        series[axis][at + 1] = -wavenumber * sums[2 * axis];
      }
    }
  }
  return { nodeCount: frequenciesHz.length, weights, series };
}
