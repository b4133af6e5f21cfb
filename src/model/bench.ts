import type { Testbed } from "./testbed/index.js";
import { panelName } from "./testbed/panels.js";

export type Panel = Testbed["ris"] & { readonly name: string };

/** One of the testbed's `receivers`, or only a name where `radio` receives too. */
export type Receiver = Partial<NonNullable<Testbed["receivers"]>[number]> & { readonly name: string };

/** What a testbed describes, as lists: a file with `ris` has one panel, and one with `radio.rx` one receiver. */
export interface Bench {
  readonly panels: readonly Panel[];
  readonly receivers: readonly Receiver[];
  /** The carrier of each segment of a burst, rising. */
  readonly carriersHz: readonly number[];
}

/** The first panel is always `ris`, so a change to that key counts also where the testbed lists `panels`. */
export function benchOf({ ris, panels, receivers, ofdm }: Testbed): Bench {
  const named = panels?.map((panel, index) => ({ ...(index === 0 ? ris : panel), name: panelName(panel, index) }));
  return {
    panels: named ?? [{ ...ris, name: "ris" }],
    receivers: receivers ?? [{ name: "ue" }],
    carriersHz: ofdm.hopsHz ?? [ofdm.carrierHz],
  };
}

/** The testbed as it would be with only this panel and this carrier, for code that deals with one of each. */
export function narrowedTo(testbed: Testbed, panel: number, carrierHz = testbed.ofdm.carrierHz): Testbed {
  const { name: _, ...ris } = benchOf(testbed).panels[panel];
  const { panels: __, ...rest } = testbed;
  const { subcarriers, spacingHz } = testbed.ofdm;
  return { ...rest, ris, ofdm: { carrierHz, subcarriers, spacingHz } };
}

/** The testbed with each of its panels changed, and with `ris` and `panels` still agreeing. */
export function mapPanels(testbed: Testbed, change: (ris: Testbed["ris"], index: number) => Testbed["ris"]): Testbed {
  const changed = benchOf(testbed).panels.map(({ name: _, ...ris }, index) => change(ris, index));
  const panels = testbed.panels?.map(({ name }, index) => ({ ...(name && { name }), ...changed[index] }));
  return { ...testbed, ris: changed[0], ...(panels && { panels }) };
}

/** What the testbed's file calls a panel, for messages. */
export const panelKey = ({ panels }: Testbed, index: number): string => (panels ? `panels[${index}]` : "ris");
