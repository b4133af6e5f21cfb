import type { BurstPlan } from "../../src/acquire/plan.js";
import { Random } from "../../src/dsp/random.js";
import { benchOf } from "../../src/model/bench.js";
import type { Truth } from "../../src/model/burst.js";
import { isTimed } from "../../src/model/clock.js";
import { InputError } from "../../src/model/errors.js";
import { distance, type Vec3, wrap } from "../../src/model/geometry.js";
import { withPilots } from "../../src/model/link.js";
import { refuseOutside, type Surroundings, surroundingsOf } from "../../src/model/room/layout.js";
import { walkOf } from "../../src/model/room/route.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { endsOf, type RadioEnd } from "../../src/model/testbed/radio.js";
import { numerologyOf, sampleRateOf } from "../../src/ofdm/numerology.js";
import type { BoardDescription, Transport } from "../ris/index.js";
import { privateAddress } from "./address.js";
import { Air } from "./air.js";
import { SimClock } from "./clock.js";
import type { SimControls } from "./controls.js";
import { Fate } from "./fate.js";
import { faultsFor } from "./faults.js";
import { SimFlowgraph } from "./flowgraph.js";
import { FrontEnd } from "./front-end.js";
import { SimPanel } from "./panel.js";
import { SimReceiver } from "./receiver.js";
import { SimTransmitter } from "./transmitter.js";
import { indexNamed, oscillatorOf, seedFor, truePanel, trueTestbed } from "./truth.js";
import { Tuner } from "./tuner.js";
import { Walker } from "./walker.js";

/** Friis' formula fails closer to an antenna than this. */
const NEAREST_M = 0.01;
/** For a radio that names no `settleS`. */
const TUNING_S = 0.002;
const STREAM = 0x51b;

/** The simulated boards, radios and air, below the real drivers. Those get only `transports` and the sockets. */
export class Simulator {
  readonly clock = new SimClock();
  private readonly truth: Testbed;
  /** As given, but with the addresses of the simulated flowgraphs once they are bound. */
  testbed: Testbed;
  private readonly surroundings: Surroundings;
  private readonly ends: readonly RadioEnd[];
  /** One for each end. */
  private readonly tuners: readonly Tuner[];
  private readonly panels: readonly SimPanel[];
  private readonly receivers: readonly SimReceiver[];
  private readonly transmitter: SimTransmitter;
  private readonly fate: Fate;
  private readonly moves = new Map<SimReceiver, { readonly position: Vec3; readonly walks: boolean }>();
  private serving: Promise<void>[] = [];
  private burstAtS?: number;

  constructor(testbed: Testbed, descriptions: readonly BoardDescription[], seed: number) {
    const { clock } = this;
    const { panels: named, carriersHz } = benchOf(testbed);
    const [truth, sampleRateHz, random] = [trueTestbed(testbed), sampleRateOf(testbed), new Random(seed, STREAM)];
    [this.testbed, this.truth, this.ends] = [testbed, truth, endsOf(testbed)];
    if (testbed.receivers && testbed.sim.crosstalk) {
      throw new InputError(
        "BAD_VALUE",
        "sim.crosstalk is of one radio that does both, and this bench has receivers.",
        "Remove one of the two keys.",
      );
    }
    // The room stands around the bench as it is declared, which is how the console draws it.
    this.surroundings = surroundingsOf(testbed, seed);
    const panels = named.map(
      ({ name }, i) => new SimPanel(name, truePanel(truth, i), descriptions[i], seedFor(seed, i)),
    );
    this.panels = panels;
    this.tuners = this.ends.map((_, i) => new Tuner(carriersHz[0], sampleRateHz, seedFor(seed, i)));
    const receivers = this.ends
      .filter((end) => end.receives)
      .map((end, i) => this.receiverOf(end, i, seedFor(seed, i), random));
    this.receivers = receivers;
    this.fate = new Fate(truth, panels, receivers, random);
    const parts = { truth, sampleRateHz, panels, receivers, clock, tuner: this.tuners[0], fate: this.fate };
    this.transmitter = new SimTransmitter({ ...parts, random: new Random(seed, STREAM, 2) });
  }

  /** For `createBoard`, in the order of the panels. */
  get transports(): Transport[] {
    return this.panels.map(({ board }) => board.transport);
  }

  /** Binds each flowgraph's sockets. */
  async bind(): Promise<void> {
    const { radio, receivers } = this.testbed;
    const controls = await Promise.all(this.tuners.map((tuner) => tuner.bind()));
    const sinks = await Promise.all(this.receivers.map(({ parts }) => parts.flowgraph.bind()));
    const own = {
      driver: "gnuradio",
      run: undefined,
      tx: privateAddress(),
      rx: sinks[0],
      control: controls[0],
    } as const;
    this.testbed = {
      ...this.testbed,
      radio: { ...radio, ...own },
      ...(receivers && {
        receivers: receivers.map((each, i) => ({ ...each, rx: sinks[i], control: controls[i + 1] })),
      }),
    };
    this.serving = this.tuners.map((tuner, end) => tuner.serve((carrierHz) => this.settle(end, carrierHz)));
  }

  /** Starts the flowgraphs, with the transmitter's source connected to `radio.tx`. */
  start(txEndpoint: string): void {
    for (const receiver of this.receivers) receiver.start();
    this.serving.push(this.transmitter.serve(txEndpoint));
  }

  /** To be called before each burst: time moves on, fate is drawn, and the receivers make the moves they were asked to. */
  nextBurst(plan: BurstPlan): void {
    const { clock } = this;
    clock.reachWholeMs(this.burstAtS === undefined ? 0.01 : this.burstAtS + this.truth.sim.burstPeriodS);
    this.burstAtS = clock.now();
    this.transmitter.advanceBoards(this.burstAtS);
    this.fate.nextBurst(plan, this.burstAtS, this.moves.size > 0);
    this.beginAttempt();
  }

  /** Also before each repeat of a burst, so that a receiver out of reach can be brought back. */
  beginAttempt(): void {
    const nowS = this.clock.now();
    for (const [{ parts }, { position, walks }] of this.moves) parts.walker.place(position, nowS, walks);
    this.moves.clear();
    for (const { parts } of this.receivers) parts.frontEnd.fit(parts.air.levelAt(nowS).most);
    this.fate.beginAttempt();
  }

  controls(engine: { readonly plan: BurstPlan; readonly sentGainDb: number }): SimControls {
    const { truth } = this;
    return {
      get testbed() {
        return withPilots(truth, engine.plan.symbols, engine.sentGainDb);
      },
      get faults() {
        return faultsFor(engine.plan.sync, truth);
      },
      truthAt: (timeS, receiver) => this.truthAt(timeS, receiver),
      peopleAt: (timeS) => this.surroundings.peopleAt(timeS - this.clock.epochS),
      moveTo: (position, receiver) => this.place(position, false, receiver),
      jumpTo: (position, receiver) => this.place(position, true, receiver),
      inject: (fault, downMs, name) => this.fate.inject(fault, engine.plan, downMs, name),
    };
  }

  async close(): Promise<void> {
    for (const part of [this.transmitter, ...this.tuners, ...this.receivers]) part.close();
    await Promise.all(this.serving);
  }

  private truthAt(timeS: number, receiver?: string): Truth {
    const { walker, oscillator } = this.receiverNamed(receiver).parts;
    const sinceS = timeS - this.clock.epochS;
    const position = walker.positionAt(sinceS);
    if (!isTimed(this.truth)) return { position };
    return { position, clockBiasS: wrap(oscillator.biasAt(sinceS), 1 / this.truth.ofdm.spacingHz) };
  }

  /** Takes effect with the next burst, so that none is measured in two places. */
  private place(position: Vec3, walks: boolean, receiver?: string): void {
    this.checkPlace(position);
    this.moves.set(this.receiverNamed(receiver), { position, walks });
  }

  private receiverNamed(name?: string): SimReceiver {
    return this.receivers[name === undefined ? 0 : indexNamed(this.receivers, name, "The request")];
  }

  private receiverOf(end: RadioEnd, index: number, seed: number, random: Random): SimReceiver {
    const { truth, clock } = this;
    const numerology = numerologyOf(truth.ofdm, truth.radio.sampleRateHz);
    const { sampleRateHz } = numerology;
    const walk = walkOf(this.testbed, index);
    for (const position of [walk.position, ...(walk.path ?? [])]) this.checkPlace(position);
    const [walker, oscillator] = [new Walker(walk), oscillatorOf(truth, end, random)];
    const listener = { positionAt: (timeS: number) => walker.positionAt(timeS), clockBiasAt: oscillator.biasAt };
    const air = new Air(truth, numerology, this.panels, this.surroundings, listener);
    const flowgraph = new SimFlowgraph(end, sampleRateHz);
    flowgraph.lagMs = Math.round(1000 * (walk.lagS ?? 0));
    return new SimReceiver(benchOf(truth).receivers[index].name, {
      ...{ truth, sampleRateHz, walker, oscillator, air, flowgraph, clock },
      frontEnd: new FrontEnd(seed, truth.sim, sampleRateHz),
      tuner: this.tuners[this.ends.indexOf(end)],
      random: new Random(seed, STREAM, 1),
    });
  }

  /** All ends tune at once. The time ends in mid-millisecond, so that it does not matter which is told first. */
  private async settle(end: number, carrierHz: number): Promise<boolean> {
    await this.receivers.find(({ parts }) => parts.tuner === this.tuners[end])?.up;
    const { boardsAtS } = this.transmitter;
    this.clock.reach((Math.ceil(1000 * (boardsAtS + (this.ends[end].settleS ?? TUNING_S))) + 0.5) / 1000);
    return end > 0 || this.fate.strikeTuning(carrierHz, boardsAtS);
  }

  private checkPlace(position: Vec3): void {
    refuseOutside(this.surroundings.room, position, "The simulated receiver");
    const fixtures = [this.truth.bs, ...benchOf(this.truth).panels];
    if (fixtures.every((fixture) => distance(position, fixture.position) >= NEAREST_M)) return;
    throw new InputError(
      "BAD_VALUE",
      `The simulated receiver at ${position.join(", ")} would touch the transmitter or a panel.`,
      "Put it somewhere else.",
    );
  }
}

/** A simulator whose sockets are bound. */
export async function openSimulator(
  testbed: Testbed,
  descriptions: readonly BoardDescription[],
  seed: number,
): Promise<Simulator> {
  const simulator = new Simulator(testbed, descriptions, seed);
  await simulator.bind().catch(async (error) => {
    await simulator.close();
    throw error;
  });
  return simulator;
}
