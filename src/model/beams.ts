import { addScaled, entry, phasor, phasors, product } from "../dsp/complex.js";
import { wavelengthM } from "./band.js";
import { narrowedTo } from "./bench.js";
import { type Codebook, codebookOf, stateToward } from "./codebook.js";
import { radians, type Vec3 } from "./geometry.js";
import { detoursM } from "./panel.js";
import { type Reflections, reflectionsAt } from "./reflections.js";
import type { Testbed } from "./testbed/index.js";

/** Each stepped column has a phase and a timing of its own, so one pair of opposite beams is not enough. */
const HOP_PHASES_DEG = [0, 180, 90, 270];
export const HOP_PROFILES = HOP_PHASES_DEG.length;
/**
 * Each hop's beams miss their target by this many beamwidths (λ/D), a golden angle round from the hop below. A beam's
 * peak tells nothing of direction, but the gains of neighbouring hops on its flanks do, as in monopulse radar.
 */
const SQUINT_BEAMWIDTHS = 0.35;
const GOLDEN_ANGLE_DEG = 137.5;

/** λ/D along the panel's x and z, in direction cosines. */
export const beamwidthsOf = (testbed: Testbed): number[] =>
  testbed.ris.elements.map((count, axis) => wavelengthM(testbed) / (count * testbed.ris.pitchM[axis]));

/**
 * For each common phase ψ, the states nearest to exp(jψ) Σₚ exp(j2π δₘ(p)/λ), row-major [phases, nx, nz].
 *
 * @param squint beamwidths along the panel's x and z
 */
function beamsToward(
  testbed: Testbed,
  reflections: Reflections,
  points: readonly Vec3[],
  phasesRad: readonly number[],
  squint: readonly number[] = [0, 0],
): Uint8Array {
  const [nx, nz] = testbed.ris.elements;
  const size = nx * nz;
  const rampTurns = (m: number): number =>
    (squint[0] * (Math.floor(m / nz) - (nx - 1) / 2)) / nx + (squint[1] * ((m % nz) - (nz - 1) / 2)) / nz;
  const radPerM = (2 * Math.PI) / wavelengthM(testbed);
  const wanted = new Float64Array(2 * size);
  for (const point of points) {
    const detours = detoursM(testbed, point);
    addScaled(
      wanted,
      phasors(size, (m) => radPerM * detours[m] - 2 * Math.PI * rampTurns(m)),
      1,
      0,
    );
  }
  const states = reflectionsAt(reflections, testbed.ofdm.carrierHz);
  const turns = phasesRad.map(phasor);
  return Uint8Array.from({ length: turns.length * size }, (_, i) =>
    stateToward(states, ...product(entry(wanted, i % size), turns[Math.floor(i / size)])),
  );
}

/**
 * The pattern that focuses the transmitter on a point, at the testbed's carrier.
 *
 * @param point metres, room frame
 * @param commonPhaseRad of the beam at that point
 */
export function beamPattern(testbed: Testbed, reflections: Reflections, point: Vec3, commonPhaseRad = 0): Uint8Array {
  return beamsToward(testbed, reflections, [point], [commonPhaseRad]);
}

/** Where one panel sends its beams: metres, room frame. */
export interface BeamTargets {
  readonly panel: number;
  readonly points: readonly Vec3[];
}

/**
 * What a stepped bench shows on a hop once the direction is known, for each panel. One shows the same beams four
 * times, a quarter turn apart, in the states that are best on that carrier. The others stay in state 0.
 */
export function hopCodebooks(
  testbed: Testbed,
  reflections: readonly Reflections[],
  { panel, points }: BeamTargets,
  carrierHz: number,
): Codebook[] {
  const hop = testbed.ofdm.hopsHz?.indexOf(carrierHz) ?? 0;
  const squint = phasor(radians(hop * GOLDEN_ANGLE_DEG)).map((part) => SQUINT_BEAMWIDTHS * part);
  return reflections.map((own, each) => {
    const atHop = narrowedTo(testbed, each, carrierHz);
    const table =
      each === panel
        ? beamsToward(atHop, own, points, HOP_PHASES_DEG.map(radians), squint)
        : new Uint8Array(HOP_PROFILES * atHop.ris.elements[0] * atHop.ris.elements[1]);
    return codebookOf(narrowedTo(testbed, each), table, own);
  });
}
