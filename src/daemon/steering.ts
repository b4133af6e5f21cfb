import type { Forecast, Track, Tracker } from "../estimate/track/index.js";
import { wavelengthM } from "../model/band.js";
import { benchOf, type Panel } from "../model/bench.js";
import type { Codebook } from "../model/codebook.js";
import { apply, cross, distance, dot, norm, sub, unit, type Vec3, vec3 } from "../model/geometry.js";
import type { Testbed } from "../model/testbed/index.js";
import type { Planner } from "./planner.js";

/** Beams are aimed up to this many times the forecast's likely error from it, and scatter a little farther. */
const REACH_FACTOR = 1.5;
/** How much of a forecast's miss is still expected one burst later. */
const MISS_MEMORY = 0.7;
/** A table takes time to upload, so it stays until an aim is this many beamwidths out. */
const STALE_BEAMWIDTHS = 0.3;
/** A receiver that has not heard so many bursts in a row gives up its share of the profiles, until it hears one. */
const SILENT_BURSTS = 3;

interface Aim {
  readonly centre: Vec3;
  readonly reachM: number;
}

/** Only what lies across the ray from the panel matters to the aim: a beam covers its whole ray. */
function sigmaAcrossM(panel: Panel, { position, covariance }: Forecast): number {
  const ray = unit(sub(position, panel.position));
  const traceM2 = covariance[0][0] + covariance[1][1] + covariance[2][2];
  return Math.sqrt(Math.max(0, traceM2 - dot(ray, apply(covariance, ray))) / 2);
}

/** r λ/D, of the panel whose beam is narrowest there. */
function beamwidthM(testbed: Testbed, at: Vec3): number {
  const widthOf = ({ position, elements, pitchM }: Panel): number =>
    (distance(at, position) * wavelengthM(testbed)) / Math.max(elements[0] * pitchM[0], elements[1] * pitchM[1]);
  return Math.min(...benchOf(testbed).panels.map(widthOf));
}

/** Where to aim for one receiver. */
class Target {
  unheardBursts = 0;
  /** The centre of the beams that are on the air. */
  expected?: Vec3;
  confirmed?: Track;
  private missM = 0;
  private timeS?: number;
  /** The last two times between bursts. The shorter is expected again, so that one pause does not mislead. */
  private stepsS: number[] = [];

  constructor(
    private readonly panels: readonly Panel[],
    private readonly tracker: Tracker,
  ) {}

  observe(timeS: number, track: Track | undefined): void {
    const { expected } = this;
    this.confirmed = track?.state === "tracking" ? track : undefined;
    this.missM *= MISS_MEMORY;
    if (this.confirmed && expected) {
      const { position } = this.confirmed;
      const across = (panel: Panel): number =>
        norm(cross(unit(sub(position, panel.position)), sub(expected, position)));
      this.missM = Math.max(this.missM, ...this.panels.map(across));
    }
    if (this.timeS !== undefined) this.stepsS = [...this.stepsS.slice(-1), Math.max(0, timeS - this.timeS)];
    this.timeS = timeS;
    this.unheardBursts = 0;
  }

  /**
   * The forecast's own covariance allows for any turn that a person could make, which is metres on a stepped bench.
   * How far the last forecasts really missed keeps the beams tight on a receiver that stands, or walks straight.
   */
  aim(): Aim | undefined {
    const { confirmed } = this;
    const forecast = this.tracker.forecast(this.stepsS.length ? Math.min(...this.stepsS) : 0);
    if (!confirmed || !forecast) return undefined;
    const errorM = Math.max(this.missM, ...this.panels.map((panel) => sigmaAcrossM(panel, confirmed)));
    return { centre: forecast.position, reachM: REACH_FACTOR * errorM };
  }
}

/**
 * Closes the loop: beams around a track while each fix confirms it, and the wide codebook from the first burst that
 * gives no fix or an outlier. Several receivers get equal shares of the profiles, on each panel.
 */
export class Steering {
  private readonly targets: ReadonlyMap<string | undefined, Target>;
  private steered?: { readonly aims: readonly (Aim | undefined)[]; readonly codebooks: readonly Codebook[] };
  private made = 0;

  constructor(
    private readonly testbed: Testbed,
    private readonly planner: Pick<Planner, "codebooks">,
    trackerOf: (receiver?: string) => Tracker,
  ) {
    const names = testbed.receivers?.map(({ name }) => name) ?? [undefined];
    this.targets = new Map(names.map((name) => [name, new Target(benchOf(testbed).panels, trackerOf(name))]));
  }

  /** Takes a receiver's track after each of its bursts. */
  observe(receiver: string | undefined, timeS: number, track: Track | undefined): void {
    this.targets.get(receiver)?.observe(timeS, track);
  }

  /** Searches widely until a fix confirms the track. A receiver that left the beams can look like a spoiled burst. */
  widen(receiver: string | undefined): void {
    const target = this.targets.get(receiver);
    if (target) [target.confirmed, target.unheardBursts] = [undefined, 0];
  }

  /** The codebook of each panel for the next burst, or nothing when all of it should search widely. */
  async beams(): Promise<readonly Codebook[] | undefined> {
    const { count, seed } = this.testbed.profiles;
    const heard = [...this.targets.values()].filter((target) => target.unheardBursts++ < SILENT_BURSTS);
    // Beams come in pairs, and the last receiver takes the odd profiles.
    const share = 2 * Math.floor(count / heard.length / 2);
    const counts = heard.map((_, at) => (at < heard.length - 1 ? share : count - at * share));
    const aims = heard.map((target, at) => {
      const aim = target.aim();
      target.expected = aim?.centre;
      return aim && share > 0 && this.covers(aim, counts[at]) ? aim : undefined;
    });
    if (!aims.some(Boolean)) return undefined;
    if (
      this.steered?.aims.length !== aims.length ||
      aims.some((aim, at) => this.isStale(this.steered?.aims[at], aim))
    ) {
      const shares = aims.map((aim, at) => ({
        count: counts[at],
        seed: seed + ++this.made,
        ...(aim && beamsOver(aim)),
      }));
      this.steered = { aims, codebooks: await this.planner.codebooks(shares) };
    }
    return this.steered.codebooks;
  }

  /** Whether the pairs of beams among so many profiles, a beamwidth apart, are enough to cover the aim. */
  private covers({ centre, reachM }: Aim, count: number): boolean {
    return (
      ((2 * reachM) / beamwidthM(this.testbed, centre)) ** 2 <= (count * (1 - this.testbed.profiles.randomShare)) / 2
    );
  }

  private isStale(shown: Aim | undefined, wanted: Aim | undefined): boolean {
    if (!shown || !wanted) return shown !== wanted;
    const outM = Math.max(distance(shown.centre, wanted.centre), Math.abs(shown.reachM - wanted.reachM));
    return outM >= STALE_BEAMWIDTHS * beamwidthM(this.testbed, wanted.centre);
  }
}

function beamsOver({ centre, reachM }: Aim) {
  const region = { min: vec3((axis) => centre[axis] - reachM), max: vec3((axis) => centre[axis] + reachM) };
  return { codebook: "beams", region } as const;
}
