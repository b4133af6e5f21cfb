import type { RadioTime, SampleBlock, StreamBreak } from "../../../src/acquire/devices.js";
import { RislabError } from "../../../src/model/errors.js";
import {
  addSeconds,
  decodeMessage,
  deviceTimeOf,
  hasTagHeader,
  type Message,
  PayloadReader,
  SAMPLE_BYTES,
  secondsBetween,
  type Tag,
} from "./codec.js";
import type { Pmt } from "./pmt.js";

/** One message of the wrong kind is a garbled one. This many in a row are a wrong setting. */
const MISMATCHES = 3;
/** A time further than this from the expected one, in samples, means that samples were lost. */
const TIME_TOLERANCE = 0.25;
/** A longer leap of the radio's clock means that it was set, not that so much was lost. */
const LONGEST_LEAP_S = 86_400;

function tagsMismatch(tags: boolean): RislabError {
  const [theirs, ours] = tags ? ["off", "on"] : ["on", "off"];
  return new RislabError(
    "RADIO_TAGS",
    `"Pass Tags" differs at the two ends: it is ${theirs} in the flowgraph's ZeroMQ sink, and radio.tags is ${tags}.`,
    `Turn it ${ours} in both of the flowgraph's ZeroMQ blocks, or set radio.tags to ${!tags}.`,
  );
}

const notComplex = (): RislabError =>
  new RislabError(
    "RADIO_FORMAT",
    "The flowgraph's messages are not whole complex float32 samples.",
    "Use a ZeroMQ stream sink (not a message sink) of type Complex and vector length 1.",
  );

const KEYS: readonly Pmt[] = ["rx_time", "rx_rate", "rx_freq", "rx_sob", "rx_skipped", "rx_overflow"];
type Marks = Map<Pmt, Pmt>;

/** The tags that mean something here, by their sample's place in the message, in order. */
function marksOf(tags: readonly Tag[], offset: number, count: number): Map<number, Marks> {
  const known = tags.filter((tag) => KEYS.includes(tag.key) && tag.offset >= offset && tag.offset < offset + count);
  const places = new Map<number, Marks>();
  for (const tag of known.sort((a, b) => a.offset - b.offset)) {
    const at = tag.offset - offset;
    places.set(at, (places.get(at) ?? new Map<Pmt, Pmt>()).set(tag.key, tag.value));
  }
  return places;
}

const hertzOf = (value?: Pmt): number | undefined =>
  typeof value === "number" && value >= 1 && value < 1e12 ? value : undefined;

/** Turns a sink's messages into blocks on one line of indices, and says where and why that line is broken. */
export class StreamDecoder {
  private readonly reader = new PayloadReader();
  private nextOffset?: number;
  private nextIndex = 0;
  private anchor?: { readonly index: number; readonly time: RadioTime };
  private reportedRateHz?: number;
  private carrierHz?: number;
  private pending?: StreamBreak;
  private mismatches = 0;

  constructor(
    private readonly tags: boolean,
    private readonly sampleRateHz: number,
  ) {}

  /** The radio's time at a sample, once an `rx_time` tag has told it. */
  timeAt(index: number): RadioTime | undefined {
    return this.anchor && addSeconds(this.anchor.time, (index - this.anchor.index) / this.rateHz);
  }

  indexAt(time: RadioTime): number | undefined {
    return this.anchor && this.anchor.index + Math.round(secondsBetween(this.anchor.time, time) * this.rateHz);
  }

  /** Throws a RislabError while the messages are of another kind than `tags` says. */
  decode(bytes: Buffer): SampleBlock[] {
    const message = this.parse(bytes);
    if (!message) return [];
    const { offset, payload } = message;
    const count = payload.length / SAMPLE_BYTES;
    this.follow(offset);
    this.nextOffset = offset + count;

    const blocks: SampleBlock[] = [];
    let from = 0;
    const emit = (to: number): void => {
      if (to <= from) return;
      const part = payload.subarray(from * SAMPLE_BYTES, to * SAMPLE_BYTES);
      blocks.push({
        index: this.nextIndex,
        count: to - from,
        clocked: this.anchor !== undefined,
        after: this.pending,
        sampleRateHz: this.reportedRateHz,
        carrierHz: this.carrierHz,
        samples: () => this.reader.read(part),
      });
      this.nextIndex += to - from;
      this.pending = undefined;
      from = to;
    };
    for (const [at, marks] of marksOf(message.tags, offset, count)) {
      emit(at);
      this.heed(marks);
    }
    emit(count);
    return blocks;
  }

  private get rateHz(): number {
    return this.reportedRateHz ?? this.sampleRateHz;
  }

  private get longestLeap(): number {
    return Math.round(LONGEST_LEAP_S * this.sampleRateHz);
  }

  private parse(bytes: Buffer): Message | undefined {
    const tagged = decodeMessage(bytes);
    const bare = !tagged && bytes.length % SAMPLE_BYTES === 0;
    if (this.tags ? tagged : bare) {
      this.mismatches = 0;
      return tagged ?? { offset: this.nextOffset ?? 0, tags: [], payload: bytes };
    }
    this.pending = "garbled-message";
    if (++this.mismatches < MISMATCHES) return undefined;
    throw (this.tags ? bare && !hasTagHeader(bytes) : tagged) ? tagsMismatch(this.tags) : notComplex();
  }

  private follow(offset: number): void {
    const gap = offset - (this.nextOffset ?? offset);
    if (gap === 0) return;
    // The tag of an overflow may have been among what was lost, so the time is unknown until the next one.
    this.anchor = undefined;
    this.carrierHz = undefined;
    if (gap < 0) {
      this.pending = "flowgraph-restart";
      this.reportedRateHz = undefined;
      return;
    }
    this.pending ??= "dropped-messages";
    this.nextIndex += Math.min(gap, this.longestLeap);
  }

  private heed(marks: Marks): void {
    this.reportedRateHz = hertzOf(marks.get("rx_rate")) ?? this.reportedRateHz;
    this.carrierHz = hertzOf(marks.get("rx_freq")) ?? this.carrierHz;
    const skipped = marks.get("rx_skipped");
    if (typeof skipped === "bigint") this.nextIndex += Math.min(Number(skipped), this.longestLeap);
    if (marks.has("rx_overflow")) this.pending ??= "overflow";
    const time = deviceTimeOf(marks.get("rx_time") ?? null);
    if (time) this.setTime(time, marks.has("rx_sob"));
    if (skipped !== undefined) this.pending ??= "pause";
  }

  /** UHD tags the time anew after an overflow, and leaves no gap in the index. */
  private setTime(time: RadioTime, paused: boolean): void {
    const { anchor } = this;
    const lost = anchor ? anchor.index + secondsBetween(anchor.time, time) * this.rateHz - this.nextIndex : 0;
    if (Math.abs(lost) > TIME_TOLERANCE) {
      const leaps = lost < 0 || lost > this.longestLeap;
      this.pending ??= leaps ? "flowgraph-restart" : paused ? "pause" : "overflow";
      if (!leaps) this.nextIndex += Math.round(lost);
    } else if (paused) this.pending ??= "pause";
    this.anchor = { index: this.nextIndex, time };
  }
}
