import { type Command, Option } from "commander";
import { endsNamed, flowgraphFor } from "../../../drivers/radio/flowgraphs/index.js";
import { runFlowgraphs } from "../../../drivers/radio/flowgraphs/start.js";
import { planFor } from "../../bench/open.js";
import { readTestbed } from "../../files/testbed.js";
import { writeWhole } from "../../files/write.js";
import type { Testbed } from "../../model/testbed/index.js";
import { radioSection } from "../../model/testbed/radio.js";
import { example, flags } from "../flags.js";
import { untilInterrupted } from "../interrupt.js";
import { print, printJson, remark } from "../output.js";

interface Flags {
  readonly testbed: string;
  readonly device?: Testbed["radio"]["device"];
  readonly end?: string;
  readonly out?: string;
  readonly start?: boolean;
  readonly force?: boolean;
  readonly json?: boolean;
}

async function flowgraph({ testbed: path, device, end, out, start, force, json }: Flags): Promise<void> {
  const read = readTestbed(path);
  const receivers = read.receivers?.map((each) => ({ ...each, device: device ?? each.device }));
  const testbed = { ...read, receivers, radio: { ...read.radio, device: device ?? read.radio.device } };
  const ends = endsNamed(testbed, end, start === true && out === undefined);
  const flowgraphs = ends.map((each) => flowgraphFor(testbed, each, planFor(testbed)));
  for (const { end, grc, warnings } of flowgraphs) {
    for (const warning of warnings) remark(warning);
    if (out !== undefined) writeWhole(out, grc, { replace: force });
    if (json) printJson({ device: end.device, end: end.name, out, grc });
    else if (out !== undefined) print(`Wrote ${out}. Open it with gnuradio-companion, or compile it with grcc.`);
    else if (!start) print(grc.trimEnd());
    if (!start) continue;
    if (end.transmits && end.device !== "loopback") remark("Transmitting needs a licence or a shielded room.");
    remark(`Starting the ${end.device} flowgraph${end.name ? ` of ${end.name}` : ""}. Ctrl-C stops it.`);
  }
  if (start) await untilInterrupted((signal) => runFlowgraphs(flowgraphs, signal, remark));
}

export function define(command: Command): void {
  command
    .description("print or start the GNU Radio flowgraph that fits a testbed")
    .addOption(flags.testbed().makeOptionMandatory())
    .addOption(
      new Option("--device <kind>", "in place of radio.device").choices(radioSection.shape.device.unwrap().options),
    )
    .option("--end <name>", 'only this radio: "tx", or the name of one of the receivers')
    .option("--out <file>", "write the .grc file here, and do not print it")
    .option("--start", "compile it and run it until Ctrl-C")
    .addOption(flags.force())
    .addOption(flags.json())
    .addHelpText(
      "after",
      example(
        "rislab flowgraph --testbed testbed.json --out bench.grc",
        "rislab flowgraph --testbed testbed.json --start",
        "rislab flowgraph --testbed testbed.json --end tx --start",
      ),
    )
    .action(flowgraph);
}
