import type { Profiles } from "../../model/profiles.js";
import type { Corrections } from "../../model/setup.js";
import type { Testbed } from "../../model/testbed/index.js";
import { correctedProfiles } from "../preprocess/corrections.js";
import { blindnessOf, DirectionGrid } from "./direction-grid.js";
import { DirectionMap } from "./direction-map.js";
import { PanelModel } from "./panel-model.js";
import type { Blindness } from "./paths.js";

/** How far a pose that is 10° and half a metre wrong can move a direction's cosines. */
const SURVEY_SLACK = 0.5;

/** One panel with its codebook: all that the search needs, and that does not depend on the burst. */
export class LoadedPanel {
  readonly model: PanelModel;
  readonly grid: DirectionGrid;
  readonly map: DirectionMap;
  readonly blind: Blindness;
  private profiles?: Profiles;

  /**
   * @param testbed narrowed to this panel
   * @param wide for calibration: the declared geometry may be wrong
   */
  constructor(
    readonly testbed: Testbed,
    private readonly corrections: Corrections | undefined,
    profiles: Profiles,
    wide: boolean,
  ) {
    this.blind = blindnessOf(profiles);
    this.model = new PanelModel(testbed, profiles.count);
    this.grid = new DirectionGrid(testbed, this.blind, wide ? SURVEY_SLACK : 0);
    this.map = new DirectionMap(this.model, this.grid, testbed.ris.elements, testbed.ofdm.carrierHz);
    this.takes(profiles);
  }

  /** Changes to these profiles and keeps the memory, unless they are of another kind. */
  takes(profiles: Profiles): boolean {
    if (profiles === this.profiles) return true;
    if (profiles.count !== this.model.symbols || String(blindnessOf(profiles)) !== String(this.blind)) return false;
    this.model.load(correctedProfiles(profiles, this.corrections));
    this.map.forget();
    this.profiles = profiles;
    return true;
  }
}
