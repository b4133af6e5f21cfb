import { basename, resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Result } from "../../daemon/pipeline.js";
import { Player, type Speed } from "../../daemon/player.js";
import { publishResult } from "../../daemon/publish.js";
import type { Feed } from "../../feed/index.js";
import type { CaptureReader } from "../../files/capture/index.js";
import type { Setup } from "../../model/setup.js";
import { openCapture } from "../../setup/stored.js";
import { example } from "../flags.js";
import { untilInterrupted } from "../interrupt.js";
import { drained, remark } from "../output.js";
import { addPlaybackFlags, checkFrom, jobOf, type PlaybackFlags, type SavedJob, withPipeline } from "../playback.js";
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

async function play(
  capture: CaptureReader,
  setup: Setup,
  feed: Feed,
  options: Flags,
  signal: AbortSignal,
): Promise<void> {
  const { from, loop = false } = options;
  const name = basename(resolve(capture.folder));
  const player = new Player({ capture, from, loop, speed: options.speed, most: options.bursts });
  let shown = from;
  const announce = (): void => {
    const { paused, speed } = player;
    feed.publish({ type: "replay", name, burst: shown, bursts: capture.count, paused, speed, loop });
  };
  const publish = (result: Result<SavedJob>): void => {
    shown = result.burst.index;
    printResult(setup.testbed, result, shown, options.json);
    publishResult(feed, result, shown);
    announce();
  };
  player.on("change", announce).on("skip", (text) => {
    remark(text);
    feed.publish({ type: "notice", level: "warning", text });
  });
  if (options.paused) player.pause(true);
  else announce();
  feed.offer({
    seek: (burst) => player.seek(burst),
    pause: (paused) => player.pause(paused),
    speed: (multiple) => player.setSpeed(multiple),
  });
  signal.throwIfAborted();
  signal.addEventListener("abort", () => player.stop());
  await withPipeline(setup, options.threads, { publish, wantsDiagnostics: () => feed.wantsDiagnostics }, (pipeline) =>
    player.run({
      room: () => pipeline.room().then(drained),
      play: (burst, startsTrack) => pipeline.submit(jobOf(burst, startsTrack)),
    }),
  );
}

async function run(path: string, options: Flags, signal: AbortSignal): Promise<void> {
  const { capture, setup } = await openCapture(path, options, remark);
  let feed: Feed | undefined;
  try {
    // A run that was killed before its first burst leaves a capture with nothing to play, which is no fault.
    if (capture.count === 0) return remark(`${capture.folder} holds no bursts.`);
    checkFrom(capture, options.from);
    feed = await serve(options, { testbed: setup.testbed, source: "replay" });
    await play(capture, setup, feed, options, signal);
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
