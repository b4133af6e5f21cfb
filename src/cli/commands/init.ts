import { Argument, type Command } from "commander";
import { presetNames, starterText } from "../../files/testbed.js";
import { writeWhole } from "../../files/write.js";
import { example, flags } from "../flags.js";
import { print, printJson, shellWord } from "../output.js";

export function define(command: Command): void {
  command
    .description("write a testbed file to edit")
    .addArgument(new Argument("[preset]", "the bench to start from").choices(presetNames()).default("lab"))
    .option("--out <file>", "where to write it", "testbed.json")
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText("after", example("rislab init lab --out testbed.json"))
    .action((preset: string, { out, force, json }: { out: string; force?: boolean; json?: boolean }) => {
      writeWhole(out, starterText(preset), { replace: force });
      if (json) printJson({ preset, file: out });
      else print(`Wrote ${out}. Edit it to match your bench, or try it now: rislab run --sim ${shellWord(out)}`);
    });
}
