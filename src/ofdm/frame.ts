import { encodeHeader, type FrameHeader } from "./header.js";
import type { Waveform } from "./waveform.js";

const PART_SAMPLES = 2 ** 15;
/** A frame's samples, and the values that its windows give, each stay under this many: 1 GiB. */
export const MOST_FRAME_SAMPLES = 2 ** 27;

/** The windows of a frame's body that are demodulated. Places are in samples from the frame's start. */
interface FrameLayout {
  readonly windows: number;
  readonly symbolsPerWindow: number;
  /** Window w starts at bodyAt + round(w·spacing). */
  readonly spacing: number;
  /** S more symbols after the last window, which show whether the frame came through in one piece. */
  readonly closingAt: number;
  /** Silence follows, which flushes the radio's filters and lets the finder see far enough. */
  readonly silenceAt: number;
  readonly sampleCount: number;
}

export function layoutOf(waveform: Waveform, header: FrameHeader): FrameLayout {
  const { symbolSamples, syncSymbols, syncAt, searchSamples } = waveform;
  const { sync, columns, symbols, spareSymbols, stepSamples, bodyAt } = header;
  const perStep = symbols + spareSymbols;
  const body = {
    confirmed: { windows: 1, symbolsPerWindow: symbols, spacing: symbols * symbolSamples },
    triggered: { windows: columns, symbolsPerWindow: symbols, spacing: stepSamples },
    timing: { windows: columns, symbolsPerWindow: symbols, spacing: stepSamples },
    free: { windows: (columns + 1) * perStep, symbolsPerWindow: 1, spacing: stepSamples / perStep },
  }[sync];
  const closingAt = bodyAt + Math.round(body.windows * body.spacing);
  const silenceAt = closingAt + syncSymbols * symbolSamples + Math.ceil(symbolSamples / 4);
  const sampleCount = Math.max(silenceAt + 64, syncAt + searchSamples) + symbolSamples;
  return { ...body, closingAt, silenceAt, sampleCount };
}

/** Whether a header describes a frame that rislab can have sent. */
export function isSound(waveform: Waveform, header: FrameHeader): boolean {
  const { windows, symbolsPerWindow, spacing, sampleCount } = layoutOf(waveform, header);
  return (
    header.column < header.columns &&
    header.bodyAt >= waveform.preambleSamples &&
    spacing >= symbolsPerWindow * waveform.symbolSamples &&
    Math.max(sampleCount, Math.max(windows, header.columns) * waveform.subcarriers) <= MOST_FRAME_SAMPLES
  );
}

/** The frame for one column of a stepped burst, with a cyclic prefix of a quarter symbol. */
export function steppedHeader(
  waveform: Waveform,
  fields: Pick<FrameHeader, "serial" | "columns" | "column" | "symbols">,
): FrameHeader {
  const bodyAt = waveform.preambleSamples + Math.ceil(waveform.symbolSamples / 4);
  return { ...fields, sync: "confirmed", spareSymbols: 0, stepSamples: 0, bodyAt };
}

/** Makes frames' samples, in arrays that it uses over and over. */
export class Modulator {
  private readonly preamble: Float32Array;
  private part = new Float32Array(0);

  constructor(private readonly waveform: Waveform) {
    const { syncAt, trainingAt, headerAt } = waveform;
    this.preamble = new Float32Array(2 * waveform.preambleSamples);
    this.preamble.set(waveform.sync, 2 * syncAt);
    waveform.writePilot(this.preamble.subarray(2 * trainingAt, 2 * headerAt), trainingAt);
  }

  /** A frame times `gain`, in parts: complex as (re, im) pairs, each valid until the next is taken. */
  *parts(header: FrameHeader, gain = 1): Generator<Float32Array> {
    const { waveform, preamble } = this;
    const { symbolSamples, trainingAt, headerAt, preambleSamples } = waveform;
    const { silenceAt, sampleCount } = layoutOf(waveform, header);
    for (const [i, value] of encodeHeader(header, waveform.bitsPerSymbol).entries()) {
      const at = headerAt + i * symbolSamples;
      waveform.writePilot(preamble.subarray(2 * at, 2 * (at + symbolSamples)), at - waveform.delayOf(value));
    }
    for (let at = 0; at < sampleCount; ) {
      // The last part holds all of the closing silence, and no other part ends in silence.
      const end = at + PART_SAMPLES < silenceAt ? Math.max(at + PART_SAMPLES, trainingAt) : sampleCount;
      if (this.part.length < 2 * (end - at)) this.part = new Float32Array(2 * (end - at));
      const part = this.part.subarray(0, 2 * (end - at));
      part.set(preamble.subarray(2 * at, 2 * end));
      const pilotAt = Math.max(at, preambleSamples);
      waveform.writePilot(part.subarray(2 * (pilotAt - at), 2 * (silenceAt - at)), pilotAt);
      part.fill(0, 2 * (silenceAt - at));
      if (gain !== 1) for (let i = 0; i < part.length; i++) part[i] *= gain;
      yield part;
      at = end;
    }
  }
}
