import { InputError, messageOf, RislabError } from "../model/errors.js";

/** What the engine counts. */
export const FAULT_KINDS = [
  "board-lost",
  "board-reset",
  "lost-reply",
  "garbled-reply",
  "stale-bytes",
  "missed-step",
  "no-trigger",
  "radio-silent",
  "flowgraph-restart",
  "dropped-messages",
  "overflow",
  "garbled-message",
  "radio-settings",
  "pilots-lost",
  "stale-pilots",
  "broken-burst",
  "clipping",
  "mistuned",
  "hop-repeated",
  "hop-jammed",
  "hop-left-out",
  "program-failed",
  "instrument-failed",
] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];
export type FaultCounts = Readonly<Partial<Record<FaultKind, number>>>;

export type Part = "board" | "radio" | "sync";

export interface PartHealth {
  readonly state: "ok" | "waiting" | "fault" | "off";
  /** In plain words; for a fault, with the remedy. */
  readonly detail: string;
}

export interface Health extends Readonly<Record<Part, PartHealth>> {
  /** Since the bench was opened. A kind that never happened is absent. */
  readonly faults: FaultCounts;
  /** By name, where the testbed lists `receivers`. */
  readonly receivers?: Readonly<Record<string, PartHealth>>;
}

/** A pino logger is one. */
export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

/** Something that spoiled a burst, which is then measured again. */
export class Fault extends RislabError {
  /** The panel or receiver that it struck, on a bench that has several. */
  readonly member?: string;

  constructor(
    readonly kind: FaultKind,
    readonly part: Part,
    problem: string,
    remedy: string,
    { code = kind.toUpperCase().replaceAll("-", "_"), member }: { code?: string; member?: string } = {},
  ) {
    super(code, problem, remedy);
    this.member = member;
  }
}

/** A device's error as a Fault. Bad input and a fault of rislab's own stay as they are: no repeat mends them. */
export function faultOf(error: unknown, kind: FaultKind, part: Part, member?: string): Error {
  if (!(error instanceof Error)) return new Error(messageOf(error));
  if (!(error instanceof RislabError) || error instanceof InputError || error instanceof Fault) return error;
  return new Fault(kind, part, error.problem, error.remedy, { code: error.code, member });
}

/** These last until they are mended, and count once however many bursts they spoil. */
const OUTAGES: readonly FaultKind[] = ["board-lost", "radio-silent", "radio-settings"];
const OFF: PartHealth = { state: "off", detail: "Closed." };
const WORST_FIRST = ["fault", "waiting", "ok"] as const;

interface Status extends PartHealth {
  /** The last fault since all was well. */
  readonly ongoing?: FaultKind;
}

function worstOf(all: readonly PartHealth[]): PartHealth {
  const state = WORST_FIRST.find((each) => all.some((status) => status.state === each));
  const details = all.filter((status) => status.state === state).map(({ detail }) => detail);
  return state ? { state, detail: details.join(" ") } : OFF;
}

/**
 * Keeps the bench's health, and tells the log and `onHealth` when it changes. A part with several members, as the
 * boards are, is as well as the worst of them.
 */
export class HealthMonitor {
  health: Health = { board: OFF, radio: OFF, sync: OFF, faults: {} };
  private readonly members: Record<Part, Map<string | undefined, Status>> = {
    board: new Map(),
    radio: new Map(),
    sync: new Map(),
  };

  constructor(
    private readonly log?: Log,
    private readonly onHealth?: (health: Health) => void,
    private readonly receivers?: readonly string[],
  ) {}

  isOk(part: Part, member?: string): boolean {
    return this.members[part].get(member)?.state === "ok";
  }

  set(part: Part, state: PartHealth["state"], words: string, member?: string, kind?: FaultKind): void {
    const before = this.members[part].get(member);
    const detail = member === undefined ? words : `${member}: ${words}`;
    this.members[part].set(member, { state, detail, ongoing: state === "ok" ? undefined : (kind ?? before?.ongoing) });
    if (before?.state === state && before.detail === detail) return;
    if (state === "fault") this.log?.warn(detail);
    else if (state === "ok") this.log?.info(detail);
    this.sumUp(part);
  }

  /** A member of which there is nothing to say while it works. */
  forget(part: Part, member?: string): void {
    if (member !== undefined && this.members[part].delete(member)) this.sumUp(part);
  }

  count(kind: FaultKind, times = 1): void {
    const { faults } = this.health;
    if (times > 0) this.change({ faults: { ...faults, [kind]: (faults[kind] ?? 0) + times } });
  }

  report({ kind, part, member, message }: Fault): void {
    const counted = OUTAGES.includes(kind) && this.members[part].get(member)?.ongoing === kind;
    this.set(part, "fault", message, member, kind);
    if (!counted) this.count(kind);
  }

  closed(): void {
    for (const members of Object.values(this.members)) members.clear();
    this.change({ board: OFF, radio: OFF, sync: OFF });
  }

  private sumUp(part: Part): void {
    this.change({ [part]: worstOf([...this.members[part].values()]) });
  }

  private change(changes: Partial<Health>): void {
    const { radio, sync } = this.members;
    const receivers = this.receivers?.map((name, _, { length }) => {
      const own = [radio.get(length > 1 ? name : undefined), sync.get(name)];
      return [name, worstOf(own.filter((status) => status !== undefined))];
    });
    this.health = { ...this.health, ...changes, ...(receivers && { receivers: Object.fromEntries(receivers) }) };
    this.onHealth?.(this.health);
  }
}
