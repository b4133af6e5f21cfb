import type { Plan } from "../../src/acquire/plan.js";
import { Random } from "../../src/dsp/random.js";
import type { Truth } from "../../src/model/burst.js";
import { isTimed } from "../../src/model/clock.js";
import { InputError } from "../../src/model/errors.js";
import { distance, multiply, radians, rotationOf, scale, type Vec3, wrap } from "../../src/model/geometry.js";
import { reflectionsAt } from "../../src/model/reflections.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { numerologyOf } from "../../src/ofdm/numerology.js";
import type { BoardDescription } from "../ris/index.js";
import { Air } from "./air.js";
import { createSimBoard, type SimBoard } from "./boards/index.js";
import { SimClock } from "./clock.js";
import { faultsFor, isRadioFault, type RadioFault, type SimFault } from "./faults.js";
import { SimFlowgraph } from "./flowgraph.js";
import { FrontEnd } from "./front-end.js";
import { SimRadio } from "./radio.js";
import { Walker } from "./walker.js";

/** An Open Source RIS's update: 5.9 ms on the wire, then the shift and the reply. */
const STEPPED_COMMAND_S = 0.0063;
/** How long a device stays away: when injected by name, long enough to be seen, and when drawn at random. */
const [NAMED_DOWN_MS, RANDOM_DOWN_MS] = [2000, 30];
/** Friis' formula fails closer to an antenna than this. */
const NEAREST_M = 0.01;
const CARRIER_OFFSET_HZ = 1500;
const STREAM = 0x51b;

/** The geometry as it really is. */
function trueTestbed(testbed: Testbed): Testbed {
  const { bs, ris, sim } = testbed;
  const turn = rotationOf(scale(sim.panelTurnDeg ?? [0, 0, 0], radians(1)));
  return {
    ...testbed,
    bs: { position: sim.bsPosition ?? bs.position },
    ris: { ...ris, rotation: multiply(turn, ris.rotation) },
  };
}

/** The simulated board, radio and air, below the real drivers. The controller gets only `transport` and the sockets. */
export class Simulator {
  readonly clock = new SimClock();
  readonly truth: Testbed;
  readonly board: SimBoard;
  private readonly walker: Walker;
  private readonly air: Air;
  private readonly frontEnd: FrontEnd;
  private readonly flowgraph: SimFlowgraph;
  private readonly radio: SimRadio;
  private readonly random: Random;
  private readonly clockBiasAt: (timeS: number) => number;
  private serving?: Promise<void>;
  private burstAtS?: number;
  private move?: { readonly position: Vec3; readonly walks: boolean };
  private waiting: { readonly kind: SimFault; readonly downMs: number; frames: number }[] = [];

  constructor(testbed: Testbed, description: BoardDescription, seed: number) {
    const { sim, clock, ofdm } = testbed;
    const numerology = numerologyOf(ofdm, testbed.radio.sampleRateHz);
    const { sampleRateHz } = numerology;
    const shared = clock.biasS !== undefined;
    this.truth = trueTestbed(testbed);
    this.random = new Random(seed, STREAM);
    const biasS = sim.clockBiasS ?? clock.biasS ?? this.random.uniform() / ofdm.spacingHz;
    this.clockBiasAt = (timeS) => biasS + (shared ? 0 : 1e-6 * sim.clockDriftPpm * timeS);
    this.walker = new Walker(testbed);
    this.checkPlace(this.walker.positionAt(0));
    this.board = createSimBoard(description, seed);
    const panel = { reflections: reflectionsAt(description.reflection, ofdm.carrierHz), settleS: description.settleS };
    const scene = { positionAt: (timeS: number) => this.walker.positionAt(timeS), clockBiasAt: this.clockBiasAt };
    this.air = new Air(this.truth, numerology, panel, scene);
    this.frontEnd = new FrontEnd(seed, sim.carrierOffsetHz ?? (shared ? 0 : CARRIER_OFFSET_HZ), sampleRateHz);
    this.flowgraph = new SimFlowgraph(testbed.radio, sampleRateHz);
    this.radio = new SimRadio({
      testbed,
      sampleRateHz,
      flowgraph: this.flowgraph,
      air: this.air,
      frontEnd: this.frontEnd,
      board: this.board,
      commandS: ["opensourceris", "openris"].includes(description.transport.kind) ? STEPPED_COMMAND_S : 0,
      clock: this.clock,
      random: new Random(seed, STREAM, 1),
      faultsOfFrame: () => this.faultsOfFrame(),
    });
  }

  /** Resolves to the address of the flowgraph's sink, for `radio.rx`. */
  bind(): Promise<string> {
    return this.flowgraph.bind();
  }

  /** Starts the flowgraph, with its source connected to `radio.tx`. */
  start(txEndpoint: string): void {
    this.serving = this.radio.serve(txEndpoint);
  }

  /** To be called before each burst: time moves on, the receiver makes the move it was asked to, and fate is drawn. */
  nextBurst(plan: Plan): void {
    const { clock, random } = this;
    const { burstPeriodS, faultRate } = this.truth.sim;
    clock.reachWholeMs(this.burstAtS === undefined ? 0.01 : this.burstAtS + burstPeriodS);
    this.burstAtS = clock.now();
    this.radio.advanceBoard(this.burstAtS);
    this.beginAttempt();
    if (random.uniform() >= faultRate) return;
    const kinds = faultsFor(plan.sync);
    this.inject(kinds[random.below(kinds.length)], plan, RANDOM_DOWN_MS);
  }

  /** Also before each repeat of a burst, so that a receiver out of reach can be brought back. */
  beginAttempt(): void {
    const nowS = this.clock.now();
    if (this.move) this.walker.place(this.move.position, nowS, this.move.walks);
    this.move = undefined;
    this.frontEnd.fit(this.air.levelAt(nowS).most);
  }

  /** @param timeS in seconds since 1970, as a burst has it */
  truthAt(timeS: number): Truth {
    const sinceS = timeS - this.clock.epochS;
    const position = this.walker.positionAt(sinceS);
    if (!isTimed(this.truth)) return { position };
    return { position, clockBiasS: wrap(this.clockBiasAt(sinceS), 1 / this.truth.ofdm.spacingHz) };
  }

  /** Takes effect with the next burst, so that none is measured in two places. */
  place(position: Vec3, walks: boolean): void {
    this.checkPlace(position);
    this.move = { position, walks };
  }

  /** A stepped burst is struck at a random step of its first half; any other, in its one frame. */
  inject(kind: SimFault, { sync, header }: Plan, downMs = NAMED_DOWN_MS): void {
    const possible = faultsFor(sync);
    if (!possible.includes(kind)) {
      throw new InputError("BAD_FAULT", `This bench has no fault "${kind}".`, `It has ${possible.join(", ")}.`);
    }
    if (sync === "confirmed") this.waiting.push({ kind, downMs, frames: 1 + this.random.below(header.columns >> 1) });
    else if (isRadioFault(kind)) this.waiting.push({ kind, downMs, frames: 0 });
    else this.strikeBoard(kind, downMs);
  }

  async close(): Promise<void> {
    this.radio.close();
    await this.serving;
  }

  private checkPlace(position: Vec3): void {
    const { bs, ris } = this.truth;
    if (Math.min(distance(position, bs.position), distance(position, ris.position)) >= NEAREST_M) return;
    throw new InputError(
      "BAD_VALUE",
      `The simulated receiver at ${position.join(", ")} would touch the transmitter or the panel.`,
      "Put it somewhere else.",
    );
  }

  private strikeBoard(kind: Exclude<SimFault, RadioFault>, downMs: number): void {
    // Half of the missed steps show in the sequencer's count. The others only the estimator can see.
    if (kind === "missed-step") this.board.inject({ kind, reported: this.random.uniform() < 0.5 });
    else if (kind === "unplug" || kind === "stale-bytes") this.board.inject({ kind, downMs });
    else this.board.inject({ kind });
  }

  private faultsOfFrame(): Map<RadioFault, number> {
    const faults = new Map<RadioFault, number>();
    for (const { kind, downMs } of this.waiting.filter((fault) => fault.frames-- === 0)) {
      if (isRadioFault(kind)) faults.set(kind, downMs);
      else this.strikeBoard(kind, downMs);
    }
    this.waiting = this.waiting.filter((fault) => fault.frames >= 0);
    return faults;
  }
}
