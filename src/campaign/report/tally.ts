import { boundsAt } from "../../bounds/bounds.js";
import type { SavedBurst } from "../../files/capture/index.js";
import type { Fix, NoFixCode } from "../../model/fix.js";
import { add, distance, dot, scale, sub, type Vec3 } from "../../model/geometry.js";
import type { Testbed } from "../../model/testbed/index.js";
import { type BurstLabels, Ledger, readLabels } from "../ledger.js";
import { type Schedule, type Setting, settingNames } from "../schedule.js";

/** A map shows no more estimates than this. */
const MAP_ESTIMATES = 4000;
/** A moving receiver makes a point of each burst. After so many, the rest share one row. */
const MOST_PLAIN_PLACES = 10_000;
const FURTHER: Place = { name: "further positions" };
/** An error of this many times the fix's own `sigmaM` is not noise. */
export const WRONG_SIGMAS = 5;

interface Place {
  readonly name: string;
  /** Absent for bursts that have no ground truth, or not the same one. */
  readonly position?: Vec3;
  readonly note?: string;
  /** Where the bench names its receivers. */
  readonly receiver?: string;
}

/** The bursts of one point with one setting. Sums are over its fixes, except where they say otherwise. */
export class Cell {
  bursts = 0;
  fixes = 0;
  faults = 0;
  wrong = 0;
  readonly errorsM: number[] = [];
  /** Σ bound², over all its bursts that have ground truth. */
  boundSquares = 0;
  /** Σ (error / bound)², and the number of its terms. */
  ratioSquares = 0;
  ratios = 0;
  sigmaSquares = 0;
  snrDbSum = 0;
  /** The mean estimate, and Σ |estimate − mean|², by Welford's update. */
  mean: Vec3 = [0, 0, 0];
  scatterSquares = 0;

  constructor(
    readonly place: number,
    readonly setting: number,
  ) {}
}

export interface Mark {
  readonly position: Vec3;
  readonly truth?: Vec3;
  readonly setting: number;
}

const budgetDb = ({ txPowerDbm, noiseFigureDb }: Testbed["link"]): number => txPowerDbm - noiseFigureDb;

/** Gathers what a report says, one burst at a time. A plain capture's points are its distinct true positions. */
export class Tally {
  readonly places: Place[];
  readonly settings: readonly Partial<Setting>[];
  readonly settingNames: readonly string[];
  readonly ledger?: Ledger;
  readonly faults = new Map<string, number>();
  readonly noFixes = new Map<NoFixCode, { count: number; reason: string }>();
  /** An even sample of the estimates. */
  marks: Mark[] = [];
  resumes = 0;
  damaged = 0;
  warned = 0;
  /** Hops that the bursts lack, and that fixes left out. */
  readonly hops = { lost: 0, leftOut: 0 };
  firstTimeS?: number;
  lastTimeS?: number;
  private readonly cellsByKey = new Map<number, Cell>();
  private readonly placesByKey = new Map<string, number>();
  private fixes = 0;
  private markStride = 1;
  private bound?: { readonly terms: readonly unknown[]; readonly pebM: number };

  /** @param recordedLink the link budget that the recorded bounds assume */
  constructor(
    readonly testbed: Testbed,
    readonly schedule?: Schedule,
    private readonly recordedLink = testbed.link,
  ) {
    this.places = schedule?.points.map((point) => ({ ...point, receiver: schedule.receiver })) ?? [];
    this.settings = schedule?.settings ?? [{}];
    this.settingNames = schedule ? settingNames(schedule.settings) : ["as recorded"];
    this.ledger = schedule && new Ledger(schedule);
  }

  /** By point and then by setting, with those that have no burst yet. */
  get cells(): Cell[] {
    return this.places.flatMap((_, place) => this.settings.map((_, setting) => this.cellAt(place, setting)));
  }

  add(burst: SavedBurst, fix: Fix): void {
    const labels = readLabels(burst.labels);
    const cell = this.cellOf(burst, labels);
    const truth = this.places[cell.place].position ?? burst.truth?.position;
    this.ledger?.add(labels);
    this.firstTimeS ??= burst.timeS;
    this.lastTimeS = burst.timeS;
    if (labels.resumed) this.resumes++;
    for (const [kind, count] of Object.entries(labels.faults ?? {})) {
      this.faults.set(kind, (this.faults.get(kind) ?? 0) + count);
      cell.faults += count;
    }
    cell.bursts++;
    const { hopsHz } = this.testbed.ofdm;
    if (hopsHz) this.hops.lost += hopsHz.length - burst.segments.length;
    const pebM = truth ? this.boundOf(burst, truth) : Number.NaN;
    cell.boundSquares += pebM ** 2;

    if (fix.status === "no-fix") {
      const { count, reason } = this.noFixes.get(fix.code) ?? { count: 0, reason: fix.reason };
      this.noFixes.set(fix.code, { count: count + 1, reason });
      return;
    }
    if (fix.warnings.length > 0) this.warned++;
    this.hops.leftOut += fix.hops?.leftOut ?? 0;
    cell.fixes++;
    cell.sigmaSquares += fix.sigmaM ** 2;
    cell.snrDbSum += fix.reflectedSnrDb;
    const step = sub(fix.position, cell.mean);
    cell.mean = add(cell.mean, scale(step, 1 / cell.fixes));
    cell.scatterSquares += dot(step, sub(fix.position, cell.mean));
    this.mark({ position: fix.position, truth, setting: cell.setting });
    if (!truth) return;
    const errorM = distance(fix.position, truth);
    cell.errorsM.push(errorM);
    if (errorM > WRONG_SIGMAS * fix.sigmaM) cell.wrong++;
    if (Number.isFinite(pebM) && pebM > 0) {
      cell.ratioSquares += (errorM / pebM) ** 2;
      cell.ratios++;
    }
  }

  /** The recorded bound, which knows the level that was sent, brought to the testbed's link budget. An import has none. */
  private boundOf({ pebM, segments }: SavedBurst, truth: Vec3): number {
    if (pebM !== undefined) return pebM * 10 ** ((budgetDb(this.recordedLink) - budgetDb(this.testbed.link)) / 20);
    const terms = [segments.length, truth, ...segments.flatMap(({ profiles }) => profiles)];
    if (!this.bound?.terms.every((term, i) => term === terms[i])) {
      this.bound = { terms, pebM: boundsAt(this.testbed, segments, truth).pebM };
    }
    return this.bound.pebM;
  }

  /** When the sample is full, every other estimate goes, and from then on half as many are kept. */
  private mark(mark: Mark): void {
    if (this.fixes++ % this.markStride !== 0) return;
    this.marks.push(mark);
    if (this.marks.length <= MAP_ESTIMATES) return;
    this.marks = this.marks.filter((_, i) => i % 2 === 0);
    this.markStride *= 2;
  }

  private cellOf({ truth, receiver }: SavedBurst, { point, setting = 0, name, note }: BurstLabels): Cell {
    const planned = this.schedule?.points.length ?? 0;
    if (point !== undefined && point < planned && setting < this.settings.length) return this.cellAt(point, setting);
    const key = `${truth?.position} ${name} ${receiver}`;
    let place = this.placesByKey.get(key);
    if (place === undefined && this.placesByKey.size >= MOST_PLAIN_PLACES) {
      if (this.places.at(-1) !== FURTHER) this.places.push(FURTHER);
      place = this.places.length - 1;
    } else if (place === undefined) {
      place = this.places.length;
      this.places.push({
        name: name ?? (truth ? `P${place + 1}` : "unknown"),
        position: truth?.position,
        note,
        receiver,
      });
      this.placesByKey.set(key, place);
    }
    return this.cellAt(place, 0);
  }

  private cellAt(place: number, setting: number): Cell {
    const key = place * this.settings.length + setting;
    const cell = this.cellsByKey.get(key) ?? new Cell(place, setting);
    this.cellsByKey.set(key, cell);
    return cell;
  }
}
