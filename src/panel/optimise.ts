import { entry, phaseOf } from "../dsp/complex.js";
import { reflectionsAt } from "../model/reflections.js";
import type { PanelByHand, Pattern, Shown } from "./hand.js";

/** A pass over the panel that gains less than this is the last. */
const LEAST_GAIN_DB = 0.05;
const MOST_PASSES = 4;

type Meter = Pick<PanelByHand, "read" | "reflections" | "testbed">;

/** Entry (row, column) of Sylvester's Hadamard matrix is −1 where this is true. */
function isOdd(row: number, column: number): boolean {
  let odd = false;
  for (let bits = row & column; bits; bits &= bits - 1) odd = !odd;
  return odd;
}

const hadamardSize = (count: number): number => 2 ** Math.ceil(Math.log2(count));

/** How far round its states, in order of phase, an element is offered to go: half of the way, then less either way. */
function turnsOf(states: number): number[] {
  const turns = [states / 2];
  for (let turn = states / 4; turn >= 1; turn /= 2) turns.push(turn, states - turn);
  return turns;
}

/** Two interleaved halves. One is varied while the other stays, so there is a reference even with no direct path. */
const halvesOf = (count: number): number[][] =>
  [0, 1]
    .map((half) => Array.from({ length: count }, (_, m) => m).filter((m) => m % 2 === half))
    .filter((each) => each.length > 0);

/** The readings that one pass takes. */
export function readingsPerPass({ testbed: { ris }, reflections }: Meter): number {
  const ofHalves = halvesOf(ris.elements[0] * ris.elements[1]).map((half) => 2 * hadamardSize(half.length) + 1);
  return turnsOf(reflections[0].states.length).length * ofHalves.reduce((sum, count) => sum + count, 0);
}

/**
 * Gives each of `elements` its state in `offered` if that raises the power. With xₘ = ±1 for the two states,
 *
 *   P(x) = |s + Σ xₘ hₘ|²        P(x) − P(−x) = 4 Σ xₘ Re(s* hₘ)
 *
 * so the rows of a Hadamard matrix give each element's slope, with every reading counting toward every element.
 */
async function improved(
  power: (pattern: Pattern) => Promise<number>,
  kept: Pattern,
  offered: Pattern,
  elements: readonly number[],
): Promise<Pattern> {
  const taking = (isTaken: (column: number) => boolean): Pattern => {
    const pattern = kept.slice();
    for (const [column, m] of elements.entries()) if (isTaken(column)) pattern[m] = offered[m];
    return pattern;
  };
  const slopes = new Float64Array(elements.length);
  for (let row = 0; row < hadamardSize(elements.length); row++) {
    const odd = await power(taking((column) => isOdd(row, column)));
    const even = await power(taking((column) => !isOdd(row, column)));
    for (const column of elements.keys()) slopes[column] += isOdd(row, column) ? odd - even : even - odd;
  }
  return taking((column) => slopes[column] > 0);
}

/**
 * Climbs from `start` to the pattern that brings the receiver the most power. It uses power alone, so it needs neither
 * the geometry nor the wiring to be right.
 *
 * @param onReading told of each reading, with its pass from 1
 */
export async function optimise(meter: Meter, start: Pattern, onReading?: (pass: number) => void): Promise<Shown> {
  const values = reflectionsAt(meter.reflections, meter.testbed.ofdm.carrierHz);
  const states = Array.from({ length: values.length / 2 }, (_, state) => state);
  const byPhase = states.sort((a, b) => phaseOf(entry(values, a)) - phaseOf(entry(values, b)));
  let best: Shown = { pattern: start, powerDb: (await meter.read(start)).powerDb };
  for (let pass = 1, gainDb = LEAST_GAIN_DB; pass <= MOST_PASSES && gainDb >= LEAST_GAIN_DB; pass++) {
    const beforeDb = best.powerDb;
    const powerDbOf = async (pattern: Pattern): Promise<number> => {
      const { powerDb } = await meter.read(pattern);
      onReading?.(pass);
      return powerDb;
    };
    const power = async (pattern: Pattern): Promise<number> => 10 ** ((await powerDbOf(pattern)) / 10);
    for (const turn of turnsOf(states.length)) {
      for (const half of halvesOf(start.length)) {
        const offered = best.pattern.map((state) => byPhase[(byPhase.indexOf(state) + turn) % byPhase.length]);
        const pattern = await improved(power, best.pattern, offered, half);
        const powerDb = await powerDbOf(pattern);
        if (powerDb > best.powerDb) best = { pattern, powerDb };
      }
    }
    gainDb = best.powerDb - beforeDb;
  }
  return best;
}
