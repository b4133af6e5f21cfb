import type { BurstPlan } from "../../src/acquire/plan.js";
import type { Random } from "../../src/dsp/random.js";
import { benchOf } from "../../src/model/bench.js";
import { InputError } from "../../src/model/errors.js";
import { scale, unit, vec3 } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { BoardFault } from "./boards/index.js";
import {
  type FrameFault,
  faultsFor,
  type HopFault,
  isBoardFault,
  isFrameFault,
  isHopFault,
  isPanelFault,
  type SimFault,
} from "./faults.js";
import { type SimPanel, turned } from "./panel.js";
import type { FrameFaults, SimReceiver, Wifi } from "./receiver.js";
import { indexNamed } from "./truth.js";
import type { Tuning } from "./tuner.js";

/** How long a device stays away: when injected by name, long enough to be seen, and when drawn at random. */
const [NAMED_DOWN_MS, RANDOM_DOWN_MS] = [2000, 30];
const [FADED_GAIN, BLOCKED_GAIN] = [0.03, 0.001];
const STRONG_WIFI = { levelDb: 10, duty: 0.5 };
const BUMP_DEG = [5, 15] as const;
/** A receiver that is knocked between hops moves by a length whose logarithm is uniform between these. */
const KNOCK_M = [0.01, 0.3] as const;

interface Waiting {
  readonly kind: SimFault;
  readonly downMs: number;
  /** The panel or the receiver that it strikes. */
  readonly target: number;
  /** How many frames it lets pass, or tunings if it strikes a hop. */
  after: number;
}

/** Which faults strike, when, and for how long. */
export class Fate {
  private waiting: Waiting[] = [];
  /** What is wrong with a hop. A lost one is back when it is tuned again, and the others with the next attempt. */
  private readonly hops = new Map<number, HopFault>();
  /** Each is called at the first burst after its time. */
  private repairs: { readonly atS: number; repair(nowS: number): void }[] = [];

  /** When the last burst began, unless a fault was injected since. */
  private soundSinceS = Number.POSITIVE_INFINITY;

  constructor(
    private readonly truth: Testbed,
    private readonly panels: readonly SimPanel[],
    private readonly receivers: readonly SimReceiver[],
    private readonly random: Random,
  ) {
    const known = faultsFor("triggered", truth).map((name) => ({ name }));
    for (const name of truth.sim.faultsLeftOut ?? []) indexNamed(known, name, "sim.faultsLeftOut");
  }

  /**
   * Ends the faults that have had their time, perhaps draws a new one, and upsets the panels that are due.
   *
   * @param moving some receiver is being put elsewhere
   */
  nextBurst(plan: BurstPlan, nowS: number, moving: boolean): void {
    const { random, truth } = this;
    for (const { atS, repair } of this.repairs.toReversed()) if (atS <= nowS) repair(nowS);
    this.repairs = this.repairs.filter(({ atS }) => atS > nowS);
    // A bump shows against the last burst and the other panels. Without them, nothing could tell.
    const canTell = !moving && this.panels.every(({ latches }) => latches[1].atS >= this.soundSinceS);
    this.soundSinceS = nowS;
    if (random.uniform() < truth.sim.faultRate) {
      const leftOut = [...(truth.sim.faultsLeftOut ?? []), ...(canTell ? [] : ["bumped-panel"])];
      const kinds = faultsFor(plan.sync, truth).filter((kind) => !leftOut.includes(kind));
      if (kinds.length > 0) this.inject(kinds[random.below(kinds.length)], plan, RANDOM_DOWN_MS);
    }
    for (const { kind, downMs, target } of this.due(isPanelFault)) {
      const panel = this.panels[target];
      const { ris, gain } = panel.usual;
      const turnDeg = scale(unit(vec3(() => random.normal())), random.between(...BUMP_DEG));
      panel.stance = kind === "blocked-panel" ? { ris, gain: BLOCKED_GAIN } : { ris: turned(ris, turnDeg), gain };
      this.repairs.push({ atS: nowS + downMs / 1000, repair: () => (panel.stance = panel.usual) });
    }
  }

  beginAttempt(): void {
    this.hops.clear();
  }

  /**
   * A stepped burst is struck at a random step of its first half, and any other in the frame of a random hop.
   *
   * @param name of the panel or the receiver; by default any
   */
  inject(kind: SimFault, { sync, header }: BurstPlan, downMs = NAMED_DOWN_MS, name?: string): void {
    const possible = faultsFor(sync, this.truth);
    if (!possible.includes(kind)) {
      throw new InputError("BAD_FAULT", `This bench has no fault "${kind}".`, `It has ${possible.join(", ")}.`);
    }
    this.soundSinceS = Number.POSITIVE_INFINITY;
    const anyOf = (count: number): number => (count > 1 ? this.random.below(count) : 0);
    const targets = isBoardFault(kind) || isPanelFault(kind) ? this.panels : this.receivers;
    const target = name === undefined ? anyOf(targets.length) : indexNamed(targets, name, `The fault "${kind}"`);
    const hops = benchOf(this.truth).carriersHz.length;
    const wait = (after: number): void => void this.waiting.push({ kind, downMs, target, after });
    if (isPanelFault(kind)) wait(0);
    else if (isHopFault(kind)) wait(1 + anyOf(hops - 1));
    else if (sync === "confirmed") wait(1 + this.random.below(header.columns >> 1));
    else if (isBoardFault(kind)) this.strikeBoard(kind, target, downMs);
    else wait(anyOf(hops));
  }

  /** As each frame reaches the transmitter. Returns the faults that strike it at each receiver. */
  strikeFrame(): FrameFaults[] {
    const faults = this.receivers.map(() => new Map<FrameFault, number>());
    for (const { kind, downMs, target } of this.due((each) => isFrameFault(each) || isBoardFault(each))) {
      if (isFrameFault(kind)) faults[target].set(kind, downMs);
      else if (isBoardFault(kind)) this.strikeBoard(kind, target, downMs);
    }
    return faults;
  }

  /** As the transmitter is told to tune. Returns whether it locks. */
  strikeTuning(carrierHz: number, nowS: number): boolean {
    const due = this.due(isHopFault);
    if (this.hops.get(carrierHz) === "lost-hop") this.hops.delete(carrierHz);
    for (const { kind, target } of due) {
      if (kind === "moved-between-hops") this.knock(target, nowS);
      else if (isHopFault(kind)) this.hops.set(carrierHz, kind);
    }
    return !due.some(({ kind }) => kind === "failed-tune");
  }

  /** What becomes of a frame that is sent on this tuning. */
  onAir(sent: Tuning): { readonly tuning: Tuning; readonly wifi: Wifi } {
    const { wifi = [] } = this.truth.sim;
    const fault = this.hops.get(sent.carrierHz);
    const left = fault === "lost-hop" ? 0 : fault === "faded-hop" ? FADED_GAIN : 1;
    return {
      tuning: { ...sent, gain: left * sent.gain },
      wifi: fault === "wifi-hop" ? [...wifi, { carrierHz: sent.carrierHz, ...STRONG_WIFI }] : wifi,
    };
  }

  /** Counts one step off the waiting faults of these kinds, and takes out those whose turn it is. */
  private due(counts: (kind: SimFault) => boolean): Waiting[] {
    const due = this.waiting.filter((fault) => counts(fault.kind) && fault.after-- === 0);
    this.waiting = this.waiting.filter(({ after }) => after >= 0);
    return due;
  }

  private knock(receiver: number, nowS: number): void {
    const [shortestM, longestM] = KNOCK_M;
    const lengthM = shortestM * (longestM / shortestM) ** this.random.uniform();
    const angleRad = 2 * Math.PI * this.random.uniform();
    const by = scale([Math.cos(angleRad), Math.sin(angleRad), 0], lengthM);
    this.repairs.push({ atS: nowS, repair: this.receivers[receiver].parts.walker.nudge(by, nowS) });
  }

  private strikeBoard(kind: BoardFault["kind"], panel: number, downMs: number): void {
    const { board } = this.panels[panel];
    // Half of the missed steps show in the sequencer's count. The others only the estimator can see.
    if (kind === "missed-step") board.inject({ kind, reported: this.random.uniform() < 0.5 });
    else if (kind === "unplug" || kind === "stale-bytes") board.inject({ kind, downMs });
    else board.inject({ kind });
  }
}
