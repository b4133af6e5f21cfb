import { type Command, Option } from "commander";
import { UP_AXES } from "../files/formats/survey.js";

/** Adds --body and --up, which a command hands to `readSurvey`. */
export const addSurveyFlags = (command: Command): Command =>
  command
    .option("--body <name>", "survey: which body or marker of a motion-capture export is the receiver")
    .addOption(new Option("--up <axis>", "survey: the file's axis that points up (default: z)").choices(UP_AXES));
