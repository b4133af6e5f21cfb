import { add, scale, sub, type Vec3 } from "../../src/model/geometry.js";
import { loopThrough, type Route, type walkOf } from "../../src/model/room/route.js";

/** Truth is asked for while a burst is still being estimated, so some earlier moves are kept. */
const MOVES_KEPT = 256;

/** Where a simulated receiver is. */
export class Walker {
  private readonly route: Route;
  private moves: { readonly fromS: number; readonly at: Route }[] = [];

  constructor({ position, path, velocity = [0, 0, 0], speedMPerS }: ReturnType<typeof walkOf>) {
    this.route = path ? loopThrough([position, ...path], speedMPerS) : (timeS) => add(position, scale(velocity, timeS));
    this.follow(this.route, 0);
  }

  /** From `fromS` on the receiver is at `position`, and either stays or walks on as before, shifted. */
  place(position: Vec3, fromS: number, walks: boolean): void {
    const shift = sub(position, this.route(fromS));
    this.follow(walks ? (timeS) => add(shift, this.route(timeS)) : () => position, fromS);
  }

  /** Pushes it aside. Returns what puts it back, from a given time on. */
  nudge(by: Vec3, fromS: number): (backS: number) => void {
    const { at } = this.moves[this.moves.length - 1];
    this.follow((timeS) => add(at(timeS), by), fromS);
    return (backS) => this.follow(at, backS);
  }

  positionAt(timeS: number): Vec3 {
    return (this.moves.findLast((move) => move.fromS <= timeS) ?? this.moves[0]).at(timeS);
  }

  private follow(at: Route, fromS: number): void {
    this.moves = [...this.moves.slice(-MOVES_KEPT), { fromS, at }];
  }
}
