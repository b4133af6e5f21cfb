import { randomUUID } from "node:crypto";
import { Refusal } from "./access.js";

/** Who drives the bench. Without a claim, anyone may. */
export class Driver {
  private claim?: { readonly id: string; busy: number; lastMs: number };

  /** @param idleMs after so long without a request, a claim gives way to the next party that wants the bench */
  constructor(private readonly idleMs: number) {}

  /** @returns what the driver's requests must carry */
  take(): string {
    this.refuseIfTaken();
    this.claim = { id: randomUUID(), busy: 0, lastMs: performance.now() };
    return this.claim.id;
  }

  end(): void {
    this.claim = undefined;
  }

  /** Does the work of a request that carries this id, or none. */
  async allow<T>(id: string | undefined, work: () => Promise<T>): Promise<T> {
    const { claim } = this;
    if (id === undefined) {
      this.refuseIfTaken();
      return work();
    }
    if (claim?.id !== id) {
      throw new Refusal(409, "NOT_DRIVER", "The bench was stopped or taken over since your claim.", "Claim it again.");
    }
    claim.busy++;
    try {
      return await work();
    } finally {
      claim.busy--;
      claim.lastMs = performance.now();
    }
  }

  private refuseIfTaken(): void {
    const { claim } = this;
    if (!claim || (claim.busy === 0 && performance.now() - claim.lastMs >= this.idleMs)) return;
    const remedy = `Wait until it releases the bench or has been idle for ${this.idleMs / 1000} s, or stop the bench.`;
    throw new Refusal(409, "BENCH_CLAIMED", "A script is driving the bench.", remedy);
  }
}
