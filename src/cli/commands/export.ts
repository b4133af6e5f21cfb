import { type Command, InvalidArgumentError } from "commander";
import { exportCapture, formatOf } from "../../daemon/export.js";
import { checkFrom } from "../../daemon/playback.js";
import type { Selection } from "../../files/capture/select.js";
import { counted } from "../../model/words.js";
import { openCapture } from "../../setup/stored.js";
import { example, flags } from "../flags.js";
import { unlessInterrupted } from "../interrupt.js";
import { print, printJson, remark } from "../output.js";
import { addPlaybackFlags, type PlaybackFlags } from "../playback.js";

interface Flags extends PlaybackFlags {
  readonly out: readonly string[];
  readonly label?: Selection["labels"];
  readonly receiver?: string;
  readonly force?: boolean;
}

function addOutput(path: string, others: readonly string[] = []): readonly string[] {
  if ([".npy", ".mat", ".sigmf", ".csv", ".jsonl"].includes(formatOf(path))) return [...new Set([...others, path])];
  throw new InvalidArgumentError(
    "Expected a name ending in .npy or .mat (matrices), .sigmf (an archive), or .csv or .jsonl (fixes).",
  );
}

function addLabel(text: string, others: Selection["labels"] = []): Selection["labels"] {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (name) return [...others, [name, value]];
  throw new InvalidArgumentError("Expected NAME=VALUE, such as name=A1.");
}

async function run(path: string, options: Flags): Promise<void> {
  const { capture, setup } = await openCapture(path, options, remark);
  const { out, from, bursts: most, label: labels, receiver, force: replace, threads } = options;
  const selection = { from, most, labels, receiver };
  const job = { capture, setup, selection, out, replace, threads, remark, interruptible: unlessInterrupted };
  try {
    checkFrom(capture, from);
    for await (const { file, content, bursts, beside } of exportCapture(job)) {
      const others = beside.length > 0 ? `, with ${new Intl.ListFormat("en-GB").format(beside)}` : "";
      if (options.json) printJson({ file, content, bursts, beside });
      else print(`${file}: ${content} of ${counted(bursts, "burst")}${others}`);
      if (beside.some((name) => name.endsWith(".states.npy"))) {
        remark("To estimate these again, pass the states with --states: the profiles hold only at the carrier.");
      }
    }
  } finally {
    capture.close();
  }
}

export function define(command: Command): void {
  command
    .description("write a capture's matrices or fixes for NumPy, MATLAB or a spreadsheet")
    .requiredOption(
      "--out <file>",
      "matrices as .npy or .mat, the capture as .sigmf, or fixes as .csv or .jsonl; can be repeated",
      addOutput,
    )
    .option("--receiver <name>", "only the bursts of this receiver")
    .option("--label <name=value>", "only the bursts with this label; can be repeated", addLabel);
  addPlaybackFlags(command)
    .addOption(flags.force())
    .addHelpText("after", example("rislab export day1 --out day1.mat --out fixes.csv"))
    .action(run);
}
