import type { Message } from "../feed/messages.js";

export type Fix = Message<"fix">;
export type PositionFix = Extract<Fix, { status: "ok" }>;

const MOST_FIXES = 300;
const RATE_WINDOW = { ms: 3000, fixes: 4 };
/** A fix is old after this long, or on a slow bench after so many of its usual gaps. */
const PATIENCE = { leastMs: 3000, gaps: 3 };
const GAPS_KEPT = 5;

/** What the console has heard of one receiver. */
export class Trail {
  /** Oldest first. */
  fixes: Fix[] = [];
  tracks: Message<"track">[] = [];
  diagnostics?: Message<"diagnostics">;
  /** When the newest fix arrived. Undefined if it was made before this connection, so that its age is unknown. */
  heardMs?: number;
  private gapsMs: number[] = [];
  /** Of positions only. */
  private arrivalsMs: number[] = [];

  /** @param name undefined on a bench that names no receivers */
  constructor(readonly name?: string) {}

  get fix(): Fix | undefined {
    return this.fixes.at(-1);
  }

  get positions(): PositionFix[] {
    return this.fixes.filter((fix) => fix.status === "ok");
  }

  /** How long the next fix may take. */
  get patienceMs(): number {
    const usualMs = this.gapsMs.toSorted((a, b) => a - b)[(this.gapsMs.length - 1) >> 1] ?? 0;
    return Math.max(PATIENCE.leastMs, PATIENCE.gaps * usualMs);
  }

  /** By arrival, so that it tells what the daemon delivers. It sinks towards zero once fixes stop. */
  fixesPerSecond(nowMs: number): number | undefined {
    const [firstMs, lastMs] = [this.arrivalsMs[0], this.arrivalsMs.at(-1) ?? 0];
    const steps = this.arrivalsMs.length - 1;
    if (steps < 1 || lastMs === firstMs) return undefined;
    const stepMs = (lastMs - firstMs) / steps;
    return 1000 / (nowMs - lastMs > Math.max(1000, 3 * stepMs) ? nowMs - lastMs : stepMs);
  }

  /** @param heardMs undefined for a fix out of the feed's history */
  addFix(fix: Fix, heardMs: number | undefined): void {
    this.fixes = [...this.fixes.slice(1 - MOST_FIXES), fix];
    if (heardMs === undefined) return;
    if (this.heardMs !== undefined) this.gapsMs = [...this.gapsMs.slice(1 - GAPS_KEPT), heardMs - this.heardMs];
    this.heardMs = heardMs;
    if (fix.status !== "ok") return;
    const { arrivalsMs } = this;
    arrivalsMs.push(heardMs);
    while (arrivalsMs.length > RATE_WINDOW.fixes && heardMs - arrivalsMs[0] > RATE_WINDOW.ms) arrivalsMs.shift();
  }

  addTrack(track: Message<"track">): void {
    this.tracks = [...this.tracks.slice(1 - MOST_FIXES), track];
  }

  /** After a jump in time. */
  clear(): void {
    this.fixes = [];
    this.tracks = [];
  }

  reconnected(): void {
    this.heardMs = undefined;
    this.arrivalsMs = [];
  }
}
