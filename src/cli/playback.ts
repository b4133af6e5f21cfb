import { type Command, Option } from "commander";
import type { BurstFlags } from "../setup/stored.js";
import { flags, wholeNumber } from "./flags.js";

export interface PlaybackFlags extends Omit<BurstFlags, "codebooks"> {
  readonly from: number;
  readonly bursts?: number;
  readonly threads?: number;
  readonly json?: boolean;
}

/** Adds the flags of the commands that estimate a capture's bursts again. */
export function addPlaybackFlags(command: Command): Command {
  return command
    .argument("<capture>", "the capture's folder")
    .addOption(new Option("--from <burst>", "the first burst, counted from 0").argParser(wholeNumber(0)).default(0))
    .option("--bursts <n>", "stop after this many bursts", wholeNumber(1))
    .addOption(flags.estimator())
    .addOption(flags.calibration())
    .addOption(flags.noCalibration())
    .addOption(flags.otherTestbed())
    .addOption(flags.threads())
    .addOption(flags.json());
}
