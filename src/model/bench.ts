import type { Testbed } from "./testbed/index.js";

export type Panel = Testbed["ris"] & { readonly name: string };

export interface Receiver {
  readonly name: string;
}

/** What a testbed describes, as lists: a file with `ris` has one panel, and one with `radio.rx` one receiver. */
export interface Bench {
  readonly panels: readonly Panel[];
  readonly receivers: readonly Receiver[];
  /** The carrier of each segment of a burst, rising. */
  readonly carriersHz: readonly number[];
}

export function benchOf({ ris, ofdm }: Testbed): Bench {
  return { panels: [{ ...ris, name: "ris" }], receivers: [{ name: "ue" }], carriersHz: [ofdm.carrierHz] };
}

/** The testbed as it would be with only this panel and this carrier, for code that deals with one of each. */
export function narrowedTo(testbed: Testbed, panel: number, carrierHz = testbed.ofdm.carrierHz): Testbed {
  const { name: _, ...ris } = benchOf(testbed).panels[panel];
  return { ...testbed, ris, ofdm: { ...testbed.ofdm, carrierHz } };
}
