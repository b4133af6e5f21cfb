import { powerAt } from "../../dsp/complex.js";
import type { Observation, Segment } from "../../model/burst.js";
import { type Diagnostics, type NoFix, noFix } from "../../model/fix.js";
import type { Vec3 } from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import { indices } from "../../model/statistics.js";
import { widen } from "../hops/wideband.js";
import { checkBurst } from "../interface.js";
import { countOf } from "../statistics.js";
import { diagnose, stitchedDelays } from "./diagnostics.js";
import type { Found } from "./echoes.js";
import { contendingDirections, type Observables, type Paths, type SwitchedPath } from "./paths.js";
import { Readings } from "./readings.js";
import { hiddenVarianceM2, sharedAmong, switchedEchoShare } from "./room.js";
import { SegmentExtractor, type SegmentPaths } from "./segment-extractor.js";
import { crosstalkDbOf, findStatic, staticResponseOf } from "./static.js";

/** The paths of one burst, and the means to ask its data again. Those last until the extractor takes the next burst. */
export interface Extraction {
  readonly paths: Paths;
  /** The reading as seen from other observables, unless its quadratic still holds there. */
  refine(reading: SwitchedPath, at: Observables): SwitchedPath | undefined;
}

const NOT_SEEN = noFix(
  "no-reflection",
  "Its reflection does not stand out. Check that both ends can see it, or use more profiles.",
);
const NOT_SWITCHED = noFix("no-reflection", "It did not switch. Check its board's cable and power.");

const BACKWARDS = noFix(
  "no-direct-path",
  "The strongest steady path comes after the panel's, so the direct path is blocked, or the direction found is a mirror image. Clear the line of sight, or use more profiles.",
);
const MOST_ANCHORS = 3;
const MOST_DIRECTIONS = 3;

/** The segments to search for the directions, until one shows them: those with most columns, from the middle of the band. */
function anchorsOf(segments: readonly Segment[]): Segment[] {
  const columns = Math.max(...segments.map(({ profiles }) => profiles[0].count));
  const longest = segments.filter(({ profiles }) => profiles[0].count === columns);
  const spread = indices(MOST_ANCHORS).map((i) => longest[Math.floor(longest.length * ((0.5 + i / MOST_ANCHORS) % 1))]);
  return [...new Set(spread)].filter(Boolean);
}

/** From a burst to its paths. It knows signals, and of the room only where paths can lie. */
export class PathExtractor {
  private readonly segments: SegmentExtractor;
  /** Of the last burst, as far as it got. */
  private diagnose?: () => Diagnostics | undefined;

  /** @param wide for calibration: the declared geometry and cable delay may be wrong */
  constructor(
    private readonly setup: Setup,
    private readonly wide = false,
  ) {
    this.segments = new SegmentExtractor(setup, wide);
  }

  /** Room for a Y of so many columns. */
  inputFor(columns: number): Float32Array {
    return this.segments.channelFor(columns).input;
  }

  /** @param near where the receiver is known to be */
  extract(observation: Observation, near?: Vec3): Extraction | NoFix {
    checkBurst(this.setup.testbed, observation);
    const { segments, sync = "confirmed" } = observation;
    let failure: NoFix | undefined;
    for (const segment of anchorsOf(segments)) {
      const extracted = this.segments.extract(segment, sync, near);
      const { last } = this.segments;
      this.diagnose = () => last && diagnose(last);
      if ("status" in extracted) failure ??= extracted;
      else if (segments.length === 1) return this.extractionOf(extracted);
      else return this.stitch(this.extractionOf(extracted), extracted.found, segments);
    }
    return failure ?? noFix("bad-data", "The burst holds no matrix. Check the program that wrote it.");
  }

  diagnostics(): Diagnostics | undefined {
    return this.diagnose?.();
  }

  /** The other hops are read in the direction that one of them found. Of a direction and its mirror image, they tell which is true. */
  private stitch(narrow: Extraction, found: readonly Found[], segments: readonly Segment[]): Extraction | NoFix {
    const { panels } = narrow.paths;
    const contenders = found.map(({ search }) => contendingDirections(narrow.paths, search.panel.index));
    if (contenders.some(({ length }, i) => length === 0 || length > (i === 0 ? MOST_DIRECTIONS : 1))) return narrow;
    const tried = contenders[0].map((first) => {
      const chosen = [first, ...contenders.slice(1).flat()];
      const aims = chosen.map((reading, i) => ({
        panel: found[i].search.panel,
        wavefront: new Readings(found[i].search, 0).wavefrontOf(reading),
      }));
      const only = panels.map((panel) =>
        "readings" in panel ? { ...panel, readings: panel.readings.filter((each) => chosen.includes(each)) } : panel,
      );
      return widen(
        { ...narrow.paths, panels: only },
        aims,
        segments,
        found[0].search.burst.alignment.drifts,
        this.wide,
      );
    });
    const causal = tried.filter((each) => "isCausal" in each && each.isCausal);
    if (tried.length > 1 && causal.length !== 1)
      return (causal.length === 0 && tried.find((each) => "status" in each)) || narrow;
    const wideband = causal[0] ?? tried[0];
    const mayBeMirrored = found.length === 1 && found[0].search.burst.alignment.free.phase;
    if (mayBeMirrored && "isCausal" in wideband && !wideband.isCausal) return BACKWARDS;
    if ("status" in wideband) return wideband;
    const { paths, response, directCells } = wideband;
    if (!response) return { ...narrow, paths };
    const narrowDiagnose = this.diagnose;
    this.diagnose = () => {
      const diagnostics = narrowDiagnose?.();
      return diagnostics && { ...diagnostics, delay: stitchedDelays(response, paths, directCells) };
    };
    return { paths, refine: () => undefined };
  }

  private extractionOf({ found, panels }: SegmentPaths): Extraction {
    const { channel, originM, noise } = found[0].search.burst;
    const { cellM, rows } = channel.gate;
    const { hopsHz } = this.setup.testbed.ofdm;
    const live = countOf(channel.live);
    const response = staticResponseOf(found);
    const { direct, crosstalk, echoShare } = findStatic(found, response, this.wide);
    // The filter that quiets a walker hides the panel's echoes too, and then the static ones must speak for them.
    const shares = sharedAmong(found.map((each) => (each.search.burst.clutter ? echoShare : switchedEchoShare(each))));
    const hiddenM2 = hiddenVarianceM2(Math.max(echoShare, shares[0]), cellM);
    const byPanel = panels.map((panel) => found.find(({ search }) => search.panel === panel));
    const readers = byPanel.map((each) => each && new Readings(each.search, shares[found.indexOf(each)]));
    const { last } = this.segments;
    this.diagnose = () => last && diagnose(last, byPanel[0]?.candidates[0].reflection.best, direct?.cells);
    const warnings = [
      found[0].search.burst.clutter && "Something moved during the burst, and its echo was filtered out.",
      live < channel.symbols &&
        `${channel.symbols - live} of ${channel.symbols} symbols had no signal and were left out.`,
    ];
    const directM = direct && !this.wide ? originM + direct.cells * cellM : undefined;
    const paths: Paths = {
      direct: direct && {
        lengthM: originM + direct.cells * cellM,
        varianceM2: direct.variance * cellM ** 2 + hiddenM2,
        widenedBy: direct.widenedBy * (1 + hiddenM2 / (direct.variance * cellM ** 2)),
        snr: (powerAt(direct.gain, 0) * rows * live) / noise,
      },
      crosstalkDb: crosstalkDbOf(this.setup.testbed, crosstalk, direct ? powerAt(direct.gain, 0) : noise / rows),
      panels: panels.map(({ blind, switches }, i) => {
        const readings = byPanel[i] && readers[i]?.ranked(byPanel[i].candidates, directM);
        return readings ? { readings, blind } : switches ? NOT_SEEN : NOT_SWITCHED;
      }),
      staticResponse: response.values,
      cellM,
      hops: hopsHz && { used: 1, leftOut: hopsHz.length - 1 },
      warnings: warnings.filter((warning) => typeof warning === "string"),
    };
    return { paths, refine: (reading, at) => readers[reading.panel]?.refine(reading, at) };
  }
}
