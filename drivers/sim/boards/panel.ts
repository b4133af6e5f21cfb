import type { Random } from "../../../src/dsp/random.js";

/** From `atS` on, and after the panel has settled, its elements are in these states, row-major [nx, nz]. */
export interface Latch {
  readonly atS: number;
  readonly pattern: Uint8Array;
}

/** A latch whose pattern is worked out when it is first read, which spreads a long run's work over its burst. */
export function lazyLatch(atS: number, decode: () => Uint8Array): Latch {
  let pattern: Uint8Array | undefined;
  return {
    atS,
    get pattern() {
      pattern ??= decode();
      return pattern;
    },
  };
}

export type StepFault =
  | { readonly kind: "missed-step"; readonly reported?: boolean }
  | { readonly kind: "early-start" | "late-start"; readonly steps?: number };

interface Loop {
  readonly patterns: readonly Uint8Array[];
  readonly stepS: number;
  startS: number;
  steps: number;
  /** The step that comes one period late. */
  missAt?: number;
}

/** After a long jump in time, only this many of a free-running panel's latches are reported. */
const MOST_LATCHES = 65_536;

/** The latches of a simulated panel on the simulation's clock. Step faults happen here, unknown to the controller. */
export class Panel {
  nowS = 0;
  private queue: Latch[] = [];
  private loop?: Loop;
  private fault?: StepFault;

  /** @param stretch the true seconds in one second of the controller's */
  constructor(
    private readonly random: Random,
    readonly stretch: number,
  ) {}

  /** Spoils the next run. A free-running panel has no start to get wrong, and can only miss a step. */
  inject(fault: StepFault): void {
    this.fault = fault;
  }

  latch(pattern: Uint8Array): void {
    this.stop();
    this.queue = [{ atS: this.nowS, pattern }];
  }

  /** Schedules a triggered run, and returns how many of its steps the controller gets to count. */
  play(run: readonly Latch[]): number {
    const { fault } = this;
    if (!fault || run.length < 2) {
      this.queue = this.queue.concat(run);
      return run.length;
    }
    this.fault = undefined;
    const stepS = run[1].atS - run[0].atS;
    const missed = fault.kind === "missed-step";
    const from = missed ? this.stepToMiss(run.length) : 0;
    const steps = missed ? 1 : (fault.steps ?? 1 + this.random.below(3)) * (fault.kind === "late-start" ? 1 : -1);
    this.queue = this.queue.concat(
      run.map(({ atS, pattern }, i) => ({ atS: Math.max(this.nowS, i < from ? atS : atS + steps * stepS), pattern })),
    );
    return run.length - Number(missed && fault.reported === true);
  }

  cycle(patterns: readonly Uint8Array[], stepS: number): void {
    this.stop();
    this.loop = { patterns, stepS, startS: this.nowS, steps: 0 };
  }

  /** Drops what has not happened yet, and returns the steps that a free run took. */
  stop(): number {
    this.runLoop();
    const steps = this.loop?.steps ?? 0;
    this.loop = undefined;
    this.queue = this.queue.filter(({ atS }) => atS <= this.nowS);
    return steps;
  }

  advance(toS: number): Latch[] {
    this.nowS = Math.max(this.nowS, toS);
    this.runLoop();
    const ahead = this.queue.findIndex(({ atS }) => atS > this.nowS);
    return this.queue.splice(0, ahead < 0 ? this.queue.length : ahead);
  }

  /** In the middle half of the run. */
  private stepToMiss(count: number): number {
    return Math.max(1, Math.floor(count * this.random.between(0.25, 0.75)));
  }

  private runLoop(): void {
    const { loop } = this;
    if (!loop) return;
    if (this.fault?.kind === "missed-step") loop.missAt = loop.steps + this.stepToMiss(loop.patterns.length);
    this.fault = undefined;
    loop.steps = Math.max(loop.steps, Math.floor((this.nowS - loop.startS) / loop.stepS) - MOST_LATCHES);
    for (; ; loop.steps++) {
      if (loop.steps === loop.missAt) {
        loop.startS += loop.stepS;
        loop.missAt = undefined;
      }
      const atS = loop.startS + loop.steps * loop.stepS;
      if (atS > this.nowS) return;
      this.queue.push({ atS, pattern: loop.patterns[loop.steps % loop.patterns.length] });
    }
  }
}
