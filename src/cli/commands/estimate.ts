import { setFlagsFromString } from "node:v8";
import type { Command } from "commander";
import { type BurstFlags, openBursts } from "../../setup/stored.js";
import { estimateAll } from "../../workers/stored.js";
import { addCodebookFlags, example, flags } from "../flags.js";
import { drained, formatBurst, formatFix, print, printJson, remark } from "../output.js";

interface Flags extends BurstFlags {
  readonly threads?: number;
  readonly json?: boolean;
}

/**
 * The time goes to kernels and a few hot loops. At its default budget, Node 20 also optimises the code around them,
 * which costs a tenth of a run of some hundred bursts and gains nothing. Later versions have no such flag.
 */
function optimiseLater(): void {
  if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=600000");
}

export function define(command: Command): void {
  command
    .description("locate the receiver in each stored burst")
    .argument("<bursts>", "a capture, or matrices as .npy with shape (N, T), (K, N, T) or, with hops, (K, H, N, T)")
    .addOption(flags.testbed());
  addCodebookFlags(command)
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(flags.noCalibration())
    .addOption(flags.threads())
    .addOption(flags.json())
    .addHelpText(
      "after",
      example("rislab estimate day1", "rislab estimate --testbed testbed.json --profiles profiles.npy bursts.npy"),
    )
    .action(async (path: string, options: Flags) => {
      const { setup, source, timed } = await openBursts(path, options, remark);
      optimiseLater();
      try {
        let burst = 0;
        for await (const { fix, receiver } of estimateAll(setup, source, options.threads)) {
          if (options.json) printJson({ burst, receiver, ...fix });
          else print(`${formatBurst(setup.testbed, burst, receiver)}  ${formatFix(fix, timed)}`);
          burst++;
          await drained();
        }
      } finally {
        source.close();
      }
    });
}
