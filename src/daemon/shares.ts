import type { Codebook } from "../model/codebook.js";
import type { ProfilesPlan } from "../model/testbed/profiles.js";

/** A part of a codebook: keys that replace those of the testbed's `profiles`. */
export type Share = Partial<ProfilesPlan>;

/**
 * One table of all these codebooks' profiles, taken in turns. Every receiver is then lit from the start of the burst to
 * its end, and does not take the others' beams for a panel that stopped stepping.
 */
export function interleaved(parts: readonly Codebook[]): Uint8Array {
  const size = parts[0].table.length / parts[0].profiles.count;
  const table = new Uint8Array(parts.reduce((sum, part) => sum + part.table.length, 0));
  for (let [from, to] = [0, 0]; to < table.length; from += size) {
    for (const part of parts.filter((each) => from < each.table.length)) {
      table.set(part.table.subarray(from, from + size), to);
      to += size;
    }
  }
  return table;
}
