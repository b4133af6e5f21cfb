import type { Radios } from "../../../src/acquire/devices.js";
import type { Testbed } from "../../../src/model/testbed/index.js";
import { endsOf } from "../../../src/model/testbed/radio.js";
import { sampleRateOf } from "../../../src/ofdm/numerology.js";
import { Receiver } from "./receiver.js";
import { Transmitter } from "./transmitter.js";

/**
 * The GNU Radio flowgraphs of a bench, behind their ZeroMQ blocks. ZeroMQ connects them in whichever order they start.
 *
 * @param onListening told where the PUSH socket is bound, with a port of "*" resolved
 */
export function createRadios(testbed: Testbed, onListening?: (endpoint: string) => void): Radios {
  const ends = endsOf(testbed);
  return {
    tx: new Transmitter(ends[0], onListening),
    rx: ends.filter((end) => end.receives).map((end) => new Receiver(end, sampleRateOf(testbed))),
  };
}
