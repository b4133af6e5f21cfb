import { type Command, InvalidArgumentError, Option } from "commander";
import { checkFrom, replay } from "../../daemon/playback.js";
import type { Speed } from "../../daemon/player.js";
import type { Feed } from "../../feed/index.js";
import { hasAbsoluteDelays, openCapture } from "../../setup/stored.js";
import { example } from "../flags.js";
import { untilInterrupted } from "../interrupt.js";
import { drained, remark } from "../output.js";
import { addPlaybackFlags, type PlaybackFlags } from "../playback.js";
import { printResult } from "../results.js";
import { addServeFlags, type ServeFlags, serve } from "../serve.js";

interface Flags extends PlaybackFlags, ServeFlags {
  readonly speed: Speed;
  readonly loop?: boolean;
  readonly paused?: boolean;
}

function speed(text: string): Speed {
  if (text.toLowerCase() === "max") return "max";
  const multiple = Number(text.replace(/x$/i, ""));
  if (Number.isFinite(multiple) && multiple > 0) return multiple;
  throw new InvalidArgumentError('Expected a number above 0, or "max".');
}

async function run(path: string, options: Flags, signal: AbortSignal): Promise<void> {
  const { capture, setup } = await openCapture(path, options, remark);
  let feed: Feed | undefined;
  try {
    // A run that was killed before its first burst leaves a capture with nothing to play, which is no fault.
    if (capture.count === 0) return remark(`${capture.folder} holds no bursts.`);
    checkFrom(capture, options.from);
    feed = await serve(options, {
      testbed: setup.testbed,
      source: "replay",
      timed: hasAbsoluteDelays(capture, setup.testbed),
    });
    await replay({
      ...options,
      capture,
      setup,
      feed,
      signal,
      loop: options.loop ?? false,
      most: options.bursts,
      room: () => drained(signal),
      onResult: (result, number) => printResult(setup.testbed, result, number, options.json),
      onSkip: remark,
    });
  } finally {
    await feed?.close();
    capture.close();
  }
}

export function define(command: Command): void {
  command
    .description("send a capture through the estimator and the feed again")
    .addOption(new Option("--speed <multiple>", 'of the recorded pace, or "max"').argParser(speed).default(1))
    .option("--loop", "start again at the end")
    .option("--paused", "wait for the console or a client to start it");
  addServeFlags(addPlaybackFlags(command))
    .addHelpText(
      "after",
      example("rislab replay day1 --speed 2 --loop", "rislab replay day1 --speed max --estimator paper --json"),
    )
    .action((path: string, options: Flags) => untilInterrupted((signal) => run(path, options, signal)));
}
