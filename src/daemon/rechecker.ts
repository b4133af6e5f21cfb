import { RECHECK_BURSTS, type Recheck, recheckReference } from "../../calibration/recheck.js";
import { InputError, RislabError } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import type { Vec3 } from "../model/geometry.js";
import { checkPlace } from "../model/sense.js";
import type { Testbed } from "../model/testbed/index.js";

interface Request {
  readonly reference: Vec3;
  readonly receiver?: string;
  readonly fixes: Fix[];
  /** Bursts that were already under way, and so may be from before the receiver reached its mark. */
  skip: number;
  resolve(verdict: Recheck): void;
  reject(error: unknown): void;
}

/** Gathers the next few fixes on request, and judges them against a reference position. */
export class Rechecker {
  private request?: Request;

  constructor(
    private readonly testbed: Testbed,
    private readonly usual?: Vec3,
  ) {}

  /** @param skip how many of the receiver's fixes to pass over first */
  async ask(position: Vec3 | undefined, receiver: string | undefined, skip: number): Promise<Recheck> {
    const reference = position ?? this.usual;
    if (!reference) {
      throw new InputError(
        "NO_REFERENCE",
        "There is no reference position to recheck.",
        'Send { "position": [x, y, z] }, or start with --reference x,y,z or --calibration.',
      );
    }
    if (position) checkPlace(this.testbed, position, "The position");
    if (this.request) throw new RislabError("RECHECKING", "A recheck is under way.", "Wait for its verdict.");
    return new Promise((resolve, reject) => {
      this.request = { reference, receiver, fixes: [], skip, resolve, reject };
    });
  }

  observe(fix: Fix, receiver?: string): void {
    const { request } = this;
    if (!request || request.receiver !== receiver) return;
    if (request.skip-- > 0 || request.fixes.push(fix) < RECHECK_BURSTS) return;
    this.request = undefined;
    request.resolve(recheckReference(this.testbed, request.reference, request.fixes));
  }

  /** Refuses the request that is waiting, if any, because no more fixes will come. */
  cancel(): void {
    this.request?.reject(new RislabError("STOPPED", "The bench is stopped.", "Start it, then recheck."));
    this.request = undefined;
  }
}
