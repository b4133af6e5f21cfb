import { hardwareWarning } from "../../calibration/apply.js";
import type { Burst as MeasuredBurst, Truth } from "../model/burst.js";
import { type Codebook, makeCodebooks } from "../model/codebook.js";
import { InputError } from "../model/errors.js";
import type { Vec3 } from "../model/geometry.js";
import type { Profiles } from "../model/profiles.js";
import { checkReach } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";
import { point } from "../model/testbed/values.js";
import { validate } from "../model/validate.js";
import { fitCodebooks } from "../setup/codebooks.js";
import { readSetupSources } from "../setup/read.js";

/** One receiver's measurement: a segment for each hop. */
export interface Burst extends MeasuredBurst {
  /** Where the receiver really was, if that is known. */
  readonly truth?: Truth;
}

export interface BenchOptions {
  /** Simulate the testbed's devices. */
  readonly sim?: boolean;
  /** Of the simulation. */
  readonly seed?: number;
  /** The path of a file written by `rislab calibrate`. A stepped bench that hops aims its beams by it. */
  readonly calibration?: string;
  /** Ends whatever waits for a device. */
  readonly signal?: AbortSignal;
}

export interface Bench {
  /** Holds a state for each element, row-major [nx, nz], on each panel, and measures each receiver's power. */
  show(...patterns: Uint8Array[]): Promise<{ readonly receiver: string; readonly powerDb: number }[]>;
  /**
   * One burst for each receiver that hears it, under the testbed's codebook or one for each panel: state numbers,
   * row-major [T, nx, nz], or profiles, which are rounded to the board's states.
   */
  measure(...codebooks: (Uint8Array | Profiles)[]): Promise<Burst[]>;
  /** For each panel, the gain that the last `measure` lost by rounding. */
  readonly lossDb: readonly number[];
  /** Moves a simulated receiver, by default the first. */
  move(position: Vec3, receiver?: string): void;
  /** Leaves the radio silent and the ports closed. */
  close(): Promise<void>;
}

const isSame = (a: readonly Codebook[], b: readonly Codebook[]): boolean =>
  a.length === b.length && a.every(({ table }, panel) => Buffer.compare(table, b[panel].table) === 0);

/** Opens the testbed's boards and radios. It rejects, with nothing left open, if one is missing. */
export async function openBench(testbed: Testbed, options: BenchOptions = {}): Promise<Bench> {
  const { sim = false, seed, calibration, signal } = options;
  const { setup, calibration: read } = readSetupSources({ testbed, calibration });
  const warning = sim ? undefined : hardwareWarning(read);
  if (warning) process.emitWarning(warning);
  // The drivers are loaded only for those who measure.
  const bench = await (await import("../bench/open.js")).openBench({ testbed, setup, sim, seed, signal });
  const reflections = bench.panels.map((panel) => panel.reflections);
  let usual: readonly Codebook[] | undefined;
  let shown: readonly Codebook[] = [];
  let lossDb: readonly number[] = [];
  return {
    async show(...patterns) {
      const readings = await bench.read(patterns, signal);
      return readings.map(({ receiver = bench.receivers[0].name, powerDb }) => ({ receiver, powerDb }));
    },
    async measure(...given) {
      const own = given.length > 0 ? fitCodebooks(testbed, reflections, given) : undefined;
      usual ??= own ? undefined : makeCodebooks(setup.testbed, reflections);
      const codebooks = own?.codebooks ?? usual ?? [];
      // A board uploads, and a capture stores, each codebook object once.
      if (!isSame(shown, codebooks)) shown = codebooks;
      lossDb = own?.lossDb ?? reflections.map(() => 0);
      const bursts = await bench.measure(shown, { signal });
      return bursts.map((burst) => ({ ...burst, truth: bench.sim?.truthAt(burst.timeS, burst.receiver) }));
    },
    get lossDb() {
      return lossDb;
    },
    move(position, receiver) {
      if (!bench.sim) throw new InputError("BAD_USAGE", "Only a simulated receiver can be moved.", "Carry this one.");
      checkReach(testbed, validate(point, position, "The position"), "The position");
      bench.sim.moveTo(position, receiver);
    },
    close: () => bench.close(),
  };
}
