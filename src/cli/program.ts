import { Command } from "commander";
import { VERSION } from "../files/package.js";
import { example } from "./flags.js";

/** Each command is a file in ./commands. */
const GROUPS: Readonly<Record<string, readonly string[]>> = {
  "Set up a bench:": ["init", "flowgraph", "doctor", "calibrate"],
  "Measure:": ["run", "campaign", "panel"],
  "Use stored bursts:": ["inspect", "estimate", "replay", "report", "import", "export"],
  "Plan, with no hardware:": ["bound", "study"],
};
const NAMES = Object.values(GROUPS).flat();

interface CommandModule {
  /** Adds the description, flags, example and action. */
  define(command: Command): void;
}

/** An empty word is nearly always a shell variable that was never set. An empty token means none. */
function refuseEmptyWords(command: Command): void {
  const empty = command.options.find(
    (option) => option.long !== "--token" && command.getOptionValue(option.attributeName()) === "",
  );
  if (empty) command.error(`error: option '${empty.flags}' is empty`);
  if (command.args.includes("")) command.error("error: an argument is empty");
}

/** Words the parser's complaints like every other message, with the way to the right help. */
function explainUsage(command: Command, name: string): void {
  command.configureOutput({
    outputError(text, write) {
      const problem = text
        .trim()
        .replace(/^error: (.)/, (_, first: string) => first.toUpperCase())
        .replace(/\n\((.*)\)$/, ". $1")
        .replace(/[^.?]$/, "$&.");
      write(`rislab: ${problem} See "${name} --help".\n`);
    },
  });
  for (const child of command.commands) explainUsage(child, `${name} ${child.name()}`);
}

/** @param wanted the command about to run, which is then the only one loaded; any other word loads all */
export async function programFor(wanted = ""): Promise<Command> {
  const program = new Command("rislab")
    .description("Locate a receiver with one reconfigurable intelligent surface.")
    .version(VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .hook("preAction", (_, command) => refuseEmptyWords(command))
    .addHelpText("after", example("rislab run --sim lab", "rislab calibrate --help"));
  for (const [heading, names] of Object.entries(GROUPS)) {
    for (const name of names.filter((each) => each === wanted || !NAMES.includes(wanted))) {
      const module: CommandModule = await import(`./commands/${name}.js`);
      module.define(program.command(name).helpGroup(heading));
    }
  }
  program.commandsGroup("Help:").helpCommand("help [command]", "show a command's flags and an example");
  explainUsage(program, "rislab");
  return program;
}
