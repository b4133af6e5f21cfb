import { addScaled } from "../dsp/complex.js";
import type { Random } from "../dsp/random.js";
import { bandNodes, offsetHz } from "./band.js";
import type { Vec3 } from "./geometry.js";
import { linkTo } from "./link.js";
import { detoursM } from "./panel.js";
import type { Profiles } from "./profiles.js";
import { reflectionsAt } from "./reflections.js";
import type { Testbed } from "./testbed/index.js";

/** uₜ = Σₘ γₜₘ·weightₘ, [T] from [nx·nz], both complex as (re, im) pairs. */
export function respond({ count, values }: Profiles, weights: Float64Array): Float64Array {
  const response = new Float64Array(2 * count);
  for (let t = 0, at = 0; t < count; t++) {
    let re = 0;
    let im = 0;
    for (let m = 0; m < weights.length; m += 2, at += 2) {
      re += values[at] * weights[m] - values[at + 1] * weights[m + 1];
      im += values[at] * weights[m + 1] + values[at + 1] * weights[m];
    }
    response[2 * t] = re;
    response[2 * t + 1] = im;
  }
  return response;
}

/**
 * The panel's response at one frequency: uₜ = Σₘ γₜₘ exp(−j k δₘ).
 *
 * @param detours δ, [nx·nz], metres
 * @param wavenumber k = 2π f/c
 * @returns u, [T] complex as (re, im) pairs
 */
export function panelResponse(profiles: Profiles, detours: Float64Array, wavenumber: number): Float64Array {
  const steering = new Float64Array(2 * detours.length);
  for (let m = 0; m < detours.length; m++) {
    steering[2 * m] = Math.cos(wavenumber * detours[m]);
    steering[2 * m + 1] = -Math.sin(wavenumber * detours[m]);
  }
  return respond(profiles, steering);
}

/** The profiles as a sum of parts, and each part's factor at a frequency: one part for each state that follows the band. */
function partsOf(profiles: Profiles): { parts: Profiles[]; factorsAt(frequencyHz: number): ArrayLike<number> } {
  if (!profiles.states || profiles.states.reflections.length === 1)
    return { parts: [profiles], factorsAt: () => [1, 0] };
  const { table, reflections } = profiles.states;
  const parts = reflections[0].states.map((_, state) => {
    const values = new Float32Array(profiles.values.length);
    for (let i = 0; i < table.length; i++) values[2 * i] = Number(table[i] === state);
    return { ...profiles, values };
  });
  return { parts, factorsAt: (frequencyHz) => reflectionsAt(reflections, frequencyHz) };
}

/** The two paths to one point without noise, clock bias or path phases, in units of the noise amplitude. */
interface Channel {
  readonly spacingHz: number;
  /** g_b d(τ_b), [N] complex as (re, im) pairs. */
  readonly direct: Float64Array;
  /** g_r d(τ_r) uᵀ, row-major [N, T] complex as (re, im) pairs. */
  readonly reflected: Float32Array;
}

/** The model Y = g_b d(τ_b) 1ᵀ + g_r d(τ_r) u(φ)ᵀ with d(τ)ₙ = exp(−j2π n Δf τ), as its two terms. */
export function channelTo(testbed: Testbed, profiles: Profiles, receiver: Vec3): Channel {
  const { subcarriers, spacingHz } = testbed.ofdm;
  const radPerHzM = (2 * Math.PI) / testbed.speedOfLight;
  const link = linkTo(testbed, receiver);
  const detours = detoursM(testbed, receiver);
  const longestM = detours.reduce((longest, detour) => Math.max(longest, Math.abs(detour)), 0);
  const { frequenciesHz, weights } = bandNodes(testbed, longestM);
  const { parts, factorsAt } = partsOf(profiles);
  const responses = parts.map((part) => frequenciesHz.map((hz) => panelResponse(part, detours, radPerHzM * hz)));
  const direct = new Float64Array(2 * subcarriers);
  const reflected = new Float32Array(2 * subcarriers * profiles.count);
  const u = new Float64Array(2 * profiles.count);
  for (let n = 0; n < subcarriers; n++) {
    const radPerM = -radPerHzM * n * spacingHz;
    direct[2 * n] = link.directGain * Math.cos(radPerM * link.directM);
    direct[2 * n + 1] = link.directGain * Math.sin(radPerM * link.directM);
    u.fill(0);
    const factors = factorsAt(testbed.ofdm.carrierHz + offsetHz(testbed, n));
    for (const [part, atNodes] of responses.entries()) {
      for (const [k, response] of atNodes.entries()) {
        const weight = weights[n * atNodes.length + k];
        addScaled(u, response, weight * factors[2 * part], weight * factors[2 * part + 1]);
      }
    }
    const re = link.reflectedGain * Math.cos(radPerM * link.reflectedM);
    const im = link.reflectedGain * Math.sin(radPerM * link.reflectedM);
    for (let i = 0, at = n * u.length; i < u.length; i += 2, at += 2) {
      reflected[at] = re * u[i] - im * u[i + 1];
      reflected[at + 1] = re * u[i + 1] + im * u[i];
    }
  }
  return { spacingHz, direct, reflected };
}

/**
 * One received matrix: the channel with random path phases, delayed by the clock bias, plus noise of unit variance.
 *
 * @param y where to write Y, row-major [N, T] complex as (re, im) pairs
 */
export function receive(
  { spacingHz, direct, reflected }: Channel,
  random: Random,
  clockBiasS: number,
  y: Float32Array = new Float32Array(reflected.length),
): Float32Array {
  const [directRad, reflectedRad] = [2 * Math.PI * random.uniform(), 2 * Math.PI * random.uniform()];
  const rowLength = (2 * reflected.length) / direct.length;
  random.fillNormal(y, Math.SQRT1_2);
  for (let n = 0; 2 * n < direct.length; n++) {
    const biasRad = -2 * Math.PI * n * spacingHz * clockBiasS;
    const [directCos, directSin] = [Math.cos(biasRad + directRad), Math.sin(biasRad + directRad)];
    const re = directCos * direct[2 * n] - directSin * direct[2 * n + 1];
    const im = directCos * direct[2 * n + 1] + directSin * direct[2 * n];
    const [cos, sin] = [Math.cos(biasRad + reflectedRad), Math.sin(biasRad + reflectedRad)];
    for (let at = n * rowLength, end = at + rowLength; at < end; at += 2) {
      y[at] += re + cos * reflected[at] - sin * reflected[at + 1];
      y[at + 1] += im + cos * reflected[at + 1] + sin * reflected[at];
    }
  }
  return y;
}
