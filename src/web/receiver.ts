import type { Vec3 } from "../model/geometry.js";
import type { Link } from "./link.js";
import type { State } from "./state.js";
import type { Trail } from "./trail.js";

/** Bursts that were already on their way when the receiver moved still carry its old place. */
const BURSTS_IN_FLIGHT = 4;

/** Where the operator has put the chosen simulated receiver, until the feed's truth has caught up. */
export class SimulatedReceiver {
  /** While it is dragged, the views keep their scale. */
  held = false;
  everMoved = false;
  private wanted?: { readonly position: Vec3; readonly trail: Trail; untilBurst: number };
  private readonly steer;

  constructor(
    private readonly state: State,
    link: Link,
  ) {
    this.steer = link.steering("move", (obeyed) => {
      if (obeyed && this.wanted) this.wanted.untilBurst = (state.trail.fix?.burst ?? 0) + BURSTS_IN_FLIGHT;
      else this.wanted = undefined;
    });
  }

  /** Undefined when there is nothing to move. */
  get position(): Vec3 | undefined {
    const { wanted, state } = this;
    if (state.link !== "live" || !state.offers("move")) return undefined;
    const ahead = wanted?.trail === state.trail && (state.trail.fix?.burst ?? 0) < wanted.untilBurst;
    return ahead || (wanted && this.held) ? wanted.position : state.trail.fix?.truth;
  }

  moveTo(position: Vec3): void {
    this.everMoved = true;
    this.wanted = { position, trail: this.state.trail, untilBurst: Number.POSITIVE_INFINITY };
    void this.steer({ position, receiver: this.state.trail.name });
  }
}
