import { z } from "zod";
import { codeOf, InputError, messageOf, RislabError } from "../../src/model/errors.js";
import { PROGRAM_TIMEOUT_S } from "../../src/model/testbed/program.js";
import { Child } from "./child.js";

export interface ProgramSettings {
  /** The program and its arguments. No shell reads them. */
  readonly run: readonly string[];
  /** For each reply. */
  readonly timeoutS?: number;
  /** Where it runs, and so where its relative paths start. By default the current folder. */
  readonly folder?: string;
}

const QUOTED_CHARACTERS = 200;
const refusal = z.object({ error: z.unknown().refine((error) => error !== undefined && error !== null) });

/** A program's own text, cut short and with nothing that could steer a terminal. */
const printable = (text: string, most: number): string =>
  text.slice(0, most).replace(/\p{Cc}/gu, " ") + (text.length > most ? "…" : "");
const quoted = (text: string): string => `“${printable(text, QUOTED_CHARACTERS)}”`;

function parsed(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/**
 * A lab's own program, which answers each JSON line with one. A request is never sent twice.
 *
 * A program that dies, hangs or prints rubbish fails one request, with the code PROGRAM_DIED, PROGRAM_HUNG or
 * PROGRAM_GARBLED, and is started afresh for the next. PROGRAM_REFUSED leaves it running, and PROGRAM_MISSING is an
 * InputError.
 */
export class Program {
  /** For messages, such as "board program python3 panel.py". */
  readonly name: string;
  private child?: Child;
  private stopping?: Promise<unknown>;
  private waiting?: { resolve(line: string): void; reject(error: unknown): void };
  /** What went wrong between two requests. */
  private unreported?: RislabError;
  private queue: Promise<unknown> = Promise.resolve();
  /** Counts calls of `close`, so that no request from before one starts the program again. */
  private epoch = 0;

  /**
   * Nothing runs until `start` or `ask`.
   *
   * @param role such as "board"
   * @param log takes each line of the program's standard error
   */
  constructor(
    private readonly role: string,
    private readonly settings: ProgramSettings,
    private readonly log?: (line: string) => void,
  ) {
    this.name = `${role} program ${quoted(settings.run.join(" "))}`;
  }

  /** Does nothing if the program runs. */
  start(): Promise<void> {
    return this.inTurn(async () => undefined);
  }

  /** Requests go one at a time, in order. If `signal` fires, the program is stopped, as its reply would come late. */
  ask<Reply>(request: object, reply: z.ZodType<Reply>, signal?: AbortSignal): Promise<Reply> {
    return this.inTurn(async (child) => {
      signal?.throwIfAborted();
      const line = await this.exchange(child, JSON.stringify(request), signal);
      const content = parsed(line);
      const error = refusal.safeParse(content).data?.error;
      if (error !== undefined) {
        const reason = quoted(typeof error === "string" ? error : JSON.stringify(error));
        throw new RislabError("PROGRAM_REFUSED", `The ${this.name} refused: ${reason}.`, "Mend what it names.");
      }
      const result = reply.safeParse(content);
      if (result.success) return result.data;
      const [{ path, message }] = result.error.issues;
      const why = content === undefined ? "is not JSON" : `is not the reply (${[...path, message].join(": ")})`;
      this.stop(true);
      // Any lines that followed belong to the same fault.
      this.unreported = undefined;
      throw this.garbled(line, why);
    });
  }

  /** Ends the program's input, and the program itself if that does not. */
  async close(): Promise<void> {
    this.epoch++;
    this.unreported = undefined;
    this.waiting?.reject(this.closed());
    this.stop(false);
    await this.stopping;
  }

  private inTurn<Result>(work: (child: Child) => Promise<Result>): Promise<Result> {
    const { epoch } = this;
    const turn = this.queue.then(async () => {
      // The old process must have let go of its device.
      await this.stopping;
      if (epoch !== this.epoch) throw this.closed();
      const child = this.child ?? (this.unreported ? undefined : await this.launch());
      if (child && child === this.child) return work(child);
      const failure = this.unreported ?? this.closed();
      this.unreported = undefined;
      throw failure;
    });
    this.queue = turn.catch(() => undefined);
    return turn;
  }

  private async launch(): Promise<Child> {
    const { run, folder } = this.settings;
    let lastWords = "";
    try {
      const child: Child = new Child(run, folder, {
        line: (text) => {
          if (child !== this.child) return;
          if (this.waiting) this.waiting.resolve(text);
          else this.fail(this.garbled(text, "answers no request"));
        },
        logLine: (text) => {
          lastWords = ` Its last line in the log was ${quoted(text)}.`;
          this.log?.(`${this.role} program: ${printable(text, text.length)}`);
        },
        ended: (how) => {
          const remedy = "It must keep reading requests until its input ends (docs/own-devices.md).";
          if (child !== this.child) return;
          this.fail(new RislabError("PROGRAM_DIED", `The ${this.name} ${how}.${lastWords}`, remedy));
        },
      });
      this.child = child;
      await child.started;
      return child;
    } catch (error) {
      this.child = undefined;
      throw this.missing(error);
    }
  }

  private exchange(child: Child, request: string, signal?: AbortSignal): Promise<string> {
    const { timeoutS = PROGRAM_TIMEOUT_S } = this.settings;
    return new Promise((resolve, reject) => {
      const abort = (): void => this.fail(signal?.reason);
      const expire = (): void => {
        if (this.waiting !== waiting) return;
        const remedy = "If it needs longer, raise timeoutS. It must end each reply with a new line, and flush it.";
        this.fail(new RislabError("PROGRAM_HUNG", `The ${this.name} gave no reply in ${timeoutS} s.`, remedy));
      };
      // After a stall, timers run before input does, so input gets one more turn.
      const timer = setTimeout(() => setImmediate(expire), 1000 * timeoutS);
      const settling =
        <Value>(settle: (value: Value) => void) =>
        (value: Value) => {
          this.waiting = undefined;
          clearTimeout(timer);
          signal?.removeEventListener("abort", abort);
          settle(value);
        };
      const waiting = { resolve: settling<string>(resolve), reject: settling(reject) };
      this.waiting = waiting;
      signal?.addEventListener("abort", abort);
      child.send(request);
    });
  }

  private fail(error: RislabError): void {
    this.stop(true);
    if (this.waiting) this.waiting.reject(error);
    else this.unreported = error;
  }

  private stop(stuck: boolean): void {
    if (this.child) this.stopping = this.child.stop(stuck);
    this.child = undefined;
  }

  private closed(): RislabError {
    return new RislabError("PROGRAM_DIED", `The ${this.name} was closed.`, "Open it again.");
  }

  private garbled(line: string, why: string): RislabError {
    return new RislabError(
      "PROGRAM_GARBLED",
      `The ${this.name} printed ${quoted(line)}, which ${why}.`,
      "It must print one JSON line for each request, and all else to standard error (docs/own-devices.md).",
    );
  }

  private missing(error: unknown): InputError {
    const causes: Record<string, string> = { ENOENT: "there is no such program", EACCES: "it may not be executed" };
    return new InputError(
      "PROGRAM_MISSING",
      `Cannot start the ${this.name}: ${causes[codeOf(error) ?? ""] ?? messageOf(error)}.`,
      `No shell is used, so list each word by itself and put a script's interpreter first, as in ["python3", "device.py"]. Paths start from ${this.settings.folder ?? process.cwd()}.`,
      { cause: error },
    );
  }
}
