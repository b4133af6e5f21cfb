import type { Paths } from "../estimate/paths/paths.js";
import type { SourceDescription } from "../files/source.js";
import type { Observation, Segment } from "../model/burst.js";
import type { ErrorParts } from "../model/errors.js";
import type { Diagnostics, Fix } from "../model/fix.js";
import type { Profiles } from "../model/profiles.js";
import type { Path } from "./path-list.js";

/** The large arrays are shared memory, lent until the reply. */
export interface BurstTask extends Pick<Observation, "sync"> {
  readonly kind: "burst";
  /** The burst's distinct profiles. A number stands for that entry of the thread's last burst, which it has kept. */
  readonly profiles: readonly (Profiles | number)[];
  /** Each panel's profiles are an index into the list above. */
  readonly segments: readonly (Omit<Segment, "profiles"> & { readonly profiles: readonly number[] })[];
  readonly wanted: "fix" | "diagnostics" | "paths";
}

/** Stored bursts, which the thread reads by itself. */
export interface StoredTask {
  readonly kind: "stored";
  readonly source: SourceDescription;
  readonly from: number;
  readonly count: number;
}

export type Task = BurstTask | StoredTask;

export interface Estimate {
  readonly fix: Fix;
  /** Of a stored burst that names one. */
  readonly receiver?: string;
  readonly diagnostics?: Diagnostics;
  /** On a bench of several panels, for the BumpWatch. */
  readonly paths?: Paths;
}

/** An estimate for each burst of the task, or the paths of its one burst. */
export type Answer = { readonly estimates: readonly Estimate[]; readonly paths?: readonly Path[] };
export type Reply = Answer | { readonly failure: ErrorParts };
