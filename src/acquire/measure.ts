import type { Burst } from "../model/burst.js";
import { observationOf } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import type { Testbed } from "../model/testbed/index.js";
import { SteppedColumns } from "../ofdm/columns.js";
import type { Demodulator } from "../ofdm/demodulator.js";
import type { FrameHeader } from "../ofdm/header.js";
import { qualityOf } from "../ofdm/recording.js";
import type { Clock, RisBoard, Sequencer } from "./devices.js";
import { Fault, type FaultKind, type HealthMonitor } from "./health.js";
import type { BurstPlan } from "./plan.js";
import type { Echo } from "./sounder.js";

/** After these the panel is as it was, so a stepped burst needs only that frame again. */
const FRAME_FAULTS: readonly FaultKind[] = ["pilots-lost", "broken-burst"];
const FRAME_TRIES = 3;

/** One try at one burst. */
interface Attempt {
  readonly testbed: Testbed;
  readonly plan: BurstPlan;
  readonly codebook: Codebook;
  readonly board: RisBoard;
  readonly demodulator: Demodulator;
  readonly clock: Clock;
  readonly monitor: HealthMonitor;
  readonly sharedClock: boolean;
  readonly signal: AbortSignal;
  sound(header: FrameHeader): Promise<Echo>;
}

export function patternOf({ table, profiles }: Codebook, t: number): Uint8Array {
  const length = table.length / profiles.count;
  return table.subarray(t * length, (t + 1) * length);
}

function joinSamples(echoes: readonly Echo[]): Float32Array | undefined {
  const parts = echoes.flatMap((echo) => (echo.samples ? [echo.samples] : []));
  if (parts.length <= 1) return parts.at(0);
  const samples = new Float32Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => {
    samples.set(part, at);
    return at + part.length;
  }, 0);
  return samples;
}

function burstOf(attempt: Attempt, echoes: readonly Echo[], y: Float32Array, columnTimesS: Float64Array): Burst {
  const { plan, codebook, clock, demodulator } = attempt;
  const { sampleRateHz, symbolSamples } = demodulator.waveform;
  const intoFrame = plan.header.bodyAt + (plan.symbols * symbolSamples) / 2;
  const firstColumnS = echoes[0].heardAtS + (intoFrame - echoes[0].sampleCount) / sampleRateHz;
  const latencyS = echoes.map((echo) => echo.latencyS).sort((a, b) => a - b)[echoes.length >> 1];
  return {
    ...observationOf(attempt.testbed, codebook.profiles, y, columnTimesS),
    sync: plan.sync,
    timeS: clock.epochS + firstColumnS + columnTimesS[columnTimesS.length - 1] / 2,
    quality: qualityOf(echoes, latencyS),
    samples: joinSamples(echoes),
  };
}

async function soundColumn({ plan, monitor, sound }: Attempt, column: number): Promise<Echo> {
  for (let tries = 1; ; tries++) {
    try {
      return await sound({ ...plan.header, column });
    } catch (error) {
      if (!(error instanceof Fault && FRAME_FAULTS.includes(error.kind)) || tries === FRAME_TRIES) throw error;
      monitor.report(error);
    }
  }
}

/**
 * Set a profile, await the board's word, send a frame, hear that very frame, next. A frame is on the air between being
 * sent and being heard, and the panel does not change in that time.
 */
export async function measureStepped(attempt: Attempt): Promise<Burst> {
  const { codebook, board, demodulator, clock, signal } = attempt;
  const { sampleRateHz, syncAt } = demodulator.waveform;
  const { count } = codebook.profiles;
  const columns = new SteppedColumns(demodulator, count, attempt.sharedClock);
  const echoes: Echo[] = [];
  for (let t = 0; t < count; t++) {
    signal.throwIfAborted();
    await board.setPattern(patternOf(codebook, t));
    // A frame opens with silence, which is time enough for most panels.
    if (board.settleS > syncAt / sampleRateHz) await clock.sleep(board.settleS, signal);
    echoes.push(await soundColumn(attempt, t));
    columns.add(echoes[t].y);
  }
  // A board that restarted under a frame shows it at the next command, so the last frame needs one too.
  await board.setPattern(patternOf(codebook, count - 1));
  if (2 * echoes.filter((echo) => echo.recognised).length < count) {
    throw new Fault("pilots-lost", "sync", "Most of the pilots are too faint to be recognised.", "Raise the gains.");
  }
  const [first] = echoes;
  const clocked = echoes.every((echo) => echo.epoch !== undefined && echo.epoch === first.epoch);
  const times = echoes.map((echo) =>
    clocked ? (echo.start - first.start) / sampleRateHz : echo.heardAtS - first.heardAtS,
  );
  return burstOf(attempt, echoes, columns.finish(), Float64Array.from(times));
}

function checkSteps({ plan, board }: Attempt, steps: number): void {
  const wanted = plan.leadProfiles + plan.header.columns;
  if (plan.sync === "triggered" && steps === 0) {
    throw new Fault(
      "no-trigger",
      "sync",
      `The ${board.name} saw no trigger.`,
      'Check the wire from the radio\'s GPIO pin, or set radio.switching to "free" or "stepped".',
    );
  }
  if (plan.sync === "free" ? steps < wanted : steps !== wanted) {
    throw new Fault(
      "missed-step",
      "sync",
      `The ${board.name} took ${steps} steps of ${wanted}.`,
      "If this happens often, check the trigger wire and the board's power.",
    );
  }
}

/** Load the table, arm the sequencer, send one long frame, and ask how many steps were taken. */
export async function measureSequenced(attempt: Attempt, sequencer: Sequencer): Promise<Burst> {
  const { plan, codebook, signal } = attempt;
  const { count } = codebook.profiles;
  const lead = new Array<Uint8Array>(plan.leadProfiles).fill(patternOf(codebook, count - 1));
  await sequencer.load(Buffer.concat([...lead, codebook.table]));
  signal.throwIfAborted();
  await sequencer.arm({ start: plan.sync === "free" ? "free" : "trigger", stepS: plan.stepS });
  const echo = await attempt.sound(plan.header).catch(async (error) => {
    await sequencer.finish();
    throw error;
  });
  checkSteps(attempt, await sequencer.finish());
  const times = Float64Array.from({ length: count }, (_, t) => t * plan.stepS);
  return burstOf(attempt, [echo], echo.y, times);
}
