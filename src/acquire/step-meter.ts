import type { Codebook } from "../model/codebook.js";
import { indices } from "../model/statistics.js";
import type { FrameHeader } from "../ofdm/header.js";
import { findSquareWave } from "../ofdm/square-wave.js";
import { patternOf, runSequencers } from "./measure.js";
import { firstOf } from "./outcomes.js";
import type { Panels } from "./panels.js";
import type { BurstPlan } from "./plan.js";
import type { FrameRequest, RadioSounder } from "./radio-sounder.js";

/** Each pattern of the square wave stays for at least this many columns, which keeps its harmonics off its own line. */
const COLUMNS_A_PATTERN = 3.5;
const LEAST_CYCLES = 8;
const MOST_SYMBOLS = 256;
/** Two patterns may happen to reflect alike toward the receiver, so up to this many pairs are tried. */
const PAIRS = 5;
/** Two steps within this many standard deviations are the same. */
const SIGMAS = 4;
/** No further pair is tried once the last step's time is known to this share of a step. */
const GOOD_SHARE = 0.02;
/** What is left of the harmonics moves the last step's time by up to this share of a step. */
const BIAS_SHARE = 0.01;

/** How long a board really holds a profile, by the radio's clock. */
export interface StepMeasurement {
  /** What the board was told. */
  readonly nominalS: number;
  readonly measuredS: number;
  readonly sigmaS: number;
}

interface StepJob extends FrameRequest {
  readonly panels: Panels;
  readonly radio: RadioSounder;
  readonly plan: BurstPlan;
  readonly panel: number;
  readonly codebook: Codebook;
  /** The last measurement of this step. */
  readonly before?: StepMeasurement;
}

export const agrees = ({ measuredS, sigmaS }: StepMeasurement, stepS: number, otherSigmaS = 0): boolean =>
  Math.abs(measuredS - stepS) <= SIGMAS * Math.hypot(sigmaS, otherSigmaS);

/**
 * Has one panel alternate between two patterns at the plan's step, and reads the rate of that from the pilots.
 * A missed step would pass for a slow clock, so a result that is news must come twice.
 * Resolves to undefined if the panel's reflection is too faint, or its table too short.
 */
export async function measureStep(job: StepJob): Promise<StepMeasurement | undefined> {
  const { panels, radio, plan, panel, codebook, before, ...request } = job;
  const { demodulator, testbed } = radio.listeners[0].parts;
  const { symbolSamples, sampleRateHz, preambleSamples } = demodulator.waveform;
  const { count } = codebook.profiles;
  const stepSamples = plan.stepS * sampleRateHz;
  const symbols = Math.max(1, Math.min(MOST_SYMBOLS, Math.floor(stepSamples / symbolSamples / COLUMNS_A_PATTERN)));
  const columnSamples = symbols * symbolSamples;
  const cycle = 2 * Math.ceil((COLUMNS_A_PATTERN * columnSamples) / stepSamples);
  const bodyAt = preambleSamples + symbolSamples;
  const lead = plan.sync === "free" ? 0 : Math.ceil(bodyAt / stepSamples);
  const room = panels.slots[panel].board.sequencer?.maxProfiles ?? 0;
  const length =
    cycle * Math.min(Math.ceil((lead + Math.max(count, LEAST_CYCLES * cycle)) / cycle), Math.floor(room / cycle));
  const steps = length - lead;
  if (2 * steps < LEAST_CYCLES * cycle) return undefined;
  const header: FrameHeader = {
    ...plan.header,
    sync: "timing",
    columns: Math.floor((steps * stepSamples) / columnSamples),
    symbols,
    spareSymbols: 0,
    bodyAt,
    stepSamples: columnSamples,
  };
  const expected = columnSamples / (cycle * stepSamples);

  const seen = before ? [before] : [];
  let best: StepMeasurement | undefined;
  for (let pair = 0; pair < PAIRS && !(best && best.sigmaS * steps < GOOD_SHARE * plan.stepS); pair++) {
    const patternAt = (step: number) =>
      patternOf(codebook, (2 * pair + Math.floor((2 * (step % cycle)) / cycle)) % count);
    const tables = panels.slots.map((_, each) =>
      each === panel ? Buffer.concat(indices(length).map(patternAt)) : undefined,
    );
    const { soundings } = await runSequencers(panels, radio, { ...request, plan, header, tables });
    const wave = findSquareWave(demodulator, (await firstOf(soundings)).y, expected, testbed.clock.biasS !== undefined);
    if (!wave) continue;
    const sigmaS = plan.stepS * Math.hypot(wave.sigma / wave.rate, BIAS_SHARE / steps);
    const step = { nominalS: plan.stepS, measuredS: (plan.stepS * expected) / wave.rate, sigmaS };
    const confirmed = agrees(step, plan.stepS) || seen.some((other) => agrees(step, other.measuredS, other.sigmaS));
    if (confirmed && (!best || sigmaS < best.sigmaS)) best = step;
    seen.push(step);
  }
  return best;
}
