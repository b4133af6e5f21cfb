import type { Observation } from "../model/burst.js";
import type { Codebook } from "../model/codebook.js";
import { indices } from "../model/statistics.js";
import { burstOf } from "./assemble.js";
import { Fault, type FaultKind, type HealthMonitor } from "./health.js";
import { hopOrder } from "./hop-order.js";
import { jammedAmong } from "./interference.js";
import type { MeasuredSegment } from "./measure.js";
import { type Outcome, type Outcomes, soFar, succeeded } from "./outcomes.js";

/** These spoil one hop, and need not spoil the next. */
const HOP_FAULTS: readonly FaultKind[] = ["pilots-lost", "broken-burst", "mistuned", "clipping", "missed-step"];
/** Once so many more hops have failed than worked, the fault is not that of a hop. */
const MOST_EXCESS_FAILURES = 3;
/** A hop that is lost twice in a burst sits out the next one, then two, and so on up to this many. */
const LONGEST_REST_BURSTS = 32;

/** What the hops after the first should show, by their carrier. */
export type HopCodebooks = (carrierHz: number) => readonly Codebook[];

/** From the first segment of each receiver that has it, what to show on the other hops. Undefined if no direction is known. */
export type Aim = (first: readonly Observation[]) => HopCodebooks | undefined;

export interface HopRun {
  readonly codebooks: readonly Codebook[];
  /** Absent where the whole codebook is shown on every hop. */
  readonly aim?: Aim;
  /** Tunes and measures. Rejects unless a receiver has the segment. */
  measure(carrierHz: number, codebooks: readonly Codebook[], dispensable: boolean): Promise<Outcomes<MeasuredSegment>>;
  /** Waits for the outcomes of those receivers that are waited for. */
  awaitReceivers(outcomes: Outcomes<MeasuredSegment>): Promise<unknown>;
}

const spoilsHop = (error: unknown): error is Fault => error instanceof Fault && HOP_FAULTS.includes(error.kind);

/** Measures a burst hop by hop. A hop that is lost or jammed is repeated once, and then left out. */
export class Hopper {
  private readonly order: readonly number[];
  /** Where a stepped board may show its whole codebook: the middle half of the hops, nearest the middle first. */
  private readonly anchorsHz: readonly number[];
  private anchor = 0;
  /** Each receiver's latest first segment. That of a slow receiver is a burst old, and still the best to aim by. */
  private readonly firsts: Outcome<MeasuredSegment>[] = [];
  private failedBursts = 0;
  private readonly rests = new Map<number, { readonly bursts: number; left: number }>();

  constructor(
    carriersHz: readonly number[],
    private readonly monitor: HealthMonitor,
  ) {
    this.order = hopOrder(carriersHz);
    const offMiddle = (hz: number): number => Math.abs(2 * hz - carriersHz[0] - carriersHz[carriersHz.length - 1]);
    const sorted = carriersHz.toSorted((a, b) => offMiddle(a) - offMiddle(b));
    this.anchorsHz = sorted.slice(0, Math.max(2, Math.ceil(sorted.length / 2)));
  }

  /** The carrier for whatever is measured on one hop alone. Each further try takes another, as that one may be bad. */
  anchorHz(tries = 1): number {
    return this.anchorsHz[(this.anchor + tries - 1) % this.anchorsHz.length];
  }

  /** Each receiver's segments, in the order of their measurement. */
  async measure(run: HopRun): Promise<Outcomes<MeasuredSegment[]>> {
    const { aim, codebooks } = run;
    if (!aim) return this.collect(await this.visitAll(this.order, () => codebooks, run));
    const anchorHz = this.anchorHz();
    const first = await run.measure(anchorHz, codebooks, false).catch((error) => {
      if (spoilsHop(error)) this.anchor++;
      throw error;
    });
    for (const [receiver, pending] of first.entries()) pending.then((outcome) => (this.firsts[receiver] = outcome));
    await run.awaitReceivers(first);
    const beams = aim(this.firsts.filter(succeeded).map((segment) => burstOf([segment], 0)));
    if (!beams) {
      // That hop may be the reason.
      this.anchor++;
      return first.map((pending) => pending.then((outcome) => (succeeded(outcome) ? [outcome] : outcome)));
    }
    const others = this.order.filter((hz) => hz !== anchorHz);
    return this.collect(await this.visitAll(others, beams, run, true), first);
  }

  /** @param anchored there is a segment already, so the burst can do without any of these */
  private async visitAll(order: readonly number[], shown: HopCodebooks, run: HopRun, anchored = false) {
    // After a failure the round starts elsewhere, in case its first hops are the only bad ones.
    const start = this.failedBursts % order.length;
    const round = [...order.slice(start), ...order.slice(0, start)];
    const resting = round.filter((hz) => this.sitsOut(hz));
    const awake = resting.length < round.length || anchored ? round.filter((hz) => !resting.includes(hz)) : round;
    const visits: Outcomes<MeasuredSegment>[] = [];
    const lost = new Set<number>();
    const visit = async (hz: number): Promise<void> => {
      try {
        visits.push(await run.measure(hz, shown(hz), true));
        lost.delete(hz);
      } catch (error) {
        if (!spoilsHop(error)) throw error;
        lost.add(hz);
        const mostExcess = anchored ? MOST_EXCESS_FAILURES : Math.min(MOST_EXCESS_FAILURES, awake.length);
        if (lost.size - visits.length < mostExcess) return this.monitor.count(error.kind);
        this.failedBursts++;
        throw error;
      }
    };
    for (const hz of awake) await visit(hz);

    const known = await Promise.all(visits.map(soFar));
    const jammed = indices(known[0]?.length ?? 0).flatMap((receiver) =>
      jammedAmong(known.map((outcomes) => outcomes[receiver]).filter(succeeded)).map(({ carrierHz }) => carrierHz),
    );
    for (const hz of round.filter((each) => lost.has(each) || jammed.includes(each))) {
      this.monitor.count("hop-repeated");
      await visit(hz);
    }
    for (const hz of awake) {
      const bursts = Math.min(LONGEST_REST_BURSTS, 2 * (this.rests.get(hz)?.bursts ?? 0.5));
      if (lost.has(hz)) this.rests.set(hz, { bursts, left: bursts });
      else this.rests.delete(hz);
    }
    return visits;
  }

  private sitsOut(hz: number): boolean {
    const rest = this.rests.get(hz);
    return rest !== undefined && rest.left-- > 0;
  }

  /** @param first the segment with the whole codebook, without which the others are of no use */
  private collect(
    visits: readonly Outcomes<MeasuredSegment>[],
    first?: Outcomes<MeasuredSegment>,
  ): Outcomes<MeasuredSegment[]> {
    return indices((first ?? visits[0]).length).map(async (receiver) => {
      const anchor = await first?.[receiver];
      if (anchor instanceof Error) return anchor;
      const outcomes = await Promise.all(visits.map((visit) => visit[receiver]));
      const errors = outcomes.filter((outcome) => outcome instanceof Error);
      const measured = outcomes.filter(succeeded);
      const jammed = jammedAmong(measured);
      const clean = measured.filter((segment) => !jammed.includes(segment));
      const latest = clean.filter((each) => each === clean.findLast(({ carrierHz }) => carrierHz === each.carrierHz));
      const segments = anchor ? [anchor, ...latest] : latest;
      const fatal = errors.find((error) => !(error instanceof Fault));
      if (fatal || segments.length === 0) return fatal ?? errors[0];
      this.monitor.count("hop-jammed", jammed.length);
      this.monitor.count("hop-left-out", this.order.length - segments.length);
      return segments;
    });
  }
}
