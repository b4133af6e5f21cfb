import { Matrix } from "ml-matrix";
import { isTimed } from "../../model/clock.js";
import type { Fix, PositionFix } from "../../model/fix.js";
import { type Mat3, mat3, sub, traceOf, type Vec3, vec3 } from "../../model/geometry.js";
import type { Testbed } from "../../model/testbed/index.js";
import { ClockFilter, type ClockState } from "./clock.js";
import { type Belief, correct, firstBelief, type MeasurementError, predict } from "./kalman.js";

/** A person's or a trolley's: the velocity changes by about 0.7 m/s in a second. */
const ACCELERATION_DENSITY = 0.5;
const FIRST_SPEED_VARIANCE = 1;
const FLOOR_M2 = 1e-7 ** 2;
/** A true fix passes this chi-squared value, of three degrees of freedom, once in 65,000 times. */
const INNOVATION_GATE = 25;
/** The track ends once it has coasted for both this long and this many bursts. */
const COAST = { seconds: 2, bursts: 3 };
/** After a longer pause between bursts, the old track says nothing. */
const LONGEST_PAUSE_S = 60;

/**
 * The receiver at a burst's time, from that burst's fix and those before it. It has a clock only where bursts are
 * timed: otherwise each burst's delays count from its own arrival, and its bias says nothing about the next one's.
 */
export interface Track extends Partial<ClockState> {
  /** "coasting": this burst gave no fix, or one that was rejected, so the track is a prediction. */
  readonly state: "tracking" | "coasting";
  readonly position: Vec3;
  /** Metres a second, room frame. */
  readonly velocity: Vec3;
  /** Of the position: square metres, room frame. */
  readonly covariance: Mat3;
  /** The root of the covariance's trace. */
  readonly sigmaM: number;
  /** How many fixes the track holds. It falls back when the track restarts. */
  readonly fixes: number;
  /** This burst's fix lay too far from the track to be used. */
  readonly outlier: boolean;
}

export type Forecast = Pick<Track, "position" | "covariance">;

const NONE = mat3(() => 0);
const matrixOf = (rows: Mat3): Matrix => new Matrix(rows.map((row) => [...row]));
const errorOf = ({ covariance, sharedCovariance = NONE }: PositionFix): MeasurementError => ({
  total: matrixOf(covariance),
  noise: matrixOf(covariance).sub(matrixOf(sharedCovariance)),
});

/** One chain of fixes that agree. */
class Chain {
  private motion: Belief;
  private readonly clock?: ClockFilter;
  private readonly densities: readonly number[];
  private shared: Mat3;
  private fixes = 1;
  private coastedS = 0;
  private missed = 0;

  constructor(fix: PositionFix, testbed: Testbed) {
    const { region } = testbed.ue;
    const free = vec3((axis) => (region && region.min[axis] === region.max[axis] ? 0 : 1));
    const speedVariances = free.map((isFree) => isFree * FIRST_SPEED_VARIANCE);
    this.densities = free.map((isFree) => isFree * ACCELERATION_DENSITY);
    this.shared = fix.sharedCovariance ?? NONE;
    this.motion = firstBelief(fix.position, errorOf(fix), speedVariances);
    if (isTimed(testbed)) this.clock = new ClockFilter(fix, 1 / testbed.ofdm.spacingHz);
  }

  get stale(): boolean {
    return this.coastedS > COAST.seconds && this.missed > COAST.bursts;
  }

  ahead(stepS: number): Belief {
    return predict(this.motion, stepS, this.densities);
  }

  /** No number of fixes averages away the error that they share. */
  forecastOf({ mean, fromNoise }: Belief): Forecast {
    return {
      position: vec3((axis) => mean.get(axis, 0)),
      covariance: mat3((i, j) => fromNoise.get(i, j) + this.shared[i][j]),
    };
  }

  advance(stepS: number): void {
    this.motion = this.ahead(stepS);
    this.clock?.advance(stepS);
    this.coastedS += stepS;
    this.missed++;
  }

  /** Takes in the fix unless it is an outlier, and says whether it did. */
  accept(fix: PositionFix): boolean {
    const innovation = sub(fix.position, this.forecastOf(this.motion).position);
    const { belief, normalisedInnovation } = correct(this.motion, innovation, errorOf(fix), FLOOR_M2);
    if (!(normalisedInnovation <= INNOVATION_GATE)) return false;
    this.motion = belief;
    this.shared = fix.sharedCovariance ?? NONE;
    this.clock?.update(fix);
    this.fixes++;
    this.coastedS = 0;
    this.missed = 0;
    return true;
  }

  track(outlier: boolean): Track {
    const { position, covariance } = this.forecastOf(this.motion);
    return {
      state: this.missed ? "coasting" : "tracking",
      position,
      velocity: vec3((axis) => this.motion.mean.get(3 + axis, 0)),
      covariance,
      sigmaM: Math.sqrt(traceOf(covariance)),
      ...this.clock?.state,
      fixes: this.fixes,
      outlier,
    };
  }
}

/**
 * A Kalman tracker of position, velocity, clock bias and drift. One fix far from the track is an outlier. Two that
 * agree with each other, with none on the track between them, are a jump, and the track restarts from them.
 */
export class Tracker {
  private chain?: Chain;
  private rival?: Chain;
  private timeS = Number.NEGATIVE_INFINITY;

  constructor(private readonly testbed: Testbed) {}

  reset(): void {
    this.chain = undefined;
    this.rival = undefined;
  }

  /**
   * Call it for every burst, with a fix or without. Time that runs backwards, as in a replay that seeks, resets it.
   *
   * @returns the track, unless there has been no usable fix for a while
   */
  update(fix: Fix, timeS: number): Track | undefined {
    const stepS = timeS - this.timeS;
    this.timeS = timeS;
    if (!(stepS >= 0 && stepS <= LONGEST_PAUSE_S)) this.reset();
    this.chain?.advance(stepS);
    this.rival?.advance(stepS);
    if (this.chain?.stale) this.reset();
    if (fix.status !== "ok") return this.chain?.track(false);

    if (!this.chain) this.chain = new Chain(fix, this.testbed);
    else if (!this.chain.accept(fix)) {
      if (!this.rival?.accept(fix)) {
        this.rival = new Chain(fix, this.testbed);
        return this.chain.track(true);
      }
      this.chain = this.rival;
    }
    this.rival = undefined;
    return this.chain.track(false);
  }

  /** Where the receiver should be `stepS` after the last burst. */
  forecast(stepS: number): Forecast | undefined {
    return this.chain?.forecastOf(this.chain.ahead(stepS));
  }
}
