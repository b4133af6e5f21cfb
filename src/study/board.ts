import { readBoard } from "../../drivers/ris/description.js";
import { reflectionsAt } from "../model/reflections.js";
import type { Testbed } from "../model/testbed/index.js";

/** What each state of the testbed's board reflects at the carrier, or undefined if the testbed names no board. */
export function statesOf(testbed: Testbed): number[] | undefined {
  return testbed.ris.board === "auto"
    ? undefined
    : [...reflectionsAt(readBoard(testbed).reflection, testbed.ofdm.carrierHz)];
}
