import type { Truth } from "../../src/model/burst.js";
import type { Vec3 } from "../../src/model/geometry.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import type { SimFault } from "./faults.js";

/** What only a simulated bench has. A `receiver` is a name, and by default the first. */
export interface SimControls {
  /** The true geometry, with the power that gives the last burst's SNR in one symbol a profile: for bounds. */
  readonly testbed: Testbed;
  /** The faults that can happen on this bench. */
  readonly faults: readonly SimFault[];
  /** @param timeS a burst's */
  truthAt(timeS: number, receiver?: string): Truth;
  /** Where the chest of each of `sim.people` is. */
  peopleAt(timeS: number): Vec3[];
  /** From the next burst on, the receiver stands here. */
  moveTo(position: Vec3, receiver?: string): void;
  /** At the next burst the receiver is here, and walks on as before. */
  jumpTo(position: Vec3, receiver?: string): void;
  /**
   * @param downMs how long a device stays away, 2000 by default
   * @param name of the panel or the receiver that it strikes; by default any
   */
  inject(fault: SimFault, downMs?: number, name?: string): void;
}
