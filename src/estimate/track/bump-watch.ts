import { benchOf } from "../../model/bench.js";
import { type Fix, noFix } from "../../model/fix.js";
import type { Setup } from "../../model/setup.js";
import type { Paths } from "../paths/paths.js";
import { locate } from "../position/locate.js";
import { sightings } from "./sighting.js";

/** A place where a receiver has stood, as its first burst there showed it. Times count the bench's bursts. */
interface Spot {
  readonly paths: Paths;
  readonly since: number;
  /** The last burst here in which no panel had jumped. */
  calmAt: number;
  bursts: number;
}

/** Why a panel is held to have been bumped. */
interface Charge {
  readonly witness: Spot;
  /** When the witness last saw the panel in its place. */
  readonly soundAt: number;
  bursts: number;
}

/** After so many bursts a spot is kept through a disturbance, and a charge outlasts its witness's stay. */
const SETTLED_BURSTS = 3;
const BUMPED = noFix(
  "moved",
  'Its direction jumped while a receiver stood still, so it was bumped, or only an echo of it is left. Put it back, or run "rislab calibrate" and start again.',
);

/**
 * Two rays cross wherever they point, so one burst seldom shows that one of two panels has been bumped. A receiver that
 * stands still shows it: that panel's direction jumps, and all else stays. The panel is then left out for every receiver,
 * until one that has stood still since before sees it in its old place.
 */
export class BumpWatch {
  /** Of each receiver: where it last settled, and where it is now. */
  private readonly spots = new Map<string | undefined, Spot[]>();
  private readonly charges = new Map<number, Charge>();
  private now = 0;

  constructor(private readonly setup: Setup) {}

  reset(): void {
    this.spots.clear();
    this.charges.clear();
  }

  /** Takes the bursts in their order, and returns each one's fix without the bumped panels. */
  review(fix: Fix, paths: Paths | undefined, receiver?: string): Fix {
    if (!paths) return fix;
    this.observe(paths, receiver);
    if (this.charges.size === 0) return fix;
    const panels = paths.panels.map((panel, index) => (this.charges.has(index) ? BUMPED : panel));
    const rest = panels.some((panel) => "readings" in panel) ? locate(this.setup, { ...paths, panels }) : BUMPED;
    if (rest.status === "ok") return rest;
    const bumped = benchOf(this.setup.testbed).panels.filter((_, index) => this.charges.has(index));
    const reasons = bumped.map(({ name }) => `${name} is left out. ${BUMPED.reason}`);
    return {
      ...rest,
      code: BUMPED.code,
      reason: `${reasons.join(" ")} The rest give no position.`,
      candidates: undefined,
    };
  }

  private observe(paths: Paths, receiver?: string): void {
    this.now++;
    const known = this.spots.get(receiver) ?? [];
    const spot = known.find((each) => this.testifies(each, paths));
    const isWhole = spot?.paths.panels.every((panel, index) => "readings" in panel || "status" in paths.panels[index]);
    if (!isWhole) {
      const settled = known.filter((each) => each !== spot && each.bursts >= SETTLED_BURSTS).slice(-1);
      this.spots.set(receiver, [...settled, { paths, since: this.now, calmAt: this.now, bursts: 1 }]);
    }
    for (const [panel, { witness, bursts }] of this.charges)
      if (known.includes(witness) && witness !== spot && bursts < SETTLED_BURSTS) this.charges.delete(panel);
  }

  /** Whether the receiver is still at a spot. If so, what it sees of each panel is taken down. */
  private testifies(spot: Spot, paths: Paths): boolean {
    const seen = sightings(spot.paths, paths);
    if (!seen) return false;
    spot.bursts++;
    for (const [panel, sighting] of seen.entries()) {
      const charge = this.charges.get(panel);
      if (sighting === "jumped") {
        if (!charge) this.charges.set(panel, { witness: spot, soundAt: spot.calmAt, bursts: 1 });
        else if (charge.witness === spot) charge.bursts++;
      } else if (sighting === "steady" && charge && spot.since <= charge.soundAt) this.acquit(panel, charge, spot);
    }
    if (!seen.includes("jumped")) spot.calmAt = this.now;
    return true;
  }

  /** Spots that were taken while the panel was away would see its return as a bump. A witness that was wrong goes too. */
  private acquit(panel: number, { witness, soundAt }: Charge, by: Spot): void {
    this.charges.delete(panel);
    const isSound = (spot: Spot): boolean => spot === by || (spot !== witness && spot.since <= soundAt);
    for (const [receiver, spots] of this.spots) this.spots.set(receiver, spots.filter(isSound));
  }
}
