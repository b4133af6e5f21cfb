import type { Radio, Radios, Transmission } from "../../../src/acquire/devices.js";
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

/** The transmitter and the first receiver as one. */
export class GnuRadio implements Radio {
  readonly name: string;
  readonly remedies: Radio["remedies"];
  private readonly tx: Radios["tx"];
  private readonly rx: Radios["rx"][number];

  constructor(testbed: Testbed, onListening?: (endpoint: string) => void) {
    const { tx, rx } = createRadios(testbed, onListening);
    [this.tx, this.rx, this.name] = [tx, rx[0], rx[0].name];
    this.remedies = { ...tx.remedies, ...rx[0].remedies };
  }

  open = () => this.rx.open().then(() => this.tx.open());
  close = () => this.rx.close().then(() => this.tx.close());
  reconnect = () => this.rx.reconnect();
  receive = () => this.rx.receive();

  async send(transmission: Transmission, signal: AbortSignal): Promise<void> {
    const { atIndex } = transmission;
    const at = atIndex === undefined ? undefined : this.rx.timeAt(atIndex);
    if (at || atIndex === undefined) await this.tx.send({ ...transmission, at }, signal);
  }
}
