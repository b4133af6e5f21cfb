import { coefficient, product } from "../../dsp/complex.js";
import { invert, marginal, withDiagonal } from "../../dsp/least-squares.js";
import { toPanel, unit, type Vec3 } from "../../model/geometry.js";
import { beamwidthsOffSpecular } from "../directions.js";
import type { PathParameters } from "./linear-model.js";
import type { Wavefront } from "./panel-model.js";
import { leadOver, type Observables, oddsAgainst, type SwitchedPath } from "./paths.js";
import { inBeamWidening } from "./room.js";
import type { Candidate, Search } from "./search.js";

/** The filter that quiets a walker was fitted to the same columns, and so leaves less of them than is there. A walker also shades the paths. */
const CLUTTER_WIDENING = 2.5;
/** Echoes move a path that has merged with its mirror image about five times as far. */
const MERGED_WIDENING = 25;
/** What a geometry that is a little wrong, or the direct path's own error, does to a reading. */
const SLACK = { lengthM: 0.5, curvature: 0.05 };

/** Turns one panel's fits, which count in delay cells and noise, into the metres and χ² that `locate` takes. */
export class Readings {
  private readonly feed: Vec3;
  private readonly originM: number;

  constructor(
    private readonly search: Search,
    private readonly echoShare: number,
  ) {
    const { ris, bs } = search.panel.testbed;
    this.originM = search.burst.originM + search.panel.statedDelayM;
    this.feed = unit(toPanel(ris, bs.position));
  }

  /**
   * Best first. One that comes before the direct path, or whose wavefront converges, is hardly possible.
   *
   * @param directM the direct path's length, if it can be trusted
   */
  ranked(candidates: readonly Candidate[], directM?: number): SwitchedPath[] {
    const readings = candidates.map((candidate) => {
      const reading = this.of(candidate);
      if (directM === undefined || candidates.length === 1) return reading;
      const spread = invert(withDiagonal(reading.quadratic.hessian, [0, 1, 1, 1]));
      const against = (value: number, i: number, slack: number): number =>
        oddsAgainst(value / Math.sqrt((spread?.[i][i] ?? Number.POSITIVE_INFINITY) + slack ** 2));
      const [lengthM, , , curvature] = reading.best;
      return {
        ...reading,
        penalty:
          reading.penalty + against(lengthM - directM, 0, SLACK.lengthM) + against(curvature, 3, SLACK.curvature),
      };
    });
    const lag = ({ snr, penalty }: SwitchedPath): number => leadOver(readings[0], snr) + penalty;
    return readings.toSorted((a, b) => lag(a) - lag(b));
  }

  private of({ reflection, penalty }: Pick<Candidate, "reflection" | "penalty">): SwitchedPath {
    const { search } = this;
    const panel = search.panel.index;
    const { at, best, cost, evidence, snr, misfit, freedom, model } = reflection;
    const widenedBy =
      (search.burst.clutter ? CLUTTER_WIDENING : 1) * reflection.widenedBy +
      (this.mergesWithMirror(best) ? MERGED_WIDENING : 1) *
        inBeamWidening(this.echoShare, search.burst.channel.gate.cellM, snr);
    const perUnit = [1 / search.burst.channel.gate.cellM, 1, 1, 1];
    const weight = 2 / (search.burst.noise * widenedBy);
    const { hessian, score } = marginal(evidence, perUnit.length);
    return {
      ...{ panel, snr, misfit, freedom, widenedBy, penalty },
      best: this.observablesOf(best),
      at: this.observablesOf(at),
      snrAt: -cost,
      quadratic: {
        hessian: hessian.map((row, i) => row.map((value, j) => weight * value * perUnit[i] * perUnit[j])),
        score: score.map((value, i) => weight * value * perUnit[i]),
      },
      inRegion: search.panel.grid.reaches([best.cosX, best.cosZ]),
      coarse: search.isCoarse(reflection),
      relativeGain: product(model.gain, coefficient(search.burst.channel.staticResponse, model.subspace.tone)),
      dopplerTurns: best.doppler,
      shift: best.shift,
    };
  }

  /** See `Extraction.refine`. The result keeps the `snr` of the free fit. */
  refine(reading: SwitchedPath, at: Observables): SwitchedPath | undefined {
    const { fitter } = this.search;
    const { snr, widenedBy, penalty } = reading;
    const [from, to] = [reading.at, at].map((observables) => this.parametersOf(observables, reading));
    if (fitter.isShort(fitter.radBetween(from, to) / 2, snr / widenedBy)) return undefined;
    return { ...this.of({ reflection: fitter.linearise(to, snr), penalty }), snr };
  }

  wavefrontOf(reading: SwitchedPath): Wavefront {
    return this.parametersOf(reading.best, reading);
  }

  /** Under a free phase, a path within half a beam of the specular direction is fitted as one with its mirror image. */
  private mergesWithMirror({ cosX, cosZ }: PathParameters): boolean {
    const { burst, panel } = this.search;
    return burst.alignment.free.phase && beamwidthsOffSpecular(panel.testbed, cosX, cosZ) < 0.5;
  }

  private observablesOf({ cells, cosX, cosZ, curvature }: PathParameters): Observables {
    const { originM } = this;
    const { channel } = this.search.burst;
    return [originM + cells * channel.gate.cellM, cosX + this.feed[0], cosZ + this.feed[2], curvature];
  }

  private parametersOf(
    [lengthM, cosX, cosZ, curvature]: Observables,
    { dopplerTurns, shift }: SwitchedPath,
  ): PathParameters {
    const { originM } = this;
    const { channel } = this.search.burst;
    const cells = (lengthM - originM) / channel.gate.cellM;
    return { cells, cosX: cosX - this.feed[0], cosZ: cosZ - this.feed[2], curvature, doppler: dopplerTurns, shift };
  }
}
