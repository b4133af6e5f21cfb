import {
  dotReal,
  energyOf,
  extendBasis,
  inner,
  median,
  peakOffset,
  phaseOf,
  powerAt,
  products,
  weighted,
} from "../../dsp/complex.js";
import { wrap } from "../../model/geometry.js";
import { argmax } from "../../model/statistics.js";
import { excessLimit, regress } from "../statistics.js";
import { MANY_COLUMNS } from "../thresholds.js";
import type { DecimatedChannel, Drift } from "./decimated-channel.js";

type Kind = keyof Drift;
const KINDS: readonly Kind[] = ["gain", "phase", "timing"];
const ALL_FREE = { gain: true, phase: true, timing: true };
const MOST_ROUNDS = 5;
/** From one column to the next, a stepped radio's timing may jump by about two samples. */
const JUMP_CELLS = 2;
/** In radians, nepers or cells, from the middle of the burst to its end. */
const SLIGHT_TREND = 0.02;
const DROPOUT_GAIN = 0.1;

/** Paths within a cell of the direct one move a column by up to this: usually, and where the static response has faded. */
const SWITCHED_SHARE = { usual: 0.1, faded: 0.35 };
/** A path moves the real and the imaginary part of a column alike, to within this factor in power. A radio's drift does not. */
const ALIKE = 3;
/** On a narrow band, a room's switched paths move a column's gain with about this much more power than they tilt it. */
const GAIN_PER_TILT = 10;

/**
 * What to presume before any reflection is known: that small changes from column to column are the panel's, that they
 * are the radio's, or that the radio has no drift at all.
 */
export type DriftModel = "slight" | "free" | "none";

/** A reflection's share of the two axes of an Alignment, and its response: each [T] complex. */
export interface Share {
  readonly along: readonly Float64Array[];
  readonly response: Float64Array;
  /** 1 for each column whose profile is known. */
  readonly live: Uint8Array;
}

/**
 * Aligns the columns of a burst on its static response h. To first order a column's gain, phase and timing move it
 * along h, jh and −j2πνh. Each of the three is held to a straight line in time while the data allows that, and is
 * otherwise free in every column. A free one swallows whatever the reflection has in its direction, so fits leave
 * that direction out of data and model alike.
 */
export class Alignment {
  readonly free: Record<Kind, boolean> = { gain: false, phase: false, timing: false };
  /** h and νh, orthonormal. */
  axes: Float64Array[] = [];
  /** Whether changes along those axes, beyond noise, were left to the panel. */
  presumes = false;
  private readonly drift: Drift;

  /** @param times of the columns, in bursts from the middle */
  constructor(
    private readonly channel: DecimatedChannel,
    private readonly times: Float64Array,
    private readonly noise: number,
  ) {
    const zeros = (): Float64Array => new Float64Array(channel.symbols);
    this.drift = { gain: zeros(), phase: zeros(), timing: zeros() };
  }

  /**
   * @param referenceCells where the direct path lies
   * @param sharedClock the strongest path may then be the reflection, which must not be taken for drift
   */
  align(referenceCells: number, sharedClock: boolean, model: DriftModel): void {
    const { channel, drift } = this;
    this.findAxes();
    if (this.axes.length < 2 || model === "none") return;
    const limit = excessLimit(channel.symbols / 2) * (channel.symbols / 2) * this.noise;
    const [first, second] = this.axes.map((axis) => channel.switched.project(axis));
    if (Math.max(partEnergy(first, 0), partEnergy(first, 1), partEnergy(second, 1)) < limit) return;
    this.acquire(referenceCells);
    if (sharedClock && !this.onlyTurns()) {
      channel.live.fill(1);
      drift.gain.fill(0);
      return;
    }
    Object.assign(this.free, ALL_FREE);
    this.apply();
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { cells, sigmas } = this.update();
      // The step is exact to first order, so the next would be about its square.
      const done = cells * sigmas < 0.1;
      if (done || round === MOST_ROUNDS - 1)
        this.straighten([], model === "slight" ? (SWITCHED_SHARE.faded / this.sigmas().gain) ** 2 : 0);
      this.apply();
      if (done) break;
    }
  }

  /** Aligns again, now on the static response plus a known reflection. */
  revise(share: Share): void {
    Object.assign(this.free, ALL_FREE);
    this.update(share.along);
    // The share's own error leaves ln(1 + αu) = αu − α²u²/2 + … in the drift.
    const powers = [share.response, products(share.response, share.response)].slice(
      0,
      this.times.length < MANY_COLUMNS ? 1 : 2,
    );
    this.straighten(
      powers.flatMap((power) => [0, 1].map((part) => this.times.map((_, t) => power[2 * t + part]))),
      (ALIKE * (energyOf(share.along[0]) + energyOf(share.along[1]))) / (this.times.length * this.noise),
      share,
    );
    this.apply();
  }

  /** The usual size of a column's log gain. */
  get gainSpread(): number {
    return median(this.drift.gain.map(Math.abs));
  }

  /** Whether the columns differ in a way that matters beside a reflection, be it only by a trend. */
  get drifts(): boolean {
    return this.anyFree || KINDS.some((kind) => Math.abs(this.drift[kind][0]) > SLIGHT_TREND);
  }

  get anyFree(): boolean {
    return this.free.gain || this.free.phase || this.free.timing;
  }

  private apply(): void {
    this.channel.split(this.drift);
    this.findAxes();
  }

  private findAxes(): void {
    const { staticResponse, nu } = this.channel;
    this.axes = [];
    extendBasis(this.axes, staticResponse);
    extendBasis(this.axes, weighted(staticResponse, nu));
  }

  /** Follows the peak of the direct path, or of a stronger path near it, outward from the middle column. */
  private acquire(referenceCells: number): void {
    const { channel, drift } = this;
    const { symbols, stepsPerCell, nu } = channel;
    const valueAt = channel.columnsByDelay();
    const sizeAt = (step: number, t: number): number => Math.sqrt(powerAt(valueAt(step, t), 0));
    const reach = Math.ceil(JUMP_CELLS * stepsPerCell);
    const peakNear = (centre: number, t: number): number =>
      centre - reach + argmax(2 * reach + 1, (i) => sizeAt(centre - reach + i, t));
    // Columns would slip one by one from a weak path, such as crosstalk, to a stronger one nearby.
    let start = Math.round(referenceCells * stepsPerCell);
    for (let round = 0; round < MOST_ROUNDS; round++) start = peakNear(start, symbols >> 1);
    for (const way of [1, -1]) {
      let expected = start;
      for (let t = (symbols >> 1) + Math.min(way, 0); t >= 0 && t < symbols; t += way) {
        const best = peakNear(Math.round(expected), t);
        const size = sizeAt(best, t);
        const found = best + peakOffset(sizeAt(best - 1, t), size, sizeAt(best + 1, t));
        drift.gain[t] = Math.log(size + 1e-30);
        drift.phase[t] = phaseOf(valueAt(best, t)) + (2 * Math.PI * nu[0] * best) / stepsPerCell;
        drift.timing[t] = found / stepsPerCell;
        expected += 0.3 * (found - expected);
      }
    }
    const [usualGain, usualTiming] = [median(drift.gain), median(drift.timing)];
    for (let t = 0; t < symbols; t++) {
      drift.gain[t] -= usualGain;
      drift.timing[t] -= usualTiming;
      channel.live[t] = drift.gain[t] > Math.log(DROPOUT_GAIN) ? 1 : 0;
    }
  }

  /** An oscillator's wander turns the phase alone. A reflection at the same delay changes the gain as much. */
  private onlyTurns(): boolean {
    const { gain, phase } = this.drift;
    const { gainSpread } = this;
    const usual = meanAngle(phase);

    const phaseSpread = median(phase.map((angle) => Math.abs(wrap(angle - usual, 2 * Math.PI))));
    return gainSpread < 0.1 && phaseSpread > (gain.length < MANY_COLUMNS ? 0.5 : 2.5 * gainSpread);
  }

  /** Noise in one column's estimate of each kind. */
  private sigmas(): Record<Kind, number> {
    const { staticResponse, nu } = this.channel;
    const gain = Math.sqrt(this.noise / 2 / energyOf(staticResponse));
    return { gain, phase: gain, timing: gain / (2 * Math.PI * dotReal(this.axes[1], weighted(this.axes[0], nu))) };
  }

  /**
   * One Newton step for the free kinds, from c = axesᴴZ and a reflection's share m of it:
   *
   *   ρ = (|h| + c₀)/(|h| + m₀) = exp(Δgain + jΔphase)        Δtiming = −Im[(c₁/ρ − m₁)/(|h| + m₀)]/(2π·rms ν)
   *
   * Returns the timing step's root mean square, in cells and in standard deviations.
   */
  private update(along?: readonly Float64Array[]): { cells: number; sigmas: number } {
    const { channel, drift, axes, free } = this;
    const [c0, c1] = axes.map((axis) => channel.switched.project(axis));
    const [m0, m1] = along ?? axes.map(() => new Float64Array(c0.length));
    const height = Math.sqrt(energyOf(channel.staticResponse));
    const sigmas = this.sigmas();
    const [meanNu] = inner(axes[0], weighted(axes[0], channel.nu));
    const slope = (imaginary: number, real: number, re: number, im: number): number =>
      (imaginary * re - real * im) / (re * re + im * im);
    let squares = 0;
    for (let t = 0, i = 0; t < channel.symbols; t++, i += 2) {
      if (!channel.live[t]) continue;
      const [seenRe, seenIm, dueRe, dueIm] = [height + c0[i], c0[i + 1], height + m0[i], m0[i + 1]];
      const tilt = slope(c1[i + 1], c1[i], seenRe, seenIm) - slope(m1[i + 1], m1[i], dueRe, dueIm);
      const late = free.timing ? Math.max(-0.4, Math.min(0.4, (-tilt * sigmas.timing) / sigmas.gain || 0)) : 0;
      const turn = Math.atan2(seenIm * dueRe - seenRe * dueIm, seenRe * dueRe + seenIm * dueIm);
      if (free.gain) drift.gain[t] += 0.5 * Math.log((seenRe ** 2 + seenIm ** 2) / (dueRe ** 2 + dueIm ** 2));
      if (free.phase) drift.phase[t] += turn + 2 * Math.PI * meanNu * late;
      drift.timing[t] += late;
      squares += late * late;
    }
    const cells = Math.sqrt(squares / channel.symbols);
    return { cells, sigmas: cells / sigmas.timing };
  }

  /**
   * Replaces each kind by its trend, if the trend, `others` and noise explain it. So it does if what is left looks like
   * switched paths that are not yet known.
   *
   * @param switched the most that those can add to a kind's variance, in units of the noise's
   */
  private straighten(others: readonly Float64Array[], switched: number, share?: Share): void {
    const { drift, times, channel } = this;
    const sigmas = this.sigmas();
    unwrap(drift.phase);
    const fit = (series: Float64Array, sigma: number) => {
      const found = regress(series, [times.map(() => 1), times, ...others], share?.live ?? channel.live);
      return { ...found, excess: found.variance / sigma ** 2 };
    };
    const fits = {
      gain: fit(drift.gain, sigmas.gain),
      phase: fit(drift.phase, sigmas.phase),
      timing: fit(drift.timing, sigmas.timing),
    };
    // No drift tilts the band's amplitude, so that shows what switched paths do.
    const slope = channel.switched.project(this.axes[1]);
    const tilt = fit(
      times.map((_, t) => slope[2 * t]),
      Math.sqrt(this.noise / 2),
    ).excess;
    const usual = (SWITCHED_SHARE.usual / sigmas.gain) ** 2 / ALIKE;
    const alike = {
      gain: share
        ? Math.min(fits.phase.excess, 30 * tilt)
        : Math.max(usual, fits.phase.excess < switched ? fits.phase.excess : 0),
      phase: fits.gain.excess,
      timing: tilt,
    };
    // A free gain swallows the paths that arrive with the static response, and leaves their echoes to stand in for them.
    const unseen = switched > 0 ? GAIN_PER_TILT * (tilt - 1) : 0;
    this.presumes = false;
    for (const kind of KINDS) {
      const { coefficients, excess, freedom } = fits[kind];
      const isNoise = excess < excessLimit(freedom / 2);
      const most = Math.max(Math.min(switched, ALIKE * alike[kind]), kind === "gain" ? unseen : 0);
      const isSwitched = times.length >= MANY_COLUMNS && excess < most;
      this.free[kind] = freedom < 4 || !(isNoise || isSwitched);
      this.presumes ||= isSwitched && !isNoise;
      // The static response takes the constant part, so that its delay is the one at the middle of the burst.
      drift[kind] = this.free[kind]
        ? drift[kind].map((v) => v - coefficients[0])
        : times.map((time) => coefficients[1] * time);
    }
  }
}

function partEnergy(values: Float64Array, offset: number): number {
  let sum = 0;
  for (let i = offset; i < values.length; i += 2) sum += values[i] * values[i];
  return sum;
}

function meanAngle(angles: Float64Array): number {
  let re = 0;
  let im = 0;
  for (const angle of angles) {
    re += Math.cos(angle);
    im += Math.sin(angle);
  }
  return Math.atan2(im, re);
}

/** Adds whole turns so that each step lies nearest to the mean step. */
function unwrap(phase: Float64Array): void {
  const usual = meanAngle(phase.subarray(1).map((angle, t) => angle - phase[t]));
  for (let t = 1; t < phase.length; t++) {
    phase[t] = phase[t - 1] + usual + wrap(phase[t] - phase[t - 1] - usual, 2 * Math.PI);
  }
}
