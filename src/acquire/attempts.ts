import type { Burst } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import type { Waveform } from "../ofdm/waveform.js";
import { burstOf } from "./assemble.js";
import { type Fault, faultOf } from "./health.js";
import { type Aim, Hopper } from "./hopper.js";
import {
  type Devices,
  type MeasuredSegment,
  measureSequenced,
  measureStepped,
  patternsOf,
  soundColumn,
} from "./measure.js";
import { firstOf, type Outcomes, soFar, succeeded } from "./outcomes.js";
import type { BurstPlan } from "./plan.js";
import type { FrameRequest } from "./radio-sounder.js";
import { Switching } from "./switching.js";
import type { Ticker } from "./ticker.js";

/** How long after the quickest receiver another is still waited for, unless it was late the last time too. */
const GRACE_S = 0.25;
const TRIES_A_HOP = 3;

export interface AttemptParts extends Devices {
  readonly waveform: Waveform;
  readonly ticker: Ticker;
  /** For a stepped bench that hops. */
  readonly aim: Aim;
}

/** One try at one burst. */
interface Attempt extends FrameRequest {
  readonly codebooks: readonly Codebook[];
  readonly tries: number;
  /** Slow receivers are waited for too. */
  readonly patient: boolean;
}

/** Makes single tries at a burst or a reading. One that a fault spoils rejects with that Fault. */
export class Attempts {
  /** That of the last burst, or before the first that of the testbed's profiles. */
  plan: BurstPlan;
  readonly switching: Switching;
  private readonly hopper?: Hopper;
  /** The receivers that were not waited for to the end, the last time. */
  private late = new Set<number>();
  private tunedHz?: number;
  private inLongFrame = false;

  /** Throws an InputError if the testbed's burst cannot fit. */
  constructor(private readonly parts: AttemptParts) {
    const { testbed, waveform, monitor } = parts;
    const { hopsHz = [] } = testbed.ofdm;
    this.switching = new Switching(testbed, waveform, parts);
    this.hopper = hopsHz.length > 1 ? new Hopper(hopsHz, monitor) : undefined;
    this.plan = this.switching.planFor(testbed.profiles.count);
  }

  async burst(attempt: Attempt): Promise<Outcomes<Burst>> {
    const { testbed, panels, clock, radio, aim } = this.parts;
    const { codebooks, signal } = attempt;
    const { hopper, switching } = this;
    const { count } = codebooks[0].profiles;
    this.inLongFrame = false;
    this.plan = switching.planFor(count);
    if (radio && switching.stepsDue(count)) {
      await this.prepare(hopper?.anchorHz(attempt.tries) ?? testbed.ofdm.carrierHz, attempt);
      this.inLongFrame = true;
      await switching.measureSteps(radio, codebooks, { signal });
      this.plan = switching.planFor(count);
    }
    const { sync } = this.plan;
    let last = codebooks;
    const measure = (carrierHz: number, shown: readonly Codebook[], dispensable = false) => {
      last = shown;
      return this.measureSegment(carrierHz, { ...attempt, codebooks: shown, dispensable });
    };
    const awaitReceivers = (outcomes: Outcomes<MeasuredSegment>) =>
      attempt.patient ? Promise.all(outcomes) : this.promptly(outcomes, signal);
    const measured = hopper
      ? await hopper.measure({ codebooks, aim: sync === "confirmed" ? aim : undefined, measure, awaitReceivers })
      : (await measure(testbed.ofdm.carrierHz, codebooks)).map(async (pending) => {
          const segment = await pending;
          return succeeded(segment) ? [segment] : segment;
        });
    // A board that restarted under a frame shows it at the next command, so the last frame needs one too.
    if (sync === "confirmed") await panels.show(patternsOf(last, last[0].profiles.count - 1));
    return measured.map(async (pending, index) => {
      const segments = await pending;
      const receiver = testbed.receivers?.[index].name;
      return succeeded(segments)
        ? { ...burstOf(segments, clock.epochS), sync, ...(receiver && { receiver }) }
        : segments;
    });
  }

  /** Sounds what the panels show, on a hop near the middle. Each few failures move it to another. */
  async reading(tries: number, request: FrameRequest) {
    const carrierHz = this.hopper?.anchorHz(Math.ceil(tries / TRIES_A_HOP)) ?? this.parts.testbed.ofdm.carrierHz;
    // Each tuning gives another gain, and readings are compared with each other.
    if (carrierHz !== this.tunedHz) await this.tune(carrierHz, request.signal);
    const outcomes = await soundColumn(this.parts, { ...request, carrierHz, column: 0, columns: 1 });
    await firstOf(outcomes);
    return { carrierHz, soundings: await Promise.all(outcomes) };
  }

  /** Returns whether another way of switching may yet get round the fault. */
  afterFault(fault: Fault): boolean {
    const { inLongFrame } = this;
    [this.tunedHz, this.inLongFrame] = [undefined, false];
    return this.switching.afterFault(fault, inLongFrame);
  }

  /** The outcomes that come with the first, or just after it. */
  async promptly<Value>(outcomes: Outcomes<Value>, signal: AbortSignal) {
    const awaited = outcomes.filter((_, receiver) => !this.late.has(receiver));
    await this.parts.ticker.allow(GRACE_S, Promise.all(awaited), signal);
    const { nowS } = this.parts.ticker;
    const known = await soFar(outcomes);
    this.late = new Set(known.flatMap((outcome, receiver) => (outcome ? [] : [receiver])));
    for (const receiver of this.late) {
      outcomes[receiver].then((outcome) => {
        if (succeeded(outcome) && this.parts.ticker.nowS - nowS < GRACE_S / 2) this.late.delete(receiver);
      });
    }
    return known;
  }

  private async tune(carrierHz: number, signal: AbortSignal): Promise<void> {
    if (!this.hopper) return;
    this.tunedHz = undefined;
    await this.parts.sounder.tune?.(carrierHz, signal).catch((error) => {
      throw faultOf(error, "instrument-failed", "radio");
    });
    this.tunedHz = carrierHz;
  }

  private async measureSegment(carrierHz: number, attempt: Attempt): Promise<Outcomes<MeasuredSegment>> {
    const { radio } = this.parts;
    const { plan } = this;
    const { codebooks, signal, keepSamples, dispensable } = attempt;
    this.inLongFrame = false;
    const prepared = this.prepare(carrierHz, attempt);
    if (this.needsProbe()) await prepared;
    const request = { carrierHz, codebooks, signal, keepSamples, dispensable, prepared };
    if (plan.sync === "confirmed" || !radio) return measureStepped(this.parts, request);
    prepared.then(
      () => (this.inLongFrame = true),
      () => undefined,
    );
    return measureSequenced(this.parts, radio, plan, request);
  }

  /** A frame left in the radio's queue would pull the trigger too soon. A probe that comes back has pushed it out. */
  private needsProbe(): boolean {
    const { radio } = this.parts;
    return radio !== undefined && (!radio.heard || (this.plan.sync !== "confirmed" && !radio.flushed));
  }

  private async prepare(carrierHz: number, { codebooks, tries, signal, dispensable }: Attempt): Promise<void> {
    const { testbed, panels, radio } = this.parts;
    const probing = this.needsProbe();
    await this.tune(carrierHz, signal);
    if (!probing) return;
    // With a shared clock the panels may be the only path, and then some profiles reflect next to nothing.
    if (testbed.clock.biasS !== undefined)
      await panels.show(patternsOf(codebooks, tries % codebooks[0].profiles.count));
    await radio?.probe({ signal, dispensable });
  }
}
