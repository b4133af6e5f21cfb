import type { SequencerLimits } from "../../../src/acquire/devices.js";
import type { FrameShape } from "../layout.js";
import type { TransportSettings } from "../schema.js";

/** FTDI's vendor requests. */
export const REQUEST = {
  reset: 0x00,
  eventChar: 0x06,
  errorChar: 0x07,
  latency: 0x09,
  getLatency: 0x0a,
  bitMode: 0x0b,
} as const;
export const MPSSE_MODE = 0x0200;

export const OP = {
  /** Most significant bit first, changing on the falling edge. */
  shiftBytes: 0x11,
  setLow: 0x80,
  readLow: 0x81,
  setHigh: 0x82,
  loopbackOff: 0x85,
  divisor: 0x86,
  sendNow: 0x87,
  waitHigh: 0x88,
  waitLow: 0x89,
  divideBy5Off: 0x8a,
  threePhaseOff: 0x8d,
  idleBits: 0x8e,
  idleBytes: 0x8f,
  adaptiveOff: 0x97,
  /** No opcode: a chip in MPSSE mode answers BAD_OPCODE and this. */
  probe: 0xaa,
} as const;
export const BAD_OPCODE = 0xfa;

/** ADBUS pins. With more than one lane, lane j is ACBUS j. */
export const PIN = { clock: 0x01, data: 0x02, latch: 0x08, trigger: 0x20 } as const;
const OUTPUTS = PIN.clock | PIN.data | PIN.latch;

export const FASTEST_CLOCK_HZ = 30e6;
export const STATUS_BYTES = 2;
/** Each step leaves one byte in the chip's 1 KiB buffer, and the chip would stall if that filled. */
const MOST_PROFILES = 1000;
/** One command moves at most this many bytes. */
const LONGEST_RUN = 65_536;
/** A step's pause is one command of 1 to 65,536 bytes and one of 1 to 8 bits. */
const [SHORTEST_PAUSE, LONGEST_PAUSE] = [9, 8 * LONGEST_RUN + 8];

const u16 = (value: number): number[] => [value & 0xff, value >> 8];
const setPins = (levels: number): number[] => [OP.setLow, levels, OUTPUTS];
const LATCH = Uint8Array.from([...setPins(PIN.latch), ...setPins(0), OP.readLow]);

/** The data of bulk IN packets, without the status bytes that start each. */
export function stripStatus(packets: Uint8Array, packetBytes: number): Uint8Array {
  return packets.filter((_, i) => i % packetBytes >= STATUS_BYTES);
}

/** Whether a byte from `readLow` shows the clock and the latch at rest, as the programs leave them. */
export const isAtRest = (pins: number): boolean => (pins & (PIN.clock | PIN.latch)) === 0;

/** Writes the MPSSE programs for one panel. Each latch pulse is followed by a read of the pins, which counts the step. */
export class Programs {
  readonly limits: SequencerLimits;
  private readonly divisor: number;
  private readonly clockHz: number;
  /** A step without its pause. */
  private readonly busyS: number;

  constructor(
    private readonly shape: FrameShape,
    { clockHz, commandS }: TransportSettings<"ft232h">,
  ) {
    this.divisor = Math.ceil(FASTEST_CLOCK_HZ / clockHz) - 1;
    this.clockHz = FASTEST_CLOCK_HZ / (this.divisor + 1);
    const shiftS =
      shape.lanes === 1
        ? shape.clocks / this.clockHz + Math.ceil(shape.bytes / LONGEST_RUN) * commandS
        : 3 * shape.clocks * commandS;
    // Two commands for the pause, and three for the latch.
    this.busyS = shiftS + 5 * commandS;
    this.limits = {
      canRunFree: false,
      maxProfiles: MOST_PROFILES,
      minStepS: this.busyS + SHORTEST_PAUSE / this.clockHz,
      stepFor: (wantedS) => this.busyS + this.pauseFor(wantedS) / this.clockHz,
    };
  }

  /** The chip answers BAD_OPCODE, `OP.probe`. */
  setUp(): Uint8Array {
    const modes = [OP.divideBy5Off, OP.adaptiveOff, OP.threePhaseOff, OP.loopbackOff];
    return Uint8Array.from([...modes, OP.divisor, ...u16(this.divisor), ...setPins(0), OP.probe, OP.sendNow]);
  }

  /** Latches one frame at once. The chip answers one byte. */
  show(frame: Uint8Array): Uint8Array {
    return Buffer.concat([this.shift(frame), LATCH, Uint8Array.of(OP.sendNow)]);
  }

  /**
   * Latches the first frame on the trigger's rising edge, then one every `stepS`, or on each further edge if that is
   * zero. The chip answers one byte when it is ready for the trigger, and one for each latch.
   */
  run(frames: Uint8Array, stepS: number): Uint8Array {
    const clocks = this.pauseFor(stepS) - 1;
    // The clock runs during a pause, so the pause comes before the data, which pushes its bits out of the registers.
    const pause = Uint8Array.from([OP.idleBytes, ...u16((clocks >> 3) - 1), OP.idleBits, clocks & 7]);
    const parts: Uint8Array[] = [];
    for (let at = 0; at < frames.length; at += this.shape.bytes) {
      const shift = this.shift(frames.subarray(at, at + this.shape.bytes));
      if (at === 0) parts.push(shift, Uint8Array.of(OP.waitLow, OP.readLow, OP.sendNow, OP.waitHigh), LATCH);
      else if (stepS === 0) parts.push(shift, Uint8Array.of(OP.waitLow, OP.waitHigh), LATCH);
      else parts.push(pause, shift, LATCH);
    }
    return Buffer.concat([...parts, Uint8Array.of(OP.sendNow)]);
  }

  private pauseFor(stepS: number): number {
    return Math.max(SHORTEST_PAUSE, Math.min(LONGEST_PAUSE, Math.round((stepS - this.busyS) * this.clockHz)));
  }

  private shift(frame: Uint8Array): Uint8Array {
    const { lanes, clocks } = this.shape;
    if (lanes === 1) {
      const runs: Uint8Array[] = [];
      for (let at = 0; at < frame.length; at += LONGEST_RUN) {
        const run = frame.subarray(at, at + LONGEST_RUN);
        runs.push(Uint8Array.from([OP.shiftBytes, ...u16(run.length - 1)]), run);
      }
      return Buffer.concat(runs);
    }
    const program: number[] = [];
    for (let clock = 0, bit = 0; clock < clocks; clock++) {
      let levels = 0;
      for (let lane = 0; lane < lanes; lane++, bit++) levels |= ((frame[bit >> 3] >> (7 - (bit & 7))) & 1) << lane;
      program.push(OP.setHigh, levels, 2 ** lanes - 1, ...setPins(PIN.clock), ...setPins(0));
    }
    return Uint8Array.from(program);
  }
}
