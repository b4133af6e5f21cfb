import type { Burst } from "../../model/burst.js";
import type { Testbed } from "../../model/testbed/index.js";
import type { BurstNotes } from "../capture/index.js";
import type { ArrayFile } from "../formats/arrays.js";
import type { Codebooks } from "./codebooks.js";
import type { Note } from "./note.js";

export interface ImportRequest {
  readonly paths: readonly string[];
  readonly testbed: Testbed;
  /** What the panels showed, for the bursts of this file if they come from one that may say so itself. */
  readonly codebooksFor: (file?: ArrayFile) => Promise<Codebooks>;
  readonly note: Note;
}

export interface ImportedBurst extends Omit<Burst, "timeS">, BurstNotes {
  /** Which of the import's sources it came from. */
  readonly source: number;
  /** Where the data has one. */
  readonly timeS?: number;
}

/** Other people's data, open and checked as far as it can be without reading it all. */
export interface Import {
  /** With the band that was chosen. */
  readonly testbed: Testbed;
  readonly description: string;
  /** The files or folders that hold bursts, in their order. */
  readonly sources: readonly string[];
  /** Of bursts, where it is known. */
  readonly count?: number;
  /** Each has arrays of its own. */
  readonly bursts: Iterable<ImportedBurst> | AsyncIterable<ImportedBurst>;
  close?(): void;
}
