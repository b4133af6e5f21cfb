import { centred, coefficient, multiply, phasors, scaled, vectorOf } from "../../dsp/complex.js";
import { scale, toRoom } from "../../model/geometry.js";
import { detoursM, elementOffsetsM } from "../../model/panel.js";
import type { Profiles } from "../../model/profiles.js";
import { reflectionsAt } from "../../model/reflections.js";
import { directionFrom } from "../directions.js";
import type { LoadedPanel } from "../paths/loaded-panel.js";
import type { Wavefront } from "../paths/panel-model.js";

/** A panel, and the wavefront that one hop of the burst found to leave it. */
export interface Aim {
  readonly panel: LoadedPanel;
  readonly wavefront: Wavefront;
}

/** δ of both legs, row-major [nx, nz]. */
export function detoursOf({ panel: { testbed }, wavefront: { cosX, cosZ, curvature } }: Aim): Float64Array {
  const point = scale(directionFrom(cosX, cosZ), 1 / Math.max(curvature, 1e-4));
  return detoursM(testbed, toRoom(testbed.ris, point));
}

/** u, ∂u/∂cosX and ∂u/∂cosZ of some profiles at one carrier, each [T] complex. */
export function responsesAt(
  { testbed, corrections }: LoadedPanel,
  detours: Float64Array,
  profiles: Profiles,
  carrierHz: number,
): Float64Array[] {
  const wavenumber = (2 * Math.PI * carrierHz) / testbed.speedOfLight;
  const steering = phasors(detours.length, (m) => -wavenumber * detours[m]);
  if (corrections?.elements) multiply(steering, steering, corrections.elements.gain);
  const [xs, zs] = [elementOffsetsM(testbed, 0), elementOffsetsM(testbed, 1)];
  const table = profiles.states?.table;
  const values = profiles.states ? reflectionsAt(profiles.states.reflections, carrierHz) : profiles.values;
  const [u, byX, byZ] = [0, 1, 2].map(() => new Float64Array(2 * profiles.count));
  for (let t = 0, at = 0; t < 2 * profiles.count; t += 2) {
    for (let i = 0, m = 0; i < xs.length; i++) {
      let re = 0;
      let im = 0;
      let zRe = 0;
      let zIm = 0;
      for (let k = 0; k < zs.length; k++, m += 2, at++) {
        const v = 2 * (table ? table[at] : at);
        const a = values[v] * steering[m] - values[v + 1] * steering[m + 1];
        const b = values[v] * steering[m + 1] + values[v + 1] * steering[m];
        re += a;
        im += b;
        zRe += zs[k] * a;
        zIm += zs[k] * b;
      }
      u[t] += re;
      u[t + 1] += im;
      byX[t] += xs[i] * re;
      byX[t + 1] += xs[i] * im;
      byZ[t] += zRe;
      byZ[t + 1] += zIm;
    }
  }
  return [u, scaled(byX, 0, wavenumber), scaled(byZ, 0, wavenumber)];
}

/** How the contrast between the states changes from the carrier to nearby frequencies, [F] complex. */
export function contrastAt({ states }: Profiles, carrierHz: number, frequenciesHz: readonly number[]): Float64Array {
  const at = (hz: number): Float64Array =>
    states ? centred(Float64Array.from(reflectionsAt(states.reflections, hz))) : Float64Array.of(1, 0);
  const atCarrier = at(carrierHz);
  return vectorOf(frequenciesHz.length, (f) => coefficient(atCarrier, at(frequenciesHz[f])));
}
