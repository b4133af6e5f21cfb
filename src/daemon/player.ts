import { EventEmitter } from "node:events";
import { setImmediate } from "node:timers/promises";
import { Alarm } from "../acquire/alarm.js";
import type { CaptureReader, SavedBurst } from "../files/capture/index.js";
import { codeOf, InputError, messageOf } from "../model/errors.js";

/** A longer gap between bursts, such as the night in a campaign, is cut to this. */
const LONGEST_GAP_S = 10;
/** A replay that falls this far behind gives up catching up. */
const LONGEST_LAG_MS = 1000;
/** Timers cannot wait much longer than 24 days, so a very slow replay waits in steps. */
const LONGEST_SLEEP_MS = 60_000;

/** A multiple of the recorded pace. */
export type Speed = number | "max";

export interface PlayerOptions {
  readonly capture: Pick<CaptureReader, "count" | "read">;
  readonly speed: Speed;
  /** The first burst, to which a loop also returns. */
  readonly from: number;
  readonly loop: boolean;
  /** Ends after this many bursts. */
  readonly most?: number;
}

interface Audience {
  /** Resolves when `play` can take another burst. */
  room(): Promise<void>;
  /** `startsTrack` says that the burst does not follow from the one before. */
  play(burst: SavedBurst, startsTrack: boolean): unknown;
}

type Passed = Pick<SavedBurst, "index" | "timeS" | "labels">;

/** Whether the tracker was reset before this burst, when it was measured. */
function breaksTrack(previous: Passed | undefined, { labels }: Passed): boolean {
  return labels?.resetTracker === true || JSON.stringify(labels?.point) !== JSON.stringify(previous?.labels?.point);
}

/**
 * Hands out a capture's bursts in time, and obeys seek, pause and speed meanwhile.
 * It emits "change" when `paused` or `speed` does, and "skip" with a sentence on each damaged burst.
 */
export class Player extends EventEmitter<{ change: []; skip: [string] }> {
  private currentSpeed: Speed;
  private isPaused = false;
  private next: number;
  /** After a seek, one burst plays at once, even when paused. */
  private sought = false;
  /** Somebody is at the controls, so the end of the capture pauses and does not exit. */
  private attended = false;
  private stopped = false;
  private previous?: Passed;
  private gapS = 1;
  private dueMs = 0;
  private readonly alarm = new Alarm();

  constructor(private readonly options: PlayerOptions) {
    super();
    this.currentSpeed = options.speed;
    this.next = options.from;
  }

  get speed(): Speed {
    return this.currentSpeed;
  }

  get paused(): boolean {
    return this.isPaused;
  }

  seek(burst: number): void {
    const { count } = this.options.capture;
    if (burst >= count)
      throw new InputError("BAD_VALUE", `There is no burst ${burst}.`, `Choose from 0 to ${count - 1}.`);
    [this.next, this.sought, this.attended] = [burst, true, true];
    this.alarm.wake();
  }

  /** Resuming at the end plays the capture again. */
  pause(paused: boolean): void {
    if (!paused && this.next >= this.options.capture.count) this.next = this.options.from;
    [this.isPaused, this.attended] = [paused, true];
    this.emit("change");
    this.alarm.wake();
  }

  setSpeed(speed: Speed): void {
    this.currentSpeed = speed;
    this.emit("change");
    this.alarm.wake();
  }

  stop(): void {
    this.stopped = true;
    this.alarm.wake();
  }

  /** Resolves at the end, or after `stop`. */
  async run(audience: Audience): Promise<void> {
    const { capture, from, loop, most = Infinity } = this.options;
    let unreadable = 0;
    for (let played = 0; played < most && !this.stopped; ) {
      await audience.room();
      if (this.next >= capture.count && !this.isPaused) {
        if (loop && unreadable < capture.count - from) this.next = from;
        else if (!this.attended) return;
        else this.pause(true);
      }
      if (this.isPaused && !this.sought) {
        if (!this.stopped) await this.alarm.sleep(LONGEST_SLEEP_MS);
        continue;
      }
      const burst = this.read();
      unreadable = burst ? 0 : unreadable + 1;
      if (!burst) await setImmediate();
      else if (await this.playWhenDue(burst, audience)) played++;
    }
  }

  private read(): SavedBurst | undefined {
    try {
      return this.options.capture.read(this.next);
    } catch (error) {
      if (codeOf(error) !== "CAPTURE_DAMAGED") throw error;
      this.emit("skip", `${messageOf(error)} It is skipped.`);
      this.next++;
      this.sought &&= this.next < this.options.capture.count;
      return undefined;
    }
  }

  /** False if the time has not come, or a control came first. */
  private async playWhenDue(burst: SavedBurst, audience: Audience): Promise<boolean> {
    const { previous, speed, sought } = this;
    const follows = previous !== undefined && !sought && burst.index > previous.index;
    // The turn of a loop takes as long as the step before it.
    if (follows) this.gapS = Math.min(LONGEST_GAP_S, Math.max(0, burst.timeS - previous.timeS));
    const nowMs = performance.now();
    const dueMs = !previous || sought || speed === "max" ? nowMs : this.dueMs + (1000 * this.gapS) / speed;
    if (this.stopped) return false;
    if (
      dueMs > nowMs &&
      ((await this.alarm.sleep(Math.min(dueMs - nowMs, LONGEST_SLEEP_MS))) || dueMs - nowMs > LONGEST_SLEEP_MS)
    ) {
      return false;
    }
    this.dueMs = nowMs - dueMs > LONGEST_LAG_MS ? nowMs : dueMs;
    const { index, labels } = burst;
    // A slow receiver's burst is saved after later ones of the others, and does not turn the clock back.
    const timeS = follows && burst.receiver !== undefined ? Math.max(previous.timeS, burst.timeS) : burst.timeS;
    [this.previous, this.next, this.sought] = [{ index, timeS, labels }, index + 1, false];
    audience.play(burst, !follows || breaksTrack(previous, burst));
    return true;
  }
}
