import type { Codebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import type { Profiles } from "../model/profiles.js";
import { indices } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";
import { ColumnWriter } from "../ofdm/columns.js";
import type { FrameHeader } from "../ofdm/header.js";
import type { Clock, RisBoard, Sequencer } from "./devices.js";
import { Fault, type FaultKind, faultOf, type HealthMonitor } from "./health.js";
import { firstOf, type Outcome, type Outcomes, succeeded } from "./outcomes.js";
import type { Panels } from "./panels.js";
import type { BurstPlan } from "./plan.js";
import type { FrameRequest, RadioSounder } from "./radio-sounder.js";
import type { Sounder, Sounding, SoundRequest } from "./sounder.js";

/** After these the panels are as they were, so a stepped segment needs only that column again. */
const COLUMN_FAULTS: readonly FaultKind[] = ["pilots-lost", "broken-burst", "instrument-failed"];
const COLUMN_TRIES = 3;

export interface Devices {
  readonly testbed: Testbed;
  readonly panels: Panels;
  readonly sounder: Sounder;
  /** The same sounder, where it is a radio. */
  readonly radio?: RadioSounder;
  readonly clock: Clock;
  readonly monitor: HealthMonitor;
}

export interface SegmentRequest extends FrameRequest {
  readonly carrierHz: number;
  /** One for each panel. */
  readonly codebooks: readonly Codebook[];
  /** Resolves once the sounder is ready for this segment. The boards are set meanwhile. */
  readonly prepared?: Promise<unknown>;
}

/** A segment as one receiver measured it. */
export interface MeasuredSegment {
  readonly carrierHz: number;
  readonly profiles: readonly Profiles[];
  readonly y: Float32Array;
  /** One for each column, or one for them all. */
  readonly soundings: readonly TimedSounding[];
  /** The time from column to column within a sounding. */
  readonly stepS: number;
}

export type TimedSounding = Sounding & { readonly timeS: number };

export function patternOf({ table, profiles }: Codebook, t: number): Uint8Array {
  const length = table.length / profiles.count;
  return table.subarray(t * length, (t + 1) * length);
}

export const patternsOf = (codebooks: readonly Codebook[], t: number): Uint8Array[] =>
  codebooks.map((codebook) => patternOf(codebook, t));

/** Waits for both, even if one fails, so that no device is still busy when the next attempt begins. */
async function together(first: Promise<unknown>, second?: Promise<unknown>): Promise<void> {
  for (const result of await Promise.allSettled([first, second])) if (result.status === "rejected") throw result.reason;
}

const timed = (outcome: Outcome<Sounding>, timeS: number): Outcome<TimedSounding> =>
  succeeded(outcome) ? { ...outcome, timeS: outcome.timeS ?? timeS } : outcome;

function misfitOf({ testbed, sounder }: Devices, { y }: Sounding): InputError | undefined {
  const { subcarriers } = testbed.ofdm;
  if (y.length === 2 * subcarriers) return undefined;
  return new InputError(
    "SHAPES_DISAGREE",
    `The sounder ${sounder.name} gave ${y.length / 2} values, and the testbed has ${subcarriers} subcarriers.`,
    "It must give a (re, im) pair for each.",
  );
}

/** Sounds what the panels have just been given, once they have settled. */
export async function soundColumn(devices: Devices, request: SoundRequest): Promise<Outcomes<TimedSounding>> {
  const { panels, sounder, clock, monitor } = devices;
  if (panels.settleS > (sounder.leadS ?? 0)) await clock.sleep(panels.settleS, request.signal);
  for (let tries = 1; ; tries++) {
    const fromS = clock.now();
    try {
      const soundings = await sounder.sound(request);
      const timeS = (fromS + clock.now()) / 2;
      return soundings.map(async (pending) => {
        const sounding = await pending;
        return (succeeded(sounding) && misfitOf(devices, sounding)) || timed(sounding, timeS);
      });
    } catch (thrown) {
      const error = faultOf(thrown, "instrument-failed", "radio");
      const again = error instanceof Fault && COLUMN_FAULTS.includes(error.kind) && !request.dispensable;
      if (!again || tries === COLUMN_TRIES || request.signal.aborted) throw error;
      monitor.report(error);
    }
  }
}

function sideBySide(columns: readonly Float32Array[]): Float32Array {
  const writer = new ColumnWriter(columns[0].length / 2, columns.length);
  for (const column of columns) writer.add(column);
  return writer.y;
}

/** One receiver's columns as Y, or the first of its failures, without waiting for those that follow. */
async function gather(sounder: Sounder, columns: readonly Promise<Outcome<TimedSounding>>[]) {
  const soundings: TimedSounding[] = [];
  for (const pending of columns) {
    const outcome = await pending;
    if (!succeeded(outcome)) return outcome;
    soundings.push(outcome);
  }
  if (2 * soundings.filter(({ faint }) => faint).length > soundings.length) {
    return new Fault("pilots-lost", "sync", "Most of the pilots are too faint to be recognised.", "Raise the gains.");
  }
  const ys = soundings.map(({ y }) => y);
  return { soundings, y: sounder.align?.(ys) ?? sideBySide(ys) };
}

/**
 * Set a profile, await the boards' word, sound, next. The panels do not change until the sounder has measured.
 * Rejects unless a receiver has every column.
 */
export async function measureStepped(devices: Devices, request: SegmentRequest): Promise<Outcomes<MeasuredSegment>> {
  const { codebooks, prepared, ...common } = request;
  const profiles = codebooks.map((codebook) => codebook.profiles);
  const [{ count }] = profiles;
  const columns: Outcomes<TimedSounding>[] = [];
  for (let column = 0; column < count; column++) {
    await together(devices.panels.show(patternsOf(codebooks, column)), prepared);
    request.signal.throwIfAborted();
    columns.push(await soundColumn(devices, { ...common, column, columns: count }));
  }
  const segments = indices(columns[0].length).map((receiver) =>
    gather(
      devices.sounder,
      columns.map((column) => column[receiver]),
    ).then(
      (whole) => (succeeded(whole) ? { ...whole, carrierHz: request.carrierHz, profiles, stepS: 0 } : whole),
      (error) => faultOf(error, "instrument-failed", "radio"),
    ),
  );
  await firstOf(segments);
  return segments;
}

function sequencerOf({ name, sequencer }: RisBoard): Sequencer {
  if (!sequencer) throw new RangeError(`The ${name} has no sequencer.`);
  return sequencer;
}

interface Run extends FrameRequest, Pick<SegmentRequest, "prepared"> {
  readonly plan: BurstPlan;
  readonly header: FrameHeader;
  /** What each panel steps through. One that has none stays as it is. */
  readonly tables: readonly (Uint8Array | undefined)[];
}

/** Load the tables, arm the sequencers, send one long frame, and ask how many steps each took. */
export async function runSequencers(panels: Panels, radio: RadioSounder, run: Run) {
  const { plan, header, tables, prepared, ...request } = run;
  const each = <Result>(work: (sequencer: Sequencer, table: Uint8Array) => Promise<Result>) =>
    panels.each(async (board, panel) => tables[panel] && work(sequencerOf(board), tables[panel]));
  await together(
    each((sequencer, table) => sequencer.load(table)),
    prepared,
  );
  request.signal.throwIfAborted();
  let soundings: Outcomes<Sounding>;
  try {
    await each((sequencer) => sequencer.arm({ start: plan.sync === "free" ? "free" : "trigger", stepS: plan.stepS }));
    soundings = await radio.send(header, request);
  } catch (error) {
    await each((sequencer) => sequencer.finish());
    throw error;
  }
  const steps = await each((sequencer) => sequencer.finish());
  if (plan.sync === "triggered" && steps.includes(0)) {
    throw new Fault(
      "no-trigger",
      "sync",
      `The ${panels.slots[steps.indexOf(0)].board.name} saw no trigger.`,
      'Check the wire from the radio\'s GPIO pin, or set radio.switching to "free" or "stepped".',
    );
  }
  return { soundings, steps };
}

/** The whole segment in one frame, under boards that step by themselves. */
export async function measureSequenced(
  { panels, clock }: Devices,
  radio: RadioSounder,
  plan: BurstPlan,
  { codebooks, carrierHz, ...request }: SegmentRequest,
): Promise<Outcomes<MeasuredSegment>> {
  const profiles = codebooks.map((codebook) => codebook.profiles);
  const [{ count }] = profiles;
  const tables = codebooks.map((codebook) =>
    Buffer.concat([...new Array<Uint8Array>(plan.leadProfiles).fill(patternOf(codebook, count - 1)), codebook.table]),
  );
  const { soundings, steps } = await runSequencers(panels, radio, { ...request, plan, header: plan.header, tables });
  const wanted = plan.leadProfiles + count;
  const wrong = steps.findIndex((taken = wanted) => (plan.sync === "free" ? taken < wanted : taken !== wanted));
  if (wrong >= 0) {
    throw new Fault(
      "missed-step",
      "sync",
      `The ${panels.slots[wrong].board.name} took ${steps[wrong]} steps of ${wanted}.`,
      "If this happens often, check the trigger wire and the board's power.",
    );
  }
  return soundings.map(async (pending) => {
    const sounding = timed(await pending, clock.now());
    return succeeded(sounding)
      ? { carrierHz, profiles, y: sounding.y, soundings: [sounding], stepS: plan.heldS }
      : sounding;
  });
}
