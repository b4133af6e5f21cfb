import { type Command, Option } from "commander";
import { type Feed, type FeedOptions, startFeed } from "../feed/index.js";
import { wholeNumber } from "./flags.js";
import { remark } from "./output.js";

const DEFAULT_PORT = 8750;

export interface ServeFlags {
  readonly port: number;
  readonly host: string;
  readonly token?: string;
}

/** Adds the flags of every command that serves the feed. */
export function addServeFlags(command: Command): Command {
  return command
    .addOption(
      new Option("--port <n>", "port of the feed and the console; 0 picks a free one")
        .argParser(wholeNumber(0, 65_535))
        .default(DEFAULT_PORT),
    )
    .option("--host <address>", "address to listen on; any but loopback needs a token", "127.0.0.1")
    .addOption(new Option("--token <secret>", "a secret that every client must give").env("RISLAB_TOKEN"));
}

/** Starts the feed, and says on standard error where it is. */
export async function serve(
  { port, host, token }: ServeFlags,
  bench: Pick<FeedOptions, "testbed" | "source" | "timed" | "controls">,
): Promise<Feed> {
  const feed = await startFeed({ ...bench, port, host, token: token || undefined });
  remark(`Console: ${feed.consoleUrl}`);
  remark(`Feed:    ${feed.url}`);
  return feed;
}
