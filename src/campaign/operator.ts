import { EventEmitter, once } from "node:events";
import { createInterface, type Interface } from "node:readline";
import type { Readable } from "node:stream";
import { RislabError } from "../model/errors.js";

export type Arrival = "arrived" | "skipped";

/** The person who carries the receiver, and answers at the terminal or in the console. */
export class Operator {
  private readonly lines: Interface;
  private readonly changes = new EventEmitter();
  private readonly typed: string[] = [];
  private waiting = false;
  private ended = false;

  constructor(
    private readonly input: Readable & { readonly isTTY?: boolean },
    private readonly say: (line: string) => void,
  ) {
    this.lines = createInterface({ input, terminal: false });
    this.lines.on("line", (line) => this.hear(line));
    this.lines.on("close", () => {
      this.ended = true;
      this.changes.emit("change");
    });
  }

  /** The console's "Measure this point". */
  next(): void {
    if (!this.waiting) {
      throw new RislabError(
        "NOT_WAITING",
        "The campaign is not waiting for a move.",
        "Wait until it names the next point.",
      );
    }
    this.hear("");
  }

  async ask(request: string, signal: AbortSignal): Promise<Arrival> {
    // A key pressed twice must not confirm a point that nobody has walked to. A script's answers are kept.
    if (this.input.isTTY) this.typed.length = 0;
    this.waiting = true;
    try {
      this.say(request);
      for (;;) {
        if (this.typed.length === 0) {
          this.say(
            this.ended
              ? 'Standard input is closed, so press "Measure this point" in the console when it is there.'
              : 'Press Enter, or "Measure this point" in the console, when it is there. Type "skip" to leave it for later.',
          );
          this.lines.resume();
          await once(this.changes, "change", { signal });
        }
        const answer = this.typed.shift()?.trim().toLowerCase();
        if (answer === "") return "arrived";
        if (answer === "s" || answer === "skip") return "skipped";
      }
    } finally {
      this.waiting = false;
    }
  }

  close(): void {
    this.lines.close();
    this.input.destroy();
  }

  private hear(line: string): void {
    this.typed.push(line);
    if (!this.input.isTTY) this.lines.pause();
    this.changes.emit("change");
  }
}
