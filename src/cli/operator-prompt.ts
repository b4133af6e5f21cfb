import { on } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { readPoint } from "../model/words.js";
import type { Operator } from "../survey/walk.js";
import { remark } from "./output.js";

type Keyboard = Readable & { readonly isTTY?: boolean };

/** Asks on the terminal where the receiver stands. */
export function promptOperator(input: Keyboard, signal?: AbortSignal): Operator {
  const lines = createInterface({ input, terminal: false });
  const listen = () => on(lines, "line", { close: ["close"], signal });
  let heard = listen();
  let ended = false;
  lines.once("close", () => {
    ended = true;
  });
  return {
    async confirm(wanted) {
      // A key pressed twice must not confirm a point that nobody has walked to. A script's answers are kept.
      if (input.isTTY && !ended) {
        await heard.return?.();
        heard = listen();
      }
      for (;;) {
        remark('Press Enter when it is there, or type where it really is as x,y,z, or "skip", or "done".');
        const { done, value } = await heard.next();
        const answer = done ? "done" : String(value[0]).trim().toLowerCase();
        if (answer === "skip" || answer === "done") return answer;
        const position = answer === "" ? wanted : readPoint(answer);
        if (position) return position;
        remark(`${JSON.stringify(answer)} is none of those.`);
      }
    },
    close() {
      lines.close();
      input.destroy();
    },
  };
}
