import { HOP_PROFILES } from "../model/beams.js";
import { benchOf } from "../model/bench.js";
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
/** The same for retuning. */
const TUNING_S = 0.005;
/** A radio's crosstalk may be what the finder locks on, and it skips the cables and the room: about this many metres. */
const CROSSTALK_LEAD_M = 30;
/** At most this share of a step is kept free for the error of a measured step, at each end. */
const MOST_ERROR_SHARE = 0.1;
const MOST_COLUMNS = 2 ** 16;

/** What a board can do, whether it is open or only described. */
interface BoardTiming {
  readonly name: string;
  readonly settleS: number;
  readonly sequencer?: SequencerLimits;
}

/** The boards' real step over the nominal one, as measured. */
export interface RealStep {
  readonly ratio: number;
  /** How far one board's ratio lies from that at most, and the standard deviation of each. */
  readonly spread: number;
  readonly sigma: number;
}

/** How one burst is measured. */
export interface BurstPlan {
  readonly sync: PanelSync;
  /** Pilot symbols averaged under each profile. */
  readonly symbols: number;
  /** How long a sequencer is told to hold each profile, and how long it does; 0 when stepped. */
  readonly stepS: number;
  readonly heldS: number;
  /** The segments of a burst: 1 on a bench that does not hop. */
  readonly hops: number;
  /** Why radio.switching "auto" does not use the trigger line of a board that has one. */
  readonly fallback?: string;
  /** Copies of the last profile in front of a triggered table, which last as long as the preamble. */
  readonly leadProfiles: number;
  /** Time on the air; when stepped or hopping, an estimate that includes the board's and the radio's delays. */
  readonly durationS: number;
  /** A segment's frame, or when stepped its first. */
  readonly header: FrameHeader;
  /** In plain words. */
  readonly description: string;
}

const cannotFit = (problem: string, remedy: string): InputError => new InputError("PLAN_DOES_NOT_FIT", problem, remedy);
const OR_STEP = 'or set radio.switching to "stepped".';

function checkTiming(testbed: Testbed): void {
  const { tags, device, driver } = testbed.radio;
  if (!isTimed(testbed) || driver === "command" || (tags && device !== "soapy")) return;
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

type SegmentPlan = Omit<BurstPlan, "hops" | "fallback">;
type Steps = Pick<BurstPlan, "symbols" | "stepS" | "leadProfiles"> & Pick<FrameHeader, "spareSymbols" | "bodyAt">;

interface Job {
  readonly testbed: Testbed;
  readonly waveform: Waveform;
  readonly board: BoardTiming;
  readonly sequencer: SequencerLimits;
  readonly count: number;
  /** Samples by which the paths, and the finder's idea of them, can differ. */
  readonly prefix: number;
  /** The real step over the nominal one, and how far that may be wrong. */
  readonly ratio: number;
  readonly tolerance: number;
}

/** Each column's symbols lie in the middle of what is left of its step once the panel has settled. */
function triggeredSteps({ testbed, waveform, board, sequencer, count, prefix, ratio, tolerance }: Job): Steps {
  const { symbolSamples, sampleRateHz, preambleSamples } = waveform;
  const settle = board.settleS * sampleRateHz;
  const fitting = Math.floor((USED_SHARE * (sequencer.minStepS * sampleRateHz - settle)) / symbolSamples);
  const symbols = testbed.radio.symbolsPerProfile ?? Math.max(1, Math.min(USUAL_SYMBOLS, fitting));
  const used = symbols * symbolSamples;
  const wantedS = (error: number): number =>
    (used + settle + prefix + 2 * error * preambleSamples) / (1 - 2 * error * (count + 1)) / sampleRateHz;
  // A slow board is told the step that was measured, since its delay need not be in proportion to the step.
  const stepS = stepOfAtLeast(board, sequencer, Math.max(wantedS(CLOCK_TOLERANCE), wantedS(tolerance) / ratio));
  const step = ratio * stepS * sampleRateHz;
  const intoStep = testbed.radio.triggerDelayS * sampleRateHz + settle + (step - settle - used) / 2;
  const leadProfiles = Math.max(1, Math.ceil((preambleSamples + prefix - intoStep) / step));
  return { symbols, stepS, leadProfiles, spareSymbols: 0, bodyAt: Math.round(leadProfiles * step + intoStep) };
}

/** A step holds spare symbols: enough for the settling and the drift, and two for not knowing just where it begins. */
function freeSteps({ testbed, waveform, board, sequencer, count, prefix, ratio }: Job): Steps {
  const { symbolSamples, sampleRateHz, preambleSamples } = waveform;
  const symbols = testbed.radio.symbolsPerProfile ?? 1;
  const slotS = Math.max((symbolSamples + 1) / sampleRateHz, board.settleS / 8);
  const drift = CLOCK_TOLERANCE * count;
  const spareSymbols = Math.ceil((2 + board.settleS / slotS + drift * symbols) / (1 - drift));
  const stepS = stepOfAtLeast(board, sequencer, ((symbols + spareSymbols) * slotS) / Math.min(1, ratio));
  return { symbols, stepS, leadProfiles: 0, spareSymbols, bodyAt: preambleSamples + prefix };
}

function sequencedPlan(job: Job, sync: "triggered" | "free"): SegmentPlan {
  const { waveform, board, sequencer, count, ratio, tolerance } = job;
  const mostCount = Math.floor(MOST_DRIFT_SHARE / (2 * tolerance));
  if (count > mostCount) {
    throw cannotFit(
      `Over ${count} profiles, clocks ${Math.round(tolerance * 1e6)} ppm apart leave no safe part of a step.`,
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
  const heldS = ratio * stepS;
  const stepSamples = Math.fround(heldS * waveform.sampleRateHz);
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
  const description = `Per symbol, ${sync === "free" ? "running free" : "on the trigger line"}: ${count} profiles in ${formatTime(durationS)}, each held for ${formatTime(heldS)} (${held} symbols, ${symbols} used).`;
  return { sync, symbols, stepS, heldS, leadProfiles, durationS, header, description };
}

export const steppedSymbols = ({ radio }: Testbed): number =>
  radio.driver === "command" ? 1 : (radio.symbolsPerProfile ?? USUAL_SYMBOLS);

function steppedPlan(testbed: Testbed, waveform: Waveform, board: BoardTiming, count: number): SegmentPlan {
  const symbols = steppedSymbols(testbed);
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
    heldS: 0,
    leadProfiles: 0,
    durationS: count * (frameS + board.settleS + ROUND_TRIP_S),
    header,
    description: `Stepped: each of ${count} profiles is confirmed by the board, then measured ${testbed.radio.driver === "command" ? "once" : `with ${counted(symbols, "symbol")}`}.`,
  };
}

/** The boards as one: what all of them can do at once. */
function jointly(boards: readonly BoardTiming[]): BoardTiming {
  if (boards.length === 1) return boards[0];
  const sequencers = boards.flatMap(({ sequencer }) => sequencer ?? []);
  const sequencer = {
    maxProfiles: Math.min(...sequencers.map(({ maxProfiles }) => maxProfiles)),
    minStepS: Math.max(...sequencers.map(({ minStepS }) => minStepS)),
    // Boards that cycle each switch at a moment of their own.
    canRunFree: false,
    stepFor: (wantedS: number) => Math.max(...sequencers.map((each) => each.stepFor(wantedS))),
  };
  return {
    name: boards.find((board) => !board.sequencer)?.name ?? "set of boards",
    settleS: Math.max(...boards.map(({ settleS }) => settleS)),
    sequencer: sequencers.length === boards.length ? sequencer : undefined,
  };
}

interface PlanOptions {
  /** In place of the testbed's, and why. */
  readonly switching?: Testbed["radio"]["switching"];
  readonly fallback?: string;
  readonly real?: RealStep;
}

function planSegment(
  testbed: Testbed,
  waveform: Waveform,
  boards: readonly BoardTiming[],
  count: number,
  { switching = testbed.radio.switching, fallback, real = { ratio: 1, spread: 0, sigma: 0 } }: PlanOptions,
): SegmentPlan & Pick<BurstPlan, "fallback"> {
  const board = jointly(boards);
  const sequencer = testbed.radio.driver === "command" ? undefined : board.sequencer;
  if (switching === "stepped" || (switching === "auto" && !sequencer)) {
    return { ...steppedPlan(testbed, waveform, board, count), fallback };
  }
  if (!sequencer || (switching === "free" && sequencer.canRunFree === false)) {
    const cannot = `the ${board.name} cannot ${sequencer ? "cycle without a trigger" : "step by itself"}`;
    const cause = sequencer === board.sequencer ? cannot : "an instrument measures one profile at a time";
    throw cannotFit(`radio.switching is "${switching}", but ${cause}.`, `Set it to "auto", ${OR_STEP}`);
  }
  const feedM = Math.max(...benchOf(testbed).panels.map(({ position }) => distance(testbed.bs.position, position)));
  const detourS = Math.max(2 * feedM, CROSSTALK_LEAD_M) / testbed.speedOfLight;
  const prefix = Math.ceil(Math.max(waveform.symbolSamples / 16, detourS * waveform.sampleRateHz + 8));
  const tolerance = CLOCK_TOLERANCE + real.spread + Math.min(2 * real.sigma, MOST_ERROR_SHARE / count);
  const job = { testbed, waveform, board, sequencer, count, prefix, ratio: real.ratio, tolerance };
  const plan = sequencedPlan(job, switching === "free" ? "free" : "triggered");
  const odd = boards.find((each) => Math.abs((each.sequencer?.stepFor(plan.stepS) ?? 0) / plan.stepS - 1) > 1e-6);
  if (!odd || boards.length === 1) return { ...plan, fallback };
  const problem = `The ${odd.name} cannot make the other boards' step of ${formatTime(plan.stepS)}.`;
  if (switching !== "auto") throw cannotFit(problem, `Use boards of one kind, ${OR_STEP}`);
  return { ...steppedPlan(testbed, waveform, board, count), fallback: problem };
}

/** How to measure `count` profiles with these boards. Throws an InputError, with the numbers, where that cannot be done. */
export function planBurst(
  testbed: Testbed,
  waveform: Waveform,
  boards: readonly BoardTiming[],
  count: number,
  options: PlanOptions = {},
): BurstPlan {
  checkTiming(testbed);
  const plan = planSegment(testbed, waveform, boards, count, options);
  const hops = testbed.ofdm.hopsHz?.length ?? 1;
  const stepped = plan.sync === "confirmed";
  const hopS = (stepped ? (plan.durationS * HOP_PROFILES) / count : plan.durationS + ROUND_TRIP_S) + TUNING_S;
  const hopping = stepped
    ? `Then ${HOP_PROFILES} beams on each of ${counted(hops - 1, "more hop")}.`
    : `So on each of ${hops} hops.`;
  const description = [plan.description, hops > 1 && hopping, plan.fallback].filter(Boolean).join(" ");
  return { ...plan, hops, durationS: plan.durationS + (hops - 1) * hopS, description };
}
