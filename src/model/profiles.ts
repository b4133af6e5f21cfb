import type { Random } from "../dsp/random.js";
import { InputError } from "./errors.js";
import type { Reflections } from "./reflections.js";

/** The reflection coefficient of each element in each symbol. */
export interface Profiles {
  /** T */
  readonly count: number;
  /** [nx, nz] */
  readonly elements: readonly [number, number];
  /** γ, row-major [T, nx, nz], complex as (re, im) pairs. */
  readonly values: Float32Array;
  /** The board's states behind `values`, which are their reflections at the carrier. Without them, profiles are flat over the band. */
  readonly states?: {
    /** A state index for each element in each profile, row-major [T, nx, nz]. */
    readonly table: Uint8Array;
    readonly reflections: Reflections;
  };
}

export function checkProfiles({ count, elements, values }: Profiles, [nx, nz]: Profiles["elements"]): void {
  if (elements[0] === nx && elements[1] === nz && values.length === 2 * count * nx * nz) return;
  throw new InputError(
    "SHAPES_DISAGREE",
    `The profiles have shape (${count}, ${elements.join(", ")}) and ${values.length / 2} values, but the panel has ${nx} × ${nz} elements.`,
    "Check ris.elements.",
  );
}

/** The paper's codebook: independent uniform phases, on 2^bits levels if `bits` is given. */
export function randomProfiles(
  random: Random,
  count: number,
  elements: readonly [number, number],
  bits?: number,
): Profiles {
  const values = new Float32Array(2 * count * elements[0] * elements[1]);
  for (let i = 0; i < values.length; i += 2) {
    const turns = bits === undefined ? random.uniform() : random.below(2 ** bits) / 2 ** bits;
    values[i] = Math.cos(2 * Math.PI * turns);
    values[i + 1] = Math.sin(2 * Math.PI * turns);
  }
  return { count, elements, values };
}
