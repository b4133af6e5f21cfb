import { phasor } from "../dsp/complex.js";
import { benchOf, narrowedTo } from "./bench.js";
import { TURN, wantedPhases } from "./codebook-phases.js";
import type { Profiles } from "./profiles.js";
import { type Reflections, reflectionsAt } from "./reflections.js";
import type { Testbed } from "./testbed/index.js";
import type { ProfilesPlan } from "./testbed/profiles.js";

/** The profiles of a burst, as the board takes them and as the estimator needs them. */
export interface Codebook {
  /** A state index for each element in each profile, row-major [T, nx, nz]. */
  readonly table: Uint8Array;
  /** What those states really reflect. */
  readonly profiles: Profiles;
}

/** Phases that differ only in this many low bits get the same state. */
const SECTOR_BITS = 4;
/** Far enough apart that a caller who counts seeds upward does not reach the next panel's. */
const PANEL_SEED_STRIDE = 1_000_003;

/**
 * The best state for a wanted phase ψ: argmaxₛ Re(γₛ exp(−jψ)). A part common to all states changes no choice, so two
 * states split the circle into halves however far they are from ±1.
 *
 * @param reflections γ, [states] complex as (re, im) pairs
 * @param re exp(jψ), or any positive multiple of it
 */
export function stateToward(reflections: Float32Array, re: number, im: number): number {
  let best = 0;
  for (let i = 2; i < reflections.length; i += 2) {
    if ((reflections[i] - reflections[best]) * re + (reflections[i + 1] - reflections[best + 1]) * im > 0) best = i;
  }
  return best / 2;
}

function stateOfSector(reflections: Float32Array): Uint8Array {
  const sectors = TURN >> SECTOR_BITS;
  return Uint8Array.from({ length: sectors }, (_, sector) =>
    stateToward(reflections, ...phasor((2 * Math.PI * (sector + 0.5)) / sectors)),
  );
}

/** The codebook that a table of states stands for, on the testbed's panel and carrier. */
export function codebookOf({ ris, ofdm }: Testbed, table: Uint8Array, reflections: Reflections): Codebook {
  const { elements } = ris;
  const atCarrier = reflectionsAt(reflections, ofdm.carrierHz);
  const values = new Float32Array(2 * table.length);
  for (let i = 0; i < table.length; i++) {
    values[2 * i] = atCarrier[2 * table[i]];
    values[2 * i + 1] = atCarrier[2 * table[i] + 1];
  }
  return {
    table,
    profiles: { count: table.length / (elements[0] * elements[1]), elements, values, states: { table, reflections } },
  };
}

const constants = new WeakMap<Codebook, Codebook>();

/** A codebook of the same size that never leaves its first profile, as for a panel that does not take part. */
export function constantCodebook(codebook: Codebook): Codebook {
  const known = constants.get(codebook);
  if (known) return known;
  const { profiles } = codebook;
  const [table, values] = [codebook.table.slice(), profiles.values.slice()];
  const size = table.length / profiles.count;
  for (let at = size; at < table.length; at += size) {
    table.copyWithin(at, 0, size);
    values.copyWithin(2 * at, 0, 2 * size);
  }
  const states = profiles.states && { states: { ...profiles.states, table } };
  const constant = { table, profiles: { ...profiles, values, ...states } };
  constants.set(codebook, constant);
  return constant;
}

/**
 * The testbed's codebook, quantised to the states that the board has.
 *
 * @param changes keys that replace those of `testbed.profiles`
 * @example makeCodebook(testbed, board.reflections, { codebook: "zero-sum", count: 128 })
 */
export function makeCodebook(testbed: Testbed, reflections: Reflections, changes?: Partial<ProfilesPlan>): Codebook {
  const phases = wantedPhases(testbed, { ...testbed.profiles, ...changes });
  const states = stateOfSector(reflectionsAt(reflections, testbed.ofdm.carrierHz));
  const table = new Uint8Array(phases.length);
  for (let i = 0; i < table.length; i++) table[i] = states[phases[i] >> SECTOR_BITS];
  return codebookOf(testbed, table, reflections);
}

/** One codebook for each panel. Each has a seed of its own, so that the panels can be told apart in their sum. */
export function makeCodebooks(
  testbed: Testbed,
  reflections: readonly Reflections[],
  changes?: Partial<ProfilesPlan>,
): Codebook[] {
  return benchOf(testbed).panels.map((_, panel) =>
    makeCodebook(narrowedTo(testbed, panel), reflections[panel], panelPlan(testbed, panel, changes)),
  );
}

/** The keys of `profiles` for one of the bench's panels. */
export function panelPlan(testbed: Testbed, panel: number, changes?: Partial<ProfilesPlan>): ProfilesPlan {
  const plan = { ...testbed.profiles, ...changes };
  return { ...plan, seed: plan.seed + panel * PANEL_SEED_STRIDE };
}

/** The same codebook on a lossless panel with continuous phases, for bounds and studies. */
export function idealProfiles(testbed: Testbed, changes?: Partial<ProfilesPlan>): Profiles {
  const plan = { ...testbed.profiles, ...changes };
  const phases = wantedPhases(testbed, plan);
  const values = new Float32Array(2 * phases.length);
  for (let i = 0; i < phases.length; i++) {
    values[2 * i] = Math.cos((2 * Math.PI * phases[i]) / TURN);
    values[2 * i + 1] = Math.sin((2 * Math.PI * phases[i]) / TURN);
  }
  return { count: plan.count, elements: testbed.ris.elements, values };
}
