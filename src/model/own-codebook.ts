import { energyOf, entry, inner, magnitude, meanOf, minus, phasor, product } from "../dsp/complex.js";
import { benchOf, panelKey } from "./bench.js";
import { type Codebook, codebookOf, stateToward } from "./codebook.js";
import { InputError } from "./errors.js";
import { checkProfiles, type Profiles } from "./profiles.js";
import { type Reflections, reflectionsAt } from "./reflections.js";
import { indices } from "./statistics.js";
import type { Testbed } from "./testbed/index.js";

/** A value this near to a state's reflection stands for that state. */
const SAME_REFLECTION = 0.02;
/** A phase common to all values changes no measurement, so this many are tried, on at most so many values. */
const [TURNS, TRIAL_VALUES] = [16, 2 ** 14];
/** A turn must gain this much to be taken. */
const LEAST_GAIN_DB = 0.1;

function checkStates(table: ArrayLike<number>, reflections: Reflections, source: string): void {
  const { length } = reflections[0].states;
  for (let i = 0; i < table.length; i++) {
    if (Number.isInteger(table[i]) && table[i] >= 0 && table[i] < length) continue;
    throw new InputError(
      "BAD_STATE",
      `${source} has the state ${table[i]}, and the board's states are 0 to ${length - 1}.`,
      "Number the states from 0, or check ris.board.",
    );
  }
}

const badShape = (problem: string, remedy: string): InputError => new InputError("SHAPES_DISAGREE", problem, remedy);

/** Throws an InputError unless there is a table of `count` valid patterns for each panel. */
export function checkPatterns(
  testbed: Testbed,
  tables: readonly Uint8Array[],
  reflections: readonly Reflections[],
  count = 1,
): void {
  const { panels } = benchOf(testbed);
  if (tables.length !== panels.length) {
    throw badShape(
      `Patterns are given for ${tables.length} panels, and the bench has ${panels.length}.`,
      "Give one each.",
    );
  }
  for (const [panel, { elements }] of panels.entries()) {
    const key = panelKey(testbed, panel);
    if (tables[panel].length !== count * elements[0] * elements[1]) {
      throw badShape(
        `${key} is given ${tables[panel].length} states, which is not ${count} × ${elements.join(" × ")}.`,
        `Give every panel the same number of profiles, and check ${key}.elements.`,
      );
    }
    checkStates(tables[panel], reflections[panel], `What ${key} is to show`);
  }
}

const checked = new WeakMap<Codebook, Reflections>();

/** Throws an InputError unless these codebooks, one for each panel, can be shown together. */
export function checkCodebooks(
  testbed: Testbed,
  codebooks: readonly Codebook[],
  reflections: readonly Reflections[],
): void {
  const count = codebooks.at(0)?.profiles.count;
  const known = (own: Reflections, panel: number): boolean =>
    checked.get(codebooks[panel]) === own && codebooks[panel].profiles.count === count;
  if (codebooks.length === reflections.length && reflections.every(known)) return;
  checkPatterns(
    testbed,
    codebooks.map(({ table }) => table),
    reflections,
    count,
  );
  if (count === 1) throw badShape("A burst cannot be measured under a single profile.", "Give at least 2.");
  for (const [panel, codebook] of codebooks.entries()) checked.set(codebook, reflections[panel]);
}

/**
 * A user's own state numbers as a codebook. Throws an InputError if the board cannot show them.
 *
 * @param states row-major [T, nx, nz]
 * @param source their name in messages
 */
export function codebookFromStates(
  testbed: Testbed,
  states: ArrayLike<number>,
  reflections: Reflections,
  source = "The codebook",
): Codebook {
  const [nx, nz] = testbed.ris.elements;
  if (states.length % (nx * nz) !== 0 || states.length < 2 * nx * nz) {
    throw badShape(
      `${source} has ${states.length} states, which is not two or more patterns of ${nx} × ${nz} elements.`,
      "Give it the shape (T, nx, nz), and check ris.elements.",
    );
  }
  checkStates(states, reflections, source);
  return codebookOf(testbed, Uint8Array.from(states), reflections);
}

/** Each value's state, if all of them are reflections of the board's. */
function exactStates(values: Float32Array, states: Float32Array): Uint8Array | undefined {
  const table = new Uint8Array(values.length / 2);
  const all = indices(states.length / 2);
  for (let i = 0; i < table.length; i++) {
    const state = all.findIndex((each) => magnitude(minus(entry(states, each), entry(values, i))) < SAME_REFLECTION);
    if (state < 0) return undefined;
    table[i] = state;
  }
  return table;
}

function rounded(values: Float32Array, states: Float32Array, turnRad: number): Uint8Array {
  const turn = phasor(turnRad);
  return Uint8Array.from({ length: values.length / 2 }, (_, i) =>
    stateToward(states, ...product(entry(values, i), turn)),
  );
}

/** −10 log₁₀ of the share of what the states switch that has the wanted shape. What all states share is left aside. */
function lossDbOf(values: Float32Array, states: Float32Array, table: Uint8Array): number {
  const common = meanOf(states);
  const shown = values.map((_, i) => states[2 * table[i >> 1] + (i & 1)] - common[i & 1]);
  const share = magnitude(inner(values, shown)) ** 2 / (energyOf(values) * energyOf(shown));
  return Math.max(0, -10 * Math.log10(share));
}

/**
 * A user's complex profiles in the nearest states that the board has, after the common turn that suits them best.
 *
 * @returns with `lossDb`, how much of the panel's switched power the rounding scatters away from the wanted pattern
 */
export function roundedCodebook(
  testbed: Testbed,
  profiles: Profiles,
  reflections: Reflections,
): { readonly codebook: Codebook; readonly lossDb: number } {
  checkProfiles(profiles, testbed.ris.elements);
  const { values } = profiles;
  if (!(energyOf(values) > 0 && Number.isFinite(energyOf(values)))) {
    throw new InputError("BAD_VALUE", "The profiles are all zero, or not finite.", "Give reflection coefficients.");
  }
  const states = reflectionsAt(reflections, testbed.ofdm.carrierHz);
  const exact = exactStates(values, states);
  if (exact) return { codebook: codebookFromStates(testbed, exact, reflections), lossDb: 0 };
  // An odd stride meets every element of a panel whose size is a power of two.
  const stride = 2 * Math.floor(values.length / 4 / TRIAL_VALUES) + 1;
  const trial = values.filter((_, i) => (i >> 1) % stride === 0);
  const trials = indices(TURNS).map((i) => {
    const turnRad = (2 * Math.PI * i) / TURNS;
    return { turnRad, lossDb: lossDbOf(trial, states, rounded(trial, states, turnRad)) };
  });
  const { turnRad } = trials.reduce((best, each) => (each.lossDb < best.lossDb - LEAST_GAIN_DB ? each : best));
  const table = rounded(values, states, turnRad);
  return { codebook: codebookFromStates(testbed, table, reflections), lossDb: lossDbOf(values, states, table) };
}
