import { randomInt } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { createRadios } from "../../drivers/radio/gnuradio/index.js";
import { CommandSounder } from "../../drivers/radio/instrument.js";
import { checkHopRange } from "../../drivers/radio/models.js";
import { createBoard, readBoard, sequencerLimits } from "../../drivers/ris/index.js";
import type { SimControls } from "../../drivers/sim/controls.js";
import type { Simulator } from "../../drivers/sim/index.js";
import type { Clock, RisBoard } from "../acquire/devices.js";
import { BurstEngine, type MeasureOptions, type Reading } from "../acquire/engine.js";
import { type Health, HealthMonitor, type Log } from "../acquire/health.js";
import { Panels } from "../acquire/panels.js";
import { type BurstPlan, planBurst } from "../acquire/plan.js";
import { RadioSounder } from "../acquire/radio-sounder.js";
import type { RadioReport } from "../acquire/receiver.js";
import type { Sounder } from "../acquire/sounder.js";
import type { StepMeasurement } from "../acquire/step-meter.js";
import { Ticker } from "../acquire/ticker.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import type { Burst } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import type { Reflections } from "../model/reflections.js";
import type { Setup } from "../model/setup.js";
import type { Testbed } from "../model/testbed/index.js";
import { SERIALS } from "../ofdm/header.js";
import { numerologyOf } from "../ofdm/numerology.js";
import { Waveform } from "../ofdm/waveform.js";
import { createAim } from "./aim.js";

export type { MeasureOptions, Reading, SimControls };

export interface OpenPanel {
  readonly name: string;
  /** Of the board's states: for `makeCodebooks`. */
  readonly reflections: Reflections;
  /** The board's own account of itself. */
  readonly identity: string;
  /** False while it is left out. Its profiles in a burst are then constant. */
  readonly present: boolean;
  /** Once it has been measured, before the first burst in which the board steps by itself. */
  readonly step?: StepMeasurement;
}

export interface OpenReceiver {
  readonly name: string;
  /** Absent where the sounder is no radio. */
  readonly radio?: RadioReport;
}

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
  /** Puts one pattern on each panel, a state for each element, row-major [nx, nz]. It stays there. */
  hold(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<void>;
  /** Holds the patterns, and measures once at each receiver that hears. A bench that hops uses a hop near the middle. */
  read(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<Reading[]>;
  /** Lets radio.switching "auto" learn of a panel that is out of step, which only the estimator can see. */
  noteFix(fix: Fix): void;
  readonly plan: BurstPlan;
  readonly health: Health;
  /** The pilots' level in the last burst: that of `setTxGainDb`, less any back-off for clipping. */
  readonly sentGainDb: number;
  readonly sim?: SimControls;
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
  /** With the calibration, if there is one. A stepped bench that hops aims its beams by it. */
  readonly setup?: Setup;
  /** In place of the testbed's boards, by panel. */
  readonly boards?: readonly (RisBoard | undefined)[];
  /** In place of the testbed's radio. With false only the boards are opened, which is enough for `hold`. */
  readonly sounder?: Sounder | false;
  /** Ends the wait for the devices. */
  readonly signal?: AbortSignal;
  /** Called on every change, also while the bench opens and while `measure` retries. */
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

const refuse = (problem: string, remedy: string): never => {
  throw new InputError("BAD_USAGE", problem, remedy);
};

const NO_SOUNDER: Sounder = {
  name: "no radio",
  open: async () => undefined,
  sound: async () => refuse("The bench was opened with its boards alone, so it cannot measure.", "Give it a sounder."),
  close: async () => undefined,
};

const waveformOf = ({ ofdm, radio }: Testbed): Waveform =>
  new Waveform(numerologyOf(ofdm, radio.driver === "command" ? undefined : radio.sampleRateHz));
const describeBoards = (testbed: Testbed) => benchOf(testbed).panels.map((_, i) => readBoard(narrowedTo(testbed, i)));

/** How `count` profiles would be measured, by the boards' descriptions alone. Throws an InputError if they cannot be. */
export function planFor(testbed: Testbed, count: number = testbed.profiles.count): BurstPlan {
  const boards = describeBoards(testbed).map((board) => ({ ...board, sequencer: sequencerLimits(board) }));
  return planBurst(testbed, waveformOf(testbed), boards, count);
}

/** The testbed with the driver that will really sound: no program of a lab's runs beside the simulator. */
function withDriver({ testbed, sim, sounder }: BenchOptions): Testbed {
  const { radio } = testbed;
  if (sounder !== undefined) return { ...testbed, radio: { ...radio, driver: "command", switching: "stepped" } };
  return sim && radio.driver === "command"
    ? { ...testbed, radio: { ...radio, driver: "gnuradio", run: undefined, switching: "stepped" } }
    : testbed;
}

class AssembledBench implements OpenBench {
  readonly sim?: SimControls;
  readonly engine: BurstEngine;
  private readonly monitor: HealthMonitor;
  private readonly boards: Panels;
  private readonly radio?: RadioSounder;

  /** Nothing is touched until the engine opens. */
  constructor(
    private readonly testbed: Testbed,
    options: BenchOptions,
    private readonly simulator?: Simulator,
  ) {
    const monitor = new HealthMonitor(
      options.log,
      options.onHealth,
      testbed.receivers?.map(({ name }) => name),
    );
    const log = (line: string): void => options.log?.warn(line);
    const [ticker, waveform] = [new Ticker(), waveformOf(testbed)];
    const [clock, firstSerial] = simulator ? [simulator.clock, 0] : [wallClock(), randomInt(SERIALS)];
    const boards = benchOf(testbed).panels.map(({ name }, panel) => {
      const own = narrowedTo(testbed, panel);
      const settings = { transport: simulator?.transports[panel], onRetry: monitor.count.bind(monitor), log };
      return { name, board: options.boards?.[panel] ?? createBoard(own, readBoard(own), settings) };
    });
    const panels = new Panels(boards, ticker, monitor);
    const parts = { testbed, waveform, clock, ticker, monitor };
    if (testbed.radio.driver === "gnuradio") {
      if (!simulator) checkHopRange(testbed);
      const radios = createRadios(testbed, (tx) => simulator?.start(tx));
      this.radio = new RadioSounder({ ...parts, radios, firstSerial });
    }
    const { radio } = this;
    const sounder = radio ?? ((options.sounder ?? new CommandSounder(testbed, log)) || NO_SOUNDER);
    const aim = createAim(options.setup ?? { testbed }, panels.reflections);
    this.engine = new BurstEngine({ ...parts, panels, sounder, radio, aim, onRepeat: () => simulator?.beginAttempt() });
    this.monitor = monitor;
    this.boards = panels;
    this.sim = simulator?.controls(this);
  }

  get panels(): OpenPanel[] {
    return this.boards.slots.map((slot) => {
      const { name, board, identity, present } = slot;
      return {
        name,
        reflections: board.reflections,
        identity,
        present,
        step: this.engine.attempts.switching.stepOf(slot),
      };
    });
  }

  get receivers(): OpenReceiver[] {
    return benchOf(this.testbed).receivers.map(({ name }, i) => ({
      name,
      radio: this.radio?.listeners[i].stream.report,
    }));
  }

  get plan(): BurstPlan {
    return this.engine.attempts.plan;
  }

  get health(): Health {
    return this.monitor.health;
  }

  get sentGainDb(): number {
    return this.radio?.sentGainDb ?? 0;
  }

  measure(codebooks: readonly Codebook[], options?: MeasureOptions): Promise<Burst[]> {
    this.simulator?.nextBurst(this.plan);
    return this.engine.measure(codebooks, options);
  }

  hold(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<void> {
    return this.engine.hold(patterns, signal);
  }

  read(patterns: readonly Uint8Array[], signal?: AbortSignal): Promise<Reading[]> {
    this.simulator?.beginAttempt();
    return this.engine.read(patterns, signal);
  }

  noteFix(fix: Fix): void {
    this.engine.attempts.switching.afterFix(fix);
  }

  setTxGainDb(gainDb: number): void {
    if (this.radio) this.radio.level.set(gainDb);
    else if (gainDb !== 0) refuse("rislab cannot set an instrument's power.", "Set it in the instrument's program.");
  }

  async close(): Promise<void> {
    await this.engine.close();
    await this.simulator?.close();
  }
}

/** Opens the boards and waits for the radio. A missing port or a silent radio rejects, with nothing left open. */
export async function openBench(options: BenchOptions): Promise<OpenBench> {
  const testbed = withDriver(options);
  const sim = options.sim ? await import("../../drivers/sim/index.js") : undefined;
  const simulator = await sim?.openSimulator(testbed, describeBoards(testbed), options.seed ?? 1);
  let bench: AssembledBench | undefined;
  try {
    bench = new AssembledBench(simulator?.testbed ?? testbed, options, simulator);
    await bench.engine.open(options.signal);
    return bench;
  } catch (error) {
    await (bench ?? simulator)?.close();
    throw error;
  }
}
