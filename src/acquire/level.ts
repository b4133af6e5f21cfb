import { InputError } from "../model/errors.js";
import { Fault } from "./health.js";

const CLIPPING = 0.99;
const STEP_DB = 6;
const MOST_BACK_OFF_DB = 36;
/** The pilots go up a step again once that would leave them this far under full scale. */
const HEADROOM_DB = 4;
const LOWEST_DB = -120;

/** The level at which the pilots are sent: what the user asked for, less a back-off while the receiver clips. */
export class Level {
  private askedDb = 0;
  private backOffDb = 0;
  /** The receivers that have clipped since their last burst. */
  private readonly clipped = new Set<string | undefined>();
  private clippedSegment?: number;

  /** @param peak the pilots' largest I or Q at 0 dB */
  constructor(private readonly peak: number) {}

  get gainDb(): number {
    return this.askedDb - this.backOffDb;
  }

  set(gainDb: number): void {
    const mostDb = Math.floor(-200 * Math.log10(this.peak)) / 10;
    if (!(gainDb >= LOWEST_DB && gainDb <= mostDb)) {
      throw new InputError(
        "BAD_GAIN",
        `A transmit gain of ${gainDb} dB is outside ${LOWEST_DB} to ${mostDb} dB, above which the pilots clip.`,
        "Raise the radio's own gain instead, and count down from there.",
      );
    }
    this.askedDb = gainDb;
  }

  /**
   * The fault, if a frame clipped. Once may be interference; twice in a row, the pilots are turned down.
   *
   * @param segment what the frame is part of. Its other frames went out at the same level, and are no second time.
   */
  check(receivedPeak: number, segment: number, member?: string): Fault | undefined {
    if (receivedPeak < CLIPPING) return undefined;
    const again = this.clipped.has(member) && segment !== this.clippedSegment;
    if (again) this.backOffDb = Math.min(MOST_BACK_OFF_DB, this.backOffDb + STEP_DB);
    this.clipped.add(member);
    this.clippedSegment = segment;
    const turnedDown = this.backOffDb > 0 ? `, and the pilots are turned down by ${this.backOffDb} dB` : "";
    return new Fault("clipping", "sync", `The receiver clips${turnedDown}.`, "Lower radio.rxGainDb.", { member });
  }

  /** @param receivers those that have the burst */
  afterBurst(peakDbfs: number, receivers: readonly (string | undefined)[] = []): void {
    for (const member of [undefined, ...receivers]) this.clipped.delete(member);
    if (this.clipped.size === 0 && peakDbfs < -STEP_DB - HEADROOM_DB)
      this.backOffDb = Math.max(0, this.backOffDb - STEP_DB);
  }
}
