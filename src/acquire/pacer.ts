import { setImmediate } from "node:timers/promises";

const SLICE_MS = 2;

/** Cuts long work into slices, so that the event loop keeps turning. */
export class Pacer {
  private turnedAt = performance.now();

  get due(): boolean {
    return performance.now() - this.turnedAt >= SLICE_MS;
  }

  /** Lets the event loop turn, if a slice has passed since it last did so here. */
  async breathe(): Promise<void> {
    if (!this.due) return;
    await setImmediate();
    this.turnedAt = performance.now();
  }
}
