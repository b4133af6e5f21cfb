import { codeOf, messageOf, RislabError } from "../model/errors.js";
import { formatHz } from "../model/hertz.js";
import type { Clock, RxEnd, SampleBlock } from "./devices.js";
import { Fault, type HealthMonitor } from "./health.js";
import type { Ticker } from "./ticker.js";

export const SILENT_S = 2;
/** How fast the computer's clock may gain on the radio's. */
const HOST_DRIFT = 2e-4;
/** A radio's rate may differ from the testbed's by this share, which a rounded figure needs. */
const RATE_TOLERANCE = 1e-5;

export interface RadioReport {
  /** What the radio's own tags say. */
  readonly reportedRateHz?: number;
  /** Samples that arrived for each second of the bench's time, lost ones included where the radio shows them. */
  readonly measuredRateHz?: number;
  /** Whether the radio tells the time, which timed bursts need. */
  readonly clocked: boolean;
}

export interface StreamParts {
  readonly rx: RxEnd;
  /** The receiver's name, on a bench that has several. */
  readonly member?: string;
  readonly clock: Clock;
  readonly ticker: Ticker;
  readonly monitor: HealthMonitor;
  readonly sampleRateHz: number;
}

/** Drains one receiver at all times, so that no old samples pile up, and watches over its stream. */
export class ReceiverStream {
  /** Counts the stream's breaks. Across one, indices do not tell the time to a fraction of a sample. */
  epoch = 0;
  /** Counts the flowgraph's restarts, each of which undoes its tuning. */
  restarts = 0;
  /** The radio's settings are wrong, for as long as they are. */
  failure?: Fault;
  /** An exception of rislab's own, which has ended the stream. */
  crash?: Error;
  last?: SampleBlock;
  private heardAtS = 0;
  private reconnectAtS = SILENT_S;
  private healthy = false;
  private reportedRateHz?: number;
  private first?: { readonly index: number; readonly atS: number };
  private lastAtS = 0;
  /** The radio's time less the bench's, by the block that came soonest. */
  private offsetS = Number.NEGATIVE_INFINITY;
  private draining?: Promise<void>;
  private unwatch?: () => void;

  /** @param onBlock the next block waits for its promise, if it returns one */
  constructor(
    private readonly parts: StreamParts,
    private readonly onBlock: (block: SampleBlock) => Promise<void> | undefined,
  ) {}

  get silentForS(): number {
    return this.parts.ticker.nowS - this.heardAtS;
  }

  /** Whether samples of the right kind are coming. */
  get flowing(): boolean {
    return this.last !== undefined && !this.failure && this.silentForS < SILENT_S;
  }

  get report(): RadioReport {
    const { first, last, lastAtS, reportedRateHz } = this;
    const measured = first && last && lastAtS > first.atS;
    return {
      reportedRateHz,
      measuredRateHz: measured ? (last.index + last.count - first.index) / (lastAtS - first.atS) : undefined,
      clocked: last?.clocked ?? false,
    };
  }

  /** Does not wait for samples. */
  async open(): Promise<void> {
    const { rx, member, monitor, ticker } = this.parts;
    monitor.set("radio", "waiting", `Waiting for samples from ${rx.name}.`, member);
    await rx.open();
    this.unwatch = ticker.watch(() => this.tick());
    this.draining = this.drain().catch((error) => {
      this.crash = error instanceof Error ? error : new Error(messageOf(error));
      ticker.wake();
    });
  }

  /** The radio's time now, in seconds on the line of indices. */
  radioTimeS(): number {
    return this.parts.clock.now() + this.offsetS;
  }

  silence(more = ""): Fault {
    const { rx, member } = this.parts;
    return new Fault("radio-silent", "radio", `No samples come from ${rx.name}.`, rx.remedies.silent + more, {
      member,
    });
  }

  async close(): Promise<void> {
    this.unwatch?.();
    await this.parts.rx.close();
    await this.draining;
  }

  private tick(): void {
    const { rx, member, monitor, ticker } = this.parts;
    if (ticker.nowS < this.reconnectAtS || this.crash) return;
    this.reconnectAtS = ticker.nowS + 2 * SILENT_S;
    this.failure = undefined;
    this.healthy = false;
    if (this.last) monitor.report(this.silence());
    else monitor.set("radio", "fault", this.silence().message, member);
    rx.reconnect();
  }

  private async drain(): Promise<void> {
    for (;;) {
      let block: SampleBlock | undefined;
      try {
        block = await this.parts.rx.receive();
        if (!block) return;
        this.note(block);
      } catch (error) {
        this.fail(error);
        continue;
      }
      const reading = this.onBlock(block);
      if (reading) await reading;
    }
  }

  /** Throws an error that is neither the radio's nor the system's. */
  private fail(error: unknown): void {
    const { member, monitor, ticker } = this.parts;
    if (codeOf(error) === undefined) throw error;
    const { problem, remedy, code } =
      error instanceof RislabError
        ? error
        : new RislabError("RADIO_FAILED", `Reading the radio failed: ${messageOf(error)}.`, "Restart the flowgraph.");
    this.heardNow();
    this.healthy = false;
    this.failure = new Fault("radio-settings", "radio", problem, remedy, { code, member });
    if (this.last) monitor.report(this.failure);
    else if (member) monitor.set("radio", "fault", this.failure.message, member);
    ticker.wake();
  }

  private heardNow(): void {
    this.heardAtS = this.parts.ticker.nowS;
    this.reconnectAtS = this.heardAtS + SILENT_S;
  }

  private note(block: SampleBlock): void {
    const { rx, member, clock, ticker, monitor, sampleRateHz } = this.parts;
    const { index, count, after, clocked } = block;
    const restarted = after === "flowgraph-restart";
    if (after && after !== "pause") {
      monitor.count(after);
      this.epoch++;
    }
    if (restarted) this.restarts++;
    const clockChanged = clocked !== this.last?.clocked;
    if (restarted || clockChanged) this.offsetS = Number.NEGATIVE_INFINITY;
    this.reportedRateHz = block.sampleRateHz;
    if (block.sampleRateHz !== undefined && Math.abs(block.sampleRateHz / sampleRateHz - 1) > RATE_TOLERANCE) {
      throw new RislabError(
        "RADIO_RATE",
        `The radio runs at ${formatHz(block.sampleRateHz)}, and the testbed needs ${formatHz(sampleRateHz)}.`,
        "Give the flowgraph that rate, or set radio.sampleRateHz and ofdm.spacingHz to one that the radio can make.",
      );
    }
    const nowS = clock.now();
    const aged = this.offsetS - HOST_DRIFT * (nowS - this.lastAtS);
    this.offsetS = Math.max(aged, (index + count) / sampleRateHz - nowS);
    if (restarted || !this.first) this.first = { index: index + count, atS: nowS };
    this.last = block;
    this.lastAtS = nowS;
    this.failure = undefined;
    this.heardNow();
    const { healthy } = this;
    this.healthy = true;
    if (!healthy || !monitor.isOk("radio", member)) monitor.set("radio", "ok", `Samples come from ${rx.name}.`, member);
    if (!healthy || clockChanged) ticker.wake();
  }
}
