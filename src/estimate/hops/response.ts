import { centred, coefficient, multiply, phasors, scaled, vectorOf } from "../../dsp/complex.js";
import { IDENTITY, scale, toRoom } from "../../model/geometry.js";
import { detoursM } from "../../model/panel.js";
import type { Profiles } from "../../model/profiles.js";
import { reflectionsAt } from "../../model/reflections.js";
import { directionFrom } from "../directions.js";
import type { LoadedPanel } from "../paths/loaded-panel.js";
import type { Wavefront } from "../paths/panel-model.js";

/** The curvature of a wave that is as good as plane, and the step for derivatives. */
const FLATTEST = 1e-4;

/** A panel, and the wavefront that one hop of the burst found to leave it. */
export interface Aim {
  readonly panel: LoadedPanel;
  readonly wavefront: Wavefront;
}

/** δ of both legs, and its derivatives by cosX, cosZ and curvature. Each is row-major [nx, nz]. */
export function detoursOf({ panel: { testbed }, wavefront: { cosX, cosZ, curvature } }: Aim): Float64Array[] {
  const at = (x: number, z: number, more: number): Float64Array => {
    const point = scale(directionFrom(cosX + x, cosZ + z), 1 / (Math.max(curvature, FLATTEST) + more));
    return detoursM(testbed, toRoom(testbed.ris, point));
  };
  const detours = at(0, 0, 0);
  return [
    detours,
    ...IDENTITY.map((axis) => at(...scale(axis, FLATTEST)).map((value, m) => (value - detours[m]) / FLATTEST)),
  ];
}

/** u of some profiles at one carrier, and its derivatives by cosX, cosZ and curvature. Each is [T] complex. */
export function responsesAt(
  { testbed, corrections }: LoadedPanel,
  [detours, dx, dz, dk]: readonly Float64Array[],
  profiles: Profiles,
  carrierHz: number,
): Float64Array[] {
  const wavenumber = (2 * Math.PI * carrierHz) / testbed.speedOfLight;
  const steering = phasors(detours.length, (m) => -wavenumber * detours[m]);
  if (corrections?.elements) multiply(steering, steering, corrections.elements.gain);
  const table = profiles.states?.table;
  const values = profiles.states ? reflectionsAt(profiles.states.reflections, carrierHz) : profiles.values;
  const [u, ...slopes] = [0, 1, 2, 3].map(() => new Float64Array(2 * profiles.count));
  for (let t = 0, at = 0; t < 2 * profiles.count; t += 2) {
    let [uRe, uIm, xRe, xIm, zRe, zIm, kRe, kIm] = [0, 0, 0, 0, 0, 0, 0, 0];
    for (let m = 0; m < detours.length; m++, at++) {
      const v = 2 * (table ? table[at] : at);
      const re = values[v] * steering[2 * m] - values[v + 1] * steering[2 * m + 1];
      const im = values[v] * steering[2 * m + 1] + values[v + 1] * steering[2 * m];
      uRe += re;
      uIm += im;
      xRe += dx[m] * re;
      xIm += dx[m] * im;
      zRe += dz[m] * re;
      zIm += dz[m] * im;
      kRe += dk[m] * re;
      kIm += dk[m] * im;
    }
    u.set([uRe, uIm], t);
    slopes[0].set([xRe, xIm], t);
    slopes[1].set([zRe, zIm], t);
    slopes[2].set([kRe, kIm], t);
  }
  return [u, ...slopes.map((slope) => scaled(slope, 0, -wavenumber))];
}

/** How the contrast between the states changes from the carrier to nearby frequencies, [F] complex. */
export function contrastAt({ states }: Profiles, carrierHz: number, frequenciesHz: readonly number[]): Float64Array {
  const at = (hz: number): Float64Array =>
    states ? centred(Float64Array.from(reflectionsAt(states.reflections, hz))) : Float64Array.of(1, 0);
  const atCarrier = at(carrierHz);
  return vectorOf(frequenciesHz.length, (f) => coefficient(atCarrier, at(frequenciesHz[f])));
}
