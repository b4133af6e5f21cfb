import { BAD_OPCODE, FASTEST_CLOCK_HZ, OP, PIN } from "../../ris/ft232h/codec.js";
import type { Layout } from "../../ris/layout.js";
import { type Latch, lazyLatch, type Panel } from "./panel.js";
import { ShiftRegisters } from "./registers.js";

const ARGUMENT_BYTES: Readonly<Record<number, number>> = {
  [OP.shiftBytes]: 2,
  [OP.setLow]: 2,
  [OP.setHigh]: 2,
  [OP.divisor]: 2,
  [OP.idleBytes]: 2,
  [OP.idleBits]: 1,
};
const WITHOUT_EFFECT: readonly number[] = [OP.loopbackOff, OP.sendNow, OP.threePhaseOff, OP.adaptiveOff];

/**
 * An MPSSE engine wired to a panel's registers. It executes opcodes as far as the trigger pin lets it. What follows a
 * trigger takes simulated time: `commandS` for each command, and its clock cycles. Anything else happens at once.
 */
export class Mpsse {
  private readonly registers: ShiftRegisters;
  private program: Uint8Array = new Uint8Array();
  private replies: { readonly atS: number; readonly byte: number }[] = [];
  private low = 0;
  private high = 0;
  private divisor = 0;
  /** The chip starts with its clock divided by five. */
  private prescale = 5;
  private triggerHigh = false;
  /** The engine's own time, and what it has latched, while it runs from a trigger. */
  private timed?: { atS: number; readonly run: Latch[] };

  constructor(
    private readonly panel: Panel,
    private readonly layout: Layout,
    private readonly commandS: number,
  ) {
    this.registers = new ShiftRegisters(layout.shape);
  }

  /** Bytes that are still to be executed. */
  get backlog(): number {
    return this.program.length;
  }

  feed(bytes: Uint8Array): void {
    this.program = Buffer.concat([this.program, bytes]);
    this.execute();
  }

  /** A pulse on the trigger pin. */
  trigger(atS: number): void {
    const run: Latch[] = [];
    this.timed = { atS, run };
    this.triggerHigh = true;
    this.execute();
    this.triggerHigh = false;
    this.execute();
    this.timed = undefined;
    this.replies.length -= Math.min(this.replies.length, run.length - this.panel.play(run));
  }

  takeReplies(): Uint8Array {
    const ahead = this.replies.findIndex(({ atS }) => atS > this.panel.nowS);
    return Uint8Array.from(this.replies.splice(0, ahead < 0 ? this.replies.length : ahead), ({ byte }) => byte);
  }

  private execute(): void {
    for (;;) {
      const { program } = this;
      if (program.length === 0) return;
      const [opcode, first, second] = program;
      const count = first + 256 * second + 1;
      const length = 1 + (ARGUMENT_BYTES[opcode] ?? 0) + (opcode === OP.shiftBytes ? count : 0);
      if (!(length <= program.length) || opcode === (this.triggerHigh ? OP.waitLow : OP.waitHigh)) return;
      this.program = program.subarray(length);
      if (opcode === OP.waitHigh || opcode === OP.waitLow) continue;
      this.spend(this.commandS);
      if (opcode === OP.shiftBytes) this.shift(program.subarray(3, length));
      else if (opcode === OP.idleBytes) this.idle(8 * count);
      else if (opcode === OP.idleBits) this.idle(first + 1);
      else if (opcode === OP.setLow) this.setLow(first & second);
      else if (opcode === OP.setHigh) this.high = first & second;
      else if (opcode === OP.readLow) this.reply(this.low | (this.triggerHigh ? PIN.trigger : 0));
      else if (opcode === OP.divisor) this.divisor = count - 1;
      else if (opcode === OP.divideBy5Off) this.prescale = 1;
      else if (!WITHOUT_EFFECT.includes(opcode)) this.reply(BAD_OPCODE, opcode);
    }
  }

  private shift(bytes: Uint8Array): void {
    for (let i = 0; i < bytes.length; i++) this.registers.clockByte(bytes[i]);
    this.low = (this.low & ~PIN.data) | (bytes[bytes.length - 1] & 1 ? PIN.data : 0);
    this.spendClocks(8 * bytes.length);
  }

  private idle(clocks: number): void {
    for (let i = Math.min(clocks, this.layout.shape.clocks); i > 0; i--) this.clock();
    this.spendClocks(clocks);
  }

  private clock(): void {
    this.registers.clock(this.layout.shape.lanes === 1 ? Number((this.low & PIN.data) !== 0) : this.high);
  }

  private setLow(levels: number): void {
    const rising = levels & ~this.low;
    this.low = levels;
    if (rising & PIN.clock) this.clock();
    if (!(rising & PIN.latch)) return;
    const frame = this.registers.snapshot();
    const decode = () => this.layout.unpack(frame());
    if (this.timed) this.timed.run.push(lazyLatch(this.timed.atS, decode));
    else this.panel.latch(decode());
  }

  private reply(...bytes: readonly number[]): void {
    for (const byte of bytes) this.replies.push({ atS: this.timed?.atS ?? this.panel.nowS, byte });
  }

  private spendClocks(clocks: number): void {
    this.spend((clocks * this.prescale * (this.divisor + 1)) / FASTEST_CLOCK_HZ);
  }

  private spend(seconds: number): void {
    if (this.timed) this.timed.atS += seconds * this.panel.stretch;
  }
}
