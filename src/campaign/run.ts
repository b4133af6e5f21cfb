import { type Faults, faultsLabel, MOST_SPOILED_IN_A_ROW, withSpoiled } from "../daemon/faults.js";
import { type Job, Pipeline, type PipelineOptions, type Result } from "../daemon/pipeline.js";
import type { CaptureWriter, Labels } from "../files/capture/index.js";
import type { Truth } from "../model/burst.js";
import { type Codebook, makeCodebooks } from "../model/codebook.js";
import { RislabError } from "../model/errors.js";
import type { Fix } from "../model/fix.js";
import { distance, type Vec3 } from "../model/geometry.js";
import type { Reflections } from "../model/reflections.js";
import type { Ledger } from "./ledger.js";
import { Countdown, type Expectations, needsOf } from "./needs.js";
import type { Arrival } from "./operator.js";
import type { PlanPoint } from "./plan.js";
import { codebookFor, type Setting } from "./schedule.js";

/** What a campaign needs of a bench. */
export interface Rig {
  /** Of each panel. */
  readonly reflections: readonly Reflections[];
  /** Since the bench was opened, by kind. */
  faults(): Faults;
  /** Resolves when the receiver is ready on the point. */
  moveTo(point: PlanPoint, index: number): Promise<Arrival>;
  /** One burst with its truth and bound. It mends the faults that it sees, and measures again. */
  measure(codebooks: readonly Codebook[], txGainDb: number, position: Vec3): Promise<Job>;
}

export interface Progress {
  readonly state: "moving" | "measuring";
  readonly point: number;
  readonly setting?: number;
  readonly remainingS: number;
}

/** Of one point with one setting. */
export interface PointResults {
  bursts: number;
  fixes: number;
  /** Σ error², over the fixes. */
  errorSquares: number;
}

export interface Judged {
  readonly setting: number;
  readonly fix: Fix;
  readonly truth?: Truth;
}

interface CampaignOptions
  extends Pick<PipelineOptions<Job>, "testbed" | "estimator" | "lanes" | "wantsDiagnostics" | "onLoss"> {
  /** Says what is left to measure, and counts each burst once it is saved. */
  readonly ledger: Ledger;
  readonly writer: Pick<CaptureWriter, "append" | "count">;
  readonly rig: Rig;
  /** For the setting "own". */
  readonly own?: readonly Codebook[];
  readonly expected: Expectations;
  /** @param index of the burst in the capture, where it already is */
  publish(result: Result, index: number, labels: Labels): void;
  onProgress(progress: Progress): void;
  /** The fixes of the bursts that earlier runs saved at a point. */
  earlier(point: number): AsyncIterable<Judged>;
  /** All of a point's bursts are saved. `results` are by setting, and count those of earlier runs too. */
  onPoint(point: number, results: readonly PointResults[]): void;
}

interface PlannedJob extends Job {
  readonly labels: { readonly point: number; readonly setting: number };
}

const nowS = (): number => performance.now() / 1000;

/** Measures what a ledger lacks, point by point and, at each point, setting by setting. */
export class Campaign {
  /** By kind, since the campaign was started or resumed. */
  get faults(): Faults {
    return withSpoiled(this.options.rig.faults(), this.pipeline.counts.spoiled);
  }

  private readonly pipeline: Pipeline<PlannedJob>;
  private readonly codebooks = new Map<string, readonly Codebook[]>();
  private readonly moving: Countdown;
  private readonly measuring: Countdown;
  private savedFaults: Faults = {};
  private spoiledWhenSaved = 0;
  private resuming: boolean;
  private atPoint: PointResults[] = [];
  private lapS = nowS();

  constructor(private readonly options: CampaignOptions) {
    const { ledger, testbed, estimator, lanes, wantsDiagnostics, onLoss, expected, writer } = options;
    const { movingS, measuringS } = needsOf(ledger, testbed, expected);
    [this.moving, this.measuring] = [new Countdown(movingS), new Countdown(measuringS)];
    this.resuming = writer.count > 0;
    this.pipeline = new Pipeline<PlannedJob>({
      testbed,
      estimator,
      lanes,
      wantsDiagnostics,
      onLoss,
      save: (result) => this.save(result),
      publish: (result) => this.publish(result),
    });
  }

  /** However it ends, the bursts that were already taken are saved first. */
  async run(): Promise<void> {
    const { ledger, rig, expected, earlier, onPoint } = this.options;
    try {
      for (const [index, point] of ledger.schedule.points.entries()) {
        if (ledger.left(index) === 0) continue;
        this.tell("moving", index);
        this.lap();
        const arrival = await rig.moveTo(point, index);
        this.moving.note(expected.moveS, this.lap());
        if (arrival === "skipped") continue;
        this.pipeline.resetTracks();
        const { settings, bursts } = ledger.schedule;
        this.atPoint = settings.map(() => ({ bursts: 0, fixes: 0, errorSquares: 0 }));
        if (ledger.left(index) < settings.length * bursts)
          for await (const judged of earlier(index)) this.count(judged);
        for (const setting of settings.keys()) await this.measure(index, setting);
        onPoint(index, this.atPoint);
      }
    } finally {
      await this.pipeline.drain();
    }
  }

  private async measure(point: number, settingIndex: number): Promise<void> {
    const { ledger, rig } = this.options;
    const { pipeline } = this;
    const left = (): number => ledger.left(point, settingIndex);
    if (left() === 0) return;
    const { name, position } = ledger.schedule.points[point];
    const setting = ledger.schedule.settings[settingIndex];
    const labels = { point, name, setting: settingIndex, ...setting };
    const codebooks = this.codebooksOf(setting);
    this.tell("measuring", point, settingIndex);
    for (;;) {
      await pipeline.room();
      // No more bursts are on their way than are wanted, so that none is measured in excess.
      await pipeline.until(() => pipeline.pending < Math.max(1, left()));
      if (left() === 0) return;
      if (pipeline.counts.spoiled - this.spoiledWhenSaved >= MOST_SPOILED_IN_A_ROW) {
        throw new RislabError(
          "ALWAYS_SPOILED",
          `The panel missed a step in ${MOST_SPOILED_IN_A_ROW} bursts in a row at point ${point + 1}, ${JSON.stringify(name)}.`,
          'Check the bench with "rislab doctor", and run the same command to resume.',
        );
      }
      pipeline.submit({ ...(await rig.measure(codebooks, setting.txGainDb, position)), labels });
    }
  }

  private codebooksOf(setting: Setting): readonly Codebook[] {
    const { testbed, rig, ledger, own } = this.options;
    if (own && setting.codebook === "own") return own;
    const key = `${setting.codebook} ${setting.profiles}`;
    const codebooks =
      this.codebooks.get(key) ??
      makeCodebooks(testbed, rig.reflections, codebookFor(ledger.schedule, testbed, setting));
    this.codebooks.set(key, codebooks);
    return codebooks;
  }

  private count({ setting, fix, truth }: Judged): void {
    const results = this.atPoint[setting];
    results.bursts++;
    if (!truth || fix.status !== "ok") return;
    results.fixes++;
    results.errorSquares += distance(fix.position, truth.position) ** 2;
  }

  private async save({ burst, truth, pebM, labels }: Result<PlannedJob>): Promise<void> {
    const { faults, savedFaults, resuming } = this;
    const events = { ...faultsLabel(savedFaults, faults), ...(resuming && { resumed: true, resetTracker: true }) };
    await this.options.writer.append(burst, { truth, pebM, labels: { ...labels, ...events } });
    [this.savedFaults, this.spoiledWhenSaved, this.resuming] = [faults, this.pipeline.counts.spoiled, false];
  }

  private publish(result: Result<PlannedJob>): void {
    const { ledger, writer, expected, publish } = this.options;
    const { fix, truth, labels } = result;
    const { point, setting } = labels;
    ledger.add(labels);
    this.measuring.note(expected.burstS(ledger.schedule.settings[setting]), this.lap());
    this.count({ setting, fix, truth });
    publish(result, writer.count - 1, labels);
    this.tell("measuring", point, setting);
  }

  private tell(state: Progress["state"], point: number, setting?: number): void {
    this.options.onProgress({ state, point, setting, remainingS: this.moving.remainingS + this.measuring.remainingS });
  }

  /** Seconds since the last call. */
  private lap(): number {
    const before = this.lapS;
    this.lapS = nowS();
    return this.lapS - before;
  }
}
