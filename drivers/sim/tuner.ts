import { Reply } from "zeromq";
import { Random } from "../../src/dsp/random.js";
import { decodeRequest, encodeControl } from "../radio/gnuradio/control-codec.js";
import { privateAddress } from "./address.js";

/** After each tuning, one end's gain and timing are anywhere within these. Its phase is anything. */
const [GAIN_SPREAD_DB, TIMING_SPREAD_SAMPLES] = [1, 0.5];
const STREAM = 0x70e;

/** What tuning leaves a radio with, or a pair of them. */
export interface Tuning {
  readonly carrierHz: number;
  readonly gain: number;
  readonly phaseRad: number;
  readonly delayS: number;
}

/** Two radios in a row. A receiver on another carrier hears nothing. */
export function inSeries(first: Tuning, second: Tuning): Tuning {
  const gain = first.carrierHz === second.carrierHz ? first.gain * second.gain : 0;
  return { ...second, gain, phaseRad: first.phaseRad + second.phaseRad, delayS: first.delayS + second.delayS };
}

/** The control socket of one simulated flowgraph, and the oscillator that it tunes. */
export class Tuner {
  tuning: Tuning;
  private readonly initial: Tuning;
  private readonly socket = new Reply({ linger: 0 });
  private tunings = 0;

  constructor(
    carrierHz: number,
    private readonly sampleRateHz: number,
    private readonly seed: number,
  ) {
    this.initial = { carrierHz, gain: 1, phaseRad: 0, delayS: 0 };
    this.tuning = this.initial;
  }

  /** Resolves to the address. */
  async bind(): Promise<string> {
    await this.socket.bind(privateAddress());
    return this.socket.lastEndpoint ?? "";
  }

  /** Answers until closed. `settle` lets the time pass, and resolves to false if the oscillator does not lock. */
  async serve(settle: (carrierHz: number) => Promise<boolean>): Promise<void> {
    for await (const [bytes] of this.socket) {
      const request = decodeRequest(bytes);
      const locked = request && (await settle(request.tuneHz));
      if (this.socket.closed) return;
      if (locked) this.tune(request.tuneHz);
      const error = request ? "The oscillator did not lock." : 'A command is { "tuneHz": f }.';
      await this.socket.send(encodeControl(locked ? { carrierHz: request.tuneHz } : { error }));
    }
  }

  /** A flowgraph that starts again is on its first carrier. */
  restart(): void {
    this.tuning = this.initial;
  }

  close(): void {
    this.socket.close();
  }

  private tune(carrierHz: number): void {
    const random = new Random(this.seed, STREAM, ++this.tunings);
    this.tuning = {
      carrierHz,
      gain: 10 ** ((GAIN_SPREAD_DB * random.between(-1, 1)) / 20),
      phaseRad: 2 * Math.PI * random.uniform(),
      delayS: (TIMING_SPREAD_SAMPLES * random.between(-1, 1)) / this.sampleRateHz,
    };
  }
}
