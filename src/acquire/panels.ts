import { codeOf } from "../model/errors.js";
import type { Reflections } from "../model/reflections.js";
import type { RisBoard } from "./devices.js";
import { Fault, faultOf, type HealthMonitor } from "./health.js";
import type { Ticker } from "./ticker.js";

/** A board that is away while others work is tried again after this long, doubling. */
const [FIRST_RETRY_S, LONGEST_RETRY_S] = [0.1, 2];

/** One panel's board, and whether it takes part. */
export interface Slot {
  readonly name: string;
  readonly board: RisBoard;
  /** The board's own account of itself. */
  identity: string;
  present: boolean;
  /** Counts the times it was opened. It may be another board each time. */
  openings: number;
}

/** The bench's boards. They are set in parallel, and one that fails is left out until it answers again. */
export class Panels {
  readonly slots: readonly Slot[];
  private readonly opening = new Map<Slot, Promise<Error | undefined>>();
  private readonly retries = new Map<Slot, { readonly atS: number; readonly afterS: number }>();
  /** Those that have opened since the last `ready`, and so must not join the burst in hand. */
  private readonly returned = new Set<Slot>();

  constructor(
    boards: readonly Pick<Slot, "name" | "board">[],
    private readonly ticker: Ticker,
    private readonly monitor: HealthMonitor,
  ) {
    this.slots = boards.map((each) => ({ ...each, identity: "", present: false, openings: 0 }));
  }

  /** Rejects if no board opens, or if one is described wrongly. */
  async open(): Promise<void> {
    for (const slot of this.slots) {
      this.monitor.set("board", "waiting", `Opening the ${slot.board.name}.`, this.memberOf(slot));
    }
    await this.ready();
  }

  /** Takes in the boards that are back, and tries the others in the background. With none at all, it waits for them. */
  async ready(): Promise<void> {
    const none = this.slots.every((slot) => !slot.present && !this.returned.has(slot));
    const away = this.slots.filter((slot) => !slot.present && !this.returned.has(slot));
    const due = away.filter((slot) => none || this.ticker.nowS >= (this.retries.get(slot)?.atS ?? 0));
    const attempts = Promise.all(due.map((slot) => this.reopen(slot)));
    const errors = none ? await attempts : [];
    for (const slot of this.returned) slot.present = true;
    this.returned.clear();
    const fatal = errors.find((error) => error && !(error instanceof Fault));
    if (fatal || !this.slots.some((slot) => slot.present)) throw fatal ?? errors[0];
  }

  /** Does the same with every board that is present, at once. Rejects when all are done, if any failed. */
  async each<Result>(work: (board: RisBoard, panel: number) => Promise<Result>): Promise<(Result | undefined)[]> {
    const errors: Error[] = [];
    const results = await Promise.all(
      this.slots.map(async (slot, panel) => {
        try {
          return slot.present ? await work(slot.board, panel) : undefined;
        } catch (thrown) {
          const error = thrown instanceof Fault ? thrown : this.faultOf(slot, thrown);
          errors.push(error);
          if (!(error instanceof Fault && error.part === "board")) return undefined;
          slot.present = false;
          await slot.board.close();
          return undefined;
        }
      }),
    );
    if (errors.length === 0) return results;
    for (const error of errors.slice(1)) if (error instanceof Fault) this.monitor.report(error);
    throw errors.find((error) => !(error instanceof Fault)) ?? errors[0];
  }

  /** Resolves once every board that is present has confirmed its pattern. */
  async show(patterns: readonly Uint8Array[]): Promise<void> {
    await this.each((board, panel) => board.setPattern(patterns[panel]));
  }

  get reflections(): Reflections[] {
    return this.slots.map(({ board }) => board.reflections);
  }

  /** The longest time that a panel takes to settle. */
  get settleS(): number {
    return Math.max(...this.slots.map(({ board }) => board.settleS));
  }

  async close(): Promise<void> {
    const closeAll = () => Promise.all(this.slots.map(({ board }) => board.close()));
    await closeAll();
    if (this.opening.size > 0) await Promise.all(this.opening.values()).then(closeAll);
  }

  private memberOf({ name }: Slot): string | undefined {
    return this.slots.length > 1 ? name : undefined;
  }

  private faultOf(slot: Slot, error: unknown): Error {
    const code = codeOf(error) ?? "";
    const kind = code === "BOARD_RESET" ? "board-reset" : code.startsWith("PROGRAM_") ? "program-failed" : "board-lost";
    return faultOf(error, kind, "board", this.memberOf(slot));
  }

  private reopen(slot: Slot): Promise<Error | undefined> {
    const attempt = this.opening.get(slot) ?? this.tryOpening(slot).finally(() => this.opening.delete(slot));
    this.opening.set(slot, attempt);
    return attempt;
  }

  private async tryOpening(slot: Slot): Promise<Error | undefined> {
    const { board } = slot;
    const member = this.memberOf(slot);
    try {
      slot.identity = await board.open();
      slot.openings++;
      this.returned.add(slot);
      this.retries.delete(slot);
      this.monitor.set("board", "ok", `${board.name}: ${slot.identity}.`, member);
      return undefined;
    } catch (thrown) {
      const error = this.faultOf(slot, thrown);
      const afterS = Math.min(LONGEST_RETRY_S, 2 * (this.retries.get(slot)?.afterS ?? FIRST_RETRY_S / 2));
      this.retries.set(slot, { atS: this.ticker.nowS + afterS, afterS });
      if (member && error instanceof Fault) this.monitor.report(error);
      else if (member) this.monitor.set("board", "fault", error.message, member);
      await board.close().catch(() => undefined);
      return error;
    }
  }
}
