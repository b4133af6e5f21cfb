import { type CheckedPlan, warningsOf } from "../campaign/check.js";
import type { Ledger } from "../campaign/ledger.js";
import { freeBytes, needsOf } from "../campaign/needs.js";
import type { PointResults, Progress } from "../campaign/run.js";
import { burstCount, pointInWords, settingNames } from "../campaign/schedule.js";
import type { Feed, Publication } from "../feed/index.js";
import { formatBand, occupiedBand } from "../model/testbed/ofdm.js";
import { counted, formatBytes, formatDuration, formatLength } from "../model/words.js";
import { print, printJson, remark, shellWord } from "./output.js";
import { bar, LINE_MS } from "./progress.js";

const BAR_WIDTH = 20;
const REFRESH_MS = 200;
const MOST_SETTINGS_LISTED = 12;

/** Shows what is left to do and what it needs. */
export function showNeeds(
  checked: CheckedPlan,
  ledger: Ledger,
  folder: string,
  { check, json }: { readonly check?: boolean; readonly json?: boolean },
): void {
  const { plan, schedule, mover, expected } = checked;
  const { points, settings } = schedule;
  const { ofdm } = checked.testbed;
  const { measuringS, movingS, bytes } = needsOf(ledger, checked.testbed, expected);
  const { pointsDone, burstsDone } = ledger;
  const [bursts, free, timeS] = [burstCount(schedule), freeBytes(folder), measuringS + movingS];
  const names = settingNames(settings);
  const listed = names.length > MOST_SETTINGS_LISTED ? [...names.slice(0, MOST_SETTINGS_LISTED), "…"] : names;
  const program = JSON.stringify(plan.positioner?.command);
  const moves = { operator: "by the operator", positioner: `by ${program}`, sim: "simulated" };
  const moving = movingS > 0 ? `, of which ${formatDuration(movingS)} for moves of ${expected.moveS} s each` : "";
  const lines = [
    `Campaign: ${schedule.name}${schedule.simulated ? ", on the simulated bench" : ""}`,
    `Plan:     ${counted(points.length, "point")} × ${counted(settings.length, "setting")} × ${schedule.bursts} = ${counted(bursts, "burst")}`,
    `Settings: ${listed.join("; ")}`,
    ...(schedule.receiver === undefined ? [] : [`Receiver: ${schedule.receiver}`]),
    ...(ofdm.hopsHz ? [`Hops:     ${ofdm.hopsHz.length}, over ${formatBand(occupiedBand(ofdm))}`] : []),
    `Moves:    ${moves[mover]}`,
    ...(burstsDone > 0
      ? [`Resuming: ${counted(pointsDone, "point")} done, ${counted(burstsDone, "burst")} saved`]
      : []),
    `Time:     about ${formatDuration(timeS)}${moving}`,
    `Disk:     ${formatBytes(bytes)} in ${folder}, where ${formatBytes(free)} is free`,
  ];
  if (check && json) {
    const counts = { points: points.length, settings: settings.length, bursts, pointsDone, burstsDone };
    printJson({ name: schedule.name, folder, ...counts, timeS, diskBytes: bytes, freeBytes: free });
  } else for (const line of lines) (check ? print : remark)(line);
  for (const warning of warningsOf(checked)) remark(warning);
}

export function sayOutcome(
  { schedule, complete, pointsDone, burstsDone }: Ledger,
  folder: string,
  json?: boolean,
): void {
  (json ? remark : print)(
    complete
      ? `Complete: ${counted(pointsDone, "point")} and ${counted(burstsDone, "burst")}. Next: rislab report ${shellWord(folder)}`
      : `Unfinished: ${pointsDone} of ${counted(schedule.points.length, "point")} and ${burstsDone} of ${counted(burstCount(schedule), "burst")} are saved in ${shellWord(folder)}. To resume, run it again without --force.`,
  );
}

/** Shows a campaign's progress on standard error and on the feed. */
export class CampaignView {
  private readonly settings: readonly string[];
  private readonly bursts: number;
  private latest?: Progress;
  private shownMs = 0;
  private lineMs = performance.now();
  private barShown = false;

  /** @param manual whether a move waits for the operator */
  constructor(
    private readonly ledger: Ledger,
    private readonly feed: Pick<Feed, "publish">,
    private readonly manual: boolean,
    private readonly folder: string,
    private readonly json?: boolean,
  ) {
    this.settings = settingNames(ledger.schedule.settings);
    this.bursts = burstCount(ledger.schedule);
  }

  /** A line that stays. */
  say(line: string): void {
    this.clearBar();
    remark(line);
    this.lineMs = performance.now();
  }

  progress(progress: Progress): void {
    const { state, point, setting } = progress;
    const same = state === this.latest?.state && point === this.latest.point && setting === this.latest.setting;
    this.latest = progress;
    if (same && performance.now() - this.shownMs < REFRESH_MS) return;
    this.shownMs = performance.now();
    this.publish(state === "moving" && this.manual ? "waiting" : state);
    if (setting === undefined) return;
    const status = `${this.status()}  point ${point + 1}, ${this.settings[setting]}`;
    if (process.stderr.isTTY) {
      const line = `${bar(this.ledger.burstsDone / this.bursts, BAR_WIDTH)} ${status}`;
      process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
      this.barShown = true;
    } else if (this.shownMs - this.lineMs > LINE_MS) this.say(status);
  }

  /** The error is shown at once, while a misplaced receiver can still be noticed. */
  pointDone(index: number, results: readonly PointResults[]): void {
    const words = results.map(({ bursts, fixes, errorSquares }) => {
      const rmse = fixes > 0 ? `, RMSE ${formatLength(Math.sqrt(errorSquares / fixes))}` : "";
      return `${fixes}/${bursts} fixes${rmse}`;
    });
    const swept = words.length > 1;
    this.say(`${pointInWords(this.ledger.schedule, index)}: ${swept ? "" : `${words[0]}. `}${this.status()}`);
    if (swept) for (const [setting, line] of words.entries()) this.say(`  ${this.settings[setting]}: ${line}`);
  }

  publish(state: Publication<"campaign">["state"]): void {
    const { schedule, pointsDone, burstsDone } = this.ledger;
    const now = state === "done" || state === "stopped" ? undefined : this.latest;
    const point = now && schedule.points[now.point];
    this.feed.publish({
      type: "campaign",
      name: schedule.name,
      state,
      point: point && { name: point.name, position: point.position },
      setting: now?.setting === undefined ? undefined : this.settings[now.setting],
      pointsDone,
      points: schedule.points.length,
      burstsDone,
      bursts: this.bursts,
      remainingS: now?.remainingS,
    });
  }

  end(): void {
    this.clearBar();
    this.publish(this.ledger.complete ? "done" : "stopped");
    sayOutcome(this.ledger, this.folder, this.json);
  }

  private status(): string {
    const left = this.ledger.complete ? "" : `, ${formatDuration(this.latest?.remainingS ?? 0)} left`;
    return `${Math.floor((100 * this.ledger.burstsDone) / this.bursts)}% done${left}`;
  }

  clearBar(): void {
    if (this.barShown) process.stderr.write("\r\x1b[K");
    this.barShown = false;
  }
}
