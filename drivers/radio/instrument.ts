import { z } from "zod";
import type { Sounder, Sounding, SoundRequest } from "../../src/acquire/sounder.js";
import { offsetHz } from "../../src/model/band.js";
import { InputError } from "../../src/model/errors.js";
import { indices } from "../../src/model/statistics.js";
import type { Testbed } from "../../src/model/testbed/index.js";
import { Program } from "../program/index.js";

/** Beyond this, a value is not finite in single precision. */
const LARGEST_VALUE = 1e38;

/** A lab's own instrument, such as a network analyser: a program that is asked for the channel at a list of frequencies. */
export class CommandSounder implements Sounder {
  readonly name: string;
  private readonly program: Program;
  private readonly reply: z.ZodType<Record<"re" | "im", number[]>>;

  /** @param log takes each line of the program's standard error */
  constructor(
    private readonly testbed: Testbed,
    log?: (line: string) => void,
  ) {
    const { run = [], timeoutS } = testbed.radio;
    if (testbed.receivers) {
      throw new InputError(
        "BAD_VALUE",
        'The testbed lists receivers, but radio.driver "command" measures one channel.',
        "Remove receivers.",
      );
    }
    this.program = new Program("instrument", { run, timeoutS }, log);
    this.name = `the ${this.program.name}`;
    const { subcarriers } = testbed.ofdm;
    const values = z
      .array(z.number().min(-LARGEST_VALUE).max(LARGEST_VALUE))
      .length(subcarriers, `expected a number for each of the ${subcarriers} frequencies`);
    this.reply = z.object({ re: values, im: values });
  }

  open(): Promise<void> {
    return this.program.start();
  }

  async sound({ carrierHz }: SoundRequest): Promise<Sounding[]> {
    const { testbed } = this;
    const frequenciesHz = indices(testbed.ofdm.subcarriers).map((n) => carrierHz + offsetHz(testbed, n));
    // An aborted burst lets the sweep in hand finish, since only a restart of the program could end it.
    const { re, im } = await this.program.ask({ frequenciesHz }, this.reply);
    return [{ y: Float32Array.from(re.flatMap((real, n) => [real, im[n]])) }];
  }

  close(): Promise<void> {
    return this.program.close();
  }
}
