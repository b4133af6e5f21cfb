import type { PanelSync, Segment } from "../../model/burst.js";
import type { NoFix } from "../../model/fix.js";
import { distance, type Vec3 } from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import { directionFrom } from "../directions.js";
import { checkColumns } from "../interface.js";
import { type Layout, layoutOf, rangeAlong } from "../position/layout.js";
import { type AlignedBurst, prepare } from "../preprocess/aligned-burst.js";
import type { DriftModel } from "../preprocess/alignment.js";
import { inverseBand } from "../preprocess/corrections.js";
import { DecimatedChannel } from "../preprocess/decimated-channel.js";
import { type Gate, gateFor } from "../preprocess/gate.js";
import type { Found } from "./echoes.js";
import type { PathParameters } from "./linear-model.js";
import { LoadedPanel } from "./loaded-panel.js";
import type { Focus } from "./reflection.js";
import { Search } from "./search.js";
import { findSwitched, missing } from "./switched.js";

/** A focus is trusted to this much curvature, plus this share of itself: a range of 50 m is as good as none. */
const FOCUS_SIGMA = { perM: 0.02, share: 0.25 };
/** What one segment holds. It lasts until the extractor takes the next. */
export interface SegmentPaths {
  /** Of the panels that show a path. The strongest comes first. */
  readonly found: readonly Found[];
  readonly panels: readonly LoadedPanel[];
}

/** From one segment to its switched paths: decimate, align, search, fit, and cancel echoes. */
export class SegmentExtractor {
  /** The first panel's search in the last segment. */
  last?: Search;
  private channel?: DecimatedChannel;
  private panels: LoadedPanel[] = [];
  private readonly layout: Layout;

  /** @param wide for calibration: the declared geometry and cable delay may be wrong */
  constructor(
    private readonly setup: Setup,
    private readonly wide: boolean,
  ) {
    this.layout = layoutOf(setup);
  }

  /** Room for a Y of so many columns. */
  channelFor(columns: number): DecimatedChannel {
    const { setup, wide } = this;
    if (this.channel?.symbols === columns) return this.channel;
    checkColumns(setup.testbed, columns);
    this.channel = new DecimatedChannel(
      gateFor(setup, wide),
      setup.testbed.ofdm.subcarriers,
      columns,
      inverseBand(setup.corrections),
    );
    return this.channel;
  }

  /** @param near where the receiver is known to be */
  extract(segment: Segment, sync: PanelSync, near?: Vec3): SegmentPaths | NoFix {
    const channel = this.channelFor(segment.profiles[0].count);
    const panels = this.load(segment, channel.gate);
    const attempt = (drift: DriftModel): Found[] | NoFix => {
      this.last = undefined;
      const burst = prepare(panels[0].testbed, channel, segment, sync, drift);
      if ("status" in burst) return burst;
      const searches = panels.map(
        (panel) => new Search(panel, burst, (path) => this.focusOf(panel, burst, path, near)),
      );
      [this.last] = searches;
      const switching = searches.filter(({ panel }) => panel.switches);
      return switching.length > 0 ? findSwitched(switching, this.wide) : missing(burst);
    };
    let found = attempt("slight");
    const { presumes, anyFree } = this.last?.burst.alignment ?? {};
    for (const drift of [presumes && "free", anyFree && "none"] as const) {
      const again =
        drift && "status" in found && ["poor-fit", "no-direct-path"].includes(found.code) ? attempt(drift) : found;
      // Drift that is left in would pass for a walker.
      if (!("status" in again) && (drift === "free" || !again[0].search.burst.clutter)) found = again;
    }
    return "status" in found ? found : { found, panels };
  }

  private load({ profiles, carrierHz }: Segment, gate: Gate): LoadedPanel[] {
    const { setup, wide } = this;
    this.panels = profiles.map((shown, index) => {
      const panel: LoadedPanel | undefined = this.panels[index];
      if (panel?.testbed.ofdm.carrierHz === carrierHz && panel.takes(shown)) return panel;
      return new LoadedPanel(setup, index, carrierHz, gate, shown, wide);
    });
    return this.panels;
  }

  private focusOf(
    panel: LoadedPanel,
    { directCells = 0, originM, channel }: AlignedBurst,
    path: PathParameters,
    near?: Vec3,
  ): Focus {
    if (this.layout.planeWaves) return { curvature: 0, sigma: 1 };
    const { cellM } = channel.gate;
    const directM = channel.gate.originM === undefined ? originM + directCells * cellM : undefined;
    const direction = directionFrom(path.cosX, path.cosZ);
    const [curvature, earlier, later] = [0, -0.5, 0.5].map((off) => {
      const lengthM = originM + (path.cells + off) * cellM;
      const rangeM = near
        ? distance(near, panel.testbed.ris.position)
        : rangeAlong(this.layout, panel.index, direction, lengthM, directM);
      return rangeM > 0 ? Math.min(1 / rangeM, 0.25 / panel.model.radiusM) : 0;
    });
    // Where the delay cannot tell the range, the transmitter's distance is the best guess.
    const feedM = distance(panel.testbed.bs.position, panel.testbed.ris.position);
    const doubt = Math.abs(earlier - later) / 2;
    const [focus, spread] = !near && cellM > 2 * feedM ? [1 / feedM, FOCUS_SIGMA.share / feedM] : [curvature, doubt];
    return { curvature: focus, sigma: FOCUS_SIGMA.perM + FOCUS_SIGMA.share * focus + spread };
  }
}
