import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";

/** A reply of 100,000 frequencies takes 5 MB. */
const LONGEST_REPLY = 2 ** 24;
const LONGEST_LOG_LINE = 2000;
/** How long a program gets to put its device away, after its input ends and again after SIGTERM. */
const GRACE_MS = 2000;
/** A program's own children may hold its pipes open after it has ended. */
const LAST_OUTPUT_MS = 200;

export interface ChildEvents {
  /** A line of standard output that is not blank. An endless one is cut. */
  line(text: string): void;
  /** The same, of standard error. */
  logLine(text: string): void;
  /** @param how such as "exited with code 1" */
  ended(how: string): void;
}

/** However rislab exits, it leaves no program behind. */
const killers = new Set<() => void>();
process.on("exit", () => {
  for (const kill of killers) kill();
});

function readLines(stream: Readable, longest: number, take: (line: string) => void): void {
  let pending = "";
  const flush = (): void => {
    const line = pending.trim();
    pending = "";
    if (line) take(line);
  };
  stream.setEncoding("utf8").on("end", flush);
  stream.on("data", (text: string) => {
    const parts = text.split("\n");
    for (const [i, part] of parts.entries()) {
      pending += part;
      if (i < parts.length - 1 || pending.length > longest) flush();
    }
  });
}

/** One process, spoken to in lines. It leads its own group, so Ctrl-C spares it and its helpers end with it. */
export class Child {
  private readonly process: ChildProcessWithoutNullStreams;
  private readonly gone: Promise<void>;
  /** Rejects with the system's error if the program cannot be started. */
  readonly started: Promise<unknown>;

  constructor([program, ...args]: readonly string[], folder: string | undefined, events: ChildEvents) {
    // Python would otherwise hold back what it prints into a pipe.
    const env = { ...process.env, PYTHONUNBUFFERED: "1" };
    const child = spawn(program, args, { cwd: folder, env, detached: process.platform !== "win32", windowsHide: true });
    this.process = child;
    this.started = once(child, "spawn");
    child.on("error", () => undefined);
    // A broken pipe shows as the program's end, or as its silence.
    child.stdin.on("error", () => undefined);
    readLines(child.stdout, LONGEST_REPLY, events.line);
    readLines(child.stderr, LONGEST_LOG_LINE, events.logLine);
    const kill = (): void => this.signal("SIGKILL");
    killers.add(kill);
    child.on("exit", () => {
      kill();
      setTimeout(() => [child.stdout, child.stderr].map((pipe) => pipe.destroy()), LAST_OUTPUT_MS).unref();
    });
    this.gone = new Promise((resolve) => {
      child.on("close", (code, signal) => {
        killers.delete(kill);
        events.ended(signal ? `was ended by ${signal}` : `exited with code ${code}`);
        resolve();
      });
    });
  }

  send(line: string): void {
    this.process.stdin.write(`${line}\n`);
  }

  /** Resolves once the process has gone. One that is `stuck` is not given time to notice the end of its input. */
  async stop(stuck: boolean): Promise<void> {
    this.process.stdin.end();
    const waitMs = stuck ? 0 : GRACE_MS;
    const timers = [
      setTimeout(() => this.signal("SIGTERM"), waitMs),
      setTimeout(() => this.signal("SIGKILL"), waitMs + GRACE_MS),
    ];
    await this.gone;
    for (const timer of timers) clearTimeout(timer);
  }

  private signal(name: NodeJS.Signals): void {
    const { pid } = this.process;
    try {
      if (pid !== undefined) process.kill(process.platform === "win32" ? pid : -pid, name);
    } catch {
      // It has gone already.
    }
  }
}
