import { weighted } from "../../dsp/complex.js";
import type { Segment } from "../../model/burst.js";
import { indices, lowest } from "../../model/statistics.js";
import { type Hop, takeApart } from "./hop.js";
import { type Aim, detoursOf } from "./response.js";
import { pieceOf, type Stitched, stitched } from "./stitch.js";

/** A burst's hops, each taken apart in the same directions. */
export class HopSet {
  readonly hops: readonly Hop[];
  /** The aim whose panel switched on most hops. The others are stitched on its path. */
  readonly reference: number;

  /** @param drifts whether each column has a phase and a timing of its own */
  constructor(
    segments: readonly Segment[],
    readonly aims: readonly Aim[],
    drifts: boolean,
  ) {
    const aimed = aims.map((aim) => ({ ...aim, detours: detoursOf(aim) }));
    this.hops = segments.map((segment) => takeApart(segment, aimed, drifts));
    this.reference = lowest(indices(aims.length), (i) => this.hops.filter(({ paths }) => !paths[i]).length);
  }

  /** Something of each hop over the gains of one aim, stitched. */
  over(aim: number, of: (hop: Hop) => Float64Array | undefined): Stitched | undefined {
    return stitched(
      this.hops.flatMap((hop) => {
        const [values, path] = [of(hop), hop.paths[aim]];
        return values && path ? [pieceOf(hop, values, path)] : [];
      }),
    );
  }

  /** The static response, with the reference's path at zero delay. By Friis, that path falls with frequency once more. */
  staticResponse(): Stitched | undefined {
    const [lowestHz] = this.hops[0].frequenciesHz;
    return this.over(this.reference, (hop) =>
      weighted(
        hop.staticResponse,
        hop.frequenciesHz.map((hz) => lowestHz / hz),
      ),
    );
  }
}
