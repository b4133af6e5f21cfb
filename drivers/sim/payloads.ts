import { bytesOf } from "../../src/files/binary.js";
import { SAMPLE_BYTES } from "../radio/gnuradio/codec.js";

/** The number of samples in a list of payloads. */
export const lengthOf = (parts: readonly Uint8Array[]): number =>
  parts.reduce((sum, part) => sum + part.length / SAMPLE_BYTES, 0);

/** Fills `samples` from a list of payloads, taken as one run with silence around it. */
export function readerOf(parts: readonly Uint8Array[], samples: Float32Array): (from: number) => void {
  const out = bytesOf(samples);
  let [first, firstAt] = [0, 0];
  return (index) => {
    const from = SAMPLE_BYTES * index;
    out.fill(0);
    while (first > 0 && firstAt > from) firstAt -= parts[--first].length;
    while (first < parts.length && firstAt + parts[first].length <= from) firstAt += parts[first++].length;
    for (let i = first, at = firstAt - from; i < parts.length && at < out.length; at += parts[i++].length) {
      out.set(parts[i].subarray(Math.max(0, -at), out.length - at), Math.max(0, at));
    }
  };
}
