import { readdirSync } from "node:fs";
import { isAbsolute } from "node:path";
import { z } from "zod";
import { InputError } from "../model/errors.js";
import type { Band } from "../model/testbed/ofdm.js";
import { nearestName } from "../model/validate.js";
import { readJson } from "./formats/json.js";
import { packagePath } from "./package.js";

export const boardNames = (): string[] =>
  readdirSync(packagePath("firmware-configs"))
    .filter((file) => file.endsWith(".json"))
    .map((file) => file.slice(0, -".json".length));

/** The description behind a board's name or absolute path. */
export function boardPath(board: string): string {
  if (isAbsolute(board)) return board;
  const names = boardNames();
  const name = names.find((known) => known === board.trim().toLowerCase());
  if (name) return packagePath("firmware-configs", `${name}.json`);
  const near = nearestName(board, names);
  throw new InputError(
    "BOARD_UNKNOWN",
    `ris.board is ${JSON.stringify(board)}, and rislab has no such board${near ? ` (did you mean "${near}"?)` : ""}.`,
    `Name one of ${names.join(", ")}, or give the path of your own .json description.`,
  );
}

/** The part of a description that a testbed's hops depend on. The drivers check the whole. */
const outlineSchema = z.object({
  elements: z.array(z.number()).optional(),
  bandHz: z.tuple([z.number(), z.number()]).optional(),
  reflection: z.array(z.object({ frequencyHz: z.number().optional() })),
});
type Outline = z.output<typeof outlineSchema>;

export const readOutline = (board: string): Outline => readJson(boardPath(board), outlineSchema);

/** The stated band or, failing that, the span of the measurements. */
export function bandOf({ bandHz, reflection }: Pick<Outline, "bandHz" | "reflection">): Band | undefined {
  const measured = reflection.flatMap(({ frequencyHz }) => frequencyHz ?? []);
  return bandHz ?? (measured.length > 1 ? [Math.min(...measured), Math.max(...measured)] : undefined);
}
