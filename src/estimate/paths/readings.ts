import { marginal } from "../../dsp/least-squares.js";
import { toPanel, unit, type Vec3 } from "../../model/geometry.js";
import type { PathParameters } from "./linear-model.js";
import type { Observables, SwitchedPath } from "./paths.js";
import { inBeamWidening } from "./room.js";
import type { Candidate, Search } from "./search.js";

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

  of({ reflection, penalty }: Pick<Candidate, "reflection" | "penalty">): SwitchedPath {
    const { search } = this;
    const panel = search.panel.index;
    const { at, best, cost, evidence, snr, misfit, freedom } = reflection;
    const widenedBy = reflection.widenedBy + inBeamWidening(this.echoShare, snr);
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
