import { entry, magnitude, minus } from "../dsp/complex.js";
import type { Codebook } from "../model/codebook.js";
import { type Reflections, reflectionsAt } from "../model/reflections.js";
import { argmax, indices, lowest, sum } from "../model/statistics.js";
import type { FrameHeader } from "../ofdm/header.js";
import { findSquareWave } from "../ofdm/square-wave.js";
import type { Waveform } from "../ofdm/waveform.js";
import { patternOf, runSequencers } from "./measure.js";
import { firstOf } from "./outcomes.js";
import type { Panels } from "./panels.js";
import type { BurstPlan } from "./plan.js";
import type { FrameRequest, RadioSounder } from "./radio-sounder.js";

/** Each pattern of the square wave stays for at least this many columns, which keeps its harmonics off its own line. */
const COLUMNS_A_PATTERN = 3.5;
/** What is left of them moves the last step's time by about this share of a step. */
const BIAS_SHARE = 0.03;
const LEAST_CYCLES = 8;
const MOST_SYMBOLS = 256;
/** A pattern may happen to reflect little toward the receiver, so several are tried. Further frames repeat the best. */
const [PATTERNS, MOST_FRAMES] = [4, 12];
/** Enough is known of the last step's time at this share of a step: to find a board true, and to correct one that is not. */
const [CHECKED_SHARE, MEASURED_SHARE] = [0.1, 0.04];
/** Two steps within this many standard deviations are the same. */
const SIGMAS = 3;

/** How long a board really holds a profile, by the radio's clock. */
export interface StepMeasurement {
  /** What the board was told. */
  readonly nominalS: number;
  readonly measuredS: number;
  readonly sigmaS: number;
}

export const isNominal = ({ nominalS, measuredS, sigmaS }: StepMeasurement): boolean =>
  Math.abs(measuredS - nominalS) <= SIGMAS * sigmaS;

interface StepJob extends FrameRequest {
  readonly panels: Panels;
  readonly radio: RadioSounder;
  readonly plan: BurstPlan;
  readonly panel: number;
  readonly codebook: Codebook;
}

/** A frame of columns without gaps, as long as a burst, under a table of `length` steps that alternates every half `cycle` once the preamble is over. */
function layOut({ symbolSamples, sampleRateHz, preambleSamples }: Waveform, plan: BurstPlan, maxProfiles: number) {
  const stepSamples = plan.stepS * sampleRateHz;
  const symbols = Math.max(1, Math.min(MOST_SYMBOLS, Math.floor(stepSamples / symbolSamples / COLUMNS_A_PATTERN)));
  const columnSamples = symbols * symbolSamples;
  const cycle = 2 * Math.ceil((COLUMNS_A_PATTERN * columnSamples) / stepSamples);
  const bodyAt = preambleSamples + symbolSamples;
  const lead = plan.sync === "free" ? 0 : Math.ceil(bodyAt / stepSamples);
  const wanted = lead + Math.max(plan.header.columns, LEAST_CYCLES * cycle);
  const length = cycle * Math.min(Math.ceil(wanted / cycle), Math.floor(maxProfiles / cycle));
  const steps = length - lead;
  const columns = Math.floor((steps * stepSamples) / columnSamples);
  const body = { columns, symbols, spareSymbols: 0, bodyAt, stepSamples: columnSamples };
  const header: FrameHeader = { ...plan.header, ...body, sync: "timing" };
  return { header, cycle, lead, length, steps, cyclesAColumn: columnSamples / (cycle * stepSamples) };
}

/** Each element in the state that reflects most unlike its own. */
function oppositeOf(pattern: Uint8Array, reflections: Reflections, carrierHz: number): Uint8Array {
  const states = reflectionsAt(reflections, carrierHz);
  const opposites = indices(states.length / 2).map((own, _, all) =>
    argmax(all.length, (other) => magnitude(minus(entry(states, own), entry(states, other)))),
  );
  return pattern.map((state) => opposites[state]);
}

interface Trial {
  readonly pattern: number;
  readonly stepS: number;
  readonly sigmaS: number;
}

/** The weighted mean of the largest group of trials that agree. A frame in which a step was missed is in none. */
function consensusOf(trials: readonly Trial[], nominalS: number, biasS: number) {
  const groups = trials.map((a) =>
    trials.filter((b) => Math.abs(a.stepS - b.stepS) <= SIGMAS * Math.hypot(a.sigmaS, b.sigmaS, biasS)),
  );
  const group = lowest(groups, ({ length }) => -length);
  const weight = sum(group.map(({ sigmaS }) => sigmaS ** -2));
  const measuredS = sum(group.map(({ stepS, sigmaS }) => stepS / sigmaS ** 2)) / weight;
  return { frames: group.length, step: { nominalS, measuredS, sigmaS: Math.hypot(weight ** -0.5, biasS) } };
}

/**
 * Has one panel alternate between a pattern and its opposite at the plan's step, and reads the rate of that from the
 * pilots. A missed step would pass for a slow clock, so a step other than the nominal one must be seen twice.
 * Resolves to undefined if the panel's reflection is too faint, or its table too short.
 */
export async function measureStep(job: StepJob): Promise<StepMeasurement | undefined> {
  const { panels, radio, plan, panel, codebook, ...request } = job;
  const { demodulator, testbed } = radio.listeners[0].parts;
  const { reflections, sequencer } = panels.slots[panel].board;
  const { header, cycle, lead, length, steps, cyclesAColumn } = layOut(
    demodulator.waveform,
    plan,
    sequencer?.maxProfiles ?? 0,
  );
  if (2 * steps < LEAST_CYCLES * cycle) return undefined;
  const shareS = plan.stepS / steps;
  const trials: Trial[] = [];
  let found: StepMeasurement | undefined;
  for (let frame = 0; frame < (trials.length > 0 ? MOST_FRAMES : PATTERNS); frame++) {
    const pattern = frame < PATTERNS ? frame % codebook.profiles.count : lowest(trials, ({ sigmaS }) => sigmaS).pattern;
    const first = patternOf(codebook, pattern);
    const second = oppositeOf(first, reflections, testbed.ofdm.carrierHz);
    const table = Buffer.concat(
      indices(length).map((step) => (step < lead - 1 || 2 * (step % cycle) < cycle ? first : second)),
    );
    const tables = panels.slots.map((_, each) => (each === panel ? table : undefined));
    const { soundings } = await runSequencers(panels, radio, { ...request, plan, header, tables });
    const { y } = await firstOf(soundings);
    const wave = findSquareWave(demodulator, y, cyclesAColumn, testbed.clock.biasS !== undefined);
    if (!wave) continue;
    const stepS = (plan.stepS * cyclesAColumn) / wave.rate;
    trials.push({ pattern, stepS, sigmaS: (stepS * wave.sigma) / wave.rate });
    const { frames, step } = consensusOf(trials, plan.stepS, BIAS_SHARE * shareS);
    if (frames < 2 && !isNominal(step)) continue;
    found = step;
    if (step.sigmaS < (isNominal(step) ? CHECKED_SHARE : MEASURED_SHARE) * shareS) break;
  }
  return found;
}
