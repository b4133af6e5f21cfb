import { addScaled, energyOf, scaled, weighted } from "../../dsp/complex.js";
import { marginal } from "../../dsp/least-squares.js";
import type { Observation } from "../../model/burst.js";
import { type Diagnostics, type NoFix, noFix } from "../../model/fix.js";
import { distance, type Vec3 } from "../../model/geometry.js";
import type { Setup } from "../../model/setup.js";
import { directionFrom } from "../directions.js";
import { checkBurst, checkColumns } from "../interface.js";
import { layoutOf, rangeAlong } from "../position/layout.js";
import { type AlignedBurst, prepare } from "../preprocess/aligned-burst.js";
import { inverseBand } from "../preprocess/corrections.js";
import { DecimatedChannel } from "../preprocess/decimated-channel.js";
import { gateFor } from "../preprocess/gate.js";
import { countOf } from "../statistics.js";
import { diagnose } from "./diagnostics.js";
import { type DirectPath, findDirect } from "./direct.js";
import { cancelEchoes } from "./echoes.js";
import type { PathParameters } from "./linear-model.js";
import { LoadedPanel } from "./loaded-panel.js";
import { missedStep } from "./missed-step.js";
import type { Observables, Paths, SwitchedPath } from "./paths.js";
import { Readings } from "./readings.js";
import type { Focus, ReflectionFit } from "./reflection.js";
import { type Candidate, ranked, Search } from "./search.js";

/** The paths of one burst, and the means to ask its data again. Those last until the extractor takes the next burst. */
export interface Extraction {
  readonly paths: Paths;
  /** The reading as seen from other observables, unless its quadratic still holds there. */
  refine(reading: SwitchedPath, at: Observables): SwitchedPath | undefined;
}

const MOST_REALIGNMENTS = 5;
/** A focus is trusted to this much curvature, plus this share of itself: a range of 50 m is as good as none. */
const FOCUS_SIGMA = { perM: 0.02, share: 0.25 };
const MISSED_STEP = noFix(
  "missed-step",
  "The panel missed a step inside the burst. Check the trigger wire and the board's timing.",
);

/** From a burst to its paths: decimate, align, search, fit, cancel echoes, and find the direct path. */
export class PathExtractor {
  private channel?: DecimatedChannel;
  private panel?: LoadedPanel;
  /** Of the last burst, as far as it got. */
  private last?: { readonly search: Search; readonly path?: PathParameters; readonly directCells?: number };

  /** @param wide for calibration: the declared geometry and cable delay may be wrong */
  constructor(
    private readonly setup: Setup,
    private readonly wide = false,
  ) {}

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
  extract(observation: Observation, near?: Vec3): Extraction | NoFix {
    const { testbed, corrections } = this.setup;
    checkBurst(testbed, observation);
    const {
      segments: [segment],
      sync,
    } = observation;
    const [profiles] = segment.profiles;
    this.last = undefined;
    const burst = prepare(testbed, this.channelFor(profiles.count), segment, sync);
    if ("status" in burst) return burst;
    if (!this.panel?.takes(profiles)) this.panel = new LoadedPanel(testbed, corrections, profiles, this.wide);
    let search = new Search(this.panel, burst, (path) => this.focusOf(burst, path, near));
    this.last = { search };

    let candidates = search.run();
    // A survey point vouches for a path that a few profiles of a real panel could not prove alone.
    const isReal = (best: Candidate): boolean => search.isReal(best) || (this.wide && search.isCoarse(best.reflection));
    if (!candidates.slice(0, 1).some(isReal)) {
      return candidates.some(({ reflection }) => missedStep(burst, reflection)) ? MISSED_STEP : missing(burst);
    }
    const withRivals = (main: Candidate): Candidate[] =>
      ranked(
        main.start === candidates[0].start
          ? [main, ...candidates.slice(1).map((rival) => search.refit(rival))]
          : [main, ...search.follow({ path: main.start, energy: main.reflection.snr * burst.noise }, main.penalty)],
      );
    const realigned = realign(search, candidates[0]);
    if (realigned !== candidates[0]) candidates = withRivals(realigned);
    if (missedStep(burst, candidates[0].reflection)) return MISSED_STEP;
    const cancelled = cancelEchoes(search, candidates[0]);
    if (cancelled) {
      search = cancelled.search;
      candidates = withRivals(cancelled.main);
    }

    const direct = directPath(search, candidates[0].reflection);
    this.last = { search: this.last.search, path: candidates[0].reflection.best, directCells: direct?.cells };
    if (!direct && burst.channel.gate.originM === undefined) {
      return noFix(
        "no-direct-path",
        "The static part of the burst holds no clear direct path, and without it the clock bias is unknown. Clear the line of sight, or set clock.biasS if both ends share a clock.",
      );
    }
    return extractionOf(search, candidates, direct);
  }

  diagnostics(): Diagnostics | undefined {
    const { last } = this;
    return last && diagnose(last.search.burst, last.search.panel.map, last.path, last.directCells);
  }

  private focusOf({ directCells = 0, originM, channel }: AlignedBurst, path: PathParameters, near?: Vec3): Focus {
    const { testbed } = this.setup;
    if (testbed.wavefront === "plane") return { curvature: 0, sigma: 1 };
    const { cellM } = channel.gate;
    const layout = layoutOf(this.setup);
    const directM = channel.gate.originM === undefined ? originM + directCells * cellM : undefined;
    const [curvature, earlier, later] = [0, -0.5, 0.5].map((off) => {
      const lengthM = originM + (path.cells + off) * cellM;
      const rangeM = near
        ? distance(near, testbed.ris.position)
        : rangeAlong(layout, 0, directionFrom(path.cosX, path.cosZ), lengthM, directM);
      return rangeM > 0 ? Math.min(1 / rangeM, 0.25 / (this.panel?.model.radiusM ?? 0)) : 0;
    });
    return { curvature, sigma: FOCUS_SIGMA.perM + FOCUS_SIGMA.share * curvature + Math.abs(earlier - later) / 2 };
  }
}

/**
 * Aligning on the static response alone swallows part of a reflection that is close to it or strong. This aligns the
 * burst anew on both, which may also show that there was no drift, and fits again.
 */
function realign(search: Search, first: Candidate): Candidate {
  const { alignment, channel, noise } = search.burst;
  let now = first;
  for (let round = 0; round < MOST_REALIGNMENTS && alignment.anyFree; round++) {
    const { model, step, best, snr } = now.reflection;
    const switched = model.switchedAfter(step);
    const [first, second, response] = [0, 1, 2].map((k) => model.subspace.row(switched, k));
    const swallowed = (energyOf(first) + energyOf(second)) / noise;
    // The swallowed part also scales its column, which distorts the reflection there.
    const distortion = (swallowed * snr * noise) / (channel.symbols ** 2 * energyOf(channel.staticResponse));
    if (swallowed < 0.01 * snr && distortion < 0.05) break;
    alignment.revise({ along: [first, second], response, live: model.subspace.live });
    now = search.refit(now);
    const moved = search.fitter.radBetween(best, now.reflection.best) ** 2 * snr;
    if (moved < 0.5 && swallowed < snr && now.reflection.widenedBy === 1) break;
  }
  return now;
}

/** The profiles' mean reflects too, and the static response holds that part. */
function directPath({ burst, fitter }: Search, reflection: ReflectionFit): DirectPath | undefined {
  const { channel, directCells, noise } = burst;
  if (directCells === undefined) return undefined;
  const { model, step, evidence, widenedBy } = reflection;
  const response = addScaled(channel.staticResponse.slice(), model.staticAfter(step), -1, 0);
  const sigmaCells = Math.sqrt((widenedBy * noise) / (2 * marginal(evidence, 4).hessian[0][0]));
  const later = scaled(weighted(response, channel.nu), 0, 1);
  const borrowed = fitter.staticVariance(reflection, scaled(later, 1 / Math.sqrt(energyOf(later) || 1)));
  return findDirect(channel, response, directCells, {
    noise: noise / countOf(channel.live) + 2 * borrowed,
    faintest: 10 * fitter.staticVariance(reflection, model.subspace.tone),
    goodEnoughCells: channel.gate.originM === undefined ? 0.2 * sigmaCells : 0,
  });
}

function extractionOf(search: Search, candidates: readonly Candidate[], direct?: DirectPath): Extraction {
  const { channel, originM, noise } = search.burst;
  const { cellM } = channel.gate;
  const live = countOf(channel.live);
  const readings = new Readings(search, 0);
  const warnings = [
    direct?.unresolved && "A close echo or an uneven band blurs the direct path, so the range is less certain.",
    live < channel.symbols &&
      `${channel.symbols - live} of ${channel.symbols} symbols had no signal and were left out.`,
  ];
  const paths: Paths = {
    direct: direct && {
      lengthM: originM + direct.cells * cellM,
      varianceM2: direct.variance * cellM ** 2,
      widenedBy: direct.unresolved ? 100 : 1,
      snr: (direct.energy * live) / noise,
    },
    panels: [{ readings: candidates.map((candidate) => readings.of(candidate)), blind: search.panel.blind }],
    cellM,
    warnings: warnings.filter((warning) => typeof warning === "string"),
  };
  return { paths, refine: (reading, at) => readings.refine(reading, at) };
}

function missing({ strongest, noise, channel, alignment }: AlignedBurst): NoFix {
  if (alignment.gainSpread > 0.2) {
    return noFix(
      "no-direct-path",
      "The earliest path changes from symbol to symbol, so it is not the direct one. Clear the line of sight, or set clock.biasS if both ends share a clock.",
    );
  }

  if (strongest > 4 * noise * (channel.symbols + 4)) {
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
