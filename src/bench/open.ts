import { randomInt } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { GnuRadio } from "../../drivers/radio/gnuradio/index.js";
import { createBoard, readBoard, sequencerLimits } from "../../drivers/ris/index.js";
import { faultsFor, type SimFault } from "../../drivers/sim/faults.js";
import type { Simulator } from "../../drivers/sim/index.js";
import type { Clock, RisBoard } from "../acquire/devices.js";
import { type AcquireOptions, BurstEngine } from "../acquire/engine.js";
import { type Health, HealthMonitor, type Log } from "../acquire/health.js";
import { type BurstPlan, planBurst } from "../acquire/plan.js";
import type { RadioReport } from "../acquire/receiver.js";
import type { Burst, Truth } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import type { Vec3 } from "../model/geometry.js";
import { withPilots } from "../model/link.js";
import type { Reflections } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";
import { SERIALS } from "../ofdm/header.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";

/** What only a simulated bench has. */
export interface SimControls {
  /** The true geometry, with the power that gives the last burst's SNR in one symbol a profile: for bounds. */
  readonly testbed: Testbed;
  /** The faults that can happen on this bench. */
  readonly faults: readonly SimFault[];
  /** @param timeS a burst's */
  truthAt(timeS: number): Truth;
  /** From the next burst on, the receiver stands here. */
  moveTo(position: Vec3): void;
  /** At the next burst the receiver is here, and walks on as before. */
  jumpTo(position: Vec3): void;
  /** @param downMs how long a device stays away, 2000 by default */
  inject(fault: SimFault, downMs?: number): void;
}

export interface OpenPanel {
  readonly name: string;
  /** Of the board's states: for `makeCodebooks`. */
  readonly reflections: Reflections;
  /** The board's own account of itself. */
  readonly identity: string;
}

export interface OpenReceiver {
  readonly name: string;
  /** Absent where the sounder is no radio. */
  readonly radio?: RadioReport;
}

export interface MeasureOptions extends AcquireOptions {
  /** Takes the burst of a receiver that is slower than the others. Without it, `measure` waits for that burst. */
  onLate?(burst: Burst): void;
}

export type Bench = OpenBench;

/** The boards and the sounder of a testbed, real or simulated, behind the burst engine. */
export interface OpenBench {
  readonly panels: readonly OpenPanel[];
  readonly receivers: readonly OpenReceiver[];
  /**
   * Measures one burst under a codebook for each panel. It repeats what a fault spoiled and reopens lost devices, and
   * gives up only if no burst has ever worked.
   *
   * @returns the burst of each receiver that heard it: at least one, in the bench's order
   */
  measure(codebooks: readonly Codebook[], options?: MeasureOptions): Promise<Burst[]>;
  /** Of the board's states: for `makeCodebook`. */
  readonly reflections: Reflections;
  /** The board's own account of itself. */
  readonly identity: string;
  readonly plan: BurstPlan;
  readonly health: Health;
  readonly radioReport: RadioReport;
  /** The pilots' level in the last burst: that of `setTxGainDb`, less any back-off for clipping. */
  readonly sentGainDb: number;
  readonly sim?: SimControls;
  /** Repeats spoiled bursts and reopens lost devices by itself. It gives up only if no burst has ever worked. */
  acquire(codebook: Codebook, options?: AcquireOptions): Promise<Burst>;
  /** Scales the pilots, relative to their usual level. Throws an InputError above about +3 dB, where they would clip. */
  setTxGainDb(gainDb: number): void;
  /** Leaves the radio silent and the ports closed. */
  close(): Promise<void>;
}

export interface BenchOptions {
  readonly testbed: Testbed;
  readonly sim: boolean;
  /** Of the simulation; 1 by default. */
  readonly seed?: number;
  readonly log?: Log;
  /** In place of the testbed's board, such as a stand-in that lets the radio be checked alone. */
  readonly board?: RisBoard;
  /** Ends the wait for the devices. */
  readonly signal?: AbortSignal;
  /** Called on every change, also while the bench opens and while `acquire` retries. */
  onHealth?(health: Health): void;
}

function wallClock(): Clock {
  return {
    get epochS() {
      return (Date.now() - performance.now()) / 1000;
    },
    now: () => performance.now() / 1000,
    // A timer may fire up to a millisecond early.
    sleep: (seconds, signal) => setTimeout(1000 * seconds + 1, undefined, { signal }),
  };
}

/** How `count` profiles would be measured, by the board's description alone. Throws an InputError if they cannot be. */
export function planFor(testbed: Testbed, count: number = testbed.profiles.count): BurstPlan {
  const board = readBoard(testbed);
  const waveform = new Waveform(numerologyOf(testbed.ofdm, testbed.radio.sampleRateHz));
  return planBurst(testbed, waveform, { ...board, sequencer: sequencerLimits(board) }, count);
}

function controlsOf(simulator: Simulator, engine: BurstEngine): SimControls {
  const { truth } = simulator;
  return {
    get testbed() {
      return withPilots(truth, engine.plan.symbols, engine.sentGainDb);
    },
    get faults() {
      return faultsFor(engine.plan.sync);
    },
    truthAt: (timeS) => simulator.truthAt(timeS),
    moveTo: (position) => simulator.place(position, false),
    jumpTo: (position) => simulator.place(position, true),
    inject: (fault, downMs) => simulator.inject(fault, engine.plan, downMs),
  };
}

/** Opens the board and waits for the radio. A missing port or a silent radio rejects, with nothing left open. */
export async function openBench(options: BenchOptions): Promise<OpenBench> {
  const { testbed, sim, seed = 1, log, signal, onHealth } = options;
  const description = readBoard(testbed);
  const monitor = new HealthMonitor(log, onHealth);
  const simulator = sim
    ? new (await import("../../drivers/sim/index.js")).Simulator(testbed, description, seed)
    : undefined;
  let opened: BurstEngine | undefined;
  const close = async (): Promise<void> => {
    await opened?.close();
    await simulator?.close();
  };
  try {
    const sockets = simulator && { tx: "tcp://127.0.0.1:*", rx: await simulator.bind() };
    const radio = new GnuRadio({ ...testbed, radio: { ...testbed.radio, ...sockets } }, (tx) => simulator?.start(tx));
    const transport = simulator?.board.transport;
    const board =
      options.board ?? createBoard(testbed, description, { transport, onRetry: (fault) => monitor.count(fault) });
    const [clock, firstSerial] = simulator ? [simulator.clock, 0] : [wallClock(), randomInt(SERIALS)];
    const onRepeat = (): void => simulator?.beginAttempt();
    const engine = new BurstEngine({ testbed, board, radio, clock, monitor, firstSerial, onRepeat });
    opened = engine;
    await engine.open(signal);
    return {
      get panels() {
        return [{ name: "ris", reflections: board.reflections, identity: engine.identity }];
      },
      get receivers() {
        return [{ name: "ue", radio: engine.radioReport }];
      },
      async measure([codebook], options) {
        simulator?.nextBurst(engine.plan);
        return [await engine.acquire(codebook, options)];
      },
      reflections: board.reflections,
      get identity() {
        return engine.identity;
      },
      get plan() {
        return engine.plan;
      },
      get health() {
        return monitor.health;
      },
      get radioReport() {
        return engine.radioReport;
      },
      get sentGainDb() {
        return engine.sentGainDb;
      },
      sim: simulator && controlsOf(simulator, engine),
      acquire(codebook, options) {
        simulator?.nextBurst(engine.plan);
        return engine.acquire(codebook, options);
      },
      setTxGainDb: (gainDb) => engine.level.set(gainDb),
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
