import { peakOffset, products } from "../../dsp/complex.js";
import { wavelengthM } from "../../model/band.js";
import { lowest } from "../../model/statistics.js";
import type { AlignedBurst } from "../preprocess/aligned-burst.js";
import { countOf, excessLimit } from "../statistics.js";
import { CLUTTER_ODDS_POWER, FALSE_ALARM_NATS, FEW_COLUMNS_NATS, MANY_COLUMNS } from "../thresholds.js";
import { GRID_LOSS } from "./direction-map.js";
import { dopplerTurns, type PathParameters, rotated } from "./linear-model.js";
import type { LoadedPanel } from "./loaded-panel.js";
import { leadOver } from "./paths.js";
import { type Focus, type ReflectionFit, ReflectionFitter } from "./reflection.js";

export interface Candidate {
  readonly reflection: ReflectionFit;
  /** Where its fit started. */
  readonly start: PathParameters;
  /** The log of how many more hypotheses had to be tried to find it than the plainest. */
  readonly penalty: number;
}

type Variant = Pick<PathParameters, "curvature" | "doppler" | "shift">;

export interface Lead {
  readonly path: PathParameters;
  readonly energy: number;
  readonly inRegion: boolean;
}

const PLAIN: Variant = { curvature: 0, shift: 0 };
const LIKELY_NATS = 4;
/** A panel with more grating lobes than this in the region has no fix anyway. */
const MOST_LOBES = 9;
const MOST_DELAYS = 64;
const ECHO_DELAYS = 8;
/** Inside the region, and again outside it. */
const MOST_FITS = 10;
/** In each stage, grating lobes included. */
const MOST_CANDIDATES = 3 * MOST_FITS;
/** A triggered panel may have run this many profiles early or late. */
const MOST_SHIFT = 8;

/** Whether the misfit is so far beyond chance that it is worth looking for its cause. */
export const fitsBadly = ({ misfit, freedom }: ReflectionFit): boolean => misfit > excessLimit(freedom / 2);

/** Best first. A fit that has broken down is dropped. */
export function ranked(candidates: readonly Candidate[]): Candidate[] {
  const sound = candidates.filter(({ reflection }) => Number.isFinite(reflection.snr + reflection.misfit));
  const top = lowest(sound, ({ reflection }) => -reflection.snr);
  const lag = ({ reflection, penalty }: Candidate): number => leadOver(top.reflection, reflection.snr) + penalty;
  return sound.filter((each) => Number.isFinite(lag(each))).sort((a, b) => lag(a) - lag(b));
}

/** Finds the paths that best explain a burst's switched matrix, paying for rarer hypotheses only when plain ones fail. */
export class Search {
  readonly fitter: ReflectionFitter;

  constructor(
    readonly panel: LoadedPanel,
    readonly burst: AlignedBurst,
    focusOf: (path: PathParameters) => Focus,
  ) {
    this.fitter = new ReflectionFitter(panel, burst, focusOf);
  }

  /** The same search, in another switched matrix or through another filter. */
  within(changes: Partial<Pick<AlignedBurst, "switched" | "spectrum" | "clutter" | "mostDoppler">>): Search {
    return new Search(this.panel, { ...this.burst, ...changes }, this.fitter.focusOf);
  }

  /** Whether a candidate is more than the best that noise, or a signal unrelated to the profiles, would give. */
  isReal({ reflection, start, penalty: searched }: Candidate): boolean {
    const penalty = searched + (start.doppler === undefined && reflection.best.doppler !== undefined ? 3 : 0);
    const { gate } = this.burst.channel;
    const delays = Math.min(gate.rows, (this.burst.toM - gate.fromM) / gate.cellM);
    const lead = leadOver(reflection, 0) - penalty;
    if (reflection.snr < this.threshold(delays) + penalty) return false;
    if (this.burst.clutter)
      return lead > CLUTTER_ODDS_POWER[reflection.misfit < 1 ? "clean" : "misfit"] * this.threshold(1);
    if (reflection.widenedBy === 1 || lead > this.threshold(1)) return true;
    return lead > reflection.freedom * Math.LN2 && lead > Math.log(this.panel.map.beams[1]) + FEW_COLUMNS_NATS;
  }

  /** Whether a fit is limited by the model's errors, with too few columns to average them out. */
  isCoarse({ widenedBy }: ReflectionFit): boolean {
    return widenedBy > 1 && this.burst.channel.symbols < MANY_COLUMNS;
  }

  /** Whether a candidate is worth taking out of the burst: a false one costs the others only a few degrees of freedom. */
  isLikely({ reflection }: Candidate): boolean {
    return (
      reflection.snr > this.threshold(1) && leadOver(reflection, 0) > Math.log(this.panel.map.beams[0]) + LIKELY_NATS
    );
  }

  refit(candidate: Candidate): Candidate {
    const { best, snr } = candidate.reflection;
    return {
      ...candidate,
      reflection: this.fitter.fit(this.burst.mostDoppler > 0 ? best : { ...best, doppler: undefined }, snr),
    };
  }

  /** The candidates, best first. */
  run(): Candidate[] {
    let found: Candidate[] = [];
    let stages = [[PLAIN]];
    for (let stage = 0; stage < Math.max(2, stages.length); stage++) {
      const best: Candidate | undefined = found[0];
      const settled = best && this.isReal(best);
      if (settled && (!fitsBadly(best.reflection) || this.explainsMost(best.reflection))) break;
      if (stage === 1) stages = [[PLAIN], ...this.rarerStages()];
      const variants = stages[stage] ?? [];
      const penalty = stage === 0 ? 0 : Math.log(variants.length) + 2;
      const delays = stage === 0 ? MOST_DELAYS : Math.max(1, Math.min(4, Math.floor(256 / variants.length)));
      const leads = this.leads(
        this.burst.spectrum,
        variants,
        delays,
        settled ? best.reflection.snr * this.burst.noise : 0,
      );
      const fitted: Candidate[] = [];
      for (const lead of leads) if (fitted.length < MOST_CANDIDATES) fitted.push(...this.follow(lead, penalty));
      found = ranked([...found, ...fitted]).slice(0, MOST_CANDIDATES);
    }
    return found;
  }

  /** The plain peaks in a spectrum of this search's matrix, strongest first. */
  plainLeads(spectrum: Float64Array, shift = 0): Lead[] {
    return this.leads(spectrum, [{ curvature: 0, shift }], ECHO_DELAYS, 0).sort((a, b) => b.energy - a.energy);
  }

  /** Fits a path and each of its grating lobes. */
  follow({ path, energy }: Pick<Lead, "path" | "energy">, penalty: number): Candidate[] {
    return this.panel.grid
      .lobes([path.cosX, path.cosZ])
      .slice(0, MOST_LOBES)
      .map(([cosX, cosZ]) => {
        const lobe = { ...path, cosX, cosZ };
        const start = { ...lobe, curvature: path.curvature || this.fitter.focusOf(lobe).curvature };
        return { reflection: this.fitter.fit(start, energy / this.burst.noise), start, penalty };
      });
  }

  /** Whether what a fit leaves is too little to hide a better one, such as at a Doppler. A room always leaves some. */
  explainsMost(fit: ReflectionFit): boolean {
    return !this.isCoarse(fit) && fit.snr > fit.freedom * fit.misfit;
  }

  /** The level u at which a field of this many cells has cells·u^1.5·e^−u false peaks. */
  private threshold(delays: number): number {
    const base = Math.log(delays * this.panel.map.beams[0]) + FALSE_ALARM_NATS;
    return base + 1.5 * Math.log(base + 4);
  }

  private rarerStages(): Variant[][] {
    const { sync, mostDoppler, channel } = this.burst;
    const { ris, wavefront } = this.panel.testbed;

    const around = (most: number): number[] =>
      Array.from({ length: Math.floor(most) }, (_, i) => [i + 1, -i - 1]).flat();
    // One step turns the panel's edge by half a turn. The nearest focus is at twice the panel's size.
    const sizeM = Math.max(...ris.elements.map((count, i) => count * ris.pitchM[i]));
    const step = (4 * wavelengthM(this.panel.testbed)) / sizeM ** 2;
    const focuses = wavefront === "plane" ? [] : around(Math.min(8, 0.5 + 1 / (2 * sizeM * step))).filter((i) => i > 0);
    const reach = { confirmed: 0, triggered: Math.min(MOST_SHIFT, channel.symbols / 4), free: channel.symbols / 2 }[
      sync
    ];
    const shifts = around(reach)
      .slice(0, channel.symbols - 1)
      .map((shift) => ({ ...PLAIN, shift }));
    const dopplers = around(2 * mostDoppler).map((half) => ({ ...PLAIN, doppler: half / 2 }));
    const nearBy = focuses.map((i) => ({ ...PLAIN, curvature: i * step }));
    const both = (a: Variant[], b: Variant[]): Variant[] =>
      a.flatMap((x) =>
        b.map((y) => ({ curvature: x.curvature + y.curvature, shift: x.shift + y.shift, doppler: y.doppler })),
      );
    const mixed = [...both(nearBy, shifts), ...both([...nearBy, ...shifts], dopplers)];
    return [nearBy, shifts, dopplers, mixed.length <= 512 ? mixed : []].filter((stage) => stage.length > 0);
  }

  /** Coherent peaks, strongest first, from each delay that has the power to hold a rival of the best so far. */
  private leads(spectrum: Float64Array, variants: readonly Variant[], mostDelays: number, toBeat: number): Lead[] {
    const { channel, switched, noise, times } = this.burst;
    const { gate, stepsPerCell } = channel;
    const powerAt = (step: number): number => spectrum[step & (spectrum.length - 1)];
    const first = Math.floor((gate.fromM / gate.cellM) * stepsPerCell);
    const count = Math.min(spectrum.length, Math.ceil(((this.burst.toM - gate.fromM) / gate.cellM) * stepsPerCell) + 1);
    const steps = Array.from({ length: count }, (_, i) => first + i).sort((a, b) => powerAt(b) - powerAt(a));
    const columns = countOf(channel.live) - 1;
    const noiseEnergy = noise * columns;
    const spread = 3 * noise * Math.sqrt(columns);
    const faintest = GRID_LOSS * Math.max(toBeat, this.threshold(1) * noise);
    const leads: Lead[] = [];
    let most = toBeat;
    for (const step of steps.slice(0, mostDelays)) {
      const power = powerAt(step);
      if (power - noiseEnergy + spread < GRID_LOSS * most) break;
      // Where the power alone shows the delay, the flanks of its peak hold nothing new.
      const plainly = power > noiseEnergy + 2 * spread;
      const neighbour = Math.max(powerAt(step - 1), powerAt(step + 1));
      if (step !== steps[0] && neighbour > power && Math.max(most, neighbour - noiseEnergy) > 3 * spread) continue;
      const height = (at: number): number => Math.sqrt(Math.max(0, powerAt(at) - noiseEnergy));
      const cells =
        (step + (plainly ? peakOffset(height(step - 1), height(step), height(step + 1)) : 0)) / stepsPerCell;
      const y = switched.project(channel.tone(step / stepsPerCell));
      for (const variant of variants) {
        const steady = variant.doppler ? products(y, dopplerTurns(times, -variant.doppler)) : y;
        const peaks = this.panel.map.peaks(rotated(steady, -variant.shift), variant.curvature, faintest);
        for (const { cosines, energy, inRegion } of peaks) {
          leads.push({
            path: {
              ...variant,
              cells: cells - this.panel.stateDelayM / gate.cellM,
              cosX: cosines[0],
              cosZ: cosines[1],
            },
            energy,
            inRegion,
          });
          most = Math.max(most, energy);
        }
      }
    }
    leads.sort((a, b) => b.energy - a.energy);
    const [x, z] = this.panel.grid.axes;
    const isSame = ({ path: a }: Lead, { path: b }: Lead): boolean =>
      a.shift === b.shift &&
      Math.abs(a.cells - b.cells) < 0.8 &&
      Math.hypot(((a.cosX - b.cosX) / x.period) * x.size, ((a.cosZ - b.cosZ) / z.period) * z.size) < 0.8;
    return [true, false].flatMap((inRegion) => {
      const kept: Lead[] = [];
      for (const lead of leads) {
        if (lead.energy < GRID_LOSS * most || kept.length === MOST_FITS) break;
        if (lead.inRegion === inRegion && !kept.some((other) => isSame(lead, other))) kept.push(lead);
      }
      return kept;
    });
  }
}

/** A panel's line of sight and its rivals, best first, with the search that fitted them. */
export interface Contenders {
  readonly search: Search;
  readonly candidates: readonly Candidate[];
}
