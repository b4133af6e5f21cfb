import { type BenchOptions, type OpenBench, openBench, type Reading } from "../bench/open.js";
import { benchOf, narrowedTo } from "../model/bench.js";
import { InputError, RislabError } from "../model/errors.js";
import type { Reflections } from "../model/reflections.js";
import { lowest } from "../model/statistics.js";
import type { Testbed } from "../model/testbed/index.js";

/** A state for each element, row-major [nx, nz]. */
export type Pattern = Uint8Array;

export interface Shown {
  readonly pattern: Pattern;
  readonly powerDb: number;
}

export interface Choice {
  /** By name. The first of each by default. */
  readonly panel?: string;
  readonly receiver?: string;
}

const READING_TRIES = 5;

/** The place in its list of the panel or receiver that has this name. */
function placeOf(testbed: Testbed, list: "panels" | "receivers", name?: string): number {
  const names = benchOf(testbed)[list].map((each) => each.name);
  const index = name === undefined ? 0 : names.indexOf(name);
  if (index >= 0) return index;
  const problem = `None of the testbed's ${list} is called ${JSON.stringify(name)}.`;
  throw new InputError("BAD_VALUE", problem, `Name one of ${names.join(", ")}.`);
}

/** The testbed with only the chosen panel, on the carrier that a reading measures. */
export function narrowedToChoice(testbed: Testbed, { panel }: Choice): Testbed {
  const carrierHz = lowest(benchOf(testbed).carriersHz, (hz) => Math.abs(hz - testbed.ofdm.carrierHz));
  return narrowedTo(testbed, placeOf(testbed, "panels", panel), carrierHz);
}

/** One panel of an open bench, driven pattern by pattern and heard by one receiver. Any other panel stays off. */
export class PanelByHand {
  /** With only this panel, on the carrier that is measured. */
  readonly testbed: Testbed;
  readonly reflections: Reflections;
  private readonly index: number;
  private readonly receiver: string;
  private readonly allOff: readonly Pattern[];
  private measuredHz?: number;

  constructor(
    private readonly bench: OpenBench,
    testbed: Testbed,
    choice: Choice = {},
    private readonly signal?: AbortSignal,
  ) {
    const { panels, receivers } = benchOf(testbed);
    this.index = placeOf(testbed, "panels", choice.panel);
    this.receiver = receivers[placeOf(testbed, "receivers", choice.receiver)].name;
    this.testbed = narrowedToChoice(testbed, choice);
    this.reflections = bench.panels[this.index].reflections;
    this.allOff = panels.map(({ elements: [nx, nz] }) => new Uint8Array(nx * nz));
  }

  /** Every element in state 0. */
  get off(): Pattern {
    return this.allOff[this.index].slice();
  }

  /** Shows the pattern until the next one. Nothing is sent. */
  async hold(pattern: Pattern): Promise<void> {
    await this.bench.hold(this.allOff.with(this.index, pattern), this.signal);
    this.checkPresent();
  }

  /** Shows the pattern, and measures what the receiver gets. */
  async read(pattern: Pattern): Promise<Reading> {
    for (let tries = 0; tries < READING_TRIES; tries++) {
      const readings = await this.bench.read(this.allOff.with(this.index, pattern), this.signal);
      const reading = readings.find(({ receiver = this.receiver }) => receiver === this.receiver);
      this.measuredHz ??= reading?.carrierHz;
      // After a fault the bench tries another hop, whose level cannot be compared.
      if (reading && reading.carrierHz === this.measuredHz && this.bench.panels[this.index].present) return reading;
    }
    this.checkPresent();
    const problem = `The receiver ${this.receiver} does not hear the pilots, or not on the hop that it first did.`;
    throw new RislabError("RECEIVER_SILENT", problem, 'Check it with "rislab doctor".');
  }

  /** Measures each pattern, and gives the one that brings the receiver the most. */
  async best(patterns: readonly Pattern[]): Promise<Shown> {
    const tried: Shown[] = [];
    for (const pattern of patterns) tried.push({ pattern, powerDb: (await this.read(pattern)).powerDb });
    return tried.reduce((best, each) => (each.powerDb > best.powerDb ? each : best));
  }

  /** Holds the best of these patterns, and says how much it brings against all-off. */
  async show(patterns: readonly Pattern[]): Promise<Shown & { readonly gainDb: number }> {
    const off = await this.read(this.off);
    const shown = await this.best(patterns);
    await this.hold(shown.pattern);
    return { ...shown, gainDb: shown.powerDb - off.powerDb };
  }

  /** A bench of several panels goes on without one whose board is lost. */
  private checkPresent(): void {
    if (this.bench.panels[this.index].present) return;
    throw new RislabError("BOARD_LOST", "The panel's board does not answer.", this.bench.health.board.detail);
  }
}

interface HandOptions extends Choice, Pick<BenchOptions, "sim" | "seed" | "signal"> {
  /** False opens the boards alone. */
  readonly radio?: boolean;
}

/** Opens the bench for `work`, and closes it however that ends. */
export async function withPanel<Result>(
  testbed: Testbed,
  { sim, seed, signal, radio = true, ...choice }: HandOptions,
  work: (hand: PanelByHand) => Promise<Result>,
): Promise<Result> {
  placeOf(testbed, "panels", choice.panel);
  placeOf(testbed, "receivers", choice.receiver);
  const bench = await openBench({ testbed, sim, seed, signal, ...(!radio && { sounder: false }) });
  try {
    return await work(new PanelByHand(bench, testbed, choice, signal));
  } finally {
    await bench.close();
  }
}
