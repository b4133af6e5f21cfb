import { offsetHz } from "../../model/band.js";
import { narrowedTo } from "../../model/bench.js";
import type { Profiles } from "../../model/profiles.js";
import { type PanelCorrections, panelCorrections, type Setup } from "../../model/setup.js";
import { stateDelayS } from "../../model/state-delay.js";
import { indices } from "../../model/statistics.js";
import type { Testbed } from "../../model/testbed/index.js";
import { correctedProfiles } from "../preprocess/corrections.js";
import type { Gate } from "../preprocess/gate.js";
import { blindnessOf, DirectionGrid } from "./direction-grid.js";
import { DirectionMap } from "./direction-map.js";
import { dispersionOf } from "./dispersion.js";
import { PanelModel } from "./panel-model.js";
import type { Blindness } from "./paths.js";

/** How far a pose that is 10° and half a metre wrong can move a direction's cosines. */
const SURVEY_SLACK = 0.5;

/** One panel with its codebook: all that the search needs, and that does not depend on the burst. */
export class LoadedPanel {
  /** Narrowed to this panel and the segment's carrier. */
  readonly testbed: Testbed;
  readonly corrections?: PanelCorrections;
  readonly model: PanelModel;
  readonly grid: DirectionGrid;
  readonly map: DirectionMap;
  readonly blind: Blindness;
  /** The terms of the panel's response over the decimated band. Flat profiles have one, `model`, with no weights. */
  planes: readonly { readonly model: PanelModel; readonly weights?: Float64Array }[] = [];
  /** What every element reflects besides, in every state, [B] complex. */
  offset?: Float64Array;
  /** The delay that the weights hold, as a length. */
  stateDelayM = 0;
  /** What a path's length must include of it: a calibrated delay holds that at the middle of all hops, and otherwise none. */
  statedDelayM = 0;
  /** False if every profile is the same, as on a panel that is unplugged. */
  switches = true;
  private profiles?: Profiles;

  /**
   * @param index the panel's place in the bench's list
   * @param carrierHz of the segment
   * @param wide for calibration: the declared geometry may be wrong
   */
  constructor(
    private readonly setup: Setup,
    readonly index: number,
    carrierHz: number,
    private readonly gate: Gate,
    profiles: Profiles,
    wide: boolean,
  ) {
    const testbed = narrowedTo(setup.testbed, index, carrierHz);
    [this.testbed, this.corrections] = [testbed, panelCorrections(setup, index)];
    this.blind = blindnessOf(profiles);
    this.model = new PanelModel(testbed, profiles.count);
    this.grid = new DirectionGrid(testbed, this.blind, wide ? SURVEY_SLACK : 0);
    this.map = new DirectionMap(this.model, this.grid, testbed.ris.elements, testbed.ofdm.carrierHz);
    this.takes(profiles);
  }

  /** The calibrated delay beyond that of the states. */
  get unmodelledDelayM(): number {
    return this.testbed.speedOfLight * (this.corrections?.panelDelayS ?? 0) - this.statedDelayM;
  }

  /** Changes to these profiles and keeps the memory, unless they are of another kind. */
  takes(profiles: Profiles): boolean {
    if (profiles === this.profiles) return true;
    if (profiles.count !== this.model.symbols || String(blindnessOf(profiles)) !== String(this.blind)) return false;
    this.model.load(correctedProfiles(profiles, this.corrections));
    this.map.forget();
    const { testbed, gate } = this;
    const middleOf = (row: number): number => gate.firstSubcarrier + (row + 0.5) * gate.blockLength - 0.5;
    const dispersion = dispersionOf(
      profiles,
      indices(gate.rows).map((row) => testbed.ofdm.carrierHz + offsetHz(testbed, middleOf(row))),
    );
    const others = (dispersion?.planes ?? []).map((plane, i) => {
      const model = this.planes[i + 1]?.model ?? new PanelModel(testbed, plane.count);
      model.load(plane);
      return model;
    });
    this.planes = [this.model, ...others].map((model, i) => ({ model, weights: dispersion?.weights[i] }));
    this.offset = dispersion?.offset;
    this.stateDelayM = testbed.speedOfLight * stateDelayS(testbed, profiles);
    this.statedDelayM =
      this.corrections?.panelDelayS === undefined
        ? 0
        : testbed.speedOfLight * stateDelayS(this.setup.testbed, profiles);
    this.switches = isSwitching(profiles);
    this.profiles = profiles;
    return true;
  }
}

export function isSwitching({ values, count }: Profiles): boolean {
  const length = values.length / count;
  return values.some((value, i) => value !== values[i % length]);
}
