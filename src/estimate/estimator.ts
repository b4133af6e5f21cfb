import { fillTone, products } from "../dsp/complex.js";
import type { Observation } from "../model/burst.js";
import { InputError } from "../model/errors.js";
import type { Diagnostics, Fix, NoFix } from "../model/fix.js";
import { distance, toPanel, unit, type Vec3 } from "../model/geometry.js";
import { checkProfiles, type Profiles } from "../model/profiles.js";
import type { Setup } from "../model/setup.js";
import { correctedProfiles, inverseBand } from "./corrections.js";
import { diagnose } from "./diagnostics.js";
import type { Measurement } from "./measurement.js";
import { PanelModel } from "./panel-model.js";
import { createPaperEstimator } from "./paper/index.js";
import { fixOf, measurementOf } from "./report.js";
import type { Matrix } from "./scene.js";
import { blindnessOf } from "./sky.js";
import { Stages } from "./stages.js";
import { decide } from "./verdict.js";

/** 256 MB for one burst, 43 times the paper's. */
const MOST_SAMPLES = 2 ** 25;
/** In calibration, a path near the surveyed point is preferred unless another is this much likelier. */
const PREFERENCE_NATS = 14;

/** Estimates bursts of one bench and one size. Equal bursts give equal fixes, whatever came before. */
class SizedEstimator {
  private readonly panel: PanelModel;
  private stages?: Stages;
  private wide?: Stages;
  private paper?: { estimate(observation: Matrix): Fix };
  private loaded = false;

  constructor(
    private readonly setup: Setup,
    private current: Profiles,
  ) {
    const { ofdm } = setup.testbed;
    if (current.count < 2 || ofdm.subcarriers * current.count > MOST_SAMPLES) {
      throw new InputError(
        "BURST_SIZE",
        `A burst of ${ofdm.subcarriers} subcarriers and ${current.count} profiles cannot be estimated.`,
        `Use at least 2 profiles, and at most ${MOST_SAMPLES} samples in a burst.`,
      );
    }
    checkProfiles(current, setup.testbed.ris.elements);
    this.panel = new PanelModel(setup.testbed, current.count);
  }

  get profiles(): Profiles {
    return this.current;
  }

  /** Changes the codebook for another of the same size, and keeps the memory. */
  set profiles(profiles: Profiles) {
    if (profiles === this.current) return;
    if (profiles.count !== this.current.count)
      throw new RangeError("Another number of profiles needs another estimator.");
    checkProfiles(profiles, this.setup.testbed.ris.elements);
    if (String(blindnessOf(profiles)) !== String(blindnessOf(this.current))) this.stages = this.wide = undefined;
    [this.current, this.loaded, this.paper] = [profiles, false, undefined];
  }

  /** Room for one Y. A burst that is written here is not copied again. */
  get input(): Float32Array {
    return this.ready().folded.input;
  }

  estimate(observation: Matrix): Fix {
    const { testbed, corrections } = this.setup;
    this.checkBurst(observation);
    if (this.setup.estimator === "paper") {
      this.paper ??= createPaperEstimator(testbed, correctedProfiles(this.current, corrections), corrections);
      return this.paper.estimate({ ...observation, y: this.flattened(observation.y) });
    }
    this.load();
    const stages = this.ready();
    const found = stages.find(observation);
    if ("status" in found) return found;
    const verdict = decide(found.search, found.solver, found.candidates);
    if ("status" in verdict) return verdict;
    if (stages.last) stages.last.reflection = verdict.candidate.reflection;
    return fixOf(testbed, found.scene, verdict, found.direct);
  }

  /** What the last `estimate` saw, for display. The paper's estimator shows nothing. */
  diagnostics(): Diagnostics | undefined {
    const last = this.stages?.last;
    return this.stages && last && diagnose(last.scene, this.stages.map, last.reflection?.best, last.direct?.cells);
  }

  /**
   * The two paths of a burst from a surveyed point, searched in all directions and over generous delays.
   *
   * @param near the surveyed point: it picks among paths that fit about equally, and gives the curvature
   */
  measure(observation: Matrix, near: Vec3): Measurement | NoFix {
    const { testbed } = this.setup;
    this.checkBurst(observation);
    this.load();
    this.wide ??= new Stages(
      { ...this.setup, testbed: { ...testbed, ue: {} } },
      this.panel,
      blindnessOf(this.current),
      true,
    );
    const rangeM = distance(near, testbed.ris.position);
    const found = this.wide.find(observation, rangeM);
    if ("status" in found) return found;
    const { scene, search, solver, candidates, direct } = found;
    const [x, , z] = unit(toPanel(testbed.ris, near));
    const { reflection } = candidates
      .filter((each) => search.leadOver(candidates[0].reflection, each.reflection.explained) < PREFERENCE_NATS)
      .map((each) => ({ ...each, off: Math.hypot(each.reflection.best.cosX - x, each.reflection.best.cosZ - z) }))
      .reduce((nearest, each) => (each.off < nearest.off ? each : nearest));
    const { gate } = scene.folded;
    const feedM = distance(testbed.bs.position, testbed.ris.position);

    const dueM = gate.originM === undefined ? feedM + rangeM - distance(near, testbed.bs.position) : rangeM;
    const turns = Math.round((dueM - reflection.best.cells * gate.cellM) / gate.periodM);
    return measurementOf(testbed, scene, reflection, solver.evidence(reflection, turns, direct), near);
  }

  private ready(): Stages {
    this.stages ??= new Stages(this.setup, this.panel, blindnessOf(this.current));
    return this.stages;
  }

  private load(): void {
    if (this.loaded) return;
    this.panel.load(correctedProfiles(this.current, this.setup.corrections));
    this.stages?.map.forget();
    this.wide?.map.forget();
    this.loaded = true;
  }

  /** Y divided by the calibrated band response. The default estimator does that as it folds. */
  private flattened(y: Float32Array): Float32Array {
    const inverse = inverseBand(this.setup.corrections);
    if (!inverse) return y;
    const flat = new Float32Array(y.length);
    const factors = new Float64Array(2 * this.current.count);
    for (let n = 0; n < inverse.length; n += 2) {
      fillTone(factors, Math.hypot(inverse[n], inverse[n + 1]), Math.atan2(inverse[n + 1], inverse[n]), 0);
      const start = n * this.current.count;
      flat.set(products(y.subarray(start, start + factors.length), factors), start);
    }
    return flat;
  }

  private checkBurst({ y }: Matrix): void {
    const [rows, columns] = [this.setup.testbed.ofdm.subcarriers, this.current.count];
    if (y.length === 2 * rows * columns) return;
    throw new InputError(
      "SHAPES_DISAGREE",
      `The burst has ${y.length / 2} complex samples, but ${rows} subcarriers and ${columns} profiles make ${rows * columns}.`,
      "Check ofdm.subcarriers, and that the profiles belong to this burst.",
    );
  }
}

/** Turns bursts into fixes. It follows the codebook from burst to burst, and equal bursts give equal fixes. */
export interface Estimator {
  estimate(burst: Observation): Fix;
  /** What the last `estimate` saw, for display. */
  diagnostics?(): Diagnostics | undefined;
  /** Room for the Y of a burst of one segment under these profiles. One that is written there is not copied again. */
  inputFor?(profiles: readonly Profiles[]): Float32Array;
}

export function createEstimator(
  setup: Setup,
): Required<Estimator> & { measure(burst: Observation, near: Vec3): Measurement | NoFix } {
  let sized: SizedEstimator | undefined;
  const sizedFor = ([profiles]: readonly Profiles[]): SizedEstimator => {
    if (sized?.profiles.count !== profiles.count) sized = new SizedEstimator(setup, profiles);
    sized.profiles = profiles;
    return sized;
  };
  return {
    estimate: ({ segments: [segment], sync }) => sizedFor(segment.profiles).estimate({ ...segment, sync }),
    measure: ({ segments: [segment], sync }, near) => sizedFor(segment.profiles).measure({ ...segment, sync }, near),
    diagnostics: () => sized?.diagnostics(),
    inputFor: (profiles) => sizedFor(profiles).input,
  };
}
