import type { Burst, Segment } from "../../model/burst.js";
import type { Profiles } from "../../model/profiles.js";
import type { Testbed } from "../../model/testbed/index.js";

export interface ImportRequest {
  readonly paths: readonly string[];
  readonly testbed: Testbed;
  readonly profiles: Profiles;
  /** For messages: where the profiles came from. */
  readonly profilesSource: string;
  /** Takes what the user should know, such as a file that was left out. */
  readonly note: (sentence: string) => void;
}

export interface ImportedBurst extends Omit<Burst, "timeS" | "segments">, Pick<Segment, "y" | "columnTimesS"> {
  /** The file or folder that it came from. */
  readonly source: string;
  /** Where the data has one. */
  readonly timeS?: number;
}

/** Other people's data, open and checked as far as it can be without reading it all. */
export interface Import {
  /** With the band that was chosen. */
  readonly testbed: Testbed;
  readonly description: string;
  /** One for each burst, where folders name them. */
  readonly names?: readonly string[];
  /** Each has arrays of its own. */
  readonly bursts: Iterable<ImportedBurst> | AsyncIterable<ImportedBurst>;
}
