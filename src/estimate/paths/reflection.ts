import { addScaled, energyOf, powerAt } from "../../dsp/complex.js";
import { gaussNewton, type Linearised } from "../../dsp/gauss-newton.js";
import {
  bestStep,
  fallOf,
  largestFall,
  normalEquations,
  type Quadratic,
  withDiagonal,
} from "../../dsp/least-squares.js";
import { wavelengthM } from "../../model/band.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import { countOf, excessLimit, RAMP_RAD } from "../statistics.js";
import { BandModel } from "./band-model.js";
import { LinearModel, type PathParameters, UNKNOWNS } from "./linear-model.js";
import type { LoadedPanel } from "./loaded-panel.js";
import type { Goodness } from "./paths.js";

/** One path's fit to a burst. */
export interface ReflectionFit extends Goodness, Linearised {
  /** Where the model was linearised, and where one Gauss–Newton step from there leads. */
  readonly at: PathParameters;
  readonly best: PathParameters;
  readonly model: LinearModel;
  readonly step: readonly number[];
  /** What the data alone says of the step. `quadratic` also holds what steadies the fit. */
  readonly evidence: Quadratic;
  /** The model at `best`, as the subspace spares it. */
  readonly fitted: Float64Array;
}

/** The curvature that a path's delay implies, give or take `sigma`. It steadies a fit, and no covariance counts it. */
export interface Focus {
  readonly curvature: number;
  readonly sigma: number;
}

const [CURVATURE, DOPPLER] = [UNKNOWNS.indexOf("curvature"), UNKNOWNS.indexOf("doppler")];
/** The rms phase of π·κ·x²/λ over a side D, in units of κ·D²/λ. */
const BEND_RAD = Math.PI / Math.sqrt(180);
const LONGEST_STEP_RAD = 0.7;
const MOST_STEPS = 12;
/** Near a null of the codebook, a large gain on almost nothing can mimic any signal. A fit does not go there. */
const MOST_GAIN_RISE = 4;
/** Twice the log-likelihood that a Doppler must gain to be kept. */
const DOPPLER_EVIDENCE = 12;
/** Unknowns that the codebook barely senses would leap without this share of a well-sensed one's information. */
const DAMPING = 1e-5;
/** The model's error in noise amplitudes. Next to the direct path the delay shows only in the finer shape over the band. */
const MODEL_ERROR = { usual: 5, nearDirect: 0.3, nearCells: 2 };

/** Gauss–Newton on the exact model of one switched path. */
export class ReflectionFitter {
  /** The rms phase that one unit of each unknown turns. */
  private readonly rads: readonly number[];
  private readonly band: BandModel;

  constructor(
    private readonly panel: LoadedPanel,
    readonly burst: AlignedBurst,
    readonly focusOf: (path: PathParameters) => Focus,
  ) {
    const { testbed, blind } = panel;
    const { ris } = testbed;
    const [x, z] = ris.elements.map((count, i) =>
      blind[i] ? 0 : ((count - 1) * ris.pitchM[i]) / wavelengthM(testbed),
    );
    const bend = testbed.wavefront === "plane" ? 0 : BEND_RAD * wavelengthM(testbed) * Math.hypot(x * x, z * z);
    this.rads = [RAMP_RAD, RAMP_RAD * x, RAMP_RAD * z, bend, RAMP_RAD];
    this.band = new BandModel(
      panel,
      burst.channel,
      [1, 2, 3].filter((by) => this.rads[by] > 0),
    );
  }

  /** The rms phase between two paths' models. */
  radBetween(a: PathParameters, b: PathParameters): number {
    return this.radOf(UNKNOWNS.map((name) => (b[name] ?? 0) - (a[name] ?? 0)));
  }

  /** Whether the linear model is as good as the exact one over a step: its error is the square of the phase. */
  isShort(rad: number, snr: number): boolean {
    return rad < 0.08 && rad ** 4 * snr < 0.5;
  }

  /** @param snr about how much the path explains, which sets the precision that is worth having */
  fit(start: PathParameters, snr: number): ReflectionFit {
    const first = this.linearise(start, snr);
    const gainRise = ({ model }: ReflectionFit): number => powerAt(model.gain, 0) / model.explained;
    return gaussNewton(first, {
      mostSteps: MOST_STEPS,
      lengthOf: (step) => this.radOf(step) / LONGEST_STEP_RAD,
      isSettled: (_, step, now) =>
        this.isShort(this.radOf(step), now.snr / Math.max(1, now.misfit)) || now.snr + now.cost < 0.02 * now.misfit,
      move: (now, step) => {
        // A wavefront that hardly turns is kept, as its responses are at hand.
        const [cells, cosX, cosZ, curvature, doppler] = step;
        const keep = this.isShort(this.radOf([0, cosX, cosZ, curvature, 0]), now.snr / Math.max(1, now.misfit));
        const path = this.stepped(now.at, keep ? [cells, 0, 0, 0, doppler] : step, now.best.doppler !== undefined);
        const next = this.linearise(path, now.snr);
        return gainRise(next) <= MOST_GAIN_RISE * gainRise(first) ? next : undefined;
      },
    });
  }

  linearise(path: PathParameters, snr: number): ReflectionFit {
    const { burst } = this;
    const { noise, directCells = Number.POSITIVE_INFINITY } = burst;
    const error =
      Math.abs(path.cells - directCells) < MODEL_ERROR.nearCells ? MODEL_ERROR.nearDirect : MODEL_ERROR.usual;
    const model = new LinearModel(burst, path, this.band.responses(path, error / Math.sqrt(snr)));
    const moving = normalEquations(model.jacobian, model.residual);
    const fit = this.solve(path, model, path.doppler === undefined ? without(moving, DOPPLER) : moving);
    const dopplerFall = largestFall(moving) - largestFall(fit.evidence);
    const startsMoving = 2 * dopplerFall > DOPPLER_EVIDENCE * Math.max(1, fit.misfit) * noise;
    return startsMoving ? this.solve(path, model, moving) : fit;
  }

  /** The variance, along a vector over the band, of what a fit takes the profiles' mean to reflect. */
  staticVariance({ model, evidence, quadratic, misfit }: ReflectionFit, along: Float64Array): number {
    const score = model.staticSlopes(along).map((slope, i) => (evidence.hessian[i][i] > 0 ? slope : 0));
    return (largestFall({ hessian: quadratic.hessian, score }) * this.burst.noise * Math.max(1, misfit)) / 2;
  }

  private solve(at: PathParameters, model: LinearModel, evidence: Quadratic): ReflectionFit {
    const { noise } = this.burst;
    const { subspace, explained } = model;
    const columns = Math.max(1, countOf(subspace.live) - (this.rads[CURVATURE] > 0 ? 3.5 : 3));
    const focus = this.focusOf(at);
    const tether =
      Math.max(noise, energyOf(model.residual) / (columns * subspace.basis.length)) / (2 * focus.sigma ** 2);
    const damping = [...this.rads.map((rad) => DAMPING * explained * rad * rad), 0, 0];
    const quadratic = {
      hessian: withDiagonal(evidence.hessian, damping.with(CURVATURE, damping[CURVATURE] + tether)),
      score: evidence.score.with(CURVATURE, evidence.score[CURVATURE] + tether * (focus.curvature - at.curvature)),
    };
    const step = bestStep(quadratic);
    const left = model.residualAfter(step);
    const views = subspace.views(left);
    const misfit = Math.max(0, ...views.map(({ row, noiseShare }) => energyOf(row) / noiseShare)) / (columns * noise);
    const freedom = columns * (views[0]?.freedomShare ?? 0);
    return {
      ...{ at, model, step, evidence, quadratic, misfit, freedom },
      best: this.stepped(at, step, evidence.hessian[DOPPLER][DOPPLER] > 0),
      cost: -explained / noise,
      snr: (explained + fallOf(evidence, step)) / noise,
      widenedBy: misfit > excessLimit(freedom) ? misfit : 1,
      fitted: addScaled(model.data.slice(), left, -1, 0),
    };
  }

  private radOf(step: readonly number[]): number {
    return Math.hypot(...this.rads.map((rad, i) => rad * step[i]));
  }

  private stepped(
    from: PathParameters,
    [cells, cosX, cosZ, curvature, doppler]: readonly number[],
    moves: boolean,
  ): PathParameters {
    const sharpest = 0.5 / this.panel.model.radiusM;
    return {
      cells: from.cells + cells,
      cosX: from.cosX + cosX,
      cosZ: from.cosZ + cosZ,
      curvature: Math.max(-sharpest, Math.min(sharpest, from.curvature + curvature)),
      doppler: moves ? (from.doppler ?? 0) + doppler : undefined,
      shift: from.shift,
    };
  }
}

function without({ hessian, score }: Quadratic, unknown: number): Quadratic {
  return {
    hessian: hessian.map((row, i) => row.map((value, j) => (i === unknown || j === unknown ? 0 : value))),
    score: score.with(unknown, 0),
  };
}
