import { addScaled, energyOf, scaled, weighted } from "../dsp/complex.js";
import { type NoFix, noFix } from "../model/fix.js";
import type { Setup } from "../model/setup.js";
import { cancelEchoes, lostStep, realign } from "./cleanup.js";
import { inverseBand } from "./corrections.js";
import { type DirectPath, findDirect } from "./direct.js";
import { DirectionMap } from "./direction-map.js";
import { Folded } from "./folded.js";
import { gateFor } from "./gate.js";
import type { PanelModel } from "./panel-model.js";
import { Placer } from "./place.js";
import { type Focus, type Path, type Reflection, ReflectionFitter } from "./reflection.js";
import type { Matrix } from "./scene.js";
import { prepare, type Scene } from "./scene.js";
import { type Candidate, Search, wideningOf } from "./search.js";
import { type Blindness, directionFrom, Sky } from "./sky.js";
import { Solver } from "./solution.js";
import { countOf } from "./statistics.js";

/** The paths of one burst, before any of them is turned into a place. */
export interface Findings {
  readonly scene: Scene;
  readonly search: Search;
  readonly solver: Solver;
  /** Best first. */
  readonly candidates: readonly Candidate[];
  readonly direct?: DirectPath;
}

/** How far a pose that is 10° and half a metre wrong can move a direction's cosines. */
const SURVEY_SLACK = 0.5;

const MISSED_STEP = noFix(
  "missed-step",
  "The panel missed a step inside the burst. Check the trigger wire and the board's timing.",
);

/** From a burst to its paths: fold, align, search, fit, clean up, and find the direct path. */
export class Stages {
  readonly folded: Folded;
  readonly map: DirectionMap;
  readonly sky: Sky;
  /** Of the last burst, as far as it got. */
  last?: { readonly scene: Scene; reflection?: Reflection; direct?: DirectPath };

  private readonly placer: Placer;

  /** @param wide for calibration: the declared geometry and cable delay may be wrong */
  constructor(
    private readonly setup: Setup,
    private readonly panel: PanelModel,
    readonly blind: Blindness,
    private readonly wide = false,
  ) {
    const { testbed, corrections } = setup;
    const gate = gateFor(setup, wide);
    this.folded = new Folded(gate, testbed.ofdm.subcarriers, panel.symbols, inverseBand(corrections));

    this.sky = new Sky(testbed, blind, wide ? SURVEY_SLACK : 0);
    this.map = new DirectionMap(panel, this.sky, testbed.ris.elements, testbed.ofdm.carrierHz);
    this.placer = new Placer(setup, blind);
  }

  /** @param rangeM from the panel, if it is known */
  find(observation: Matrix, rangeM?: number): Findings | NoFix {
    const { testbed } = this.setup;
    const { folded, sky } = this;
    this.last = undefined;
    if (observation.y.buffer !== folded.input.buffer) folded.input.set(observation.y);
    const scene = prepare(testbed, folded, observation);
    if ("status" in scene) return scene;
    this.last = { scene };

    const fitter = new ReflectionFitter(testbed, this.panel, this.blind, scene, (path) =>
      this.focusOf(scene, path, rangeM),
    );
    const search = new Search(testbed, sky, this.map, scene, fitter);
    let candidates = search.run();
    // A survey point vouches for a path that a few profiles of a real panel could not prove alone.
    const vouched = this.wide && candidates.length > 0 && search.isCoarse(candidates[0]);
    if (candidates.length === 0 || !(vouched || search.isReal(candidates[0]))) {
      return candidates.some(({ reflection }) => lostStep(scene, reflection)) ? MISSED_STEP : missing(scene);
    }

    const realigned = realign(scene, search, candidates[0].reflection);
    const refitted = (rivals: readonly Candidate[]): Candidate[] =>
      rivals.map((rival) => ({ ...rival, reflection: fitter.fit(rival.reflection.best, rival.reflection.explained) }));
    if (realigned) {
      candidates = search.ranked([{ ...candidates[0], reflection: realigned }, ...refitted(candidates.slice(1))]);
    }
    if (lostStep(scene, candidates[0].reflection)) return MISSED_STEP;
    const main = cancelEchoes(scene, search, candidates[0]);
    if (main.start !== candidates[0].start) {
      candidates = search.ranked([
        main,
        ...search.follow({ path: main.start, energy: main.reflection.explained }, main.penalty),
      ]);
    } else if (main !== candidates[0]) {
      candidates = search.ranked([main, ...refitted(candidates.slice(1))]);
    }

    const { reflection } = candidates[0];
    const direct = this.directPath(scene, reflection);
    Object.assign(this.last, { reflection, direct });
    if (!direct && folded.gate.originM === undefined) {
      return noFix(
        "no-direct-path",
        "The static part of the burst holds no clear direct path, and without it the clock bias is unknown. Clear the line of sight, or set clock.biasS if both ends share a clock.",
      );
    }
    return { scene, search, candidates, direct, solver: new Solver(testbed, this.placer, sky, scene, fitter, direct) };
  }

  private focusOf({ directCells = 0, originM }: Scene, path: Path, knownM?: number): Focus {
    const { cellM } = this.folded.gate;
    if (this.setup.testbed.wavefront === "plane") return { curvature: 0, sigma: 1 };
    const direction = directionFrom(path.cosX, path.cosZ);
    const [curvature, ...others] = [0, -0.5, 0.5].map((off) => {
      const rangeM =
        knownM ?? this.placer.rangeM(originM + (path.cells + off) * cellM, originM + directCells * cellM, direction);
      return rangeM > 0 ? Math.min(1 / rangeM, 0.25 / this.panel.radiusM) : 0;
    });
    return { curvature, sigma: 0.02 + 0.25 * curvature + Math.abs(others[0] - others[1]) / 2 };
  }

  /** The profiles' mean reflects too, and the static response holds that part. */
  private directPath({ directCells, noise }: Scene, reflection: Reflection): DirectPath | undefined {
    if (directCells === undefined) return undefined;
    const { folded } = this;
    const { quadratic } = reflection;
    const parts = reflection.parts();
    const still = addScaled(folded.still.slice(), parts.still, -1, 0);
    const sigmaCells = Math.sqrt((wideningOf(reflection) * noise) / (2 * quadratic.hessian[0][0]));
    const goodEnoughCells = folded.gate.originM === undefined ? 0.2 * sigmaCells : 0;
    const later = scaled(weighted(still, folded.nu), 0, 1);
    const borrowed = parts.stillVariance(scaled(later, 1 / Math.sqrt(energyOf(later) || 1)));

    return findDirect(folded, still, directCells, {
      noise: noise / countOf(folded.live) + 2 * borrowed,
      faintest: 10 * parts.stillVariance(reflection.subspace.tone),
      goodEnoughCells,
    });
  }
}

function missing({ strongest, noise, folded, alignment }: Scene): NoFix {
  if (alignment.gainSpread > 0.2) {
    return noFix(
      "no-direct-path",
      "The earliest path changes from symbol to symbol, so it is not the direct one. Clear the line of sight, or set clock.biasS if both ends share a clock.",
    );
  }

  if (strongest > 4 * noise * (folded.symbols + 4)) {
    return noFix(
      "poor-fit",
      "The signal changes from symbol to symbol, but not as these profiles would change it. Check that they are the ones that were on the panel, the board's bit order, and that nothing moved during the burst.",
    );
  }
  return noFix(
    "no-reflection",
    "No reflection from the panel stands out of the noise. Check that the panel switches and that both ends can see it, or use more power or more profiles.",
  );
}
