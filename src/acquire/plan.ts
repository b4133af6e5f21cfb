import type { PanelSync } from "../model/burst.js";
import { isTimed } from "../model/clock.js";
import { InputError } from "../model/errors.js";
import { distance } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import { counted, formatTime } from "../model/words.js";
import { isSound, layoutOf, MOST_FRAME_SAMPLES, steppedHeader } from "../ofdm/frame.js";
import { type FrameHeader, LATEST_BODY } from "../ofdm/header.js";
import type { Waveform } from "../ofdm/waveform.js";
import type { SequencerLimits } from "./devices.js";

/** How far the board's crystal and the radio's may differ. */
const CLOCK_TOLERANCE = 50e-6;
/** At most this share of a step may go to that difference, at the two ends together. */
const MOST_DRIFT_SHARE = 0.8;
const USUAL_SYMBOLS = 8;
/** Where the board forces a long step, the symbols used take at most this share of it. */
const USED_SHARE = 0.6;
/** A guess at a stepped board's reply and the radio's round trip, for estimates of duration only. */
const ROUND_TRIP_S = 0.025;
const MOST_COLUMNS = 2 ** 16;

/** What a board can do, whether it is open or only described. */
interface BoardTiming {
  readonly name: string;
  readonly settleS: number;
  readonly sequencer?: SequencerLimits;
}

/** How one burst is measured. */
export interface BurstPlan {
  readonly sync: PanelSync;
  /** Pilot symbols averaged under each profile. */
  readonly symbols: number;
  /** How long a sequencer holds each profile; 0 when stepped. */
  readonly stepS: number;
  /** Copies of the last profile in front of a triggered table, which last as long as the preamble. */
  readonly leadProfiles: number;
  /** Time on the air; when stepped, an estimate that includes the board's and the radio's delays. */
  readonly durationS: number;
  /** The burst's frame, or when stepped its first. */
  readonly header: FrameHeader;
  /** In plain words. */
  readonly description: string;
}

const cannotFit = (problem: string, remedy: string): InputError => new InputError("PLAN_DOES_NOT_FIT", problem, remedy);
const OR_STEP = 'or set radio.switching to "stepped".';

function checkTiming(testbed: Testbed): void {
  const { tags, device } = testbed.radio;
  if (!isTimed(testbed) || (tags && device !== "soapy")) return;
  const key = testbed.clock.biasS === undefined ? "radio.timed" : "clock.biasS";
  throw new InputError(
    "NO_ABSOLUTE_DELAY",
    `${key} needs each burst sent at a known time, but ${tags ? "a SoapySDR sink takes no time" : "with radio.tags false no time reaches the radio"}.`,
    `Use a UHD radio with radio.tags true, or remove ${key}, so that the delays count from the direct path.`,
  );
}

/** The board's shortest step of at least `wantedS`. */
function stepOfAtLeast(board: BoardTiming, sequencer: SequencerLimits, wantedS: number): number {
  let stepS = sequencer.stepFor(wantedS);
  for (let extraS = wantedS - stepS; stepS < wantedS && extraS < wantedS; extraS *= 2) {
    stepS = sequencer.stepFor(wantedS + extraS);
  }
  if (stepS >= wantedS) return stepS;
  throw cannotFit(
    `Each profile must stay for ${formatTime(wantedS)}, of which ${formatTime(board.settleS)} is settling, and the ${board.name} holds one for ${formatTime(stepS)} at most.`,
    `Lower radio.symbolsPerProfile, raise ofdm.spacingHz, ${OR_STEP}`,
  );
}

type Steps = Pick<BurstPlan, "symbols" | "stepS" | "leadProfiles"> & Pick<FrameHeader, "spareSymbols" | "bodyAt">;

interface Job {
  readonly testbed: Testbed;
  readonly waveform: Waveform;
  readonly board: BoardTiming;
  readonly sequencer: SequencerLimits;
  readonly count: number;
  /** Samples by which the paths, and the finder's idea of them, can differ. */
  readonly prefix: number;
}

/** Each column's symbols lie in the middle of what is left of its step once the panel has settled. */
function triggeredSteps({ testbed, waveform, board, sequencer, count, prefix }: Job): Steps {
  const { symbolSamples, sampleRateHz, preambleSamples } = waveform;
  const settle = board.settleS * sampleRateHz;
  const fitting = Math.floor((USED_SHARE * (sequencer.minStepS * sampleRateHz - settle)) / symbolSamples);
  const symbols = testbed.radio.symbolsPerProfile ?? Math.max(1, Math.min(USUAL_SYMBOLS, fitting));
  const used = symbols * symbolSamples;
  const drifting = 2 * CLOCK_TOLERANCE;
  const wanted = (used + settle + prefix + drifting * preambleSamples) / (1 - drifting * (count + 1));
  const stepS = stepOfAtLeast(board, sequencer, wanted / sampleRateHz);
  const step = stepS * sampleRateHz;
  const intoStep = testbed.radio.triggerDelayS * sampleRateHz + settle + (step - settle - used) / 2;
  const leadProfiles = Math.max(1, Math.ceil((preambleSamples + prefix - intoStep) / step));
  return { symbols, stepS, leadProfiles, spareSymbols: 0, bodyAt: Math.round(leadProfiles * step + intoStep) };
}

/** A step holds spare symbols: enough for the settling and the drift, and two for not knowing just where it begins. */
function freeSteps({ testbed, waveform, board, sequencer, count, prefix }: Job): Steps {
  const { symbolSamples, sampleRateHz, preambleSamples } = waveform;
  const symbols = testbed.radio.symbolsPerProfile ?? 1;
  const slotS = Math.max((symbolSamples + 1) / sampleRateHz, board.settleS / 8);
  const drift = CLOCK_TOLERANCE * count;
  const spareSymbols = Math.ceil((2 + board.settleS / slotS + drift * symbols) / (1 - drift));
  const stepS = stepOfAtLeast(board, sequencer, (symbols + spareSymbols) * slotS);
  return { symbols, stepS, leadProfiles: 0, spareSymbols, bodyAt: preambleSamples + prefix };
}

function sequencedPlan(job: Job, sync: "triggered" | "free"): BurstPlan {
  const { waveform, board, sequencer, count } = job;
  const mostCount = Math.floor(MOST_DRIFT_SHARE / (2 * CLOCK_TOLERANCE));
  if (count > mostCount) {
    throw cannotFit(
      `Over ${count} profiles, clocks ${CLOCK_TOLERANCE * 1e6} ppm apart leave no safe part of a step.`,
      `Lower profiles.count to ${mostCount}, ${OR_STEP}`,
    );
  }
  const { symbols, stepS, leadProfiles, spareSymbols, bodyAt } = (sync === "free" ? freeSteps : triggeredSteps)(job);
  if (count + leadProfiles > sequencer.maxProfiles) {
    throw cannotFit(
      `The ${board.name} holds ${sequencer.maxProfiles} profiles, and this burst needs ${count}${leadProfiles ? ` and ${leadProfiles} more under its preamble` : ""}.`,
      `Lower profiles.count to ${Math.max(0, sequencer.maxProfiles - leadProfiles)}, ${OR_STEP}`,
    );
  }
  const stepSamples = Math.fround(stepS * waveform.sampleRateHz);
  const header = { sync, serial: 0, columns: count, column: 0, symbols, spareSymbols, bodyAt, stepSamples };
  const { sampleCount } = layoutOf(waveform, header);
  if (bodyAt > LATEST_BODY || !isSound(waveform, header)) {
    throw cannotFit(
      `${count} profiles of ${formatTime(stepS)} each make a burst of ${sampleCount} samples, and the limits are ${MOST_FRAME_SAMPLES} for a burst and ${LATEST_BODY >> 1} for a step.`,
      `Lower profiles.count or the sample rate, ${OR_STEP}`,
    );
  }
  const durationS = sampleCount / waveform.sampleRateHz;
  const held = Number((stepSamples / waveform.symbolSamples).toFixed(1));
  const description = `Per symbol, ${sync === "free" ? "running free" : "on the trigger line"}: ${count} profiles in ${formatTime(durationS)}, each held for ${formatTime(stepS)} (${held} symbols, ${symbols} used).`;
  return { sync, symbols, stepS, leadProfiles, durationS, header, description };
}

function steppedPlan(testbed: Testbed, waveform: Waveform, board: BoardTiming, count: number): BurstPlan {
  const symbols = testbed.radio.symbolsPerProfile ?? USUAL_SYMBOLS;
  const header = steppedHeader(waveform, { serial: 0, columns: count, column: 0, symbols });
  if (count > MOST_COLUMNS || !isSound(waveform, header)) {
    throw cannotFit(
      `${count} profiles × ${waveform.subcarriers} subcarriers is too large a burst: the limits are ${MOST_COLUMNS} profiles and ${MOST_FRAME_SAMPLES} values.`,
      "Lower profiles.count.",
    );
  }
  const frameS = layoutOf(waveform, header).sampleCount / waveform.sampleRateHz;
  return {
    sync: "confirmed",
    symbols,
    stepS: 0,
    leadProfiles: 0,
    durationS: count * (frameS + board.settleS + ROUND_TRIP_S),
    header,
    description: `Stepped: each of ${count} profiles is confirmed by the board, then measured with ${counted(symbols, "symbol")}.`,
  };
}

/**
 * How to measure `count` profiles with this board. Throws an InputError, with the numbers, where that cannot be done.
 *
 * @param switching in place of the testbed's
 */
export function planBurst(
  testbed: Testbed,
  waveform: Waveform,
  board: BoardTiming,
  count: number,
  switching = testbed.radio.switching,
): BurstPlan {
  checkTiming(testbed);
  const { sequencer } = board;
  if (switching === "stepped" || (switching === "auto" && !sequencer)) {
    return steppedPlan(testbed, waveform, board, count);
  }
  if (!sequencer || (switching === "free" && sequencer.canRunFree === false)) {
    throw cannotFit(
      `radio.switching is "${switching}", but the ${board.name} cannot ${sequencer ? "cycle without a trigger" : "step by itself"}.`,
      `Set it to "auto", ${OR_STEP}`,
    );
  }
  const detourS = (2 * distance(testbed.bs.position, testbed.ris.position)) / testbed.speedOfLight;
  const prefix = Math.ceil(Math.max(waveform.symbolSamples / 16, detourS * waveform.sampleRateHz + 8));
  const job = { testbed, waveform, board, sequencer, count, prefix };
  return sequencedPlan(job, switching === "free" ? "free" : "triggered");
}

export type Plan = BurstPlan;
